package gen

import (
	"math"

	"github.com/tamics/tamics/internal/memory"
)

// outDegrees returns falling out-degrees that sum to o.Edges. They follow a power law of exponent
// about 2.4, which bends down at its low end so that many vertices have a single edge.
func outDegrees(o Options) []int32 {
	all := memory.Make[int32](o.Vertices)
	degrees, edges, most := all, o.Edges, int32(o.Vertices-1)
	if o.MaxOutDegree > 0 {
		most = int32(o.MaxOutDegree)
		all[0], degrees, edges = most, all[1:], edges-int64(most)
	}
	least := 0.0
	if edges >= int64(len(degrees)) {
		least = 1
	}
	law := func(rank int) float64 { return math.Pow(float64(rank+4), -0.7) }
	shape, end := memory.Make[float32](len(degrees)), law(len(degrees))
	for rank := range shape {
		shape[rank] = float32(law(rank) - end)
	}
	fill := func(logScale float64) (sum int64) {
		scale := math.Exp(logScale)
		for rank, s := range shape {
			degrees[rank] = int32(min(least+scale*float64(s), float64(most)))
			sum += int64(degrees[rank])
		}
		return sum
	}
	// The sum only grows with the scale: from least·n at low, to most·n at high.
	low, high := -5.0, 60.0
	for range 36 {
		if middle := (low + high) / 2; fill(middle) <= edges {
			low = middle
		} else {
			high = middle
		}
	}
	missing := edges - fill(low)
	for rank := 0; missing > 0; rank = (rank + 1) % len(degrees) {
		if degrees[rank] < most {
			degrees[rank]++
			missing--
		}
	}
	return all
}
