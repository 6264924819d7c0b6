// Package sources reads batches of events and queries from files, folders, tables, S3, standard input and Kafka.
package sources

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/operators"
	"github.com/tamics/tamics/sources/internal/lake"
)

// A File reads Parquet, Arrow IPC, Avro, CSV or JSON Lines, plain or compressed with gzip or zstd.
//
// The files of a folder are read by name, with numbers in counting order. Each folder named
// key=value gives its files a text column, whose field has the metadata tamics.partition=true.
//
// Of a Delta or Iceberg table, only the live rows are read, those of older commits first. They have
// the table's columns, and its partition columns have that metadata too.
type File struct {
	Path    string              // a file, a folder, a glob, a table, an s3:// URL of one of those, or "-"
	Format  string              // parquet, arrow, avro, csv or jsonl; when empty, each file's content and name tell
	Options formats.ReadOptions // Source names only standard input: a file goes by its path
	// Partitions picks folders, or a table's files: for each key, values and inclusive ranges, as in "a,b" or "2024-05-01..".
	Partitions map[string]string
	// TableVersion is a version of a Delta table, or a snapshot id, branch or tag of an Iceberg table.
	// Empty means the current one.
	TableVersion string
	Stdin        io.Reader // what "-" reads, in place of os.Stdin
	// Progress, if set, hears from Read's goroutine how many stored bytes are done. A pipe's total is 0.
	Progress func(done, total int64)
}

var _ operators.Source[formats.Batch] = File{}

// Validate reports a setting that is wrong whatever the files hold.
func (f File) Validate() error {
	if f.Path == "" {
		return errors.New("a file source needs a path")
	}
	if f.Path == "-" && len(f.Partitions) > 0 {
		return errors.New("standard input has no partitions to filter")
	}
	if f.Path == "-" && f.TableVersion != "" {
		return errors.New("table_version is set, but standard input is not a Delta or Iceberg table")
	}
	if _, err := lake.ParseFormat(f.Format); err != nil {
		return err
	}
	return errors.Join(lake.Filter(f.Partitions).Validate(), f.Options.Validate())
}

// Read implements operators.Source. From a pipe, Arrow batches and queries are emitted as they
// arrive. If ctx ends while a pipe is silent, Read returns, and one read of the pipe stays waiting.
func (f File) Read(ctx context.Context, emit func(formats.Batch) error) error {
	if err := f.Validate(); err != nil {
		return err
	}
	r := &fileRun{File: f, ctx: ctx, emit: emit}
	if f.Path == "-" {
		part, stdin := lake.Part{Path: f.Options.Source}, f.Stdin
		if part.Path == "" {
			part.Path = "standard input"
		}
		if stdin == nil {
			stdin = os.Stdin
		}
		return r.decode(part, &input{ctx: ctx, stream: stdin})
	}
	listing, err := lake.List(ctx, f.Path, f.Partitions, f.TableVersion)
	if err != nil {
		return err
	}
	if err := r.warn(listing.Warnings); err != nil {
		return err
	}
	for _, part := range listing.Parts {
		r.total += part.Size
	}
	if len(listing.Parts) > 1 && f.Options.Role != formats.Queries { // each query sets the fields that it likes
		r.layouts = new(layouts)
	}
	if err := fetchInOrder(ctx, listing.Parts, r.readPart); err != nil || r.layouts == nil {
		return err
	}
	return r.warn(r.layouts.warnings())
}

// A fileRun is one call of Read.
type fileRun struct {
	File
	ctx         context.Context
	emit        func(formats.Batch) error
	rows        int64    // emitted so far, rejected ones too
	done, total int64    // bytes of the files already read, and of all
	layouts     *layouts // nil where parts are not compared
}

func (r *fileRun) warn(warnings []string) error {
	if len(warnings) == 0 {
		return nil
	}
	return r.emit(formats.Batch{Origin: formats.Origin{Source: r.Path, First: r.rows, Earlier: r.rows}, Warnings: warnings})
}

