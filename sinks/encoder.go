package sinks

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/suggest"
)

// A rowWriter writes one file of one format. It has no buffer of its own that write leaves full,
// unless the format is one that only finish makes readable.
type rowWriter interface {
	write(b formats.Batch) error
	finish() error
}

type format struct {
	name       string
	extensions []string // the first is the one that we give
	streams    bool     // each batch can be read as soon as it is written
	forPeople  bool     // never a folder of data
	start      func(w io.Writer, schema *arrow.Schema) (rowWriter, error)
}

var outputFormats = []format{
	{name: "table", extensions: []string{".txt"}, streams: true, forPeople: true, start: startTable},
	{name: "jsonl", extensions: []string{".jsonl", ".ndjson", ".json"}, streams: true, start: startJSONL},
	{name: "csv", extensions: []string{".csv"}, streams: true, start: startDelimited(',')},
	{name: "tsv", extensions: []string{".tsv"}, streams: true, start: startDelimited('\t')},
	{name: "arrow", extensions: []string{".arrow", ".arrows", ".feather", ".ipc"}, streams: true, start: startArrowStream},
	{name: "parquet", extensions: []string{".parquet", ".pq", ".parq"}, start: startParquet},
	{name: "html", extensions: []string{".html", ".htm"}, forPeople: true, start: startHTML},
}

func formatNamed(name string) (format, error) {
	names := make([]string, len(outputFormats))
	for i, f := range outputFormats {
		if f.name == name {
			return f, nil
		}
		names[i] = f.name
	}
	return format{}, fmt.Errorf("unknown output format %q%s (the formats are %s)", name, suggest.Hint(name, names), strings.Join(names, ", "))
}

// formatOf finds the format that a path's extension names.
func formatOf(path string) (format, bool) {
	ext, _ := extensions(path)
	i := slices.IndexFunc(outputFormats, func(f format) bool { return slices.Contains(f.extensions, ext) })
	if i < 0 {
		return format{}, false
	}
	return outputFormats[i], true
}

// inFile is the format's variant for a file of this name. By convention a named Arrow file has a
// footer, which pandas and Polars need, unless it is called .arrows.
func (f format) inFile(name string) format {
	if ext, _ := extensions(name); f.name == "arrow" && ext != ".arrows" {
		f.start, f.streams = startArrowFile, false
	}
	return f
}

var errFinished = errors.New("the output is complete, and can take no more rows")

// An encoder turns batches of one schema into one file. It neither syncs nor closes its output.
// After an error it fails for good, so that a file with a hole in it is never finished.
type encoder struct {
	format format
	out    *countingWriter
	schema *arrow.Schema
	rows   rowWriter
	err    error
}

// newEncoder begins a file. It takes the schema of its first record or, if it never gets one, of
// empty, where nil means results.
func newEncoder(f format, w io.Writer, empty *arrow.Schema) *encoder {
	if empty == nil {
		empty = formats.ResultSchema()
	}
	return &encoder{format: f, out: &countingWriter{w: w}, schema: empty}
}

// start writes the file's header, unless that is done.
func (e *encoder) start() error {
	if e.rows == nil && e.err == nil {
		e.rows, e.err = e.format.start(e.out, e.schema)
	}
	return e.err
}

func (e *encoder) write(b formats.Batch) error {
	if b.Record == nil {
		return nil
	}
	schema := b.Record.Schema()
	if e.rows == nil {
		e.schema = schema
	}
	if err := e.start(); err != nil {
		return err
	}
	if schema != e.schema && !schema.Equal(e.schema) {
		e.err = fmt.Errorf("the columns changed between batches, from\n%s\nto\n%s", e.schema, schema)
	} else if b.Len() > 0 {
		e.err = e.rows.write(b)
	}
	return e.err
}

// finish completes the file. A second call does nothing.
func (e *encoder) finish() error {
	if errors.Is(e.err, errFinished) {
		return nil
	}
	if err := e.start(); err != nil {
		return err
	}
	if e.err = e.rows.finish(); e.err != nil {
		return e.err
	}
	e.err = errFinished
	return nil
}

// size estimates the size of the file so far, with the rows that are still in memory.
func (e *encoder) size() int64 {
	if p, ok := e.rows.(parquetRows); ok {
		return p.Size()
	}
	return e.out.n
}

type countingWriter struct {
	w io.Writer
	n int64
}

func (c *countingWriter) Write(p []byte) (int, error) {
	n, err := c.w.Write(p)
	c.n += int64(n)
	return n, err
}
