package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"runtime"
	"sync"
	"time"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/operators"
	"github.com/tamics/tamics/pipeline/internal/engine"
	"github.com/tamics/tamics/stages"
)

type (
	source = operators.Source[formats.Batch]
	sink   = operators.Sink[formats.Batch]
)

// ErrBadQueries is wrapped in the error of a finite run that gave some queries an error row. The
// others were answered, and all the rows are committed.
var ErrBadQueries = errors.New("not every query could be answered")

// Options connect a run to the program around it. The zero value is ready to use.
type Options struct {
	Log    *slog.Logger // slog.Default() if nil
	Stdin  io.Reader    // os.Stdin if nil
	Stdout io.Writer    // os.Stdout if nil
	// Progress hears how far a long step has come; total is 0 when unknown, and an empty step
	// means that there is nothing to show. It is called often and from any goroutine, so it should
	// only note the numbers.
	Progress func(step string, done, total int64)
}

// Run runs a pipeline to the end of its files or, if it has a Kafka source or serves queries over HTTP,
// until ctx ends. A finite run that fails or is cancelled commits no sink, so it leaves no part of a
// file behind. One that memory cannot hold fails with stages.ErrOutOfMemory.
func Run(ctx context.Context, cfg Config, o Options) (err error) {
	if err := cfg.Validate(); err != nil {
		return err
	}
	r := newRun(cfg, o)
	defer func() {
		if unmapErr := r.unmap(); err == nil {
			err = unmapErr
		}
	}()
	defer r.step.explain(&err)
	if cfg.streams() {
		return r.stream(ctx)
	}
	if cfg.servesQueries() {
		return r.serve(ctx)
	}
	_, err = r.finite(ctx)
	return err
}

// LoadGraph does only the first half of a finite run: it returns the graph, for use with package
// stages. It needs no queries, and writes no sink but the rejected one. An index in a local folder
// is mapped into memory until the snapshot's Close.
func LoadGraph(ctx context.Context, cfg Config, o Options) (*stages.Snapshot, error) {
	cfg.Sources.Queries = nil
	cfg.Sinks.Results = []SinkConfig{{Sink: operators.Tee[formats.Batch]()}} // leaves standard output free
	if err := cfg.validateGraph(); err != nil {
		return nil, err
	}
	if cfg.streams() {
		return nil, badKey("sources", "a graph that follows Kafka has no end to load to; use Run")
	}
	r := newRun(cfg, o)
	snapshot, err := r.graphOnly(ctx)
	if err != nil {
		return nil, errors.Join(err, r.unmap())
	}
	snapshot.OnClose(r.unmap)
	return snapshot, nil
}

// graphOnly loads the graph, and commits the rows that it rejected.
func (r *run) graphOnly(ctx context.Context) (_ *stages.Snapshot, err error) {
	defer r.step.explain(&err)
	rejected, err := r.openSinks(ctx, rejectedRows)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, rejected.Close()) }()
	snapshot, err := r.snapshot(ctx, rejected)
	if err != nil {
		return nil, err
	}
	return snapshot, rejected.Commit(ctx)
}

// A run is a valid Config with its Options filled in.
type run struct {
	cfg        Config
	log        *slog.Logger
	warned     *sync.Map // the warnings that were logged
	stdin      io.Reader
	stdout     io.Writer
	step       *step
	gate       *memory.Gate
	threads    int
	queryStage *engine.Plugin
	drawings   bool           // some open sink wants them
	mapped     []func() error // each frees a file of the index
}

func newRun(cfg Config, o Options) *run {
	r := &run{
		cfg:        cfg,
		log:        cmp.Or(o.Log, slog.Default()),
		warned:     new(sync.Map),
		stdin:      cmp.Or(o.Stdin, io.Reader(os.Stdin)),
		stdout:     cmp.Or(o.Stdout, io.Writer(os.Stdout)),
		step:       &step{show: o.Progress},
		threads:    cmp.Or(cfg.Threads, runtime.GOMAXPROCS(0)),
		queryStage: engine.NewPlugin(cfg.Stages.Queries),
	}
	r.gate = engine.NewGate(r.log)
	r.warn(cfg.Warnings())
	return r
}

// warn logs each warning once, since every file of a folder may bring the same one.
func (r *run) warn(warnings []string) {
	for _, w := range warnings {
		if _, repeated := r.warned.LoadOrStore(w, true); !repeated {
			r.log.Warn(w)
		}
	}
}

// finite opens the sinks first, so that a bad path fails before the work and not after it.
// It returns the graph that it answered from.
func (r *run) finite(ctx context.Context) (_ *stages.Snapshot, err error) {
	start := time.Now()
	rejected, err := r.openSinks(ctx, rejectedRows)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, rejected.Close()) }()
	results, err := r.openSinks(ctx, resultRows)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, results.Close()) }()
	if err := r.findQueries(ctx); err != nil {
		return nil, err
	}

	snapshot, err := r.snapshot(ctx, rejected)
	if err != nil {
		return nil, err
	}
	loaded := time.Now()
	var count tally
	defer r.gate.YieldToLasting()() // such as the next batch of queries
	if err := operators.Run(ctx, r.answers(snapshot, &count), operators.SinkFunc[formats.Batch](results.Write)); err != nil {
		return nil, err
	}
	// From here on an interrupt would only leave some sinks committed and others not. Results come
	// last, so that whoever finds them finds the rejected rows too.
	if err := operators.Tee(rejected, results).Commit(context.WithoutCancel(ctx)); err != nil {
		return nil, err
	}
	r.log.Debug("finished", "queries", count.queries,
		"load_ms", milliseconds(loaded.Sub(start)), "answer_ms", milliseconds(time.Since(loaded)))
	if count.bad > 0 {
		return snapshot, fmt.Errorf("%w (%d of %d failed): query %q: %s", ErrBadQueries, count.bad, count.queries, count.firstBad.QueryID, count.firstBad.Error)
	}
	if count.queries == 0 {
		r.log.Warn("the input holds no queries")
	}
	return snapshot, nil
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }
