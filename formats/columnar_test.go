package formats_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/tamics/tamics/formats"
)

const columnarDir = "testdata/columnar"

// cells holds each column's values, as JSON.
type cells map[string][]string

func (c cells) add(record arrow.Record) {
	for j, column := range record.Columns() {
		name := record.ColumnName(j)
		for i := range column.Len() {
			text, _ := json.Marshal(column.GetOneForMarshal(i))
			c[name] = append(c[name], string(text))
		}
	}
}

func columnarFixture(t testing.TB, name string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(columnarDir, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func readColumnar(name string, data []byte, batchRows int, emit func(formats.Batch) error) error {
	o := formats.ReadOptions{Source: name, BatchRows: batchRows}
	if strings.HasSuffix(name, ".parquet") {
		return formats.ReadParquet(bytes.NewReader(data), int64(len(data)), o, emit)
	}
	return formats.ReadArrow(bytes.NewReader(data), o, emit)
}

// readCells looks at the batches only at the end, so a buffer that the reader reused would show.
func readCells(name string, data []byte, batchRows int) (cells, error) {
	var batches []formats.Batch
	var rows int64
	err := readColumnar(name, data, batchRows, func(b formats.Batch) error {
		if b.Origin.First != rows || b.Origin.Source != name || batchRows > 0 && b.Len() > batchRows {
			return errors.New("a batch has the wrong origin or length")
		}
		rows += int64(b.Len())
		batches = append(batches, b)
		return nil
	})
	got := cells{}
	for _, b := range batches {
		got.add(b.Record)
	}
	return got, err
}

// The interop checks point TAMICS_COLUMNAR_DIR at larger files, fresh from the same tools.
func TestFilesOfOtherTools(t *testing.T) {
	dir := cmp.Or(os.Getenv("TAMICS_COLUMNAR_DIR"), columnarDir)
	stream, err := os.ReadFile(filepath.Join(dir, "want.arrows"))
	if err != nil {
		t.Fatal(err)
	}
	r, err := ipc.NewReader(bytes.NewReader(stream))
	if err != nil {
		t.Fatal(err)
	}
	want := cells{}
	for r.Next() {
		want.add(r.Record())
	}
	paths, _ := filepath.Glob(filepath.Join(dir, "*"))
	if len(paths) < 5 {
		t.Fatalf("only %d files", len(paths))
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			data, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			for _, batchRows := range []int{0, 1, 7} {
				got, err := readCells(path, data, batchRows)
				if err != nil || len(got) == 0 {
					t.Fatalf("%d columns, %v", len(got), err)
				}
				for name, values := range got {
					if !slices.Equal(values, want[name]) {
						t.Errorf("batches of %d, column %s:\n got %.300q\nwant %.300q", batchRows, name, strings.Join(values, " "), strings.Join(want[name], " "))
					}
				}
			}
		})
	}
}

func TestColumnarFilesCutAnywhereAreRefused(t *testing.T) {
	for _, name := range []string{"pyarrow-zstd.parquet", "pyarrow-legacy.arrows", "pyarrow-zstd.arrows", "pyarrow-lz4.arrow"} {
		data := columnarFixture(t, name)
		for n := range data {
			err := readColumnar(name, data[:n], 0, func(formats.Batch) error { return nil })
			if err == nil || !strings.HasPrefix(err.Error(), name+": ") || errors.Is(err, io.EOF) {
				t.Fatalf("%s cut to %d bytes: %v", name, n, err)
			}
		}
	}
}

func TestColumnarReadersReturnEmitsError(t *testing.T) {
	for _, name := range []string{"pyarrow-groups.parquet", "want.arrows"} {
		calls := 0
		err := readColumnar(name, columnarFixture(t, name), 2, func(formats.Batch) error { calls++; return io.EOF })
		if err != io.EOF || calls != 1 { //nolint:errorlint // it must be the very same
			t.Errorf("%s: %v after %d calls", name, err, calls)
		}
	}
}

func allocatedBy(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

// visitAll touches every value of the first rows, as a later stage would.
func visitAll(name string, data []byte) {
	rows := 0
	_ = readColumnar(name, data, 16, func(b formats.Batch) error {
		for _, column := range b.Record.Columns() {
			visitArray(column)
		}
		if rows += b.Len(); rows > 100 {
			return io.EOF
		}
		return nil
	})
}

func TestAnyDamagedByteCostsLittleAndNeverPanics(t *testing.T) {
	for _, name := range []string{"pyarrow-lz4.parquet", "pyarrow-delta.parquet", "spark-lz4.parquet", "pyarrow-legacy.arrows", "polars.arrow"} {
		data := columnarFixture(t, name)
		for start := 0; start < len(data); start += 64 {
			used := allocatedBy(func() {
				for i := start; i < min(start+64, len(data)); i++ {
					data[i] ^= 0x7f
					visitAll(name, data)
					data[i] ^= 0x7f
				}
			})
			if used > 64<<20 {
				t.Errorf("%s: damage near byte %d allocated %d MiB", name, start, used>>20)
			}
		}
	}
}

func fuzzColumnar(f *testing.F, glob string) {
	paths, _ := filepath.Glob(filepath.Join(columnarDir, glob))
	for _, path := range paths {
		f.Add(columnarFixture(f, filepath.Base(path)))
	}
	f.Fuzz(func(_ *testing.T, data []byte) { visitAll(glob, data) })
}

func FuzzReadParquet(f *testing.F) { fuzzColumnar(f, "*.parquet") }
func FuzzReadArrow(f *testing.F)   { fuzzColumnar(f, "*.arrow*") }

func visitArray(a arrow.Array) {
	for i := range min(a.Len(), 100) {
		if a.IsNull(i) {
			continue
		}
		switch a := a.(type) {
		case array.ListLike:
			from, to := a.ValueOffsets(i)
			visitArray(array.NewSlice(a.ListValues(), from, to))
		case *array.Struct:
			for j := range a.NumField() {
				visitArray(array.NewSlice(a.Field(j), int64(i), int64(i+1)))
			}
		default:
			a.GetOneForMarshal(i)
		}
	}
}
