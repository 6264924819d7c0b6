package send

import (
	"bytes"
	"errors"
	"slices"
	"strconv"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/events"
	"github.com/tamics/tamics/internal/kafka"
	"github.com/tamics/tamics/internal/output/jsonout"
)

const arrowMessageBytes = 256 << 10

var opNames = [...]string{events.OpSet: "set", events.OpAdd: "add", events.OpDelete: "delete"}

// A table is a batch of events. They are written from their decoded form, so that a message means what the row meant in its
// file, whatever the file's column names, decimal marks or further columns.
type table struct {
	events.Events
	formats.Topics
	idNames []string
	ids     []events.IDs
	times   []string // by row of the batch; nil if it has none
	// unnamed says that the weights came as lists, whose topics only the receiver can name.
	unnamed bool
}

func newTable(b formats.Batch, decoded events.Events, role formats.Role, topics formats.Topics) table {
	e := table{Events: decoded, Topics: topics, idNames: []string{"src", "dst"}, ids: []events.IDs{decoded.Src, decoded.Dst}}
	e.unnamed = b.Record != nil && b.Record.Schema().HasField("weights")
	if role == formats.Vertices {
		e.idNames, e.ids = []string{"vertex"}, e.ids[:1]
	}
	for i, name := range topics.Names {
		e.unnamed = e.unnamed && name == "topic_"+strconv.Itoa(i+1)
	}
	return e
}

func idText(ids events.IDs, row int) string {
	if ids.Ints != nil {
		return strconv.FormatInt(ids.Ints[row], 10)
	}
	return string(ids.Text[ids.Offsets[row]:ids.Offsets[row+1]])
}

func (e table) op(row int) string { return opNames[e.OpOf(row)] }

func (e table) scope(row int) int32 {
	if scope := e.ScopeOf(row); scope >= 0 || e.OpOf(row) != events.OpDelete {
		return scope
	}
	return events.NoTopics
}

func (e table) weight(row, topic int) float32 {
	if topic < len(e.Weights) && e.Weights[topic] != nil {
		return e.Weights[topic][row]
	}
	if e.Lists.Spans != nil {
		span := e.Lists.Spans[row]
		if i := slices.Index(e.Lists.Topics[span[0]:span[1]], int32(topic)); i >= 0 {
			return e.Lists.Values[int(span[0])+i]
		}
	}
	return 0
}

// openObject writes a row's ids as the start of a JSON object.
func (e table) openObject(row int, sorted bool) []byte {
	first, second := idText(e.ids[0], row), idText(e.ids[len(e.ids)-1], row)
	if sorted && second < first {
		first, second = second, first
	}
	text := append(make([]byte, 0, 40+16*len(e.Names)), '{')
	text = jsonout.AppendString(appendName(text, e.idNames[0]), first)
	if len(e.ids) > 1 {
		text = jsonout.AppendString(appendName(text, e.idNames[1]), second)
	}
	return text
}

func appendName(text []byte, name string) []byte {
	if text[len(text)-1] != '{' {
		text = append(text, ',')
	}
	return append(jsonout.AppendString(text, name), ':')
}

// key is JSON, so that a tombstone with the same key deletes the same edge or vertex.
func (e table) key(row int, undirected bool) []byte {
	return append(e.openObject(row, undirected), '}')
}

func (e table) json(row int) []byte {
	number := func(text []byte, x float32) []byte { return strconv.AppendFloat(text, float64(x), 'g', -1, 32) }
	text := e.openObject(row, false)
	if op := e.op(row); op != "" {
		text = jsonout.AppendString(appendName(text, "op"), op)
	}
	if time := e.time(row); time != "" {
		text = jsonout.AppendString(appendName(text, "time"), time)
	}
	switch scope := e.scope(row); {
	case scope >= 0:
		text = jsonout.AppendString(appendName(text, "topic"), e.Names[scope])
		if !e.counted(row) {
			text = number(appendName(text, "weight"), e.Single[row])
		}
	case scope == events.NoTopics:
	case e.unnamed:
		text = append(appendName(text, "weights"), '[')
		for topic := range e.Names {
			text = append(number(text, e.weight(row, topic)), ',')
		}
		text = append(bytes.TrimSuffix(text, []byte(",")), ']')
	default:
		if !e.Ordered { // they were no columns, so a name may be one of ours
			text = append(appendName(text, "weights"), '{')
		}
		for topic, name := range e.Names {
			text = number(appendName(text, name), e.weight(row, topic))
		}
		if !e.Ordered {
			text = append(text, '}')
		}
	}
	return append(text, '}')
}

