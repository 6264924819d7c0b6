package tuc

import (
	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/algo/internal/par"
	"github.com/tamics/tamics/internal/flat"
)

// Degrees bounds every vertex's expected out-degree under any mix, with no arc touched: since
// f(x) ≤ x, the bound is linear in the mix. It numbers the vertices in slots, from the innermost
// core outwards, so that a cell is short and the vertices that queries touch lie together.
type Degrees struct {
	order, slot []int32
	sums        []float32 // by topic, then slot: the scaled weights of the outgoing arcs
	inward      []float32 // on an undirected graph, the same for the arcs to lower slots
}

// Degrees sums the weights of the graph that s was made from.
func (s *Supergraph) Degrees(g *graph.Graph, f graph.Link, threads int) *Degrees {
	n := g.Vertices()
	d := &Degrees{order: s.order, slot: make([]int32, n), sums: make([]float32, g.Topics()*n)}
	for slot, v := range d.order {
		d.slot[v] = int32(slot)
	}
	if g.Undirected() {
		d.inward = make([]float32, len(d.sums))
	}
	par.For(threads, g.Topics(), func(_, topic int) {
		for v, slot := range d.slot {
			var sum, inward float64
			for i, head := range g.Heads(int32(v)) {
				w := float64(g.Weight(int32(v), i, topic))
				if sum += w; w > 0 && d.inward != nil && d.slot[head] < slot {
					inward += w
				}
			}
			if d.sums[topic*n+int(slot)] = float32(sum / f.Scale); d.inward != nil {
				d.inward[topic*n+int(slot)] = float32(inward / f.Scale)
			}
		}
	})
	return d
}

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

func (d *Degrees) firstL(k int) int {
	if d.inward != nil {
		return k
	}
	return 1
}

// At returns, in mu's memory, the bounds of the given slots.
func (d *Degrees) At(mu []float32, mix []float64, slots []int32) []float32 {
	mu = buf.Zeroed(mu, len(slots))
	for topic, share := range mix {
		if c := float32(share); c > 0 {
			column := d.sums[topic*len(d.order):][:len(d.order)]
			for i, slot := range slots {
				mu[i] += float32(c * column[slot])
			}
		}
	}
	return mu
}

// All is At for every slot.
func (d *Degrees) All(mu []float32, mix []float64) []float32 {
	return d.blend(mu, d.sums, mix, len(d.order))
}

func (d *Degrees) blend(mu, columns []float32, mix []float64, slots int) []float32 {
	mu = buf.Zeroed(mu, slots)
	const strip = 4096 // stays in the first cache while the topics pass
	for lo := 0; lo < slots; lo += strip {
		for topic, share := range mix {
			if c := float32(share); c > 0 {
				kernel.AddScaled(mu[lo:min(slots, lo+strip)], columns[topic*len(d.order)+lo:], c)
			}
		}
	}
	return mu
}

// Encode returns what DecodeDegrees reads.
func (d *Degrees) Encode() (a flat.Arrays) {
	flat.Add(&a, d.order)
	flat.Add(&a, d.slot)
	flat.Add(&a, d.sums)
	flat.Add(&a, d.inward)
	return a
}

// DecodeDegrees uses r's memory. The result is safe to use if r has no fault.
func DecodeDegrees(r *flat.Reader, topics int, undirected bool) *Degrees {
	d := &Degrees{flat.Next[int32](r), flat.Next[int32](r), flat.Next[float32](r), flat.Next[float32](r)}
	n := len(d.order)
	r.Require(len(d.slot) == n && len(d.sums) == topics*n && (d.inward == nil || undirected && len(d.inward) == len(d.sums)))
	for slot, v := range d.order {
		r.Require(r.OK() && uint(v) < uint(n) && int(d.slot[v]) == slot)
	}
	return d
}
