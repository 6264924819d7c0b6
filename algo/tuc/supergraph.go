package tuc

import (
	"math"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/algo/internal/par"
	"github.com/tamics/tamics/internal/memory"
)

// A Supergraph has every arc at the highest probability that a mix can give it, so its cores hold
// those of every query. It is safe for concurrent use.
type Supergraph struct {
	// KMax and LMax are the largest k with a (k, 0)-core and the largest l with a (0, l)-core.
	KMax, LMax int
	// Linked marks the vertices of both the (1, 0)-core and the (0, 1)-core. No other is in any community.
	Linked []bool

	out, in *graph.Uncertain // numbered by slot
	order   []int32          // innermost first
	reaches [][2]reach       // by slot: in, then out
}

// NewSupergraph takes 16 bytes an arc, or 8 if the graph is undirected.
func NewSupergraph(g *graph.Graph, f graph.Link, threads int) *Supergraph {
	s := &Supergraph{out: ceiling(g, f), Linked: make([]bool, g.Vertices())}
	s.in = s.out.Reversed(new(graph.Uncertain))
	var inCore, outCore []float32 // each vertex's core number, by in-degree and by out-degree
	par.For(threads, 2, func(_, job int) {
		switch {
		case job == 0 && g.Undirected():
			// The closer the slots follow a query's own order of peeling, the tighter a Screen's bounds are.
			var typical graph.Uncertain
			g.View(typicalMix(g), f).Project(&typical, 1)
			s.order, _ = decompose(&typical, &typical, true)
		case job == 0:
			s.order, outCore = decompose(s.out, s.in, false)
		default:
			_, inCore = decompose(s.in, s.out, false)
		}
	})
	if g.Undirected() {
		outCore = inCore
	}
	for v := range s.Linked {
		s.KMax, s.LMax = max(s.KMax, int(inCore[v])), max(s.LMax, int(outCore[v]))
		s.Linked[v] = inCore[v] > 0 && outCore[v] > 0
	}
	byVertex := s.out                 // it is renumbered by slot, and then its memory takes the reversed arcs
	if s.out = s.in; g.Undirected() { // in is then byVertex itself
		s.out = new(graph.Uncertain)
	}
	byVertex.Induce(s.order, s.out)
	s.in = s.out.Reversed(byVertex)
	s.reaches = memory.Make[[2]reach](len(s.order))
	for slot, v := range s.order {
		s.reaches[slot] = [2]reach{newReach(s.in, slot, inCore[v]), newReach(s.out, slot, outCore[v])}
	}
	return s
}

// ceiling returns the paper's supergraph G⊥: each arc at the probability of its heaviest topic, which
// no mix exceeds but for rounding.
func ceiling(g *graph.Graph, f graph.Link) *graph.Uncertain {
	out := &graph.Uncertain{Start: memory.Make[int32](g.Vertices() + 1)[:1], Dst: memory.Make[int32](g.Arcs())[:0],
		P: memory.Make[float32](g.Arcs())[:0], Symmetric: g.Undirected()}
	dense, listed := splitTopics(g)
	// No more arcs are kept than were read, so their heaviest weights can wait where their probabilities will go.
	heaviest := out.P[:g.Arcs()]
	raiseToListed(heaviest, g, listed)
	var ws []float32
	for v := range int32(g.Vertices()) {
		heads := g.Heads(v)
		xs := heaviest[:len(heads)]
		heaviest = heaviest[len(heads):]
		for _, topic := range dense {
			ws = g.RowWeights(ws, v, topic)
			for i, w := range ws { // floats ≥ 0 order as their bits do
				xs[i] = math.Float32frombits(max(math.Float32bits(xs[i]), math.Float32bits(w)))
			}
		}
		for i := range xs {
			xs[i] *= float32(1 / f.Scale)
		}
		kernel.Probabilities(xs, f.Exp)
		for i, p := range xs {
			if p > 0 {
				out.Dst, out.P = append(out.Dst, heads[i]), append(out.P, p)
			}
		}
		out.Start = append(out.Start, int32(len(out.Dst)))
	}
	return out
}

// raiseToListed raises each arc's number to its weight on some Listed topics. The arcs are in the order of the rows.
func raiseToListed(heaviest []float32, g *graph.Graph, topics []int) {
	if len(topics) == 0 {
		return
	}
	first := make([]int32, g.Vertices()+1)
	for v := range int32(g.Vertices()) {
		first[v+1] = first[v] + int32(len(g.Heads(v)))
	}
	var arcs []graph.WeightedArc
	for _, topic := range topics {
		arcs = g.ListArcs(arcs, topic)
		for _, arc := range arcs {
			x := &heaviest[first[arc.Tail]+arc.Index]
			*x = max(*x, arc.Weight)
		}
	}
}

// typicalMix weighs each topic by its share of all weight.
func typicalMix(g *graph.Graph) []float64 {
	mix, total := make([]float64, g.Topics()), math.SmallestNonzeroFloat64
	for topic := range mix {
		mix[topic] = g.Weights(topic).Sum
		total += mix[topic]
	}
	for topic := range mix {
		mix[topic] /= total
	}
	return mix
}

// decompose removes the vertex of least degree in g again and again, by count or by expectation.
// It returns the vertices from last removed to first, and each one's core number: the highest of the
// least degrees up to its removal.
func decompose(g, reversed *graph.Uncertain, expected bool) (order []int32, core []float32) {
	n := g.Vertices()
	weight := func(p float32) float64 {
		if expected {
			return float64(p)
		}
		return 1
	}
	h := newHeap(n)
	for v := range int32(n) {
		_, ps := g.Row(v)
		degree := 0.0
		for _, p := range ps {
			degree += weight(p)
		}
		h.set(v, degree)
	}
	order, core = memory.Make[int32](n), memory.Make[float32](n)
	for level := 0.0; n > 0; n-- {
		least := h.items[0]
		h.remove(least.v)
		level = max(level, least.key)
		order[n-1], core[least.v] = least.v, float32(level)
		tails, ps := reversed.Row(least.v)
		for j, u := range tails {
			if at := h.place[u]; at >= 0 {
				h.set(u, h.items[at].key-weight(ps[j]))
			}
		}
	}
	return order, core
}
