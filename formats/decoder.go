package formats

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/tamics/tamics/formats/internal/cells"
	"github.com/tamics/tamics/internal/jsonout"
)

// maxDecoderWarnings keeps input with ever new column names from filling memory and logs.
const maxDecoderWarnings = 200

// A Decoder turns batches into the events of one graph, whose topics it learns or checks. What it
// gives does not depend on how the rows were cut into batches. It is for one goroutine at a time.
type Decoder struct {
	topics    topicSet
	fixed     bool // the topics were given
	frozen    bool
	dismissed map[string]string // why each of these columns is no topic
	skipped   map[string]bool   // keys that were first seen empty
	warned    map[warningKey]bool
	warnings  []string
}

type warningKey struct{ kind, subject string }

// NewDecoder returns a decoder for the named topics or, given none, one that infers them.
func NewDecoder(topicNames []string) *Decoder {
	return ResumeDecoder(Topics{Names: topicNames, Ordered: true})
}

// ResumeDecoder returns a decoder that keeps to the topics which another one had reached.
func ResumeDecoder(t Topics) *Decoder {
	return &Decoder{topics: newTopicSet(t), fixed: len(t.Names) > 0,
		dismissed: map[string]string{}, skipped: map[string]bool{}, warned: map[warningKey]bool{}}
}

