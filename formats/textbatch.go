package formats

import (
	"bytes"
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/tamics/tamics/internal/parse/badinput"
	"github.com/tamics/tamics/internal/parse/cells"
	"github.com/tamics/tamics/internal/parse/scan"
	"github.com/tamics/tamics/internal/text/charset"
)

const (
	textBatchRows  = 4096     // small enough for a batch to stay in cache until it is decoded
	textBatchBytes = 16 << 20 // ends a batch of long rows early
	textBatchCells = 1 << 20  // and one of wide rows
)

// A textBatcher gathers rows of text, and rejections, into batches.
type textBatcher struct {
	options ReadOptions
	emit    func(Batch) error
	text    *charset.Reader // nil once it has warned
	meta    arrow.Metadata
	fields  []arrow.Field
	columns []cells.Builder

	batch   Batch
	raw     cells.Texts
	bytes   int
	warned  map[string]bool
	emitErr error // of flushWaiting
}

func newTextBatcher(o ReadOptions, emit func(Batch) error) *textBatcher {
	if o.BatchRows <= 0 {
		o.BatchRows = textBatchRows
	}
	return &textBatcher{options: o, emit: emit, batch: Batch{Origin: Origin{Source: o.Source}}, raw: cells.Texts{Offsets: []int32{0}}}
}

// open decodes the start of a file, and refuses what is not text.
func (t *textBatcher) open(r io.Reader) (w scan.Window, err error) {
	if err = t.options.Validate(); err == nil {
		t.text, err = charset.NewReader(r, t.options.Encoding)
	}
	if err == nil {
		var idle func() error
		if t.options.Live {
			idle = t.flushWaiting
		}
		w, err = scan.NewWindow(t.text, idle)
	}
	if head, _ := w.Peek(); err == nil {
		err = refuseBinary(head)
	}
	if err != nil {
		return w, badinput.In(t.options.Source, err)
	}
	return w, nil
}

func refuseBinary(head []byte) error {
	head = head[:min(len(head), 512)]
	switch {
	case bytes.HasPrefix(head, []byte("PK\x03\x04")), bytes.HasPrefix(head, []byte("ÐÏ\x11à")):
		return fmt.Errorf("it is a workbook or a ZIP archive, not text; save or unpack it as CSV")
	case bytes.Count(head, []byte{0}) > 2:
		return fmt.Errorf("it is not text: it has NUL bytes; check its format and encoding")
	}
	return nil
}

func (t *textBatcher) addColumn(name string, meta arrow.Metadata) {
	t.fields = append(t.fields, arrow.Field{Name: name, Type: arrow.BinaryTypes.String, Nullable: true, Metadata: meta})
	t.columns = append(t.columns, cells.Builder{})
}

func (t *textBatcher) rows() int { return len(t.batch.Origin.Rows) }

// endRow follows the row's cells.
func (t *textBatcher) endRow(line int64, raw []byte) {
	t.batch.Origin.Rows = append(t.batch.Origin.Rows, line)
	t.raw.Data = append(t.raw.Data, raw...)
	t.raw.Offsets = append(t.raw.Offsets, int32(len(t.raw.Data)))
	t.bytes += len(raw)
}

func (t *textBatcher) place(line int64) Place {
	o := t.batch.Origin
	return Place{Source: o.Source, Stream: o.Stream, Partition: o.Partition, Row: line}
}

func (t *textBatcher) reject(line int64, raw []byte, column string, cause error) {
	t.batch.Rejected = append(t.batch.Rejected, Rejection{Place: t.place(line), Column: column, Cause: cause.Error(), Raw: bytes.Clone(raw)})
	t.bytes += len(raw)
}

func (t *textBatcher) warn(format string, args ...any) {
	t.batch.Warnings = append(t.batch.Warnings, badinput.In(t.options.Source, fmt.Errorf(format, args...)).Error())
}

// maxWarnings keeps input with ever new keys from filling memory and logs.
const maxWarnings = 100

// warnOnce drops a warning that is empty, or that this reader has given already.
func (t *textBatcher) warnOnce(warning string) {
	if warning == "" || t.warned[warning] || len(t.warned) == maxWarnings {
		return
	}
	if t.warned == nil {
		t.warned = map[string]bool{}
	}
	t.warned[warning] = true
	t.warn("%s", warning)
}

func (t *textBatcher) flushIfFull() error {
	if t.rows()+len(t.batch.Rejected) < t.options.BatchRows && t.bytes < textBatchBytes && t.rows()*len(t.columns) < textBatchCells {
		return nil
	}
	return t.flushAndRenew()
}

func (t *textBatcher) flushWaiting() error {
	if t.rows()+len(t.batch.Rejected) > 0 {
		t.emitErr = t.flushAndRenew()
	}
	return t.emitErr
}

func (t *textBatcher) flushAndRenew() error {
	rows, raw := t.rows(), len(t.raw.Data)
	if err := t.flush(); err != nil {
		return err
	}
	for i := range t.columns {
		t.columns[i].Reset()
	}
	t.batch.Origin.Rows = make([]int64, 0, rows)
	t.raw = cells.Texts{Data: make([]byte, 0, raw+raw/8), Offsets: make([]int32, 1, rows+1)}
	return nil
}

// flush emits what was gathered. Only flushAndRenew leaves the batcher fit for more rows.
func (t *textBatcher) flush() error {
	if t.text != nil && t.text.Warning() != "" {
		t.warn("%s; for another code page, set encoding", t.text.Warning())
		t.text = nil
	}
	b, rows := t.batch, t.rows()
	if rows > 0 {
		var fields []arrow.Field
		var columns []arrow.Array
		for i := range t.columns {
			if !t.columns[i].Empty() {
				fields, columns = append(fields, t.fields[i]), append(columns, t.columns[i].Finish(rows))
			}
		}
		b.Record = array.NewRecord(arrow.NewSchema(fields, &t.meta), columns, int64(rows))
		b.Origin.Raw = t.raw.At
	} else if len(b.Rejected)+len(b.Warnings) == 0 {
		return nil
	}
	t.batch, t.bytes = Batch{Origin: t.batch.Origin}, 0
	t.batch.Origin.First += int64(rows + len(b.Rejected))
	t.batch.Origin.Rows = nil
	return t.emit(b)
}

// end finishes a file. What came before a fault that stops the reading is still emitted.
func (t *textBatcher) end(line int64, fault error) error {
	if t.emitErr != nil {
		return t.emitErr
	}
	if t.options.Role == Queries && fault == nil && t.batch.Origin.First == 0 && t.rows()+len(t.batch.Rejected) == 0 {
		t.warn("it holds no queries")
	}
	if err := t.flush(); err != nil || fault == nil {
		return err
	}
	return fmt.Errorf("%s: %w", t.place(line), fault)
}
