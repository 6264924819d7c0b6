// Package decodetest writes decoded events as text, for the tests of readers and of the decoder.
package decodetest

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/events"
	"github.com/tamics/tamics/internal/ingest/decode"
	"github.com/tamics/tamics/internal/parse/colname"
)

// An Input is all that reading and decoding gave, as text.
type Input struct {
	Events   []string // "a>b add movies=0.5"; "-" for no weights, "only" for one topic
	Rejected []formats.Rejection
	Warnings []string
	Topics   formats.Topics
	Err      error
}

// Take returns a function that decodes a batch, and adds what it gave.
func (d *Input) Take(decoder *decode.Decoder, role formats.Role) func(formats.Batch) error {
	return func(b formats.Batch) error {
		decoded, rejected, err := decoder.Decode(b, role)
		d.Topics = decoder.Topics()
		d.Events = append(d.Events, describeEvents(decoded, role, d.Topics.Names)...)
		d.Rejected = append(d.Rejected, rejected...)
		d.Warnings = slices.Concat(d.Warnings, b.Warnings, decoder.Warnings())
		return err
	}
}

func describeEvents(e events.Events, role formats.Role, topics []string) (lines []string) {
	id := func(ids events.IDs, row int) string {
		if ids.Ints != nil {
			return strconv.FormatInt(ids.Ints[row], 10)
		}
		return string(ids.Text[ids.Offsets[row]:ids.Offsets[row+1]])
	}
	for row := range e.Len {
		line := id(e.Src, row)
		if role == formats.Edges {
			line += ">" + id(e.Dst, row)
		}
		if e.Ops != nil {
			line += [...]string{"", " set", " add", " delete"}[e.Ops[row]]
		}
		switch {
		case e.ScopeOf(row) == events.NoTopics:
			line += " -"
		case e.ScopeOf(row) >= 0:
			line += fmt.Sprintf(" only %s=%g", topics[e.Scope[row]], e.Single[row])
		default:
			var parts []string
			for topic, w := range e.Row(row) {
				parts = append(parts, fmt.Sprintf(" %s=%g", colname.Fold(topics[topic]), w))
			}
			slices.Sort(parts)
			line += strings.Join(parts, "")
		}
		lines = append(lines, line)
	}
	return lines
}

// Summary is all but the warnings, for comparing.
func (d *Input) Summary() string {
	return fmt.Sprintf("%q %q %v %v", d.Events, d.Faults(), d.Topics, d.Err)
}

// Faults lists the rejections, and then the error.
func (d *Input) Faults() (lines []string) {
	for _, r := range d.Rejected {
		lines = append(lines, r.Error())
	}
	if d.Err != nil {
		lines = append(lines, d.Err.Error())
	}
	return lines
}

// Expect checks the events, joined by "|", and that each fault and warning holds its fragment.
func (d *Input) Expect(t *testing.T, want string, faults, warnings []string) {
	t.Helper()
	if got := strings.Join(d.Events, "|"); got != want {
		t.Errorf("events:\n got %s\nwant %s", got, want)
	}
	if !slices.EqualFunc(d.Faults(), faults, strings.Contains) {
		t.Errorf("faults:\n got %q\nwant %q", d.Faults(), faults)
	}
	if !slices.EqualFunc(d.Warnings, warnings, strings.Contains) {
		t.Errorf("warnings:\n got %q\nwant %q", d.Warnings, warnings)
	}
}

// Fragments splits at "|".
func Fragments(joined string) []string {
	return strings.FieldsFunc(joined, func(r rune) bool { return r == '|' })
}
