package formats

import (
	"fmt"
	"io"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/tamics/tamics/internal/parse/avroread"
	"github.com/tamics/tamics/internal/parse/ipcread"
	"github.com/tamics/tamics/internal/parse/pqread"
)

const (
	columnarBatchRows  = 1 << 16
	columnarBatchCells = 1 << 20 // shortens a batch of wide rows, so that those read ahead take little memory
	maxArrowBatchBytes = 2 << 30
)

// ReadParquet passes the rows of a Parquet file to emit, in order, with the file's own columns in
// their natural Arrow types; Rename applies o.Columns. It calls r from several goroutines, and
// returns an error from emit as it is.
func ReadParquet(r io.ReaderAt, size int64, o ReadOptions, emit func(Batch) error) error {
	b := newBatcher(o, emit)
	b.skipper.textOfWords = func(names []string) []string {
		return wordColumns(names, func(wanted func([]string) bool, emit func(arrow.Record) error) error {
			return pqread.ReadSome(r, size, sampledRows, func(*arrow.Schema) func([]string) bool { return wanted }, emit)
		})
	}
	return b.explain(pqread.ReadSome(r, size, int(b.limit), b.skipper.choose, b.add))
}

// ReadAvro is ReadParquet for an Avro container file, which it reads from front to back. A union
// of null and one other type has that type, and any other union is text.
func ReadAvro(r io.Reader, o ReadOptions, emit func(Batch) error) error {
	b := newBatcher(o, emit)
	return b.explain(avroread.Read(r, int(b.limit), b.skipper.choose, b.add))
}

// ReadArrow is ReadParquet for Arrow IPC. A stream's batches are emitted as they arrive, and it must
// end with its end marker. The file format is read in place if r has ReadAt and Size methods, and
// otherwise from memory.
func ReadArrow(r io.Reader, o ReadOptions, emit func(Batch) error) error {
	return readArrow(r, o, maxArrowBatchBytes, emit)
}

// readArrow refuses a record batch that decodes to more than limit bytes.
func readArrow(r io.Reader, o ReadOptions, limit int64, emit func(Batch) error) error {
	b := newBatcher(o, emit)
	return b.explain(ipcread.Read(r, limit, b.add))
}

// A batcher cuts records into batches, and gives them their origin.
type batcher struct {
	origin  Origin
	limit   int64
	emit    func(Batch) error
	emitErr error
	skipper skipper
}

func newBatcher(o ReadOptions, emit func(Batch) error) *batcher {
	b := &batcher{origin: Origin{Source: o.Source}, limit: columnarBatchRows, emit: emit, skipper: skipper{options: o}}
	if o.BatchRows > 0 {
		b.limit = int64(o.BatchRows)
	}
	return b
}

func (b *batcher) add(record arrow.Record) error {
	record = b.skipper.fill(record)
	limit := min(b.limit, max(1, columnarBatchCells/max(1, record.NumCols())))
	for from, n := int64(0), record.NumRows(); from < n && b.emitErr == nil; from += limit {
		batch := Batch{Record: record, Origin: b.origin, Warnings: b.skipper.warnings}
		b.skipper.warnings = nil
		if n > limit {
			batch.Record = record.NewSlice(from, min(from+limit, n))
		}
		b.origin.First += batch.Record.NumRows()
		b.emitErr = b.emit(batch)
	}
	return b.emitErr
}

func (b *batcher) explain(err error) error {
	if err == nil || b.emitErr != nil || b.origin.Source == "" {
		return err
	}
	return fmt.Errorf("%s: %w", b.origin.Source, err)
}