// arrowMessages packs rows in order. Those of one message have their weights in one shape.
func (e table) arrowMessages(rows []int) (messages []kafka.Record, err error) {
	type form struct {
		scope   int32
		counted bool
	}
	shape := func(row int) form { return form{min(e.scope(row), 0), e.counted(row)} }
	for len(rows) > 0 {
		n, size := 0, 0
		for ; n < len(rows) && size < arrowMessageBytes && shape(rows[n]) == shape(rows[0]); n++ {
			size += 16 + 4*len(e.Names) + len(e.time(rows[n])) + len(idText(e.ids[0], rows[n])) + len(idText(e.ids[len(e.ids)-1], rows[n]))
		}
		record := e.record(rows[:n])
		var value bytes.Buffer
		w := ipc.NewWriter(&value, ipc.WithSchema(record.Schema()))
		if err := errors.Join(w.Write(record), w.Close()); err != nil {
			return nil, err
		}
		messages, rows = append(messages, kafka.Record{Value: value.Bytes()}), rows[n:]
	}
	return messages, nil
}

func column[T any, B interface {
	Append(T)
	NewArray() arrow.Array
}](newBuilder func(memory.Allocator) B, rows []int, cell func(row int) T) arrow.Array {
	b := newBuilder(memory.NewGoAllocator())
	for _, row := range rows {
		b.Append(cell(row))
	}
	return b.NewArray()
}

func (e table) record(rows []int) arrow.Record {
	var fields []arrow.Field
	var columns []arrow.Array
	add := func(name string, a arrow.Array) {
		fields, columns = append(fields, arrow.Field{Name: name, Type: a.DataType()}), append(columns, a)
	}
	for i, ids := range e.ids {
		if ids.Ints != nil {
			add(e.idNames[i], column(array.NewInt64Builder, rows, func(row int) int64 { return ids.Ints[row] }))
		} else {
			add(e.idNames[i], column(array.NewStringBuilder, rows, func(row int) string { return idText(ids, row) }))
		}
	}
	if e.Ops != nil {
		add("op", column(array.NewStringBuilder, rows, e.op))
	}
	if e.times != nil {
		add("time", column(array.NewStringBuilder, rows, e.time))
	}
	weights := func(topic int) arrow.Array {
		return column(array.NewFloat32Builder, rows, func(row int) float32 { return e.weight(row, topic) })
	}
	switch scope := e.scope(rows[0]); {
	case scope >= 0:
		add("topic", column(array.NewStringBuilder, rows, func(row int) string { return e.Names[e.scope(row)] }))
		if !e.counted(rows[0]) {
			add("weight", column(array.NewFloat32Builder, rows, func(row int) float32 { return e.Single[row] }))
		}
	case scope == events.NoTopics:
	case e.unnamed:
		lists := array.NewFixedSizeListBuilder(memory.NewGoAllocator(), int32(len(e.Names)), arrow.PrimitiveTypes.Float32)
		for _, row := range rows {
			lists.Append(true)
			for topic := range e.Names {
				lists.ValueBuilder().(*array.Float32Builder).Append(e.weight(row, topic))
			}
		}
		add("weights", lists.NewArray())
	case e.Ordered:
		for topic, name := range e.Names {
			add(name, weights(topic))
		}
	default:
		members := make([]arrow.Array, len(e.Names))
		for topic := range members {
			members[topic] = weights(topic)
		}
		byName, _ := array.NewStructArray(members, e.Names) // they have one length
		add("weights", byName)
	}
	return array.NewRecord(arrow.NewSchema(fields, nil), columns, int64(len(rows)))
}
