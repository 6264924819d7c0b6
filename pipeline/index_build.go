package pipeline

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/storage/indexdir"
	"github.com/tamics/tamics/internal/text/printable"
	"github.com/tamics/tamics/stages"
)

// BuildIndex loads the graph, and publishes its index in cfg.Index.Dir, unless it is already there.
// An interrupted build resumes. With no sources, it indexes the graph that the folder holds.
func BuildIndex(ctx context.Context, cfg Config, o Options) error {
	return publishIndex(ctx, cfg, o, stages.BuildIndex)
}

// BuildIndexShard does share i of n of BuildIndex's work, counted from 1, and leaves it in the
// folder for MergeIndex. Shards may run at the same time, and more than once.
func BuildIndexShard(ctx context.Context, cfg Config, o Options, i, n int) (err error) {
	if i < 1 || i > n {
		return badKey("shard", "must be i/n with i from 1 to n, not %d/%d", i, n)
	}
	b, err := loadIndexBuild(ctx, cfg, o)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.close()) }()
	defer b.run.step.explain(&err)
	if s, err := b.existing(ctx, true); s != nil || err != nil {
		return err
	}
	return stages.BuildIndexShard(ctx, b.snapshot, b.options, i, n)
}

// MergeIndex publishes what BuildIndex would, from the work of shards that had the same cfg.
func MergeIndex(ctx context.Context, cfg Config, o Options) error {
	return publishIndex(ctx, cfg, o, stages.MergeIndex)
}

type indexMaker func(context.Context, *stages.Snapshot, stages.IndexOptions) (*stages.Index, error)

func publishIndex(ctx context.Context, cfg Config, o Options, maker indexMaker) (err error) {
	b, err := loadIndexBuild(ctx, cfg, o)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, b.close()) }()
	defer b.run.step.explain(&err)
	_, err = b.ensure(ctx, true, maker)
	return err
}

func loadIndexBuild(ctx context.Context, cfg Config, o Options) (*indexBuild, error) {
	if cfg.Index == nil || cfg.Index.Dir == "" || cfg.Index.ReadOnly {
		return nil, badKey("index.dir", "must name a folder to write")
	}
	if err := cfg.validateIndex(); err != nil {
		return nil, err
	}
	plain := cfg
	if !cfg.graphFromIndex() {
		plain.Index = nil
	}
	s, err := LoadGraph(ctx, plain, o)
	if err != nil {
		return nil, err
	}
	cfg.warning = "" // LoadGraph has logged it
	b, err := newRun(cfg, o).newIndexBuild(ctx, s)
	if err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return b, nil
}

// close releases the files that the build mapped.
func (b *indexBuild) close() error { return errors.Join(b.snapshot.Close(), b.run.unmap()) }

// An indexBuild is a graph and the index that it should have.
type indexBuild struct {
	run                 *run
	snapshot            *stages.Snapshot
	options             stages.IndexOptions
	dir                 indexdir.Dir
	fingerprint, recipe string
}

func (r *run) newIndexBuild(ctx context.Context, s *stages.Snapshot) (*indexBuild, error) {
	o, err := r.indexOptions(ctx, s.Topics(), r.threads)
	if err != nil {
		return nil, err
	}
	o.Progress = r.progress
	b := &indexBuild{run: r, snapshot: s, dir: indexdir.Dir(r.cfg.Index.Dir)}
	if b.dir != "" {
		o.Parts, b.fingerprint = b.dir, s.Fingerprint()
	}
	b.options, b.recipe = o, fmt.Sprintf("vectors=%d leaf_size=%d cells=%d seed=%d", o.Vectors, o.LeafSize, o.Cells, o.Seed)
	if len(o.Mixes) > 0 {
		h := sha256.New()
		for _, mix := range o.Mixes {
			_ = binary.Write(h, binary.LittleEndian, mix) // writes to a hash do not fail
		}
		b.recipe += fmt.Sprintf(" log=%.8x", h.Sum(nil))
	}
	return b, nil
}

