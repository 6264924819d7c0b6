package tuc

import (
	"cmp"
	"slices"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/column"
	"github.com/tamics/tamics/algo/internal/par"
	"github.com/tamics/tamics/internal/flat"
)

// Degrees bounds every vertex's expected out-degree under any mix, without reading an arc. An arc's
// probability f(x) is at most its weight x, so the bound is the mix times the vertex's summed weights.
// Degrees also holds the numbering by slots.
type Degrees struct {
	undirected  bool
	order, slot []int32      // the vertex in each slot, and the slot of each vertex
	sums        column.Table // the scaled weights of each slot's outgoing arcs
	inward      column.Table // the same, for the arcs to lower slots
}

const (
	// strip is how many vertices are handled at a time. Their sums stay in the nearest cache while the topics pass.
	strip = 4096
	// innermostSlots are the vertices that stand for a graph's dense centre, where cascades grow.
	innermostSlots = 256
)

// Degrees sums the weights of the graph that s was made from.
func (s *Supergraph) Degrees(g *graph.Graph, f graph.Link, threads int) *Degrees {
	n := g.Vertices()
	d := &Degrees{g.Undirected(), s.order, make([]int32, n), make(column.Table, g.Topics()), make(column.Table, g.Topics())}
	for slot, v := range d.order {
		d.slot[v] = int32(slot)
	}
	dense, listed := splitTopics(g)
	d.sumDense(g, dense, f, threads)
	arcs := make([][]graph.WeightedArc, max(1, threads))
	par.For(threads, len(listed), func(worker, i int) {
		arcs[worker] = g.ListArcs(arcs[worker], listed[i])
		d.sumListed(g, listed[i], arcs[worker], f)
	})
	for _, t := range []column.Table{d.sums, d.inward} {
		t.Settle(n)
		for topic := range t {
			for c := &t[topic]; c.Dense && len(c.Values) > 0 && c.Values[len(c.Values)-1] == 0; {
				c.Values = c.Values[:len(c.Values)-1]
			}
		}
	}
	return d
}

// splitTopics parts the topics that are best read row by row from those that are Listed.
func splitTopics(g *graph.Graph) (dense, listed []int) {
	for topic := range g.Topics() {
		if g.Listed(topic) {
			listed = append(listed, topic)
		} else {
			dense = append(dense, topic)
		}
	}
	return dense, listed
}

func (d *Degrees) sumDense(g *graph.Graph, topics []int, f graph.Link, threads int) {
	n := g.Vertices()
	for _, topic := range topics {
		d.sums[topic], d.inward[topic] = column.NewDense(n), column.NewDense(n)
	}
	par.For(threads, (n+strip-1)/strip, func(_, job int) {
		var ws []float32
		var isInward []float64 // 1 or 0 for each arc, so that the sums need no branch
		for v := int32(job * strip); int(v) < min(n, (job+1)*strip); v++ {
			slot := d.slot[v]
			isInward = isInward[:0]
			for _, head := range g.Heads(v) {
				isInward = append(isInward, float64(uint32(d.slot[head]-slot)>>31))
			}
			for _, topic := range topics {
				var sum, inward float64
				ws = g.RowWeights(ws, v, topic)
				for i, w := range ws {
					sum, inward = sum+float64(w), inward+float64(float64(w)*isInward[i])
				}
				d.sums[topic].Values[slot], d.inward[topic].Values[slot] = float32(sum/f.Scale), float32(inward/f.Scale)
			}
		}
	})
}

// sumListed adds up each vertex's arcs in the order of sumDense, and so gives the same bits.
func (d *Degrees) sumListed(g *graph.Graph, topic int, arcs []graph.WeightedArc, f graph.Link) {
	type total struct {
		slot        int32
		sum, inward float64
	}
	var totals []total
	for _, arc := range arcs {
		if slot := d.slot[arc.Tail]; len(totals) == 0 || totals[len(totals)-1].slot != slot {
			totals = append(totals, total{slot: slot})
		}
		t := &totals[len(totals)-1]
		if t.sum += float64(arc.Weight); d.slot[g.Heads(arc.Tail)[arc.Index]] < t.slot {
			t.inward += float64(arc.Weight)
		}
	}
	slices.SortFunc(totals, func(a, b total) int { return cmp.Compare(a.slot, b.slot) })
	slots, sums, inward := buf.Sized[int32](nil, len(totals)), buf.Sized[float32](nil, len(totals)), buf.Sized[float32](nil, len(totals))
	for i, t := range totals {
		slots[i], sums[i], inward[i] = t.slot, float32(t.sum/f.Scale), float32(t.inward/f.Scale)
	}
	d.sums[topic], d.inward[topic] = column.Column{Places: slots, Values: sums}, column.Column{Places: slots, Values: inward}
}

