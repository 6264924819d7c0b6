package graph

import (
	"math"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
)

// Induce implements Inducer. It reads the heads of the vertices' arcs, and weights only inside.
func (v *View) Induce(vertices []int32, sub *Uncertain) {
	g := v.graph
	sub.begin(vertices, g.Vertices())
	sub.ends.columns, sub.Dst, sub.P, sub.Symmetric = sub.ends.columns[:0], sub.Dst[:0], sub.P[:0], g.undirected
	for i, tail := range vertices {
		if !g.Deleted(tail) {
			v.addRow(vertices, i, sub)
		}
		sub.Start[i+1] = int32(len(sub.Dst))
	}
	kernel.Probabilities(sub.P, v.link.Exp) // f of a weight above 0 is above 0
}

// addRow appends the arcs from vertices[i] that have a weight above 0, with those weights.
func (v *View) addRow(vertices []int32, i int, sub *Uncertain) {
	g, heads, place, at := v.graph, v.graph.Heads(vertices[i]), sub.among.Place, len(sub.Dst)
	sub.picks = buf.Sized(sub.picks, len(heads)+kernel.Lanes)
	picks := sub.picks[:sub.among.Find(sub.picks, heads)]
	if g.HasDeleted() {
		picks = slices.DeleteFunc(picks, func(pick int32) bool { return g.Deleted(heads[pick]) })
	}
	sub.Dst, sub.P = slices.Grow(sub.Dst, len(picks)), slices.Grow(sub.P, len(picks))
	dst, xs, n := sub.Dst[at:at+len(picks)], sub.P[at:at+len(picks)], 0
	if len(g.weights) == 0 && g.HasProfiles() && !v.someProfilesListed && len(picks)*kernel.ProductsPerFetch() > len(vertices) {
		row := sub.ends.weigh(v, vertices, i)
		for _, pick := range picks {
			head := place[heads[pick]] - 1
			dst[n], xs[n] = head, row[head]
			n += int(-math.Float32bits(row[head]) >> 31)
		}
	} else {
		clear(xs)
		v.weighRow(vertices[i], picks, xs)
		for j, pick := range picks {
			x := xs[j]
			dst[n], xs[n] = place[heads[pick]]-1, x
			n += int(-math.Float32bits(x) >> 31)
		}
	}
	sub.Dst, sub.P = sub.Dst[:at+n], sub.P[:at+n]
}

// ends holds the weights of a subgraph's vertices side by side. In a dense subgraph, weighing all the
// arcs that a vertex could have is quicker than fetching the heads of those that it has.
type ends struct {
	columns []float32 // by term, then vertex; empty until needed
	terms   []kernel.Product
	row     []float32
}

// weigh returns the scaled weight that an arc from vertex tail of the subgraph would have to each.
func (e *ends) weigh(v *View, vertices []int32, tail int) []float32 {
	width := (len(vertices) + kernel.Lanes - 1) &^ (kernel.Lanes - 1)
	if len(e.columns) == 0 {
		e.columns, e.terms, e.row = buf.Zeroed(e.columns, width*len(v.terms)), buf.Sized(e.terms, len(v.terms)), buf.Sized(e.row, width)
		for t, term := range v.terms {
			column, all := e.columns[t*width:], v.graph.profiles[term.topic].Values
			for i, vertex := range vertices {
				column[i] = all[vertex]
			}
		}
	}
	n := 0
	for t, term := range v.terms {
		column := e.columns[t*width:]
		e.terms[n] = kernel.Product{Column: column, Own: column[tail], Factor: term.factor}
		n += int(-math.Float32bits(column[tail]) >> 31)
	}
	kernel.Products(e.row, e.terms[:n])
	return e.row
}

// Row returns the probability of the arc to each of Heads(tail), which is 0 for one that the view lacks.
// It uses the memory of scratch, and spoils the graph there.
func (v *View) Row(tail int32, scratch *Uncertain) []float32 {
	g, heads := v.graph, v.graph.Heads(tail)
	if scratch.P = buf.Zeroed(scratch.P, len(heads)); g.NeedsProfiles() {
		scratch.picks = buf.Sized(scratch.picks, len(heads))
		for i := range scratch.picks {
			scratch.picks[i] = int32(i)
		}
		v.weighRow(tail, scratch.picks, scratch.P)
	} else {
		for _, t := range v.terms {
			g.weights[t.topic].AddScaled(scratch.P, g.start[tail], t.faded)
		}
	}
	for i := 0; i < len(heads) && g.HasDeleted(); i++ {
		if g.Deleted(tail) || g.Deleted(heads[i]) {
			scratch.P[i] = 0
		}
	}
	kernel.Probabilities(scratch.P, v.link.Exp)
	return scratch.P
}
