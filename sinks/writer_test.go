package sinks_test

import (
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/parquet-go/parquet-go"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/operators"
	"github.com/tamics/tamics/sinks"
)

var everyFormat = []string{"table", "jsonl", "csv", "tsv", "arrow", "parquet", "html"}

var sampleResults = []formats.Result{
	{
		ResultID: "a", QueryID: "launch", Rank: 1, Status: "ok", Mode: "online", Epoch: 1,
		Members: []string{"Zoë", "名前", "x\x1b[2J\n"}, MemberInfluence: []float64{1234.5, 20, 10}, ShortMembers: []string{"名前"},
		Influence: new(10.0), InfluenceLow: new(9.5), InfluenceHigh: new(10.5), Density: new(0.0), Reach: new(1250.0),
		Warnings: []string{"lower alpha"},
	},
	{ResultID: "b", QueryID: "none", Rank: 1, Status: "empty", Mode: "online", Warnings: []string{"try l = 2"}},
	{ResultID: "c", QueryID: "bad\a", Rank: 1, Status: "error", Error: `unknown topic "x"`},
}

func store(t *testing.T, sink operators.Sink[formats.Batch], batches ...formats.Batch) error {
	t.Helper()
	return operators.Run(t.Context(), operators.Items(batches...), sink)
}

