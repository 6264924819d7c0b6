package service

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/blob"
	"github.com/tamics/tamics/pipeline/internal/state"
	"github.com/tamics/tamics/sinks"
)

// check makes the folder, and finds one that cannot be written before any row needs it.
func (f Folder) check(ctx context.Context) error {
	if info, err := blob.Stat(ctx, f.Path); err == nil && !info.Dir {
		return fmt.Errorf("%s is a file, but a stream writes a folder of part files", f.Path)
	}
	probe, err := blob.Create(ctx, blob.Join(f.Path, "part"))
	if err != nil {
		return err
	}
	return probe.Close()
}

func (f Folder) extension() string {
	switch f.Format {
	case "arrow":
		return ".arrows" // the stream format, which has no footer
	case "table":
		return ".txt"
	}
	return "." + f.Format
}

// A partWriter fills a folder's next part, which it opens at the first row.
type partWriter struct {
	Folder
	dir    *state.Dir
	part   *state.Part
	rows   *sinks.Writer
	opened time.Time
}

func (p *partWriter) isOpen() bool { return p.part != nil }

func (p *partWriter) isDue() bool {
	return p.isOpen() && (p.rows.Size() >= p.MaxBytes || time.Since(p.opened) >= p.MaxAge)
}

func (p *partWriter) write(ctx context.Context, b formats.Batch) (err error) {
	if b.Len() == 0 {
		return nil
	}
	if !p.isOpen() {
		if p.part, err = p.dir.NewPart(p.Path, p.extension()); err != nil {
			return err
		}
		p.rows, p.opened = &sinks.Writer{W: p.part, Format: p.Format}, time.Now()
	}
	return p.rows.Write(ctx, b)
}

// end completes the part, and hands it over.
func (p *partWriter) end(ctx context.Context) (*state.Part, error) {
	part, err := p.part, errors.Join(p.rows.Commit(ctx), p.rows.Close())
	p.part, p.rows = nil, nil
	return part, err
}

func (p *partWriter) abandon() {
	if p.isOpen() {
		p.part.Abandon()
	}
}
