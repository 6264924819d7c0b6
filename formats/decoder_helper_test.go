package formats

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// decodedInput is all that reading and decoding gave, as text.
type decodedInput struct {
	events   []string // "a>b add movies=0.5"; "-" for no weights, "only" for one topic
	rejected []Rejection
	warnings []string
	topics   Topics
	err      error
}

func (d *decodedInput) take(decoder *Decoder, role Role) func(Batch) error {
	return func(b Batch) error {
		events, rejected, err := decoder.Decode(b, role)
		d.topics = decoder.Topics()
		d.events = append(d.events, describeEvents(events, role, d.topics.Names)...)
		d.rejected = append(d.rejected, rejected...)
		d.warnings = slices.Concat(d.warnings, b.Warnings, decoder.Warnings())
		return err
	}
}

func describeEvents(e Events, role Role, topics []string) (lines []string) {
	id := func(ids IDs, row int) string {
		if ids.Ints != nil {
			return strconv.FormatInt(ids.Ints[row], 10)
		}
		return string(ids.Text[ids.Offsets[row]:ids.Offsets[row+1]])
	}
	for row := range e.Len {
		line := id(e.Src, row)
		if role == Edges {
			line += ">" + id(e.Dst, row)
		}
		if e.Ops != nil {
			line += [...]string{"", " set", " add", " delete"}[e.Ops[row]]
		}
		switch {
		case e.Scope == nil && len(e.Weights) == 0, e.Scope != nil && e.Scope[row] == NoTopics:
			line += " -"
		case e.Scope != nil && e.Scope[row] >= 0:
			line += fmt.Sprintf(" only %s=%g", topics[e.Scope[row]], e.Single[row])
		default:
			var parts []string
			for topic, column := range e.Weights {
				if column != nil && column[row] != 0 {
					parts = append(parts, fmt.Sprintf(" %s=%g", foldName(topics[topic]), column[row]))
				}
			}
			slices.Sort(parts)
			line += strings.Join(parts, "")
		}
		lines = append(lines, line)
	}
	return lines
}

type textReadFunc func(io.Reader, ReadOptions, func(Batch) error) error

// decodeText fails the test if the batch size changes anything.
func decodeText(t *testing.T, read textReadFunc, text string, o ReadOptions, topicNames ...string) decodedInput {
	t.Helper()
	var first decodedInput
	for _, o.BatchRows = range []int{0, 1, 2} {
		var d decodedInput
		d.err = read(strings.NewReader(text), o, d.take(NewDecoder(topicNames), o.Role))
		if o.BatchRows == 0 {
			first = d
		} else if a, b := first.summary(), d.summary(); a != b && (d.err == nil || first.err == nil) {
			t.Fatalf("batches of %d change the result of %q:\n%s\n%s", o.BatchRows, text, a, b)
		}
	}
	return first
}

func (d *decodedInput) summary() string {
	return fmt.Sprintf("%q %q %v %v", d.events, d.faults(), d.topics, d.err)
}

func (d *decodedInput) faults() (lines []string) {
	for _, r := range d.rejected {
		lines = append(lines, r.Error())
	}
	if d.err != nil {
		lines = append(lines, d.err.Error())
	}
	return lines
}

// expect checks the events, joined by "|", and that each fault and warning holds its fragment.
func (d *decodedInput) expect(t *testing.T, events string, faults, warnings []string) {
	t.Helper()
	if got := strings.Join(d.events, "|"); got != events {
		t.Errorf("events:\n got %s\nwant %s", got, events)
	}
	if !slices.EqualFunc(d.faults(), faults, strings.Contains) {
		t.Errorf("faults:\n got %q\nwant %q", d.faults(), faults)
	}
	if !slices.EqualFunc(d.warnings, warnings, strings.Contains) {
		t.Errorf("warnings:\n got %q\nwant %q", d.warnings, warnings)
	}
}

// A textCase is one input and what it must give. Fragments of faults and warnings are joined by "|".
type textCase struct {
	name, text               string
	options                  ReadOptions
	topicNames               []string
	events, faults, warnings string
}

func runTextCases(t *testing.T, read textReadFunc, cases []textCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			d := decodeText(t, read, c.text, c.options, c.topicNames...)
			d.expect(t, c.events, fragments(c.faults), fragments(c.warnings))
		})
	}
}

func fragments(joined string) []string {
	return strings.FieldsFunc(joined, func(r rune) bool { return r == '|' })
}
