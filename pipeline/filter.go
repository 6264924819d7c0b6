package pipeline

import (
	"context"
	"fmt"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/operators"
)

// Filter returns a stage that drops rows, and keeps the others' places. The function keep gets each
// record, and returns the test for its rows.
func Filter(keep func(arrow.Record) (func(row int) bool, error)) Stage {
	return operators.StageFunc[formats.Batch, formats.Batch](func(_ context.Context, b formats.Batch) (formats.Batch, error) {
		if b.Len() == 0 {
			return b, nil
		}
		test, err := keep(b.Record)
		if err != nil {
			return b, err
		}
		var kept []int
		for row := range b.Len() {
			if test(row) {
				kept = append(kept, row)
			}
		}
		if len(kept) == b.Len() {
			return b, nil
		}
		return take(b, kept)
	})
}

// take returns the given rows of b, which are in rising order.
func take(b formats.Batch, rows []int) (formats.Batch, error) {
	out := b
	out.Origin.Rows, out.Drawings = make([]int64, len(rows)), nil
	for i, row := range rows {
		out.Origin.Rows[i] = b.Origin.Place(row).Row
		if b.Drawings != nil {
			out.Drawings = append(out.Drawings, b.Drawings[row])
		}
	}
	if b.Origin.Raw != nil {
		out.Origin.Raw = func(i int) []byte { return b.Origin.Raw(rows[i]) }
	}
	if len(rows) == 0 {
		out.Record = b.Record.NewSlice(0, 0)
		return out, nil
	}
	columns := make([]arrow.Array, b.Record.NumCols())
	for c, column := range b.Record.Columns() {
		var runs []arrow.Array
		for from, to := 0, 1; from < len(rows); from, to = to, to+1 {
			for to < len(rows) && rows[to] == rows[to-1]+1 {
				to++
			}
			runs = append(runs, array.NewSlice(column, int64(rows[from]), int64(rows[to-1]+1)))
		}
		var err error
		if columns[c], err = array.Concatenate(runs, memory.NewGoAllocator()); err != nil {
			return b, fmt.Errorf("filtering column %q: %w", b.Record.ColumnName(c), err)
		}
	}
	out.Record = array.NewRecord(b.Record.Schema(), columns, int64(len(rows)))
	return out, nil
}
