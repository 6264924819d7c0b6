package main

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"sync"
	"time"
	"unsafe"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/pipeline"
)

func kernelsPart(f *flag.FlagSet) func(*bench) error {
	var c choice
	c.declare(f, "A", 20)
	benchtime := f.Duration("benchtime", 300*time.Millisecond, "the time for each form of each kernel; 0 leaves them out")
	arcs := f.Int("arcs", 1<<24, "arcs of the projected graph, at 32 bytes each; 0 leaves projection out")
	f.Lookup("vectors").Usage += "; 0 leaves allocation out"
	return func(b *bench) error {
		if *benchtime > 0 {
			if err := b.twins(*benchtime); err != nil {
				return err
			}
		}
		if *arcs > 0 {
			if err := b.projection(*arcs); err != nil {
				return err
			}
		}
		if c.vectors == 0 {
			return nil
		}
		heading("Allocation for a warm query")
		table("Workload", "Mode", "Its result, bytes", "Stages, bytes", "Stages, objects", "Whole pipeline, bytes", "Whole pipeline, objects")
		return c.forEach(b, func(w workload, qs queries) error {
			x, err := b.index(w, c.vectors, c.cells, runtime.NumCPU())
			if err != nil {
				return err
			}
			if err := b.allocation(w, x, "online", qs); err != nil {
				return err
			}
			return b.allocation(w, x, "index", qs.cycled(50))
		})
	}
}

// kernelLine is a line of BenchmarkKernels, which counts an arc as a byte.
var kernelLine = regexp.MustCompile(`(?m)^BenchmarkKernels/(\w+)/([a-z0-9]+)\S*\s.*\s([\d.]+) MB/s`)

func (b *bench) twins(benchtime time.Duration) error {
	o, err := b.execute([]string{"CGO_ENABLED=0"}, "go", "test", "./algo/internal/kernel", "-run", "^$", "-bench", "^BenchmarkKernels$", "-benchtime", benchtime.String())
	if err != nil {
		return fmt.Errorf("%w%s", err, o.stdout)
	}
	var kernels []string
	rates := map[[2]string]float64{}
	for _, m := range kernelLine.FindAllStringSubmatch(string(o.stdout), -1) {
		if kernels = append(kernels, m[1]); err == nil {
			rates[[2]string{m[1], m[2]}], err = strconv.ParseFloat(m[3], 64)
		}
	}
	if err != nil || len(kernels) == 0 {
		return errors.Join(err, fmt.Errorf("no kernel's rate is in:\n%s", o.stdout))
	}
	heading("Kernels against their twins, in million arcs a second")
	table("Kernel", "Portable", "AVX2", "AVX-512", "In use, times the twin")
	for _, name := range slices.Compact(kernels) {
		rate := func(level string) float64 {
			if r, ok := rates[[2]string{name, level}]; ok {
				return r
			}
			return unknown
		}
		label, goal := name, target{}
		if name == "Tails" && graph.Kernels() != "portable" {
			label, goal = "Tails (the degree DP)", atLeast(4)
		}
		row(label, rate("portable"), rate("avx2"), rate("avx512"), b.judged(label, rate(graph.Kernels())/rate("portable"), goal))
	}
	return nil
}

const (
	projectedTopics = 5
	projectedDegree = 16
	farPastCaches   = 256 << 20 // bytes; below this, the rates are a cache's and no target applies
)

// denseGraph has a weight above 0 for every arc and topic, so that projection drops nothing.
func denseGraph(arcs int) (*graph.Graph, error) {
	const batch = 1 << 16
	vertices := int64(max(arcs/projectedDegree, 2*projectedDegree))
	builder := graph.NewBuilder(graph.Options{})
	builder.SetTopics(projectedTopics)
	weights := make([]float32, batch)
	for i := range weights {
		weights[i] = float32(1+i%97) / 100
	}
	src, dst := make([]int64, batch), make([]int64, batch)
	for done := int64(0); done < vertices*projectedDegree; done += batch {
		n := int(min(batch, vertices*projectedDegree-done))
		for i := range int64(n) {
			src[i] = (done + i) / projectedDegree
			dst[i] = (src[i] + 1 + (done+i)%projectedDegree*(vertices/projectedDegree-1)) % vertices
		}
		err := builder.AddEdges(&graph.Events{Len: n, Src: graph.IDs{Ints: src[:n]}, Dst: graph.IDs{Ints: dst[:n]},
			Weights: slices.Repeat([][]float32{weights[:n]}, projectedTopics)})
		if err != nil {
			return nil, err
		}
	}
	return builder.Build(), nil
}

// bestRate is in GB a second. Its first run also brings the pages in.
func bestRate(bytes int, work func()) (best float64) {
	for range 7 {
		start := time.Now()
		work()
		best = max(best, float64(bytes)/time.Since(start).Seconds()/1e9)
	}
	return best
}

// bandwidth measures the runtime's own assembly: a search that only reads, and a copy, for which
// the bytes read and the bytes written both count.
func bandwidth(memory []byte, threads int) (reading, copying float64) {
	shared := func(work func([]byte)) func() {
		return func() {
			var group sync.WaitGroup
			for share := range slices.Chunk(memory, (len(memory)+threads-1)/threads) {
				group.Go(func() { work(share) })
			}
			group.Wait()
		}
	}
	return bestRate(len(memory), shared(func(m []byte) { runtime.KeepAlive(bytes.IndexByte(m, 0)) })),
		bestRate(len(memory), shared(func(m []byte) { copy(m[:len(m)/2], m[len(m)/2:]) }))
}

func (b *bench) projection(arcs int) error {
	g, err := denseGraph(arcs)
	if err != nil {
		return err
	}
	// An arc's weights and head are read, and its head and probability written; a row has three bounds.
	moved := g.Arcs()*4*(projectedTopics+3) + g.Vertices()*4*3
	memory, mix := bytes.Repeat([]byte{1}, moved), slices.Repeat([]float64{1.0 / projectedTopics}, projectedTopics)
	heading("Dense projection of %d arcs with %d topics (%s MB read and written), in GB a second", g.Arcs(), projectedTopics, number(megabytes(float64(moved))))
	table("Threads", "f", "Projection", "Memory, reading", "Memory, copying", "Share of the greater")
	goal := atLeast(0.5)
	if moved < farPastCaches {
		goal = target{}
	}
	var out graph.Uncertain
	for _, threads := range slices.Compact([]int{1, runtime.NumCPU()}) {
		reading, copying := bandwidth(memory, threads)
		for _, f := range []string{"clamp", "exp"} {
			view := g.View(mix, graph.Link{Exp: f == "exp", Scale: 1})
			rate := bestRate(moved, func() { view.Project(&out, threads) })
			if len(out.Dst) != g.Arcs() {
				return fmt.Errorf("projection kept %d of %d arcs", len(out.Dst), g.Arcs())
			}
			name := fmt.Sprintf("projection's share of the bandwidth, %s, threads: %d", f, threads)
			row(threads, f, rate, reading, copying, b.judged(name, rate/max(reading, copying), goal))
		}
	}
	return nil
}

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
