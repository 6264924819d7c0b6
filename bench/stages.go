package main

import (
	"cmp"
	"errors"
	"io"
	"log/slog"
	"runtime"
	"slices"
	"time"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/pipeline"
	"github.com/tamics/tamics/sources"
	"github.com/tamics/tamics/stages"
)

// The program logs only a whole run's time. What concerns single queries is measured here, by
// calling the same stages on the same graph or index.

// A session is a graph or an open index, and decoded queries.
type session struct {
	snapshot *stages.Snapshot
	requests []formats.Request
}

func indexConfig(x index, mode string) pipeline.Config {
	cfg := pipeline.DefaultConfig()
	cfg.Index, cfg.Threads, cfg.Query.Mode = &pipeline.IndexConfig{Dir: x.dir, ReadOnly: true}, 1, mode
	return cfg
}

// onlineConfig names a workload's graph and its model.
func onlineConfig(w workload) pipeline.Config {
	cfg := pipeline.DefaultConfig()
	cfg.Sources.Edges = []pipeline.SourceConfig{{File: w.edges()}}
	if w.vertices() != "" {
		cfg.Sources.Vertices = []pipeline.SourceConfig{{File: w.vertices()}}
	}
	cfg.Graph.Probability, cfg.Graph.Alpha, cfg.Graph.Undirected = w.probability, w.alpha, w.undirected
	return cfg
}

func (b *bench) open(x index, mode string, qs queries) (session, error) {
	return b.begin(indexConfig(x, mode), qs)
}

func (b *bench) load(w workload, qs queries) (session, error) { return b.begin(onlineConfig(w), qs) }

// begin loads a graph, and decodes the queries against it.
func (b *bench) begin(cfg pipeline.Config, qs queries) (s session, err error) {
	if s.snapshot, err = pipeline.LoadGraph(b.ctx, cfg, pipeline.Options{Stdout: io.Discard, Log: slog.New(slog.DiscardHandler)}); err != nil {
		return s, err
	}
	file := b.path("asked.csv")
	if err := qs.write(file); err != nil {
		return s, err
	}
	err = sources.File{Path: file, Options: formats.ReadOptions{Role: formats.Queries}}.Read(b.ctx, func(batch formats.Batch) error {
		s.requests = append(s.requests, formats.DecodeQueries(batch, cfg.Query.Query, s.snapshot.Topics())...)
		return nil
	})
	return s, err
}

// rowsFor answers a request on one thread. An error row is an error.
func (b *bench) rowsFor(s *stages.Snapshot, r formats.Request, o stages.Options) ([]formats.Result, error) {
	task, err := stages.Select{}.Process(b.ctx, stages.NewTask(s, r, o))
	if err != nil {
		return nil, err
	}
	rows, _ := task.Results()
	if rows[0].Status == "error" {
		return nil, errors.New(rows[0].Error)
	}
	return rows, nil
}

func (b *bench) solve(s session, i int) ([]formats.Result, error) {
	return b.rowsFor(s.snapshot, s.requests[i], stages.Options{})
}

func (b *bench) firstRow(s *stages.Snapshot, q formats.Query, o stages.Options) (formats.Result, error) {
	rows, err := b.rowsFor(s, formats.Request{Query: q}, o)
	if err != nil {
		return formats.Result{}, err
	}
	return rows[0], nil
}

// timedRow is firstRow with the median time of some rounds.
func (b *bench) timedRow(s *stages.Snapshot, q formats.Query, rounds int) (row formats.Result, ms float64, err error) {
	var times []float64
	for len(times) < max(1, rounds) && err == nil {
		start := time.Now()
		row, err = b.firstRow(s, q, stages.Options{})
		times = append(times, milliseconds(time.Since(start)))
	}
	return row, median(times), err
}

// stageTimes gives each indexed query's mean time in the stages, on one thread. The queries take
// turns, so all the others run between two runs of one. The first cycle is not counted.
func (b *bench) stageTimes(x index, qs queries) ([]float64, error) {
	s, err := b.open(x, "index", qs)
	if err != nil {
		return nil, err
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	sums, cycles := make([]time.Duration, len(s.requests)), -1
	for begun := time.Now(); cycles < 1 || time.Since(begun) < b.least; cycles++ {
		for i := range sums {
			start := time.Now()
			if _, err := b.solve(s, i); err != nil {
				return nil, err
			}
			if cycles >= 0 {
				sums[i] += time.Since(start)
			}
		}
	}
	return each(sums, func(sum time.Duration) float64 { return milliseconds(sum) / float64(cycles) }), nil
}

// indexedMedian returns the median time in the stages, and what the rest of the pipeline adds to a
// query. That is a difference, which slow queries would drown, so it is taken on the faster half.
func (b *bench) indexedMedian(x index, qs, all queries) (inStages, rest float64, err error) {
	times, err := b.stageTimes(x, queries{qs.header, slices.Concat(qs.rows, slices.DeleteFunc(slices.Clone(all.rows), func(row []string) bool {
		return slices.ContainsFunc(qs.rows, func(asked []string) bool { return asked[0] == row[0] })
	}))})
	if err != nil {
		return 0, 0, err
	}
	times = times[:len(qs.rows)]
	order := make([]int, len(times))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Compare(times[i], times[j]) })
	faster := queries{qs.header, each(order[:(len(order)+1)/2], func(i int) []string { return qs.rows[i] })}
	alone, err := b.stageTimes(x, faster)
	if err != nil {
		return 0, 0, err
	}
	whole, err := b.steadyMS(x.asking("index", 1), faster)
	return median(times), max(0, whole-mean(alone)), err
}
