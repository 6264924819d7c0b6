package graph

import (
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/internal/memory"
)

// An Uncertain graph has a probability on each arc: v's arcs are Start[v] to Start[v+1] of Dst and
// P, and every P is above 0. Functions that fill one reuse its memory. Check says whether a
// hand-made one is well formed.
type Uncertain struct {
	Start     []int32
	Dst       []int32
	P         []float32
	Symmetric bool // each arc has a reverse with the same probability

	among  kernel.Set // the vertices that it was last induced by
	picks  []int32
	ends   ends
	packed packed // while it is projected

	gathering gathering // likewise
}

// An Inducer cuts subgraphs out of an uncertain graph.
type Inducer interface {
	// Induce fills sub with the arcs among the given distinct vertices; vertices[i] becomes i.
	Induce(vertices []int32, sub *Uncertain)
}

// Vertices is the number of vertices.
func (g *Uncertain) Vertices() int { return max(0, len(g.Start)-1) }

// Row returns the heads and probabilities of v's arcs.
func (g *Uncertain) Row(v int32) ([]int32, []float32) {
	lo, hi := g.Start[v], g.Start[v+1]
	return g.Dst[lo:hi], g.P[lo:hi]
}

// begin starts g as the subgraph that some of a graph's n vertices induce.
func (g *Uncertain) begin(vertices []int32, n int) {
	g.among.Reset(n)
	g.among.Add(vertices...)
	g.Start = buf.Sized(g.Start, len(vertices)+1)
	g.Start[0] = 0
}

// room returns g's columns with a length of n, for arcs taken from another graph. Large ones grow at
// once to the most that it could give: pages that stay unused cost nothing, but outgrown copies would.
func (g *Uncertain) room(n int, from *Uncertain) ([]int32, []float32) {
	if most := max(n, cap(from.Dst)); n > cap(g.Dst) && n > 1<<20 {
		return memory.Make[int32](most)[:n], memory.Make[float32](most)[:n]
	}
	return buf.Sized(g.Dst, n), buf.Sized(g.P, n)
}

// Among less than one vertex in fewShare, most arcs lead outside. A row of leastScanned arcs then repays
// a first pass that only finds the others.
const fewShare, leastScanned = 16, 256

// Induce implements Inducer, in one pass over the vertices' arcs.
func (g *Uncertain) Induce(vertices []int32, sub *Uncertain) {
	defer g.explainPanic()
	sub.begin(vertices, g.Vertices())
	most := 0
	for _, v := range vertices {
		most += min(int(g.Start[v+1]-g.Start[v]), len(vertices))
	}
	dst, p := sub.room(most+1, g)
	place, few := sub.among.Place, len(vertices) < g.Vertices()/fewShare
	n := 0
	for i, v := range vertices {
		heads, ps := g.Row(v)
		if few && len(heads) >= leastScanned {
			sub.picks = buf.Sized(sub.picks, len(heads)+kernel.Lanes)
			for _, j := range sub.picks[:sub.among.Scan(sub.picks, heads)] {
				dst[n], p[n] = place[heads[j]]-1, ps[j]
				n++
			}
		} else {
			for j, head := range heads {
				at := place[head]
				dst[n], p[n] = at-1, ps[j]
				n += int(uint32(-at) >> 31) // no branch: it would be wrong half the time
			}
		}
		sub.Start[i+1] = int32(n)
	}
	sub.Dst, sub.P, sub.Symmetric = dst[:n], p[:n], g.Symmetric
}

// Reversed returns g with its arcs turned round: g itself if it is symmetric, else spare, filled.
func (g *Uncertain) Reversed(spare *Uncertain) *Uncertain {
	if g.Symmetric {
		return g
	}
	defer g.explainPanic()
	n := g.Vertices()
	start := buf.Zeroed(spare.Start, n+2)
	for _, head := range g.Dst {
		start[head+2]++
	}
	for v := 2; v < len(start); v++ {
		start[v] += start[v-1]
	}
	dst, p := spare.room(len(g.Dst), g)
	for v := range int32(n) {
		heads, ps := g.Row(v)
		for j, head := range heads {
			at := start[head+1]
			dst[at], p[at] = v, ps[j]
			start[head+1] = at + 1
		}
	}
	spare.Start, spare.Dst, spare.P, spare.Symmetric = start[:n+1], dst, p, false
	return spare
}
