// Package decode turns Arrow batches of edges or vertices into events, whatever the shape of their weights.
package decode

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/events"
	"github.com/tamics/tamics/internal/output/jsonout"
	"github.com/tamics/tamics/internal/parse/badinput"
	"github.com/tamics/tamics/internal/parse/cells"
	"github.com/tamics/tamics/internal/parse/colname"
	"github.com/tamics/tamics/internal/parse/when"
)

// maxWarnings keeps input with ever new column names from filling memory and logs.
const maxWarnings = 200

// A Decoder turns batches into the events of one graph, whose topics it learns or checks. What it
// gives does not depend on how the rows were cut into batches. It is for one goroutine at a time.
type Decoder struct {
	Rules // set before the first batch

	input     input
	late      int64
	topics    topicSet
	fixed     bool // the topics were given
	frozen    bool
	dismissed map[string]string // why each of these columns is no topic
	skipped   map[string]bool   // keys that were first seen empty
	warned    map[warningKey]bool
	warnings  []string
}

// Rules are the graph's settings that decide what a row means.
type Rules struct {
	// CountRows gives the weight 1 to a row that has a topic, in an input with no weight column.
	CountRows bool
	// With HalfLife or AsOf, "time" holds the times of edge events. Otherwise it is a column like any other.
	HalfLife  time.Duration
	AsOf      time.Time // later events are left out
	DateOrder string
}

// An input is what the earlier rows of one file have shown. Each message of a stream stands alone.
type input struct {
	source string
	role   formats.Role
	times  *when.Reader
	// JSON has no header, so only its rows tell whether it has a weight column.
	weighed, counted bool
}

type warningKey struct{ kind, subject string }

// New returns a decoder for the named topics or, given none, one that infers them.
func New(topicNames []string) *Decoder {
	return Resume(formats.Topics{Names: topicNames, Ordered: true})
}

// Resume returns a decoder that keeps to the topics which another one had reached.
func Resume(t formats.Topics) *Decoder {
	return &Decoder{topics: newTopicSet(t), fixed: len(t.Names) > 0,
		dismissed: map[string]string{}, skipped: map[string]bool{}, warned: map[warningKey]bool{}}
}

// Topics returns the topics so far. A topic's number never changes.
func (d *Decoder) Topics() formats.Topics {
	return formats.Topics{Names: slices.Clone(d.topics.names), Ordered: !d.topics.unordered}
}

// Freeze makes an event with an unknown topic a bad row. If there are no topics yet, the first
// event that has some sets them.
func (d *Decoder) Freeze() { d.frozen = true }

// Warnings returns those that are new since the last call. It does not repeat Batch.Warnings.
func (d *Decoder) Warnings() []string {
	w := d.warnings
	d.warnings = nil
	return w
}

// Decode returns the good rows of a batch of edge or vertex events, and the bad ones in source
// order, b.Rejected among them. An error means that no row of the input can be used; a batch from
// a stream gives rejections instead.
func (d *Decoder) Decode(b formats.Batch, role formats.Role) (events.Events, []formats.Rejection, error) {
	if role != formats.Edges && role != formats.Vertices {
		return events.Events{}, nil, fmt.Errorf("cannot decode %s as events", role)
	}
	if b.Len() == 0 {
		return events.Events{}, slices.Clone(b.Rejected), nil
	}
	e := eventDecoder{Decoder: d, batch: b, role: role, ours: d.columnsOf(role == formats.Edges), events: events.Events{Len: b.Len()}}
	if o := b.Origin; d.input.times == nil || d.input.source != o.Source || d.input.role != role {
		d.input = input{source: o.Source, role: role, times: &when.Reader{Order: d.DateOrder, Apart: o.Stream}}
	}
	before := d.topics.topicState
	if err := e.decode(); err != nil {
		d.topics.restore(before)
		if !b.Origin.Stream {
			return events.Events{}, nil, badinput.In(b.Origin.Source, err)
		}
		e.events, e.faults = events.Events{}, nil
		for row := range b.Len() {
			e.fault(row, "", err)
		}
	}
	if b.Origin.Stream && e.events.Len == 0 { // a bad message brings no topics
		d.topics.restore(before)
		e.events = events.Events{}
	}
	return e.events, e.rejections(), nil
}

// An eventDecoder decodes one batch.
type eventDecoder struct {
	*Decoder
	batch  formats.Batch
	role   formats.Role
	ours   colname.Set
	names  []string
	sparse bool
	events events.Events
	faults []rowFault // by row; nil while all are good
}

type rowFault struct {
	column string
	cause  error
}

// fault marks a row as bad. Its first fault is the one reported.
func (e *eventDecoder) fault(row int, column string, cause error) {
	if e.faults == nil {
		e.faults = make([]rowFault, e.batch.Len())
	}
	if e.faults[row].cause == nil {
		e.faults[row] = rowFault{column, cause}
	}
}

func (e *eventDecoder) bad(row int) bool { return e.faults != nil && e.faults[row].cause != nil }

