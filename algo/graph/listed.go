package graph

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/column"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/internal/memory"
)

// This file reads the topics that few arcs have a weight on, at a cost that follows those arcs.

// Listed reports whether so few arcs have a weight on a topic that ListArcs is the way to read them
// all. For any other topic, that is RowWeights.
func (g *Graph) Listed(topic int) bool {
	return (len(g.weights) == 0 || !g.weights[topic].Dense) && (!g.usesProfiles() || !g.profiles[topic].Dense)
}

func (g *Graph) usesProfiles() bool { return g.HasProfiles() && g.NeedsProfiles() }

// A WeightedArc is the arc to Heads(Tail)[Index], with its weight on some topic.
type WeightedArc struct {
	Tail, Index int32
	Weight      float32
}

// ListArcs returns, in arcs' memory, those whose Weight on a Listed topic is above 0, by tail and then by head.
func (g *Graph) ListArcs(arcs []WeightedArc, topic int) []WeightedArc {
	if arcs = arcs[:0]; len(g.weights) > 0 {
		arcs = g.appendInUse(arcs, &g.weights[topic])
		for i := range arcs {
			arcs[i].Weight *= g.fade
		}
	}
	g.allProducts(topic, func(tail, arc int32, product float32) {
		arcs = append(arcs, WeightedArc{tail, arc - g.start[tail], min(product, math.MaxFloat32)})
	})
	arcs = slices.DeleteFunc(arcs, func(a WeightedArc) bool {
		return a.Weight == 0 || g.HasDeleted() && (g.Deleted(a.Tail) || g.Deleted(g.Heads(a.Tail)[a.Index]))
	})
	sortArcs(arcs)
	return arcs
}

func sortArcs(arcs []WeightedArc) {
	slices.SortFunc(arcs, func(a, b WeightedArc) int { return cmp.Or(int(a.Tail-b.Tail), int(a.Index-b.Index)) })
}

// placedRows are the rows that have arcs, in the order in which they lie in the columns.
type placedRows struct{ tails, ends []int32 }

// placedRows works them out on first use. Two callers may both do so, and then get the same.
func (g *Graph) placedRows() *placedRows {
	if rows := g.rowsByPlace.Load(); rows != nil {
		return rows
	}
	var keys []uint64
	for v, end := range g.end {
		if g.start[v] < end {
			keys = append(keys, uint64(end)<<32|uint64(v))
		}
	}
	slices.Sort(keys)
	rows := &placedRows{make([]int32, len(keys)), make([]int32, len(keys))}
	for i, key := range keys {
		rows.tails[i], rows.ends[i] = int32(uint32(key)), int32(key>>32)
	}
	g.rowsByPlace.Store(rows)
	return rows
}

// appendInUse appends what a listed column holds, but for the rows that were replaced.
func (g *Graph) appendInUse(arcs []WeightedArc, c *column.Column) []WeightedArc {
	rows, row := g.placedRows(), 0
	for i, arc := range c.Places {
		if row = column.Seek(rows.ends, row, arc+1); row == len(rows.ends) {
			break
		}
		if tail := rows.tails[row]; arc >= g.start[tail] {
			arcs = append(arcs, WeightedArc{tail, arc - g.start[tail], c.Values[i]})
		}
	}
	return arcs
}

// allProducts is eachProduct for all the arcs of a Listed topic.
func (g *Graph) allProducts(topic int, visit func(tail, arc int32, product float32)) {
	if g.usesProfiles() {
		g.eachProduct(&g.profiles[topic], g.profiles[topic], 0, int32(len(g.dst)), visit)
	}
}

// eachProduct visits the derived arcs, from position lo to hi, whose heads are in a listed column of
// profiles, and whose tails are in some part of it.
func (g *Graph) eachProduct(c *column.Column, tails column.Column, lo, hi int32, visit func(tail, arc int32, product float32)) {
	for i, tail := range tails.Places {
		// Each side skips ahead to the other, so a hub costs no more than the column's length.
		first := max(lo, g.start[tail])
		heads := g.dst[first:max(first, min(hi, g.end[tail]))]
		for h, j := 0, 0; h < len(heads); {
			if j = column.Seek(c.Places, j, heads[h]); j == len(c.Places) {
				break
			}
			if arc := first + int32(h); c.Places[j] == heads[h] && g.isDerived(arc) {
				visit(tail, arc, tails.Values[i]*c.Values[j])
			}
			h = column.Seek(heads, h+1, c.Places[j])
		}
	}
}

// gathering is the memory for projecting a mix of Listed topics.
type gathering struct {
	parts []arcPart
	words []markedWord
	sums  []arcPart // for the marked arcs, in their order
}

// An arcPart is some of an arc's scaled weight.
type arcPart struct {
	arc int32
	x   float32
}

// A markedWord says which of 64 arcs have a weight, and how many before them do.
type markedWord struct {
	marks  uint64
	before int32
}

// rank is the number of marked arcs before this one.
func (s *gathering) rank(arc int32) int32 {
	word := &s.words[arc/64]
	return word.before + int32(bits.OnesCount64(word.marks&(1<<(arc%64)-1)))
}

// gather sums the terms' weights for each arc that has any, in the order of the terms.
func (s *gathering) gather(v *View) {
	g := v.graph
	s.parts = s.parts[:0]
	for _, t := range v.terms {
		if len(g.weights) > 0 {
			for arc, w := range g.weights[t.topic].All() {
				s.parts = append(memory.Grow(s.parts, 1), arcPart{arc, t.faded * w})
			}
		}
		g.allProducts(t.topic, func(_, arc int32, product float32) {
			s.parts = append(memory.Grow(s.parts, 1), arcPart{arc, t.factor * product})
		})
	}
	s.words = buf.Zeroed(s.words, len(g.dst)/64+1)
	for _, p := range s.parts {
		s.words[p.arc/64].marks |= 1 << (p.arc % 64)
	}
	marked := 0
	for i := range s.words {
		s.words[i].before = int32(marked)
		marked += bits.OnesCount64(s.words[i].marks)
	}
	s.sums = buf.Zeroed(s.sums, marked)
	for _, p := range s.parts {
		sum := &s.sums[s.rank(p.arc)]
		sum.arc, sum.x = p.arc, sum.x+p.x
	}
}

// projectListed is Project for a mix of Listed topics. It passes over the vertices, but not over the arcs.
func (v *View) projectListed(out *Uncertain) {
	g, s := v.graph, &out.gathering
	s.gather(v)
	start, dst, xs, n := buf.Sized(out.Start, g.Vertices()+1), buf.Sized(out.Dst, len(s.sums)), buf.Sized(out.P, len(s.sums)), int32(0)
	start[0] = 0
	for tail, next := 0, 0; tail < g.Vertices(); tail++ {
		if !g.gapless {
			next = int(s.rank(g.start[tail]))
		}
		for end := g.end[tail]; next < len(s.sums) && s.sums[next].arc < end; next++ {
			if head, x := g.dst[s.sums[next].arc], s.sums[next].x; x > 0 && !g.Deleted(int32(tail)) && !g.Deleted(head) {
				dst[n], xs[n] = head, x
				n++
			}
		}
		start[tail+1] = n
	}
	kernel.Probabilities(xs[:n], v.link.Exp)
	out.Start, out.Dst, out.P, out.Symmetric = start, dst[:n], xs[:n], g.undirected
}