// existing returns the graph with its index if the folder has it, and nil if it is to be built.
func (b *indexBuild) existing(ctx context.Context, mend bool) (*stages.Snapshot, error) {
	if b.dir == "" {
		return nil, nil
	}
	graph := b.snapshot
	if mend {
		graph = nil // so that the stored graph is checked too
	}
	s, err := b.run.openIndexOf(ctx, graph, b.fingerprint, b.recipe)
	switch {
	case err == nil && mend && s.Index().Summary().Version == 1:
		b.run.log.Info(fmt.Sprintf("the index in %s is of format 1, which has no intervals, and will be replaced", b.dir))
		return nil, nil
	case err == nil:
		b.run.log.Info(fmt.Sprintf("the index in %s is up to date", b.dir))
	case errors.Is(err, errOtherIndex):
		b.run.log.Info(fmt.Sprintf("the index in %s %v, and will be replaced", b.dir, errOtherIndex))
	case mend && errors.Is(err, indexdir.ErrDamaged):
		b.run.log.Warn(fmt.Sprintf("the index in %s is damaged, and will be replaced", b.dir))
	case !errors.Is(err, indexdir.ErrAbsent):
		return nil, err
	}
	return s, nil
}

// ensure returns the graph with its index, which it makes and publishes if need be. Only with mend
// does it replace a damaged one.
func (b *indexBuild) ensure(ctx context.Context, mend bool, maker indexMaker) (*stages.Snapshot, error) {
	if s, err := b.existing(ctx, mend); s != nil || err != nil {
		return s, err
	}
	start := time.Now()
	x, err := maker(ctx, b.snapshot, b.options)
	if err != nil {
		return nil, err
	}
	if b.dir != "" {
		b.run.progress("writing the index", 0, 0)
		m, err := b.dir.Publish(ctx, b.fingerprint, b.recipe, b.snapshot, x)
		if err != nil {
			return nil, err
		}
		b.run.log.Info(fmt.Sprintf("built the index in %s: %s bytes with its graph, in %v", b.dir,
			printable.Number(float64(m.Graph.Bytes+m.Index.Bytes), 0), time.Since(start).Round(10*time.Millisecond)))
	}
	return b.snapshot.WithIndex(x), nil
}

// buildIndex builds an index in memory, and shows no progress.
func (r *run) buildIndex(ctx context.Context, s *stages.Snapshot, threads int, stepped func()) (*stages.Index, error) {
	o, err := r.indexOptions(ctx, s.Topics(), threads)
	if err != nil {
		return nil, err
	}
	o.Progress = func(string, int64, int64) { stepped() }
	return stages.BuildIndex(ctx, s, o)
}

// indexOptions reads the log. It passes over bad queries, which real logs hold, unless all are.
func (r *run) indexOptions(ctx context.Context, topics formats.Topics, threads int) (stages.IndexOptions, error) {
	o := r.cfg.Index.options()
	o.Seed, o.Threads, o.Log = r.cfg.Seed, threads, r.log
	if len(r.cfg.Index.Log) == 0 || len(topics.Names) == 0 {
		return o, nil
	}
	reader := *r
	reader.cfg.Sources.Queries, reader.cfg.Stages.Queries = r.cfg.Index.Log, nil
	var bad int
	var firstBad error
	err := reader.files(formats.Queries).Read(ctx, func(b formats.Batch) error {
		r.warn(b.Warnings)
		for _, request := range formats.DecodeQueries(b, formats.DefaultQuery(), topics) {
			mix, err := request.Query.Topics.Resolve(topics)
			switch {
			case request.Err == nil && err == nil:
				o.Mixes = append(o.Mixes, mix)
			case request.Err != nil:
				if bad++; bad == 1 {
					firstBad = fmt.Errorf("query %q: %w", request.Query.ID, request.Err)
				}
			}
		}
		return nil
	})
	switch {
	case err != nil:
		return o, fmt.Errorf("the index's log: %w", err)
	case bad > 0 && len(o.Mixes) == 0:
		return o, fmt.Errorf("the index's log has no good query; the first is %w", firstBad)
	case bad > 0:
		r.log.Warn(fmt.Sprintf("bad queries in the index's log, which were left out: %d; the first is %v", bad, firstBad))
	case len(o.Mixes) == 0:
		r.log.Warn("the index's log holds no queries, so the vectors come from the graph")
	}
	return o, nil
}