func (r *fileRun) readPart(part *fetch) (err error) {
	in := &input{ctx: r.ctx, stream: part.file, size: part.file.Size()}
	if in.size >= 0 {
		in.at = part.file
	}
	if part.Table != nil {
		err = r.decodeLive(part, in)
	} else {
		err = r.decode(part.Part, in)
	}
	if err != nil {
		return err
	}
	if r.layouts != nil {
		r.layouts.endPart()
	}
	r.done += part.Size
	if r.total > 0 {
		r.report(0)
	}
	return nil
}

func (r *fileRun) report(ofThisFile int64) {
	if r.Progress != nil {
		r.Progress(r.done+ofThisFile, r.total)
	}
}

// decodeLive reads a file of a Delta or Iceberg table.
func (r *fileRun) decodeLive(part *fetch, in *input) error {
	if format, _ := lake.ParseFormat(r.Format); format != "" && format != lake.Parquet {
		return fmt.Errorf("%s: the format is set to %s, but a table's files are Parquet", r.Path, r.Format)
	}
	columns, o := newPartitionColumns(part.Partitions, r.Options)
	o.Source = part.Path
	return part.Table.Read(part.File, io.NewSectionReader(in, 0, in.size), part.deleted, o, r.emitter(part.Part, in, columns, o))
}

func (r *fileRun) decode(part lake.Part, in *input) error {
	stored := bufio.NewReader(in)
	plain, release, err := lake.Decompress(stored)
	if err != nil {
		return fmt.Errorf("%s: %w", part.Path, err)
	}
	defer release()
	format, _ := lake.ParseFormat(r.Format)
	if format == "" {
		if format, err = lake.Detect(plain, part.Path); err != nil {
			return fmt.Errorf("%s %w", part.Path, err)
		}
	}
	columns, o := newPartitionColumns(part.Partitions, r.Options)
	o.Source = part.Path
	o.Live = o.Live || o.Role == formats.Queries && in.at == nil
	emit := r.emitter(part, in, columns, o)
	switch {
	case format == lake.CSV:
		return formats.ReadCSV(plain, o, emit)
	case format == lake.JSONL:
		return formats.ReadJSONL(plain, o, emit)
	case format == lake.Avro:
		return formats.ReadAvro(plain, o, emit)
	case format == lake.Arrow && !isArrowFile(plain):
		return formats.ReadArrow(plain, o, emit)
	}
	// The other two formats are read from their footers.
	file := io.NewSectionReader(in, 0, in.size)
	if in.at == nil || plain != stored {
		var remove func()
		if file, remove, err = spool(plain); err != nil {
			return fmt.Errorf("%s: %w", part.Path, err)
		}
		defer remove()
	}
	if format == lake.Arrow {
		return formats.ReadArrow(file, o, emit)
	}
	return formats.ReadParquet(file, file.Size(), o, emit)
}

func isArrowFile(r *bufio.Reader) bool {
	magic, _ := r.Peek(6)
	return string(magic) == "ARROW1"
}

// emitter places one file's batches in the whole source.
func (r *fileRun) emitter(part lake.Part, in *input, columns partitionColumns, o formats.ReadOptions) func(formats.Batch) error {
	earlier := r.rows
	return func(b formats.Batch) error {
		if err := r.ctx.Err(); err != nil {
			return err
		}
		if err := memory.NeedLasting(memory.BatchBytes); err != nil {
			return err
		}
		b.Origin.First, b.Origin.Earlier = b.Origin.First+earlier, earlier
		r.rows += int64(b.Len() + len(b.Rejected))
		if b.Record != nil {
			// In this order, so that a folder source=web/ cannot take src from the file's column "from".
			var err error
			if b, err = formats.Rename(b, o); err != nil {
				return err
			}
			b.Record = columns.addTo(b.Record)
		}
		if r.layouts != nil {
			if err := r.layouts.add(part.Path, b); err != nil {
				return err
			}
		}
		if done := in.done.Load(); r.total > 0 {
			r.report(min(done, part.Size))
		} else {
			r.report(done)
		}
		return r.emit(b)
	}
}
