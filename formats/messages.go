package formats

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	room "github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/parse/badinput"
	"github.com/tamics/tamics/internal/parse/cells"
	"github.com/tamics/tamics/internal/parse/colname"
	"github.com/tamics/tamics/internal/parse/scan"
)

// What a message may expand to.
const (
	maxMessageCells   = textBatchCells // rows times columns
	maxMessageDecoded = 256 << 20      // bytes of an Arrow batch, once decompressed
)

// A Message is one Kafka record. A nil Value is a tombstone.
type Message struct {
	Key, Value []byte
	Offset     int64
	Time       time.Time         // the record's timestamp, if it has one
	Headers    map[string]string // may be nil
}

// ReadMessages turns messages of one partition into batches, in order. A value is a JSON object,
// several of them, an Arrow IPC stream, or what o.Unframe reads. A tombstone deletes the edge or
// vertex, or cancels the query, that its key names. A message that cannot be read goes into
// Batch.Rejected with its bytes, so the only errors are emit's. It applies o.Envelope and o.Columns,
// and keeps nothing of ms.
func ReadMessages(topic string, partition int32, ms []Message, o ReadOptions, emit func(Batch) error) error {
	j := newJSONReader(o, emit)
	j.batch.Origin = Origin{Source: topic, Stream: true, Partition: partition, Timestamp: timestamps(ms)}
	for i := range ms {
		if err := j.message(&ms[i]); err != nil {
			return err
		}
		if err := j.flushIfFull(); err != nil {
			return err
		}
	}
	return j.flush()
}

// timestamps copies the messages' times, since a batch outlives them.
func timestamps(ms []Message) func(offset int64) time.Time {
	offsets, times := make([]int64, len(ms)), make([]time.Time, len(ms))
	for i := range ms {
		offsets[i], times[i] = ms[i].Offset, ms[i].Time
	}
	return func(offset int64) time.Time {
		if i, found := slices.BinarySearch(offsets, offset); found {
			return times[i]
		}
		return time.Time{}
	}
}

// messageState is what a jsonReader knows when its objects come from messages.
type messageState struct {
	current    *Message // nil in a file
	framed     bool     // its value is in Schema Registry framing
	unframed   []byte   // that value as JSON
	needless   bool     // it is a tombstone that was passed over
	checkedKey bool
}

// isFramed knows Schema Registry framing: a zero byte, and the four bytes of a schema's id.
func isFramed(data []byte) bool { return len(data) >= 5 && data[0] == 0 }

var errNoRegistry = errors.New("it is in Schema Registry framing (Avro, Protobuf or JSON Schema); set kafka.registry on its source")

func (j *jsonReader) unframe(out, data []byte) ([]byte, error) {
	if j.options.Unframe == nil {
		return nil, errNoRegistry
	}
	return j.options.Unframe(out, data)
}

func (j *jsonReader) message(m *Message) error {
	var fault error
	column, raw := "", m.Value
	j.clearStaged()
	j.current, j.framed, j.needless = m, isFramed(m.Value), false
	switch v := m.Value; {
	case v == nil:
		raw = m.Key
		column, fault = j.stageTombstone()
	case len(v) > scan.MaxLine:
		fault = fmt.Errorf("the message has %d bytes, over the limit of %d MiB", len(v), scan.MaxLine>>20)
	case bytes.HasPrefix(v, []byte("\xff\xff\xff\xff")), bytes.HasPrefix(v, []byte("ARROW1")):
		var b Batch
		if b, fault = j.arrowMessage(m); fault == nil {
			return j.emitBatch(b)
		} else if errors.Is(fault, room.ErrShort) { // which is no fault of the message's
			return fault
		}
	case m.Headers["__value_schema_id"] != "" && !j.framed && !bytes.HasPrefix(v, []byte(`{"`)):
		fault = errors.New("the value's schema id is in a header, which is not supported; have the serializer put it before the value")
	case j.framed:
		if j.unframed, fault = j.unframe(j.unframed[:0], v); fault != nil {
			fault = fmt.Errorf("the value: %w", fault)
		} else {
			column, fault = j.stageObjects(j.unframed)
		}
	default:
		column, fault = j.stageObjects(v)
	}
	if fault != nil {
		j.reject(m.Offset, raw, column, fault)
		return nil
	}
	return j.commit(m.Offset)
}

// unsetNumber reads a Protobuf number that was not sent. That is 0, except where 0 would be a wrong
// answer to "none": a time, a query's field, and the weight of a row that has no topic.
func (j *jsonReader) unsetNumber(row object, shape *jsonShape, i int) scan.Member {
	name := shape.names[i]
	if name == "time" || j.options.Role == Queries && slices.Contains(colname.Queries.Known, name) ||
		name == "weight" && shape.topic >= 0 && len(row[shape.topic].Text) == 0 {
		return scan.Member{Key: row[i].Key}
	}
	return scan.Member{Key: row[i].Key, Text: zero, Kind: scan.Numeric}
}

var zero = []byte(cells.Unset[:1])

