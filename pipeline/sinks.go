package pipeline

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/operators"
	"github.com/tamics/tamics/sinks"
)

// An output is one of the two kinds of row that a pipeline writes.
type output struct {
	key    string
	schema *arrow.Schema
}

var (
	resultRows   = output{"sinks.results", formats.ResultSchema()}
	rejectedRows = output{"sinks.rejected", formats.RejectionSchema()}
)

func (c Config) sinksOf(rows output) []SinkConfig {
	switch {
	case rows == rejectedRows:
		return c.Sinks.Rejected
	case len(c.Sinks.Results) == 0:
		return []SinkConfig{{File: &FileSink{}}}
	}
	return c.Sinks.Results
}

type fileSink interface {
	sink
	Validate() error
	WantsDrawings() bool
}

// sink opens nothing.
func (f FileSink) sink(stdout io.Writer, rows output) fileSink {
	if f.isStdout() {
		return &sinks.Writer{W: stdout, Format: cmp.Or(f.Format, "table"), Schema: rows.schema}
	}
	return &sinks.File{Path: f.Path, Format: f.Format, Schema: rows.schema, SingleFile: f.SingleFile}
}

// openSinks opens a finite run's sinks for one kind of row, as one sink that the caller closes.
func (r *run) openSinks(ctx context.Context, rows output) (sink, error) {
	var opened []sink
	for _, c := range r.cfg.sinksOf(rows) {
		s, err := r.openSink(ctx, c, rows)
		if err != nil {
			return nil, errors.Join(err, operators.Tee(opened...).Close())
		}
		opened = append(opened, s)
		if d, ok := s.(interface{ WantsDrawings() bool }); ok && d.WantsDrawings() {
			r.drawings = true
		}
	}
	return operators.Tee(opened...), nil
}

func (r *run) openSink(ctx context.Context, c SinkConfig, rows output) (sink, error) {
	switch {
	case c.Sink != nil:
		return c.Sink, nil
	case c.Kafka != nil:
		return r.kafkaSink(ctx, *c.Kafka, rows)
	}
	s := c.File.sink(r.stdout, rows)
	if file, ok := s.(*sinks.File); ok {
		return s, file.Open(ctx)
	}
	return s, nil
}
