package pipeline

import (
	"context"
	"errors"
	"fmt"

	"github.com/tamics/tamics/internal/storage/indexdir"
	"github.com/tamics/tamics/stages"
)

// snapshot returns what a finite run answers from. The attributes come last, so that no index stores them.
func (r *run) snapshot(ctx context.Context, rejected sink) (*stages.Snapshot, error) {
	s, err := r.indexedGraph(ctx, rejected)
	if err != nil {
		return nil, err
	}
	return r.withAttributes(ctx, s, rejected)
}

// indexedGraph returns the graph of the files, with its index if it has one.
func (r *run) indexedGraph(ctx context.Context, rejected sink) (*stages.Snapshot, error) {
	if r.cfg.graphFromIndex() {
		s, err := r.openIndex(ctx, func(indexdir.Manifest) (*stages.Snapshot, error) { return nil, nil })
		if err != nil {
			return nil, err
		}
		return s, r.cfg.checkStoredModel(s)
	}
	s, err := r.loadGraph(ctx, rejected)
	switch {
	case err != nil || r.cfg.Index == nil:
		return s, err
	case r.cfg.Index.ReadOnly:
		return r.openIndexOf(ctx, s, s.Fingerprint(), "")
	}
	b, err := r.newIndexBuild(ctx, s)
	if err != nil {
		return nil, err
	}
	return b.ensure(ctx, false, stages.BuildIndex)
}

var errOtherIndex = errors.New("was made for another graph or other settings")

// lastDenseVersion is the last format of index whose graph has every weight, however many are zero.
const lastDenseVersion = 2

// openIndexOf returns s with the stored index. That must have been built from a graph with this
// fingerprint and, unless recipe is empty, with the options that recipe names.
func (r *run) openIndexOf(ctx context.Context, s *stages.Snapshot, fingerprint, recipe string) (*stages.Snapshot, error) {
	return r.openIndex(ctx, func(m indexdir.Manifest) (*stages.Snapshot, error) {
		switch {
		case recipe != "" && m.Recipe != recipe:
		case m.Fingerprint == fingerprint:
			return s, nil
		case s != nil && m.Version <= lastDenseVersion && m.Fingerprint == s.DenseFingerprint():
			return nil, nil // the same graph, but the index knows it in its stored form
		}
		return nil, fmt.Errorf("the index in %s %w; tamics inspect shows its own, and tamics index builds it anew", r.cfg.Index.Dir, errOtherIndex)
	})
}

// openIndex reads the stored index, and joins it to the snapshot that graphFor returns. If that is
// nil, it reads the stored graph too.
func (r *run) openIndex(ctx context.Context, graphFor func(indexdir.Manifest) (*stages.Snapshot, error)) (*stages.Snapshot, error) {
	r.progress("opening the index", 0, 0)
	dir := indexdir.Dir(r.cfg.Index.Dir)
	var last indexdir.Manifest
	var fault error
	// A build that publishes meanwhile removes the old files, which looks like damage. So we try
	// again for as long as the manifest changes.
	for {
		m, err := dir.Manifest(ctx)
		if err != nil {
			return nil, err
		} else if m == last {
			return nil, fault
		}
		s, err := graphFor(m)
		if err != nil {
			return nil, err
		}
		if s, fault = r.readIndex(ctx, dir, m, s); !errors.Is(fault, indexdir.ErrDamaged) {
			return s, fault
		}
		last = m
	}
}

func (r *run) readIndex(ctx context.Context, dir indexdir.Dir, m indexdir.Manifest, s *stages.Snapshot) (*stages.Snapshot, error) {
	if s == nil {
		data, err := r.mapFile(ctx, dir, m.Graph)
		if err != nil {
			return nil, err
		}
		if s, err = stages.LoadSnapshot(data); err != nil {
			return nil, dir.Damaged(err)
		}
	}
	data, err := r.mapFile(ctx, dir, m.Index)
	if err != nil {
		return nil, err
	}
	x, err := stages.LoadIndex(data, s)
	if err != nil {
		return nil, dir.Damaged(err)
	}
	return s.WithIndex(x), nil
}

// mapFile reads a file of the index, whose bytes are valid until the run's unmap.
func (r *run) mapFile(ctx context.Context, dir indexdir.Dir, f indexdir.File) ([]byte, error) {
	data, release, err := dir.Read(ctx, f)
	if err == nil {
		r.mapped = append(r.mapped, release)
	}
	return data, err
}

// unmap frees the files that the run has mapped. Nothing may use their snapshot afterwards.
func (r *run) unmap() (err error) {
	for _, release := range r.mapped {
		err = errors.Join(err, release())
	}
	r.mapped = nil
	return err
}