// Topics returns the topics so far. A topic's number never changes.
func (d *Decoder) Topics() Topics {
	return Topics{Names: slices.Clone(d.topics.names), Ordered: !d.topics.unordered}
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
func (d *Decoder) Decode(b Batch, role Role) (Events, []Rejection, error) {
	if role != Edges && role != Vertices {
		return Events{}, nil, fmt.Errorf("cannot decode %s as events", role)
	}
	if b.Len() == 0 {
		return Events{}, slices.Clone(b.Rejected), nil
	}
	e := eventDecoder{Decoder: d, batch: b, role: role, events: Events{Len: b.Len()}}
	before := d.topics.topicState
	if err := e.decode(); err != nil {
		d.topics.restore(before)
		if !b.Origin.Stream {
			return Events{}, nil, inputError(b.Origin.Source, err)
		}
		e.events, e.faults = Events{}, nil
		for row := range b.Len() {
			e.fault(row, "", err)
		}
	}
	if b.Origin.Stream && e.events.Len == 0 { // a bad message brings no topics
		d.topics.restore(before)
		e.events = Events{}
	}
	return e.events, e.rejections(), nil
}

// An eventDecoder decodes one batch.
type eventDecoder struct {
	*Decoder
	batch  Batch
	role   Role
	names  []string
	sparse bool
	events Events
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
	if d.warned[key] || len(d.warned) >= maxDecoderWarnings {
		return false
	}
	d.warned[key] = true
	return true
}

func (e *eventDecoder) warn(format string, args ...any) {
	e.warnings = append(e.warnings, inputError(e.batch.Origin.Source, fmt.Errorf(format, args...)).Error())
}

// column returns nil if there is none of that name.
func (e *eventDecoder) column(name string) arrow.Array {
	if i := slices.Index(e.names, name); i >= 0 {
		return e.batch.Record.Column(i)
	}
	return nil
}

func (e *eventDecoder) decode() (err error) {
	defer recoverDamage(&err)
	e.sparse = hasMeta(e.batch.Record.Schema().Metadata(), metaSparse)
	if e.names, err = recordNames(e.batch.Record, e.role); err != nil {
		return err
	}
	if err := missingIDs(e.names, e.role); err != nil && !e.sparse {
		return err
	}
	ends := [...]*IDs{&e.events.Src, &e.events.Dst}
	for i, name := range e.role.idColumns() {
		if *ends[i], err = e.decodeIDs(name); err != nil {
			return err
		}
	}
	e.decodeOps()
	if err := e.decodeWeights(); err != nil {
		return err
	}
	e.dropBadRows()
	return nil
}

var errNoID = errors.New("the id is missing")

func notAnID(text []byte) error {
	return fmt.Errorf("%s is no id: an id is text, an integer, or a float that is whole and small enough to have kept every digit", quoteCell(text))
}

func (e *eventDecoder) decodeIDs(name string) (IDs, error) {
	a, n := e.column(name), e.events.Len
	if a == nil {
		for row := range n {
			e.fault(row, name, errNoID)
		}
		return IDs{Offsets: make([]int32, n+1)}, nil
	}
	if ints := cells.Ints(a); ints != nil {
		for row := 0; row < n && a.NullN() > 0; row++ {
			if a.IsNull(row) {
				e.fault(row, name, errNoID)
			}
		}
		return IDs{Ints: ints}, nil
	}
	t := a.DataType()
	if !cells.IsNumber(t) && !cells.IsText(t) && t.ID() != arrow.NULL {
		return IDs{}, fmt.Errorf("column %q holds %s, but an id is text or an integer", name, t)
	}
	ids, number := cells.Text(a), cells.IsNumber(t)
	all := ids.Data[ids.Offsets[0]:ids.Offsets[n]]
	clean := utf8.Valid(all) && bytes.IndexByte(all, 0) < 0
	for row := range n {
		switch id := ids.At(row); {
		case len(id) == 0:
			e.fault(row, name, errNoID)
		case len(id) > maxIDBytes:
			e.fault(row, name, fmt.Errorf("the id has %d bytes, over the limit of %d", len(id), maxIDBytes))
		case number && !spellsInteger(id):
			e.fault(row, name, notAnID(id))
		case (!clean || id[len(id)-1] >= utf8.RuneSelf || !utf8.RuneStart(id[0])) && (!utf8.Valid(id) || bytes.IndexByte(id, 0) >= 0):
			e.fault(row, name, fmt.Errorf("the id %s has a NUL or is not valid UTF-8", quoteCell(id)))
		case id[len(id)-1]-'0' <= 9 && spellsFloatID(id) && e.firstWarning("float id", e.role.String()):
			e.warn("the id %s in column %q looks like an integer that was saved as a float; ids are text, so 42.0 and 42 are two vertices", quoteCell(id), name)
		}
	}
	return IDs{Text: ids.Data, Offsets: ids.Offsets}, nil
}

func spellsInteger(text []byte) bool {
	for i, c := range text {
		if c-'0' > 9 && (c != '-' || i > 0) {
			return false
		}
	}
	return len(text) > 0
}

// spellsFloatID knows pandas' 42.0 and a spreadsheet's 1.23457E+15.
func spellsFloatID(id []byte) bool {
	whole, rest, found := bytes.Cut(id, []byte("."))
	if !found || !spellsInteger(whole) {
		return false
	}
	rest = bytes.TrimLeft(rest, "0")
	return len(rest) == 0 || bytes.Contains(rest, []byte("E+")) || bytes.Contains(rest, []byte("e+"))
}

func (e *eventDecoder) decodeOps() {
	a := e.column("op")
	if a == nil {
		return
	}
	texts := cells.Text(a)
	e.events.Ops = make([]Op, e.events.Len)
	for row := range e.events.Ops {
		op, ok := parseOp(texts.At(row))
		if !ok {
			op, ok = parseOp(bytes.ToLower(bytes.TrimSpace(texts.At(row))))
		}
		if e.events.Ops[row] = op; !ok {
			e.fault(row, "op", fmt.Errorf("unknown op %s; it must be set, add or delete", quoteCell(texts.At(row))))
		}
	}
}

func parseOp(text []byte) (Op, bool) {
	switch string(text) {
	case "":
		return OpNone, true
	case "set":
		return OpSet, true
	case "add":
		return OpAdd, true
	case "delete":
		return OpDelete, true
	}
	return OpNone, false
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
	v.Len, v.Src, v.Dst = len(good), v.Src.pick(good), v.Dst.pick(good)
	v.Ops, v.Scope, v.Single = pickRows(v.Ops, good), pickRows(v.Scope, good), pickRows(v.Single, good)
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

func (ids IDs) pick(rows []int) IDs {
	if ids.Offsets == nil {
		return IDs{Ints: pickRows(ids.Ints, rows)}
	}
	out := IDs{Offsets: make([]int32, 1, len(rows)+1)}
	for _, row := range rows {
		out.Text = append(out.Text, ids.Text[ids.Offsets[row]:ids.Offsets[row+1]]...)
		out.Offsets = append(out.Offsets, int32(len(out.Text)))
	}
	return out
}

func (e *eventDecoder) rejections() []Rejection {
	var out []Rejection
	for row, f := range e.faults {
		if f.cause != nil && f.cause != errLeftOut {
			out = append(out, Rejection{Place: e.batch.Origin.Place(row), Column: f.column, Cause: f.cause.Error(), Raw: rawRow(e.batch, row)})
		}
	}
	out = append(out, e.batch.Rejected...)
	slices.SortStableFunc(out, func(a, b Rejection) int { return cmp.Compare(a.Place.Row, b.Place.Row) })
	return out
}

// rawRow returns nil for a row of a damaged record.
func rawRow(b Batch, row int) []byte {
	if b.Origin.Raw != nil {
		return bytes.Clone(b.Origin.Raw(row))
	}
	var damage error
	defer recoverDamage(&damage)
	return jsonout.AppendRow(nil, b.Record, row)
}