// Undirected reports whether the graph is.
func (d *Degrees) Undirected() bool { return d.undirected }

// Vertices is the number of slots.
func (d *Degrees) Vertices() int { return len(d.order) }

// Slot returns v's slot, or −1 for a vertex that came later.
func (d *Degrees) Slot(v int32) int32 {
	if int(v) >= len(d.slot) {
		return -1
	}
	return d.slot[v]
}

// Vertex returns the vertex in a slot.
func (d *Degrees) Vertex(slot int32) int32 { return d.order[slot] }

// firstL is the l of a row's first cell. An undirected graph needs no l below k, since the two can be swapped.
func (d *Degrees) firstL(k int) int {
	if d.undirected {
		return k
	}
	return 1
}

// Strengths says how fast cascades grow under each topic alone: it is the expected degree of an
// innermost vertex that is picked in proportion to its degree, as a cascade would pick it.
func (d *Degrees) Strengths() []float64 {
	strengths := make([]float64, len(d.sums))
	for topic, c := range d.sums {
		var sum, squares float64
		for slot, mu := range c.All() {
			if slot >= innermostSlots {
				break
			}
			sum, squares = sum+float64(mu), squares+float64(float64(mu)*float64(mu))
		}
		if sum > 0 {
			strengths[topic] = squares / sum
		}
	}
	return strengths
}

// mostDegree caps the bounds that At returns, unless the graph has more vertices than this. Huge
// weights would otherwise make a bound infinite, or so large that dividing by it leaves nothing.
const mostDegree = 1 << 24

// At returns, in mu's memory, the bounds of the given slots. They are finite.
func (d *Degrees) At(mu []float32, mix []float64, slots []int32) []float32 {
	mu = buf.Zeroed(mu, len(slots))
	for topic, share := range mix {
		if share := float32(share); share > 0 {
			d.sums[topic].AddPicked(mu, slots, share)
		}
	}
	most := float32(max(mostDegree, len(d.order)))
	for i, x := range mu {
		if x > most {
			mu[i] = most
		}
	}
	return mu
}

// All is At for every slot, with no bound cut off.
func (d *Degrees) All(mu []float32, mix []float64) []float32 {
	return blend(d.sums, mu, mix, len(d.order))
}

// blend returns, in mu's memory, the sum of the columns weighted by the mix, for the first so many slots.
func blend(t column.Table, mu []float32, mix []float64, slots int) []float32 {
	mu = buf.Sized(mu, slots)
	for lo := 0; lo < slots; lo += strip {
		hi := min(slots, lo+strip)
		clear(mu[lo:hi])
		for topic, share := range mix {
			if share := float32(share); share > 0 {
				t[topic].AddScaled(mu[lo:hi], int32(lo), share)
			}
		}
	}
	return mu
}

// Encode returns what DecodeDegrees reads.
func (d *Degrees) Encode() (a flat.Arrays) {
	flat.Add(&a, d.order)
	flat.Add(&a, d.slot)
	for topic := range d.sums {
		addColumn(&a, d.sums[topic])
		addColumn(&a, d.inward[topic])
	}
	return a
}

// listMark, which no sum can be, stands alone in an array before the places and values of a listed column.
const listMark = -1

func addColumn(a *flat.Arrays, c column.Column) {
	if !c.Dense {
		flat.Add(a, []float32{listMark})
		flat.Add(a, c.Places)
	}
	flat.Add(a, c.Values)
}

func nextColumn(r *flat.Reader, slots int) column.Column {
	c := column.Column{Dense: true, Values: flat.Next[float32](r)}
	if len(c.Values) == 1 && c.Values[0] == listMark {
		c = column.Column{Places: flat.Next[int32](r), Values: flat.Next[float32](r)}
	}
	r.Require(c.Fits(slots))
	return c
}

// DecodeDegrees uses r's memory. The result is safe to use if r has no fault.
func DecodeDegrees(r *flat.Reader, topics int, undirected bool) *Degrees {
	d := &Degrees{undirected: undirected, order: flat.Next[int32](r), slot: flat.Next[int32](r)}
	for range topics {
		d.sums, d.inward = append(d.sums, nextColumn(r, len(d.order))), append(d.inward, nextColumn(r, len(d.order)))
	}
	r.Require(len(d.slot) == len(d.order))
	for slot, v := range d.order {
		r.Require(r.OK() && uint(v) < uint(len(d.slot)) && int(d.slot[v]) == slot)
	}
	return d
}