func render(t *testing.T, format string, batches ...formats.Batch) string {
	t.Helper()
	var out strings.Builder
	if err := store(t, &sinks.Writer{W: &out, Format: format}, batches...); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTable(t *testing.T) {
	const want = `query launch: 3 members, influence 10.00 (95%: 9.50 to 10.50)
  density 0.000, mode online
  reach of all members together 1,250
  #  MEMBER      INFLUENCE
  1  Zoë          1,234.50
  2  名前            20.00  falls short of k, l and eta
  3  x\x1b[2J\n      10.00
  warning: lower alpha

query none: empty: no such community
  warning: try l = 2

query bad\a: error: unknown topic "x"
`
	if got := render(t, "table", formats.EncodeResults(sampleResults)); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestTableShowsOtherColumns(t *testing.T) {
	rejected := formats.EncodeRejections([]formats.Rejection{{Place: formats.Place{Source: "e.csv", Row: 2}, Cause: "bad", Raw: []byte("a\x1b")}})
	if got, want := render(t, "table", rejected), "  source: e.csv\n  row: 2\n  cause: bad\n  raw: a\\x1b\n"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	record := formats.EncodeResults(sampleResults[2:]).Record
	fields := append(record.Schema().Fields(), arrow.Field{Name: "owner", Type: arrow.BinaryTypes.String})
	wider := array.NewRecord(arrow.NewSchema(fields, nil), append(record.Columns(), record.Column(0)), 1)
	if got := render(t, "table", formats.Batch{Record: wider}); !strings.HasSuffix(got, "\n  owner: c\n") {
		t.Errorf("an added column is missing from %q", got)
	}
}

func TestCSVKeepsTextAsText(t *testing.T) {
	for id, want := range map[string]string{
		"=1+1": "'=1+1", "+49": "'+49", "-5": "'-5", "@ada": "'@ada", "\t=x": "'\t=x", " =x": "' =x", "'=x": "''=x",
		"'Til": "'Til", "a=b": "a=b", "007": "007", "a,\"b\"\n;c": "a,\"b\"\n;c",
	} {
		for format, comma := range map[string]rune{"csv": ',', "tsv": '\t'} {
			result := formats.Result{QueryID: id, Members: []string{"=a", `b,"c"`}, Influence: new(-1.5)}
			reader := csv.NewReader(strings.NewReader(render(t, format, formats.EncodeResults([]formats.Result{result}))))
			reader.Comma = comma
			lines, err := reader.ReadAll()
			if err != nil || len(lines) != 2 {
				t.Fatalf("%q: %d lines, %v", id, len(lines), err)
			}
			cell := map[string]string{}
			for c, name := range lines[0] {
				cell[name] = lines[1][c]
			}
			if cell["query_id"] != want || cell["members"] != `["=a","b,\"c\""]` || cell["influence"] != "-1.5" || cell["reach"] != "" {
				t.Errorf("%s, %q: got %q", format, id, cell)
			}
		}
	}
}

func TestParquetHoldsTheResults(t *testing.T) {
	type row struct {
		QueryID string    `parquet:"query_id"`
		Error   *string   `parquet:"error"`
		Members []string  `parquet:"members,list"`
		Each    []float64 `parquet:"member_influence,list"`
		Density *float64  `parquet:"density"`
	}
	file := render(t, "parquet", formats.EncodeResults(sampleResults[:1]), formats.EncodeResults(sampleResults[2:]))
	got, err := parquet.Read[row](strings.NewReader(file), int64(len(file)))
	want := []row{
		{"launch", nil, sampleResults[0].Members, sampleResults[0].MemberInfluence, new(0.0)},
		{"bad\a", &sampleResults[2].Error, []string{}, []float64{}, nil},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v (%v)", got, err)
	}
}

func TestBatchSizesChangeNothing(t *testing.T) {
	one := []formats.Batch{{}, formats.EncodeResults(nil)}
	for i := range sampleResults {
		one = append(one, formats.EncodeResults(sampleResults[i:i+1]))
	}
	for _, format := range everyFormat {
		if format != "arrow" && render(t, format, one...) != render(t, format, formats.EncodeResults(sampleResults)) {
			t.Errorf("%s depends on the batches", format)
		}
	}
}

func TestStreamsPassEachBatchOnAtOnce(t *testing.T) {
	for _, format := range []string{"table", "jsonl", "csv", "arrow"} {
		var out bytes.Buffer
		sink := &sinks.Writer{W: &out, Format: format}
		for i, r := range sampleResults[:2] {
			if err := sink.Write(t.Context(), formats.EncodeResults(sampleResults[i:i+1])); err != nil || !strings.Contains(out.String(), r.QueryID) {
				t.Errorf("%s holds back %s (%v)", format, r.QueryID, err)
			}
			if err := sink.Commit(t.Context()); err != nil {
				t.Error(format, err)
			}
		}
	}
}

func TestOnlyAFinishedArrowStreamHasItsEndMarker(t *testing.T) {
	const marker = "\xff\xff\xff\xff\x00\x00\x00\x00"
	whole := render(t, "arrow", formats.EncodeResults(sampleResults))
	reader, err := ipc.NewReader(strings.NewReader(whole))
	if err != nil || !reader.Next() {
		t.Fatal("no record:", err)
	}
	if got, err := formats.DecodeResults(formats.Batch{Record: reader.Record()}); err != nil || !reflect.DeepEqual(got, sampleResults) {
		t.Errorf("got %+v (%v)", got, err)
	}
	var out strings.Builder
	sink := &sinks.Writer{W: &out, Format: "arrow"}
	if err := errors.Join(sink.Write(t.Context(), formats.EncodeResults(sampleResults)), sink.Close()); err != nil {
		t.Fatal(err)
	}
	if out.String()+marker != whole {
		t.Error("the streams must differ by the end marker alone")
	}
}

// brokenAt fails the one write that would cross a position, and works again afterwards.
type brokenAt struct{ left int }

func (b *brokenAt) Write(p []byte) (int, error) {
	crosses := b.left >= 0 && len(p) > b.left
	if b.left -= len(p); crosses {
		return 0, io.ErrClosedPipe
	}
	return len(p), nil
}

func TestNoFailedWriteGoesUnreported(t *testing.T) {
	batch := formats.EncodeResults(sampleResults)
	for _, format := range everyFormat {
		size := len(render(t, format, batch, batch))
		for at := size - 1; at >= 0; at -= size/40 + 1 {
			if err := store(t, &sinks.Writer{W: &brokenAt{at}, Format: format}, batch, batch); err == nil {
				t.Errorf("%s lost byte %d of %d in silence", format, at, size)
			}
		}
	}
}

func TestWriterRefusesMisuse(t *testing.T) {
	results, rejected := formats.EncodeResults(sampleResults), formats.EncodeRejections([]formats.Rejection{{}})
	for want, err := range map[string]error{
		`nearest is "parquet"`: store(t, &sinks.Writer{W: io.Discard, Format: "parqet"}),
		"no writer":            store(t, &sinks.Writer{Format: "csv"}),
		"columns changed":      store(t, &sinks.Writer{W: io.Discard, Format: "csv"}, results, rejected),
		"not results":          store(t, &sinks.Writer{W: io.Discard, Format: "html"}, rejected),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
