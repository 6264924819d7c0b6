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
	sub.ends.columns = sub.ends.columns[:0]
	dst, p, place := sub.Dst[:0], sub.P[:0], sub.among.Place
	for i, tail := range vertices {
		if !g.Deleted(tail) {
			heads := g.Heads(tail)
			sub.picks = buf.Sized(sub.picks, len(heads)+kernel.Lanes)
			picks, at := sub.picks[:sub.among.Find(sub.picks, heads)], len(dst)
			dst, p = slices.Grow(dst, len(picks))[:at+len(picks)], append(p, make([]float32, len(picks))...)
			for j, pick := range picks {
				dst[at+j] = place[heads[pick]] - 1
			}
			if len(g.weights) == 0 && g.HasProfiles() && len(picks)*kernel.ProductsPerFetch() > len(vertices) {
				sub.ends.weigh(v, vertices, i, dst[at:], p[at:])
			} else {
				v.weighRow(tail, picks, p[at:])
			}
		}
		sub.Start[i+1] = int32(len(dst))
	}
	v.link.finish(p)
	for j := 0; j < len(dst) && g.HasDeleted(); j++ {
		if g.Deleted(vertices[dst[j]]) {
			p[j] = 0
		}
	}
	n, next := int32(0), int32(0)
	for i, end := range sub.Start[1:] {
		for ; next < end; next++ {
			dst[n], p[n] = dst[next], p[next]
			n += int32(-math.Float32bits(p[next]) >> 31)
		}
		sub.Start[i+1] = n
	}
	sub.Dst, sub.P, sub.Symmetric = dst[:n], p[:n], g.undirected
}

// ends holds the weights of a subgraph's vertices side by side. In a dense subgraph, weighing all the
// arcs that a vertex could have is quicker than fetching the heads of those that it has.
type ends struct {
	columns []float32 // by term, then vertex; empty until needed
	terms   []kernel.Product
	row     []float32
}

// weigh sets xs to the scaled weights of the arcs from vertex tail of the subgraph to its heads.
func (e *ends) weigh(v *View, vertices []int32, tail int, heads []int32, xs []float32) {
	width := (len(vertices) + kernel.Lanes - 1) &^ (kernel.Lanes - 1)
	if len(e.columns) == 0 {
		e.columns, e.terms, e.row = buf.Zeroed(e.columns, width*len(v.terms)), buf.Sized(e.terms, len(v.terms)), buf.Sized(e.row, width)
		for t, term := range v.terms {
			column, all := e.columns[t*width:], v.graph.profiles[term.topic]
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
	for j, head := range heads {
		xs[j] = e.row[head]
	}
}