func (j *jsonReader) stageObjects(value []byte) (column string, fault error) {
	if valid := utf8.Valid(value); !valid && j.framed {
		return "", errors.New("a string in the value is not valid UTF-8")
	} else if !valid {
		return "", errors.New("the value is neither JSON in UTF-8 nor an Arrow IPC stream")
	}
	value = bytes.TrimPrefix(value, []byte("\ufeff"))
	for j.objects.Reset(scan.Whole(value)); ; {
		if more, _ := j.objects.Next(); !more { // only reading from a file can fail
			break
		}
		if j.objects.Fault != nil {
			return "", j.objects.Fault
		}
		j.paths.forget()
		if column, fault = j.stageEvent(j.objects.Members, j.objects.Raw); fault != nil {
			return column, fault
		}
	}
	switch rows, width := len(j.staged), j.stagedNames(); {
	case rows == 0 && !j.needless && string(bytes.TrimSpace(value)) != "[]":
		return "", errors.New("the message holds no JSON object")
	case width > scan.MaxColumns:
		return "", fmt.Errorf("the message has more than the limit of %d different keys", scan.MaxColumns)
	case rows*width > maxMessageCells:
		return "", errMessageCells
	}
	return "", nil
}

var errMessageCells = fmt.Errorf("the message has more than the limit of %d cells (rows times columns)", maxMessageCells)

// keyObject returns the members of the message's key, out of any framing and Connect envelope.
func (j *jsonReader) keyObject() (key object, err error) {
	if j.current == nil {
		return nil, errNoKey
	}
	m := scan.Member{Text: bytes.TrimSpace(j.current.Key)}
	if isFramed(j.current.Key) {
		if m.Text, err = j.unframe(nil, j.current.Key); err != nil {
			return nil, fmt.Errorf("the key: %w", err)
		}
	}
	if len(m.Text) > scan.MaxLine || !utf8.Valid(m.Text) || key.open(m) != nil || len(key) == 0 {
		return nil, errNoKey
	}
	if key.envelope() == connect {
		if m, err = j.inside.schemas.payload(key); err != nil || key.open(m) != nil {
			return nil, errNoKey
		}
	}
	return key, nil
}

var errNoKey = errors.New("the key is no object")

func (j *jsonReader) keyHasIDs() bool {
	key, err := j.keyObject()
	filled, _ := j.countIDs(j.paths.followApart(key))
	return err == nil && filled == len(j.ids())
}

// stageTombstone makes a row of the key's ids, and its topic if it has one.
func (j *jsonReader) stageTombstone() (column string, fault error) {
	key, fault := j.keyObject()
	if errors.Is(fault, errNoKey) {
		example := map[Role]string{Edges: `{"src": "a", "dst": "b"}`, Vertices: `{"vertex": "a"}`, Attributes: `{"vertex": "a"}`, Queries: `{"id": "q1"}`}[j.options.Role]
		return "", fmt.Errorf("a message with no value needs a JSON key such as %s", example)
	} else if fault != nil {
		return "", fault
	}
	// Debezium follows each delete with a tombstone, whose key may be the table's own and name no edge.
	if (j.options.Envelope == debezium || j.options.Envelope == cloudEvents) && !j.keyHasIDs() {
		j.needless = true
		j.warnOnce("tombstones whose keys hold no ids are passed over; that loses nothing if the connector sends a delete before each, as Debezium does unless a transform drops it")
		return "", nil
	}
	raw := j.current.Key
	if isFramed(raw) {
		raw, _ = j.unframe(nil, raw)
	}
	return j.stageDelete(event{row: j.paths.follow(key, nil), raw: raw})
}

// arrowMessage returns a batch with no record for a message that has no rows.
func (j *jsonReader) arrowMessage(m *Message) (b Batch, err error) {
	if b.Record, err = messageRecord(m.Value); b.Record == nil {
		return b, err
	}
	b.Origin = j.batch.Origin
	b.Origin.Rows = slices.Repeat([]int64{m.Offset}, b.Len())
	if len(j.options.Columns) == 0 && colname.HasMark(b.Record.Schema().Metadata(), colname.Renamed) {
		return b, nil
	}
	return standardize(b, j.options)
}

// messageRecord reads an Arrow message as one record, or nil if it has no rows.
func messageRecord(value []byte) (_ arrow.Record, err error) {
	defer badinput.RecoverDamage(&err)
	var parts []arrow.Record
	var rows int64
	err = readArrow(bytes.NewReader(value), ReadOptions{}, maxMessageDecoded, func(b Batch) error {
		if b.Len() == 0 {
			return nil
		}
		parts, rows = append(parts, b.Record), rows+b.Record.NumRows()
		if rows > maxMessageCells/max(1, b.Record.NumCols()) {
			return errMessageCells
		}
		return nil
	})
	if err != nil || len(parts) == 0 {
		return nil, err
	}
	record := parts[0]
	if len(parts) > 1 {
		columns, pieces := make([]arrow.Array, record.NumCols()), make([]arrow.Array, len(parts))
		for c := range columns {
			for i, part := range parts {
				pieces[i] = part.Column(c)
			}
			if columns[c], err = array.Concatenate(pieces, memory.DefaultAllocator); err != nil {
				return nil, fmt.Errorf("cannot join the message's Arrow batches: %w", err)
			}
		}
		record = array.NewRecord(record.Schema(), columns, rows)
	}
	return record, nil
}

// emitBatch emits a message's own batch, after the rows that came before it.
func (j *jsonReader) emitBatch(b Batch) error {
	if b.Len()+len(b.Rejected) == 0 {
		return nil
	}
	if err := j.flushWaiting(); err != nil {
		return err
	}
	b.Origin.First = j.batch.Origin.First
	j.batch.Origin.First += int64(b.Len() + len(b.Rejected))
	return j.emit(b)
}
