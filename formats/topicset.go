package formats

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tamics/tamics/formats/internal/scan"
	"github.com/tamics/tamics/internal/suggest"
)

// Limits on events and queries, as in docs/limits.md.
const (
	maxTopicCount = 1024
	maxNameBytes  = 1024
	maxIDBytes    = 4096
)

// A topicSet numbers a graph's topics. Names match exactly or, failing that, by foldName.
type topicSet struct {
	topicState
	exact, folded map[string]int
}

// topicState is all that must be put back when a row that added topics turns out to be bad.
type topicState struct {
	names     []string
	unordered bool // some topic came from where there is no order
	numbered  bool // the names are made up, for lists
}

func newTopicSet(t Topics) topicSet {
	s := topicSet{exact: map[string]int{}, folded: map[string]int{}}
	for _, name := range t.Names {
		s.insert(name)
	}
	s.unordered = !t.Ordered && len(t.Names) > 0
	return s
}

func (s *topicSet) insert(name string) int {
	topic := len(s.names)
	s.names, s.exact[name] = append(s.names, name), topic
	if _, taken := s.folded[foldName(name)]; !taken {
		s.folded[foldName(name)] = topic
	}
	return topic
}

// find returns -1 for an unknown name.
func (s *topicSet) find(name []byte) int {
	if topic, ok := s.exact[string(name)]; ok {
		return topic
	}
	if topic, ok := s.folded[foldName(string(name))]; ok {
		return topic
	}
	return -1
}

func (s *topicSet) add(name string, ordered bool) (int, error) {
	switch name = strings.TrimSpace(name); {
	case foldName(name) == "":
		return 0, errors.New("a topic has no name")
	case len(name) > maxNameBytes:
		return 0, fmt.Errorf("the topic %s is longer than the limit of %d bytes", quoteCell(name), maxNameBytes)
	case !utf8.ValidString(name):
		return 0, fmt.Errorf("the topic %s is not valid UTF-8", quoteCell(name))
	case len(s.names) == maxTopicCount:
		return 0, fmt.Errorf("the topic %s is one more than the limit of %d; choose among them with topic_names", quoteCell(name), maxTopicCount)
	case s.numbered:
		return 0, fmt.Errorf("the topic %s has a name, but earlier weights were lists with none; set topic_names", quoteCell(name))
	}
	s.unordered = s.unordered || !ordered
	return s.insert(name), nil
}

// fitList checks that a list of n weights means one for each topic. The first list defines them.
func (s *topicSet) fitList(n int) error {
	switch {
	case n > maxTopicCount:
		return fmt.Errorf("the list has more weights than the limit of %d topics", maxTopicCount)
	case len(s.names) == 0:
		for i := range n {
			s.insert("topic_" + strconv.Itoa(i+1))
		}
		s.numbered = true
	}
	return listFits(n, Topics{Names: s.names, Ordered: !s.unordered})
}

func listFits(n int, t Topics) error {
	switch {
	case !t.Ordered:
		return errors.New("a list of numbers cannot name the topics, because the graph's input gave them no order; give them by name, or set topic_names")
	case n != len(t.Names):
		return fmt.Errorf("the list has %d numbers, but there are %d topics: %s", n, len(t.Names), quoteNames(t.Names))
	}
	return nil
}

func (s *topicSet) restore(old topicState) {
	for _, name := range s.names[len(old.names):] {
		delete(s.exact, name)
		delete(s.folded, foldName(name))
	}
	s.topicState = old
}

func unknownTopic(name string, names []string) error {
	return fmt.Errorf("unknown topic %s%s", quoteCell(name), suggest.Hint(name, names))
}

var (
	idOrTimeNames = strings.Fields(`id ids uuid guid key index idx row rownum row_number rowid offset partition seq sequence
		version epoch time timestamp ts date datetime dt year month week day hour minute created updated modified since`)
	idOrTimeEndings = strings.Fields(`id uuid guid key idx index at ts ms millis timestamp datetime date`)
	// Topics such as "screen_time" and "mothers_day" end in these too, so they need a telling first word.
	timeEndings    = strings.Fields(`time year month week day hour on`)
	timeBeginnings = strings.Fields(`event create created creation update updated modified start end first last unix epoch log ingest load`)
)

// namesIDOrTime reports whether a column's name says that it is no topic.
func namesIDOrTime(name string) bool {
	var spaced []rune // "userId" as "user Id"
	for _, r := range name {
		if n := len(spaced); n > 0 && unicode.IsUpper(r) && unicode.IsLower(spaced[n-1]) {
			spaced = append(spaced, ' ')
		}
		spaced = append(spaced, r)
	}
	folded := foldName(string(spaced))
	words := strings.FieldsFunc(folded, func(r rune) bool { return r == '_' || r == '.' })
	if len(words) < 2 {
		return len(words) == 1 && slices.Contains(idOrTimeNames, words[0])
	}
	first, last := words[0], words[len(words)-1]
	return slices.Contains(idOrTimeNames, folded) || first == "id" || first == "timestamp" || slices.Contains(idOrTimeEndings, last) ||
		slices.Contains(timeEndings, last) && slices.Contains(timeBeginnings, first)
}

// namesPandasIndex knows the names that pandas gives to an index that had none.
func namesPandasIndex(name string) bool {
	return strings.HasPrefix(name, "__index_level_") || name == "Unnamed: 0"
}

// stampSize is below any date written as 20240131, and any time in seconds since 1971.
const stampSize = 1e7

// looksLikeStamp reports whether a number is too large to be a likely weight.
func looksLikeStamp(text []byte) bool {
	v, ok := scan.Number(text)
	return ok && v >= stampSize && v < 1e20
}

// badWeight says why the text of a cell is no weight.
func badWeight(text []byte) error {
	v, ok := scan.Number(text)
	switch {
	case !ok && bytes.ContainsRune(text, ','):
		return fmt.Errorf("the weight %s is not a number; write it with a decimal point", quoteCell(text))
	case !ok:
		return fmt.Errorf("the weight %s is not a number", quoteCell(text))
	case math.IsNaN(v):
		return errors.New("the weight is NaN; for no weight, leave it empty or null")
	case v < 0:
		return fmt.Errorf("the weight %s is negative", quoteCell(text))
	case math.IsInf(v, 0):
		return fmt.Errorf("the weight %s is infinite", quoteCell(text))
	}
	return fmt.Errorf("the weight %s is above the limit of 3.4e38", quoteCell(text))
}

func goodWeight(w float32) bool { return w >= 0 && w <= math.MaxFloat32 }
