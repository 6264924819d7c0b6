package influence

import (
	"math"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
)

// A threshold is the linear threshold model in its live-arc form (Kempe, Kleinberg and Tardos 2003):
// each vertex draws one number, and the arc into it whose stretch of [0, 1) holds that number is live.
//
// Going forward takes a draw for every arc out of a vertex. Going backward takes one draw, so a reverse
// reachable set is a plain walk. That is why a census does nearly all the work under this model.
type threshold struct {
	given    *graph.Uncertain
	weighted graph.Uncertain // given, with the weights in place of p
	scales   []float64       // by vertex: the weight of an arc into it, over p
	sums     []float64       // by vertex, while loading
	lows     []float32       // by arc: where its stretch begins

	reversed *graph.Uncertain
	tops     []float32 // by reversed arc: where its stretch ends
	totals   []float32 // by vertex: where the last stretch ends
}

func (t *threshold) load(g *graph.Uncertain, alpha float64) {
	t.given, t.scales, t.sums = g, buf.Zeroed(t.scales, g.Vertices()), buf.Zeroed(t.sums, g.Vertices())
	for arc, head := range g.Dst {
		t.scales[head] += float64(g.P[arc])
	}
	for v, sum := range t.scales {
		t.scales[v] = alpha / max(1, alpha*sum)
	}
	weights := buf.Sized(t.weighted.P, len(g.P))
	t.lows = buf.Sized(t.lows, len(g.P))
	for arc, head := range g.Dst {
		weight := float64(float64(g.P[arc]) * t.scales[head])
		weights[arc], t.lows[arc] = float32(weight), float32(t.sums[head])
		t.sums[head] += weight
	}
	t.weighted = graph.Uncertain{Start: g.Start, Dst: g.Dst, P: weights}
}

// pickHeads is the picker of the way forward.
func (t *threshold) pickHeads(live []int32, v int32, key kernel.World) []int32 {
	g := &t.weighted
	for arc := g.Start[v]; arc < g.Start[v+1]; arc++ {
		// One comparison without a sign tests both ends, and is nearly always false.
		if uint64(int64(key.Draw(g.Dst[arc]))-int64(t.lows[arc]*kernel.Span)) < uint64(int64(g.P[arc]*kernel.Span)) {
			live = append(live, g.Dst[arc])
		}
	}
	return live
}

// reverse readies pickTail, and returns the arcs turned round, with p and not the weights.
func (t *threshold) reverse(spare *graph.Uncertain) *graph.Uncertain {
	g := t.given.Reversed(spare)
	t.reversed, t.tops, t.totals = g, buf.Sized(t.tops, len(g.P)), buf.Sized(t.totals, g.Vertices())
	for v, scale := range t.scales {
		sum := 0.0
		for arc := g.Start[v]; arc < g.Start[v+1]; arc++ {
			sum += float64(g.P[arc])
			t.tops[arc] = float32(sum * scale)
		}
		t.totals[v] = float32(sum * scale)
	}
	return g
}

// nearbyArcs is how far from where equal weights would put it a stretch is first looked for. So many lie in one or two cache lines.
const nearbyArcs = 8

// pickTail is the picker of the way back.
func (t *threshold) pickTail(live []int32, v int32, key kernel.World) []int32 {
	x, total := float32(key.Draw(v))/kernel.Span, t.totals[v]
	if x >= total {
		return live
	}
	lo, last := int(t.reversed.Start[v]), int(t.reversed.Start[v+1])-1
	guess := lo + int(x/total*float32(last-lo))
	if before := guess - nearbyArcs; before >= lo && t.tops[before] <= x {
		lo = before + 1
	}
	if after := guess + nearbyArcs; after < last && t.tops[after] > x {
		last = after
	}
	for n := last - lo + 1; n > 1; n -= n / 2 { // a binary search with no branch on the draw
		lo += n / 2 & int(^int32(math.Float32bits(x)-math.Float32bits(t.tops[lo+n/2-1]))>>31)
	}
	return append(live, t.reversed.Dst[lo])
}
