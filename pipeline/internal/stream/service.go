package stream

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tamics/tamics/operators"
	"github.com/tamics/tamics/pipeline/internal/state"
)

// drainLimit is how long a stop may take. It is below the 30 seconds after which a supervisor usually kills.
const drainLimit = 20 * time.Second

var errDrain = fmt.Errorf("stopped after %v with rows still undelivered; the next start delivers them", drainLimit)

// A service is one running worker.
type service struct {
	Config
	dir      *state.Dir
	metrics  *metrics
	health   *health
	delivery *delivery
	graph    *graph

	// work outlives the reading of input by up to drainLimit, so that what was read is finished.
	work  context.Context
	abort context.CancelCauseFunc
	slots chan struct{}  // one for each query being answered
	tasks sync.WaitGroup // those queries
	asked atomic.Int64   // all that were begun
	lanes turns          // keeps the order of each lane for the user's result stages

	warnedMu sync.Mutex
	warned   map[string]bool
}

// Run serves until ctx ends, then finishes the queries that it has begun, commits, and returns nil.
func Run(ctx context.Context, cfg Config) (err error) {
	// One slot more than threads, so that a costly query leaves room even on one thread.
	s := &service{Config: cfg, slots: make(chan struct{}, cfg.Task.Threads+1), warned: map[string]bool{}}
	defer func() { err = errors.Join(err, s.closeSourcesAndSinks()) }()
	path := cfg.StateDir
	if path == "" {
		s.Log.Warn("state.dir is not set: each start reads the graph anew, and a crash may repeat rows in files")
		if path, err = os.MkdirTemp("", "tamics-state-"); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, os.RemoveAll(path)) }()
	}
	if s.dir, err = state.Open(path, s.Log); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.dir.Close()) }()

	s.health = newHealth()
	ctx = s.health.problems.Watch(ctx)
	s.work, s.abort = context.WithCancelCause(context.WithoutCancel(ctx))
	defer s.abort(nil)
	s.metrics = newMetrics(s.health, s.Gate)
	s.Metrics = s.metrics.shared
	defer s.Gate.YieldToLasting()()
	s.graph = newGraph(s)
	if s.delivery, err = newDelivery(s); err != nil {
		return err
	}
	stopHTTP, err := s.serveHTTP(ctx)
	if err != nil {
		return err
	}
	defer stopHTTP()
	return s.serve(ctx)
}

// serve reads until ctx ends or a part fails. The delivery goes on until all that was read is committed.
func (s *service) serve(ctx context.Context) error {
	var delivering sync.WaitGroup
	var deliveryErr error
	delivering.Go(func() {
		if deliveryErr = s.delivery.run(s.work); deliveryErr != nil {
			s.abort(deliveryErr)
		}
	})

	readers, reading := errgroup.WithContext(ctx)
	readers.Go(func() error {
		select {
		case <-s.work.Done():
			return context.Cause(s.work)
		case <-reading.Done():
			return nil
		}
	})
	readers.Go(func() error { return s.graph.run(reading) })
	readers.Go(func() error { return s.readQueries(reading) })

	<-reading.Done()
	s.health.stopping.Store(true)
	if ctx.Err() != nil {
		s.Log.Info("stopping: finishing the queries that were begun")
	}
	defer time.AfterFunc(drainLimit, func() { s.abort(errDrain) }).Stop()
	err := readers.Wait()
	if ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		err = nil
	}
	failure := s.delivery.flush(s.work)
	if failure != nil {
		failure = context.Cause(s.work)
	}
	s.abort(nil)
	s.tasks.Wait()
	delivering.Wait()
	for _, cause := range []error{failure, deliveryErr, s.graph.finalErr} {
		if cause != nil && !errors.Is(err, cause) && !errors.Is(cause, context.Canceled) {
			err = errors.Join(err, cause)
		}
	}
	if err == nil {
		s.Log.Info("stopped")
	}
	return err
}

func (s *service) closeSourcesAndSinks() error {
	for _, t := range s.Events {
		t.close()
	}
	for _, t := range s.Queries {
		t.close()
	}
	return errors.Join(operators.Tee(s.Results.Prompt...).Close(), operators.Tee(s.Rejected.Prompt...).Close())
}

// warn logs each warning once, since every batch of a stream may bring the same one.
func (s *service) warn(warnings []string) {
	const most = 1000 // that are remembered; further ones are logged only with --verbose
	if len(warnings) == 0 {
		return
	}
	s.warnedMu.Lock()
	defer s.warnedMu.Unlock()
	for _, w := range warnings {
		level := slog.LevelDebug
		if !s.warned[w] && len(s.warned) < most {
			s.warned[w], level = true, slog.LevelWarn
		}
		s.Log.Log(s.work, level, w)
	}
}
