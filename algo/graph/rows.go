package graph

import "github.com/tamics/tamics/algo/internal/buf"

// Undirected reports whether each arc has a reverse with the same weights.
func (g *Graph) Undirected() bool { return g.undirected }

// Ceiling returns the paper's supergraph G⊥: each arc at the probability of its heaviest topic, which
// no mix exceeds but for rounding.
func (g *Graph) Ceiling(f Link) *Uncertain {
	out := &Uncertain{Start: make([]int32, 1, g.Vertices()+1), Dst: make([]int32, 0, g.arcs),
		P: make([]float32, 0, g.arcs), Symmetric: g.undirected}
	var xs []float32
	for v := range int32(g.Vertices()) {
		heads := g.Heads(v)
		xs = buf.Zeroed(xs, len(heads))
		for topic := range g.topics {
			for i := range heads {
				xs[i] = max(xs[i], g.Weight(v, i, topic))
			}
		}
		for i := range xs {
			xs[i] *= float32(1 / f.Scale)
		}
		f.finish(xs)
		for i, p := range xs {
			if p > 0 {
				out.Dst, out.P = append(out.Dst, heads[i]), append(out.P, p)
			}
		}
		out.Start = append(out.Start, int32(len(out.Dst)))
	}
	return out
}

// Bounds sets xs to the scaled weights of the arcs to Heads(tail)[i], for each i in picks. They
// are at least the arcs' probabilities. It ignores deletions, and overwrites picks.
func (v *View) Bounds(tail int32, picks []int32, xs []float32) {
	for i := range picks {
		picks[i], xs[i] = picks[i]+v.graph.start[tail], 0
	}
	v.weigh(tail, picks, xs)
}
