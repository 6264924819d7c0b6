package cores

import (
	"slices"

	"github.com/tamics/tamics/algo/graph"
)

// A Finder finds maximal cores. The zero value is ready, and it reuses its memory.
type Finder struct {
	peeler   Peeler
	sub      graph.Uncertain
	vertices []int32 // those of sub
	core     []int32
	mu       []float32 // by vertex, from the last call to Maximal

	inside, squares []float32
	place           []int32
	relaxed         graph.Uncertain
}

// Maximal returns, in rising order, the vertices of all maximal cores of g without the barred
// vertices. The result is valid until the next call.
func (f *Finder) Maximal(g *graph.Uncertain, r Rule, barred []int32) []int32 {
	// Most vertices fall to the bound on out-degree, which needs no reversed graph.
	f.mu = f.outDegrees(f.mu, g)
	for _, v := range barred {
		f.mu[v] = 0
	}
	floor := f.outFloor(g, r)
	passed := f.core[:0]
	for v, mu := range f.mu {
		if mu >= floor {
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
	f.thin(r)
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
	seen := make([]bool, len(f.vertices))
	for v := range int32(len(seen)) {
		if f.peeler.Alive(v) && !seen[v] {
			core := f.peeler.Component(nil, v, seen, f.peeler.Alive)
			slices.Sort(core)
			for i, u := range core {
				core[i] = f.vertices[u]
			}
			all = append(all, core)
		}
	}
	return all
}
