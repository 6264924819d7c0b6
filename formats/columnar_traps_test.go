package formats_test

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/parquet-go/parquet-go"

	"github.com/tamics/tamics/formats"
)

func parquetOf[T any](t testing.TB, rows []T, options ...parquet.WriterOption) []byte {
	t.Helper()
	var buf bytes.Buffer
	if err := parquet.Write(&buf, rows, options...); err != nil {
		t.Fatal(err)
	}
	return buf.Bytes()
}

func replaceOnce(t *testing.T, data []byte, from, to string) []byte {
	t.Helper()
	if !bytes.Contains(data, []byte(from)) {
		t.Fatalf("%q is not in the file", from)
	}
	return bytes.Replace(data, []byte(from), []byte(to), 1)
}

func wantRefusal(t *testing.T, name string, data []byte, want string) {
	t.Helper()
	var err error
	used := allocatedBy(func() { _, err = readCells(name, data, 0) })
	if err == nil || !strings.Contains(err.Error(), want) || used > 8<<20 {
		t.Errorf("%s: got %v after allocating %d bytes, want %q", name, err, used, want)
	}
}

func TestParquetWithBareRepeatedFieldsAndUUIDs(t *testing.T) {
	type row struct {
		ID      [16]byte `parquet:"id,uuid"`
		Name    string   `parquet:"name"`
		Weights []int32  `parquet:"weights"`
	}
	rows := make([]row, 9000) // enough for several pages and for more than one goroutine
	for i := range rows {
		rows[i] = row{[16]byte{0: 0xab, 15: 1}, strconv.Itoa(i), slices.Repeat([]int32{int32(i)}, i%3)}
	}
	got, err := readCells("a.parquet", parquetOf(t, rows, parquet.PageBufferSize(5000)), 0)
	if err != nil || len(got["id"]) != len(rows) {
		t.Fatal(len(got["id"]), err)
	}
	for i, r := range rows {
		weights := "[" + strings.Join(slices.Repeat([]string{r.Name}, i%3), ",") + "]"
		if got["id"][i] != `"ab000000-0000-0000-0000-000000000001"` || got["name"][i] != strconv.Quote(r.Name) || got["weights"][i] != weights {
			t.Fatalf("row %d: %s %s %s", i, got["id"][i], got["name"][i], got["weights"][i])
		}
	}
}

func TestParquetMetadataKeyWithNoValue(t *testing.T) {
	data := parquetOf(t, []struct{ A int64 }{{7}}, parquet.KeyValueMetadata("key", "v"))
	data = replaceOnce(t, data, "\x03key\x18\x01v\x00", "\x06keyabc\x00")
	if got, err := readCells("a.parquet", data, 0); err != nil || !slices.Equal(got["A"], []string{"7"}) {
		t.Error(got, err)
	}
}

func TestParquetStructWithOneNameTwice(t *testing.T) {
	type pair struct{ Aaa, Bbb int64 }
	data := bytes.ReplaceAll(parquetOf(t, []struct{ S pair }{{pair{1, 2}}}), []byte("Bbb"), []byte("Aaa"))
	if got, err := readCells("a.parquet", data, 0); err != nil || len(got["S"]) != 1 {
		t.Error(got, err)
	}
}

func TestParquetRefusalsNameTheCause(t *testing.T) {
	data := columnarFixture(t, "pyarrow-checksums.parquet")
	wantRefusal(t, "a.parquet", replaceOnce(t, data, "twelve", "eleven"), `rows 1 to 24, column "text": a page is damaged: its checksum`)
	wantRefusal(t, "a.parquet", append(slices.Clone(data[:len(data)-1]), 'E'), "encrypted")
	wantRefusal(t, "a.parquet", replaceOnce(t, data, "\x03i64\x15\x00", "\x03i64\x15\x06"), "compression LZO")
	wantRefusal(t, "a.parquet", replaceOnce(t, data, "\x16\x30\x19\x1c", "\x16\x32\x19\x1c"), "gives 25 rows")

	deep := parquet.Int(64)
	for range 40 {
		deep = parquet.Group{"a": deep}
	}
	var buf bytes.Buffer
	if err := parquet.NewWriter(&buf, parquet.NewSchema("deep", deep)).Close(); err != nil {
		t.Fatal(err)
	}
	wantRefusal(t, "a.parquet", buf.Bytes(), "nested deeper than the limit of 32")
}

