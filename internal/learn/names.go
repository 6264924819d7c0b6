package learn

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/parse/colname"
)

// A numbering gives each distinct text the next number.
type numbering struct {
	names  []string
	number map[string]int32
}

// find returns -1 for a text that has no number.
func (n *numbering) find(text []byte) int32 {
	if i, ok := n.number[string(text)]; ok {
		return i
	}
	return -1
}

func (n *numbering) add(text []byte) int32 {
	if i := n.find(text); i >= 0 {
		return i
	}
	if n.number == nil {
		n.number = map[string]int32{}
	}
	name, i := string(text), int32(len(n.names))
	n.names, n.number[name] = memory.Append(n.names, name), i
	return i
}

// sort numbers the texts anew, shorter ones first so that integers stay in order. It returns the new
// number of each old one.
func (n *numbering) sort() []int32 {
	slices.SortFunc(n.names, func(a, b string) int { return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b)) })
	renumbered := memory.Make[int32](len(n.names))
	for i, name := range n.names {
		renumbered[n.number[name]], n.number[name] = int32(i), int32(i)
	}
	return renumbered
}

// noTopic stands for the topic of an action that has none, or whose topic is not kept.
const noTopic = -1

// soleTopic names the one topic of an input that has no topics.
const soleTopic = "all"

// mergeSpellings makes one topic of names such as "Street Food" and "street_food", as a graph would.
// It returns the topics in order, each in its first spelling by that order, and the topic of each name.
func mergeSpellings(spellings []string) (topics []string, topicOf []int32) {
	order := make([]int, len(spellings))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return strings.Compare(spellings[a], spellings[b]) })
	var folded numbering
	topicOf = make([]int32, len(spellings))
	for _, i := range order {
		if topicOf[i] = folded.add([]byte(colname.Fold(spellings[i]))); int(topicOf[i]) == len(topics) {
			topics = append(topics, spellings[i])
		}
	}
	return topics, topicOf
}

// A topicChoice is the topics that are learned.
type topicChoice struct {
	names   []string
	number  []int32 // of each topic of the input among names, or noTopic
	dropped int     // topics that were left out for being too rare
	share   float64 // their part of the whole frequency
}

// chooseTopics keeps the most frequent topics, in their order. Of equals, the earlier is kept.
func chooseTopics(topics []string, frequency []float64, most int) topicChoice {
	var order []int
	for topic, f := range frequency {
		if f > 0 {
			order = append(order, topic)
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(frequency[b], frequency[a]) })
	kept := order[:min(most, len(order))]
	choice := topicChoice{number: slices.Repeat([]int32{noTopic}, len(topics)), dropped: len(order) - len(kept)}
	for _, topic := range order[len(kept):] {
		choice.share += frequency[topic]
	}
	choice.share /= sum(frequency)
	slices.Sort(kept)
	for i, topic := range kept {
		choice.names, choice.number[topic] = append(choice.names, topics[topic]), int32(i)
	}
	return choice
}
