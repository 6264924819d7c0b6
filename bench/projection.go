package main

import (
	"bytes"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/internal/events"
)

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
		err := builder.AddEdges(&events.Events{Len: n, Src: events.IDs{Ints: src[:n]}, Dst: events.IDs{Ints: dst[:n]},
			Weights: slices.Repeat([][]float32{weights[:n]}, projectedTopics)})
		if err != nil {
			return nil, err
		}
	}
	return builder.Build(), nil
}

// medianRates are in GB a second. The works take turns, so that a change in the machine's speed meets them all.
func medianRates(bytes int, works ...func()) []float64 {
	rates := make([][]float64, len(works))
	for range 21 {
		for i, work := range works {
			start := time.Now()
			work()
			rates[i] = append(rates[i], float64(bytes)/time.Since(start).Seconds()/1e9)
		}
	}
	return each(rates, median)
}

// inShares gives each thread its share of some memory.
func inShares(memory []byte, threads int, work func([]byte)) func() {
	return func() {
		var group sync.WaitGroup
		for share := range slices.Chunk(memory, (len(memory)+threads-1)/threads) {
			group.Go(func() { work(share) })
		}
		group.Wait()
	}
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
		for _, f := range []string{"clamp", "exp"} {
			view := g.View(mix, graph.Link{Exp: f == "exp", Scale: 1})
			// The bandwidth is that of the runtime's own assembly: a search that only reads, and a
			// copy, for which the bytes read and the bytes written both count.
			rates := medianRates(moved, func() { view.Project(&out, threads) },
				inShares(memory, threads, func(m []byte) { runtime.KeepAlive(bytes.IndexByte(m, 0)) }),
				inShares(memory, threads, func(m []byte) { copy(m[:len(m)/2], m[len(m)/2:]) }))
			rate, reading, copying := rates[0], rates[1], rates[2]
			if len(out.Dst) != g.Arcs() {
				return fmt.Errorf("projection kept %d of %d arcs", len(out.Dst), g.Arcs())
			}
			name := fmt.Sprintf("projection's share of the bandwidth, %s, threads: %d", f, threads)
			row(threads, f, rate, reading, copying, b.judged(name, rate/max(reading, copying), goal))
		}
	}
	return nil
}
