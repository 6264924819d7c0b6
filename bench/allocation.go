package main

import (
	"io"
	"runtime"
	"unsafe"

	"github.com/tamics/tamics/pipeline"
)

type allocated struct{ bytes, objects float64 }

func allocatedBy(work func() error) (allocated, error) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err := work()
	runtime.ReadMemStats(&after)
	return allocated{float64(after.TotalAlloc - before.TotalAlloc), float64(after.Mallocs - before.Mallocs)}, err
}

func (b *bench) allocation(w workload, x index, mode string, qs queries) error {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	s, err := b.open(x, mode, qs)
	if err != nil {
		return err
	}
	var inStages allocated
	var resultBytes int
	for range 2 { // the first time warms up
		resultBytes = 0
		inStages, err = allocatedBy(func() error {
			for i := range s.requests {
				rows, err := b.solve(s, i)
				if err != nil {
					return err
				}
				resultBytes += int(unsafe.Sizeof(rows[0]))
				for _, member := range rows[0].Members {
					resultBytes += len(member) + int(unsafe.Sizeof(member)+unsafe.Sizeof(float64(0)))
				}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}

	// What a run costs to start is in both runs, so their difference is what the queries cost.
	var runs [2]allocated
	for i := range runs {
		cfg, file := indexConfig(x, mode), b.path("asked.csv")
		cfg.Sources.Queries = []pipeline.SourceConfig{{File: file}}
		cfg.Sinks.Results = []pipeline.SinkConfig{{File: &pipeline.FileSink{Format: "jsonl"}}}
		if err := qs.cycled(i + 1).write(file); err != nil {
			return err
		}
		if runs[i], err = allocatedBy(func() error { return pipeline.Run(b.ctx, cfg, pipeline.Options{Stdout: io.Discard}) }); err != nil {
			return err
		}
	}
	n := float64(len(qs.rows))
	row(w, mode, float64(resultBytes)/n, inStages.bytes/n, inStages.objects/n, (runs[1].bytes-runs[0].bytes)/n, (runs[1].objects-runs[0].objects)/n)
	return nil
}