// firstWarning reports whether such a warning is yet to be given.
func (d *Decoder) firstWarning(kind, subject string) bool {
	key := warningKey{kind, subject}
	if d.warned[key] || len(d.warned) >= maxWarnings {
		return false
	}
	d.warned[key] = true
	return true
}

func (e *eventDecoder) warn(format string, args ...any) {
	e.warnings = append(e.warnings, badinput.In(e.batch.Origin.Source, fmt.Errorf(format, args...)).Error())
}

// column returns nil if there is none of that name.
func (e *eventDecoder) column(name string) arrow.Array {
	if i := slices.Index(e.names, name); i >= 0 {
		return e.batch.Record.Column(i)
	}
	return nil
}

func (e *eventDecoder) decode() (err error) {
	defer badinput.RecoverDamage(&err)
	e.sparse = colname.HasMark(e.batch.Record.Schema().Metadata(), colname.Sparse)
	if e.names, err = e.ours.Of(e.batch.Record); err != nil {
		return err
	}
	if err := e.ours.MissingIDs(e.names); err != nil && !e.sparse {
		return err
	}
	ends := [...]*events.IDs{&e.events.Src, &e.events.Dst}
	for i, name := range e.ours.IDs {
		if *ends[i], err = e.decodeIDs(name); err != nil {
			return err
		}
	}
	e.decodeOps()
	if e.timed() {
		if err := e.decodeTimes(); err != nil {
			return err
		}
	}
	if err := e.decodeWeights(); err != nil {
		return err
	}
	if err := e.requireTimes(); err != nil {
		return err
	}
	e.dropBadRows()
	return nil
}

func (e *eventDecoder) decodeOps() {
	a := e.column("op")
	if a == nil {
		return
	}
	texts := cells.Text(a)
	e.events.Ops = make([]events.Op, e.events.Len)
	for row := range e.events.Ops {
		op, ok := parseOp(texts.At(row))
		if !ok {
			op, ok = parseOp(bytes.ToLower(bytes.TrimSpace(texts.At(row))))
		}
		if e.events.Ops[row] = op; !ok {
			e.fault(row, "op", fmt.Errorf("unknown op %s; it must be set, add or delete", badinput.Quote(texts.At(row))))
		}
	}
}

func parseOp(text []byte) (events.Op, bool) {
	switch string(text) {
	case "":
		return events.OpNone, true
	case "set":
		return events.OpSet, true
	case "add":
		return events.OpAdd, true
	case "delete":
		return events.OpDelete, true
	}
	return events.OpNone, false
}

func (e *eventDecoder) dropBadRows() {
	if e.faults == nil {
		return
	}
	var good []int
	for row := range e.events.Len {
		if !e.bad(row) {
			good = append(good, row)
		}
	}
	v := &e.events
	v.Len, v.Src, v.Dst = len(good), pickIDs(v.Src, good), pickIDs(v.Dst, good)
	v.Ops, v.Scope, v.Single = pickRows(v.Ops, good), pickRows(v.Scope, good), pickRows(v.Single, good)
	v.Times, v.Counted, v.Rows = pickRows(v.Times, good), pickRows(v.Counted, good), good
	v.Lists.Spans = pickRows(v.Lists.Spans, good)
	for topic, column := range v.Weights {
		v.Weights[topic] = pickRows(column, good)
	}
}

func pickRows[T any](column []T, rows []int) []T {
	if column == nil {
		return nil
	}
	out := make([]T, len(rows))
	for i, row := range rows {
		out[i] = column[row]
	}
	return out
}

func pickIDs(ids events.IDs, rows []int) events.IDs {
	if ids.Offsets == nil {
		return events.IDs{Ints: pickRows(ids.Ints, rows)}
	}
	out := events.IDs{Offsets: make([]int32, 1, len(rows)+1)}
	for _, row := range rows {
		out.Text = append(out.Text, ids.Text[ids.Offsets[row]:ids.Offsets[row+1]]...)
		out.Offsets = append(out.Offsets, int32(len(out.Text)))
	}
	return out
}

func (e *eventDecoder) rejections() []formats.Rejection {
	var out []formats.Rejection
	for row, f := range e.faults {
		if f.cause != nil && f.cause != errLeftOut {
			out = append(out, formats.Rejection{Place: e.batch.Origin.Place(row), Column: f.column, Cause: f.cause.Error(), Raw: rawRow(e.batch, row)})
		}
	}
	out = append(out, e.batch.Rejected...)
	slices.SortStableFunc(out, func(a, b formats.Rejection) int { return cmp.Compare(a.Place.Row, b.Place.Row) })
	return out
}

// rawRow returns nil for a row of a damaged record.
func rawRow(b formats.Batch, row int) []byte {
	if b.Origin.Raw != nil {
		return bytes.Clone(b.Origin.Raw(row))
	}
	var damage error
	defer badinput.RecoverDamage(&damage)
	return jsonout.AppendRow(nil, b.Record, row)
}
