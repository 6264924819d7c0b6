package cores

import (
	"slices"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
)

// A Finder finds maximal cores. The zero value is ready, and it reuses its memory.
type Finder struct {
	peeler     Peeler
	sub        graph.Uncertain
	vertices   []int32 // those of sub
	core       []int32
	mu, inside []float32
}

// Maximal returns, in rising order, the vertices of all maximal cores of g without the barred
// vertices. The result is valid until the next call.
func (f *Finder) Maximal(g *graph.Uncertain, r Rule, barred []int32) []int32 {
	// Most vertices fall to the bound on out-degree, which needs no reversed graph.
	n := g.Vertices()
	f.mu, f.inside = buf.Sized(f.mu, n), buf.Sized(f.inside, n)
	kernel.RowSums(f.mu, f.inside, &kernel.Rows{Start: g.Start, Dst: g.Dst, P: g.P}, 0)
	for _, v := range barred {
		f.mu[v] = 0
	}
	if f.peeler.bounds.rule != r {
		f.peeler.bounds = newBounds(r)
	}
	floor := float32(f.peeler.bounds.floorOut * 0.99) // the sums are in float32
	passed := f.core[:0]
	for v, mu := range f.mu {
		if mu > 0 && mu >= floor {
			passed = append(passed, int32(v))
		}
	}
	f.core = passed
	return f.Among(g, passed, r)
}

// Among returns those of the given vertices that are in a core of the graph that they induce, in
// the order given. The result is valid until the next call.
func (f *Finder) Among(g graph.Inducer, vertices []int32, r Rule) []int32 {
	f.vertices = append(f.vertices[:0], vertices...)
	g.Induce(f.vertices, &f.sub)
	f.peeler.Load(&f.sub, r)
	f.peeler.Peel()
	f.core = f.core[:0]
	for i, v := range f.vertices {
		if f.peeler.Alive(int32(i)) {
			f.core = append(f.core, v)
		}
	}
	return f.core
}

// Cores splits the last result into its maximal cores, the weakly connected components.
func (f *Finder) Cores() [][]int32 {
	var all [][]int32
	unclaimed := slices.Clone(f.peeler.alive)
	claim := func(v int32) bool {
		was := unclaimed[v]
		unclaimed[v] = 0
		return was != 0
	}
	for v := range unclaimed {
		if unclaimed[v] != 0 {
			core := f.peeler.Component(nil, int32(v), claim)
			slices.Sort(core)
			for i, u := range core {
				core[i] = f.vertices[u]
			}
			all = append(all, core)
		}
	}
	return all
}