func arrowStreamOf(t *testing.T, columns ...arrow.Array) []byte {
	t.Helper()
	schema := arrow.NewSchema([]arrow.Field{{Name: "a", Type: columns[0].DataType(), Nullable: true}}, nil)
	var buf bytes.Buffer
	w := ipc.NewWriter(&buf, ipc.WithSchema(schema), ipc.WithDictionaryDeltas(true))
	for _, c := range columns {
		if err := w.Write(array.NewRecord(schema, []arrow.Array{c}, int64(c.Len()))); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return buf.Bytes()
}

func arrayOfJSON(t *testing.T, typ arrow.DataType, text string) arrow.Array {
	t.Helper()
	a, _, err := array.FromJSON(memory.DefaultAllocator, typ, strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func TestArrowRefusalsNameTheCause(t *testing.T) {
	wantRefusal(t, "a.arrows", []byte(`{"src":1}`), "not Arrow")
	wantRefusal(t, "a.arrows", binary.LittleEndian.AppendUint32([]byte("\xff\xff\xff\xff"), 60<<20), "cut short")
	text := arrowStreamOf(t, arrayOfJSON(t, arrow.BinaryTypes.String, `["abc","defg"]`))
	wantRefusal(t, "a.arrows", text[:len(text)-8], "no end marker")
	wantRefusal(t, "a.arrows", replaceOnce(t, text, "\x03\x00\x00\x00\x07", "\x63\x00\x00\x00\x07"), `column "a": the Arrow data is damaged`)
	runs := arrow.RunEndEncodedOf(arrow.PrimitiveTypes.Int32, arrow.BinaryTypes.String)
	wantRefusal(t, "a.arrows", arrowStreamOf(t, arrayOfJSON(t, runs, `["x"]`)), "run-end encoded is not supported")
}

func TestArrowStreamsInARowWithGrowingDictionaries(t *testing.T) {
	typ := &arrow.DictionaryType{IndexType: arrow.PrimitiveTypes.Int8, ValueType: arrow.BinaryTypes.String}
	stream := arrowStreamOf(t, arrayOfJSON(t, typ, `["a"]`), arrayOfJSON(t, typ, `["a","b"]`), arrayOfJSON(t, typ, `["c",null]`))
	got, err := readCells("a.arrows", bytes.Repeat(stream, 2), 0)
	if want := `"a""a""b""c"null`; err != nil || strings.Join(got["a"], "") != want+want {
		t.Error(got, err)
	}
}

func TestArrowFileThroughAPipe(t *testing.T) {
	rows := 0
	r := iotest.OneByteReader(bytes.NewReader(columnarFixture(t, "polars.arrow")))
	if err := formats.ReadArrow(r, formats.ReadOptions{}, func(b formats.Batch) error { rows += b.Len(); return nil }); err != nil || rows != 24 {
		t.Error(rows, err)
	}
}

// BenchmarkReadParquet reads two ids and five weights a row, or the file in TAMICS_BENCH_PARQUET.
func BenchmarkReadParquet(b *testing.B) {
	data, err := os.ReadFile(os.Getenv("TAMICS_BENCH_PARQUET"))
	if err != nil {
		type edge struct {
			Src, Dst      int64
			A, B, C, D, E float32
		}
		rng, rows := rand.New(rand.NewPCG(1, 1)), make([]edge, 1<<20)
		for i := range rows {
			rows[i] = edge{rng.Int64N(1 << 21), rng.Int64N(1 << 21), rng.Float32(), rng.Float32(), rng.Float32(), rng.Float32(), rng.Float32()}
		}
		data = parquetOf(b, rows, parquet.Compression(&parquet.Snappy))
	}
	b.ReportAllocs()
	rows := 0
	for b.Loop() {
		if err := readColumnar("a.parquet", data, 0, func(batch formats.Batch) error { rows += batch.Len(); return nil }); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(rows), "ns/row")
}
