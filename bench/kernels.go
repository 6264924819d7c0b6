package main

import (
	"errors"
	"flag"
	"fmt"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/tamics/tamics/algo/graph"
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
