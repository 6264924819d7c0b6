package stream

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/pipeline/internal/state"
	"github.com/tamics/tamics/stages"
)

// restFactor keeps a graph that never stops changing from spending more than a fifth of the time
// on its index.
const restFactor = 4

// anyChangeAfter is the age at which an index is built again for the smallest change.
const anyChangeAfter = 10 * time.Minute

// Indexing says how the index is built, and when again.
type Indexing struct {
	// Build calls stepped, from any goroutine, between its steps.
	Build func(ctx context.Context, snapshot *stages.Snapshot, threads int, stepped func()) (*stages.Index, error)
	// Settings differs whenever Build would give another index. A checkpoint's is used only if it is the same.
	Settings string
	// RefreshAfter is the share of the edges that must have changed.
	RefreshAfter float64
}

// A view is what queries see: a snapshot, and the latest index, which may be of an earlier one.
type view struct {
	snapshot *stages.Snapshot // without the index
	changes  float64          // edges changed in all, up to the snapshot
	index    *state.Index     // nil until one is built that fits the snapshot
	indexed  *stages.Snapshot // the two together

	// waitUntil ends the queries' wait for a missing index. The first query to wait sets the time.
	waitUntil func() time.Time
}

// change replaces the view. Snapshots come from one goroutine, and indexes from another.
func (g *graph) change(edit func(*view)) {
	g.changing.Lock()
	defer g.changing.Unlock()
	v := *g.current.Load()
	edit(&v)
	if v.indexed = v.snapshot; v.index != nil {
		v.indexed = v.snapshot.WithIndex(v.index.Index)
	}
	switch fitted := v.indexed.Index(); {
	case fitted == nil: // an index stops fitting when auto is chosen
		v.index = nil
	case fitted != v.index.Index: // ids were freed
		v.index = new(*v.index)
		v.index.Index = fitted
	}
	if v.index != nil {
		v.waitUntil = nil
	} else if v.waitUntil == nil {
		v.waitUntil = sync.OnceValue(func() time.Time { return time.Now().Add(g.s.Task.Timeout) })
	}
	g.current.Store(&v)
	g.s.metrics.epoch.Set(float64(v.snapshot.Epoch()))
	g.changes.fire()
}

// indexIsDue is false for a graph with no edges, whose vertices have no lasting numbers yet.
func (g *graph) indexIsDue() bool {
	v := g.current.Load()
	edges := float64(v.snapshot.Edges())
	if edges == 0 || v.index == nil {
		return edges > 0
	}
	changed := (v.changes-v.index.Changes)/edges + v.faded(g.s.Model.HalfLife)
	return changed >= g.s.Index.RefreshAfter || changed > 0 && time.Since(v.index.Time) > anyChangeAfter
}

// faded is the share of every weight that has faded since the index was built.
func (v *view) faded(halfLife time.Duration) float64 {
	if halfLife == 0 {
		return 0
	}
	return 1 - math.Exp2(-v.snapshot.Now().Sub(v.index.Now).Seconds()/halfLife.Seconds())
}

// refreshIndex builds in the background, and swaps each index in when it is whole.
func (g *graph) refreshIndex(ctx context.Context) (err error) {
	defer memory.Recover(&err)
	if err := wait(ctx, g.caughtUp); err != nil {
		return err
	}
	for {
		if changed := g.changes.next(); !g.indexIsDue() {
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-changed:
			case <-time.After(anyChangeAfter / 10):
			}
			continue
		}
		began, from, threads := time.Now(), g.current.Load(), g.s.Task.Threads
		pace, stepped := &pacer{asked: &g.s.asked, resumed: began}, func(context.Context) {}
		if from.index != nil { // queries may be waiting for the first, but not for this one
			threads, stepped = max(threads/2, 1), pace.step
		}
		g.s.Log.Debug("building the index", "epoch", from.snapshot.Epoch())
		var built *stages.Index
		err := g.s.Gate.Spare(ctx, func(ctx context.Context) (err error) {
			built, err = g.s.Index.Build(ctx, from.snapshot, threads, func() { stepped(ctx) })
			return err
		})
		switch {
		case err == nil:
		case ctx.Err() != nil:
			return ctx.Err()
		case from.index == nil && !errors.Is(err, memory.ErrShort):
			return fmt.Errorf("building the index: %w", err)
		default:
			g.s.Log.Warn("the index could not be built, and will be tried again; until then queries use the old one, or go online", "error", err.Error())
			if err := wait(ctx, time.After(anyChangeAfter/10)); err != nil {
				return err
			}
			continue
		}
		g.change(func(v *view) {
			if fitted := v.snapshot.WithIndex(built).Index(); fitted != nil { // or it is outdated already
				v.index = &state.Index{Index: fitted, Settings: g.s.Index.Settings, Changes: from.changes, Time: began, Now: from.snapshot.Now()}
			}
		})
		took := time.Since(began)
		g.s.metrics.observe("index", began)
		g.s.Log.Info("the index is swapped in", "index_epoch", built.Epoch(), "took", took.Round(time.Millisecond).String())
		if err := g.rest(ctx, restFactor*(took-pace.rested)-pace.rested); err != nil {
			return err
		}
	}
}

// rest ends early if the index is lost, since queries may then be waiting for the next.
func (g *graph) rest(ctx context.Context, length time.Duration) error {
	had := g.current.Load().index != nil
	resting, cancel := context.WithTimeout(ctx, length)
	defer cancel()
	_ = g.changes.until(resting, func() bool { return had && g.current.Load().index == nil })
	return ctx.Err()
}

// A pacer takes a build's rest between its steps while queries are coming. Seconds of unbroken work
// would let them pile up on a small machine.
type pacer struct {
	asked *atomic.Int64

	mu      sync.Mutex
	seen    int64
	resumed time.Time
	rested  time.Duration
}

func (p *pacer) step(ctx context.Context) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if asked := p.asked.Load(); asked != p.seen {
		rest := restFactor * time.Since(p.resumed)
		p.seen, p.rested = asked, p.rested+rest
		_ = wait(ctx, time.After(rest)) // the build sees ctx end too
	}
	p.resumed = time.Now()
}

// awaitIndex holds back a query that insists on the index, while there is none.
// All such queries share one time limit, since each holds up its partition; later ones go online.
func (g *graph) awaitIndex(ctx context.Context) error {
	settled := func(v *view) bool { return g.s.Index == nil || v.index != nil || v.snapshot.Edges() == 0 }
	v := g.current.Load()
	if settled(v) {
		return nil
	}
	brief, cancel := context.WithDeadline(ctx, v.waitUntil())
	defer cancel()
	_ = g.changes.until(brief, func() bool { return settled(g.current.Load()) })
	return ctx.Err()
}

func (g *graph) addIndexMetrics() {
	of := func(value func(*state.Index) float64) func() float64 {
		return func() float64 {
			if index := g.current.Load().index; index != nil {
				return value(index)
			}
			return 0
		}
	}
	g.s.metrics.gauge("tamics_index_epoch", "The epoch that the index was built on.",
		of(func(index *state.Index) float64 { return float64(index.Epoch()) }))
	g.s.metrics.gauge("tamics_index_age_seconds", "Time since the build of the index in use began.",
		of(func(index *state.Index) float64 { return time.Since(index.Time).Seconds() }))
}
