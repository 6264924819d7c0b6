package influence

import (
	"math"
	"math/bits"
)

// A cut saves walking a giant cascade again and again just to learn whether it starts. Most worlds
// stop at limit vertices, and count a cascade that got so far as giant. The few whole worlds
// measure the error in that, so the sum of the two means has no bias, whatever limit and giant are.
type cut struct {
	limit int32 // 0 for no cut
	giant float64
	each  int // cut worlds for each whole one
}

// whole is the limit of a world that is not cut short.
const whole = math.MaxInt32

// of is what the cut makes of a cascade; 0 with no cut.
func (c cut) of(size int32) float64 {
	if size >= c.limit {
		return c.giant
	}
	return float64(size)
}

// A histogram sums cascade sizes by their number of bits.
type histogram [32]struct{ n, sum, squares float64 }

func (h *histogram) add(size int32) {
	bin, x := &h[bits.Len32(uint32(size))&31], float64(size)
	bin.n, bin.sum, bin.squares = bin.n+1, bin.sum+x, bin.squares+float64(x*x)
}

func (h *histogram) merge(other *histogram) {
	for i, bin := range other {
		h[i].n, h[i].sum, h[i].squares = h[i].n+bin.n, h[i].sum+bin.sum, h[i].squares+bin.squares
	}
}

// from sums the cascades of at least 1<<(bin−1) vertices.
func (h *histogram) from(bin int) (n, sum, spread float64) {
	for _, b := range h[bin:] {
		n, sum, spread = n+b.n, sum+b.sum, spread+b.squares
	}
	return n, sum, spread - sum*sum/max(1, n)
}

// Cutting starts the experiment anew and gives up the control variate, so it must gain this much.
const cutGain = 3

// tryCut restarts e with a cut if that is much cheaper than going on, given that its error is
// excess times too large and that it would restart with first whole worlds.
func (e *experiment) tryCut(excess float64, first int) bool {
	needed := excess * excess * float64(e.worlds)
	if e.cut.limit > 0 || needed < cutGain*float64(max(first, e.worlds)) || e.wellGuided() {
		return false
	}
	// Costs are in nodes a world. A node of a whole world is also counted, which costs as much again.
	count, sum, variance := e.sizes.from(0)
	sources, wholeCost := float64(len(e.sources)), 2*e.joint.y/e.joint.n
	best := needed * wholeCost / cutGain
	for bin := 6; bin < 31; bin++ {
		large, largeSum, left := e.sizes.from(bin)
		if large < 4 {
			break
		}
		// Twice the size that these worlds suggest, for the cascades that die later still.
		limit, share := int32(1)<<bin, max(0.005, left/variance)
		cutCost := sources * (sum - largeSum + large*1.5*float64(limit)) / count
		each := min(math.Sqrt(wholeCost/cutCost/share), needed/float64(first))
		worlds := max(float64(first), needed*(1/each+share))
		if cost := worlds * (wholeCost + each*cutCost); cost < best && each >= 2 {
			best, e.cut = cost, cut{limit, largeSum / large, int(each)}
		}
	}
	if e.cut.limit == 0 {
		return false
	}
	e.series, e.guide, e.worlds = e.series+restarting, nil, 0
	clear(e.halves)
	return true
}

// wellGuided reports whether the control variate takes off more variance than a cut could make up for.
func (e *experiment) wellGuided() bool {
	var plain, guided float64
	for i := range e.halves {
		t := e.tally(i)
		_, before := t.estimateAt(0)
		_, after := t.estimate()
		plain, guided = plain+square(before), guided+square(after)
	}
	return plain > square(cutGain)*guided
}
