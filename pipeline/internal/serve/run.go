package serve

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/pipeline/internal/engine"
	"github.com/tamics/tamics/stages"
)

// Run serves the graph that load gives until ctx ends, then finishes the requests that it has begun,
// and returns nil. It listens first, so that a port in use fails before a large graph is loaded.
func Run(ctx context.Context, address string, cfg Config, load func(context.Context) (*stages.Snapshot, error)) error {
	work, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	graph, registry := new(fixed), NewRegistry()
	cfg.Engine.Metrics = engine.NewMetrics(registry, cfg.Engine.Gate)
	add := promauto.With(registry)
	epoch := add.NewGauge(prometheus.GaugeOpts{Name: "tamics_epoch", Help: "The epoch that queries see."})
	ready := add.NewGauge(prometheus.GaugeOpts{Name: "tamics_ready", Help: "1 when /readyz succeeds."})
	unfit := func() error {
		if work.Err() != nil {
			return errors.New("stopping")
		}
		_, err := graph.Snapshot()
		return err
	}
	log := cfg.Engine.Log
	server, err := Start(address, Routes{registry, unfit, NewAPI(cfg, graph, registry)}, log, abort)
	if err != nil {
		return err
	}
	defer server.Stop()

	snapshot, err := load(work)
	if err != nil {
		return err
	}
	epoch.Set(float64(snapshot.Epoch()))
	ready.Set(1)
	graph.loaded.Store(snapshot)
	server.Announce()

	if <-work.Done(); ctx.Err() == nil {
		return context.Cause(work)
	}
	ready.Set(0)
	log.Info("stopping: finishing the queries that were begun")
	server.Drain()
	log.Info("stopped")
	return nil
}

// fixed is a Graph that never changes once it is loaded.
type fixed struct {
	loaded atomic.Pointer[stages.Snapshot]
}

func (f *fixed) Snapshot() (*stages.Snapshot, error) {
	if s := f.loaded.Load(); s != nil {
		return s, nil
	}
	return nil, errors.New("the graph is not loaded yet")
}

func (*fixed) Waits(formats.Query) bool { return false }

func (*fixed) Await(context.Context, formats.Query) error { return nil }

func (*fixed) Answer(ctx context.Context, e *engine.Engine, s *stages.Snapshot, q engine.Question) (engine.Answer, error) {
	return e.Answer(ctx, s, q)
}
