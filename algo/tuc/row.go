package tuc

import (
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/graph"
)

// In a large graph, exact thresholds would take as long as all the rest of a build. So there they are
// rounded up to a few rungs, and the many vertices whose degrees already put them below a cut keep
// that bound. Either way a level is only ever too high, which rules out less but never too much.

const (
	// mostClimbers is the most vertices of a graph with exact thresholds. In a larger one, the cut is as low as leaves so many above it.
	mostClimbers = 1 << 16
	// The upper rungs are rungStep apart, and rungGap below each tenth, so that they lose nothing for the usual values of η.
	rungStep, rungGap = 0.1, 0.001
	// highestCut is the level just below the first of them.
	highestCut = 6487
	// Each lower rung is lowRungFactor times the one before.
	lowRungFactor = 4
)

// nextRung returns the rung above an η, or 1 after the last.
func nextRung(eta float64) float64 {
	if low := lowRungFactor * max(eta, 1.0/math.MaxUint16); low < rungStep-rungGap {
		return low
	}
	for step := 1.0; step < 1/rungStep; step++ {
		if rung := float64(step*rungStep) - rungGap; rung > eta {
			return rung
		}
	}
	return 1
}

// A reach is what one degree of a vertex can be at most.
type reach struct {
	core int32   // its core number by that degree
	mu   float32 // its expected degree in the whole supergraph, rounded up
}

func newReach(g *graph.Uncertain, slot int, core float32) reach {
	_, ps := g.Row(int32(slot))
	mu := 0.0
	for _, p := range ps {
		mu += float64(p)
	}
	return reach{int32(core), float32(mu * (1 + muError))}
}

// Row builds the cells for one k and every l up to most, each from the survivors of the one before.
// An undirected graph's cell for (k, l) is that for (l, k), so its rows start at l = k.
func (s *Supergraph) Row(ctx context.Context, d *Degrees, k, most int) (Row, error) {
	return s.row(ctx, d, k, most, mostClimbers)
}

func (s *Supergraph) row(ctx context.Context, d *Degrees, k, most, mostClimbers int) (Row, error) {
	var row Row
	var climbers []int32
	ladder, levels := newLadder(len(s.order)), slices.Repeat([]uint16{math.MaxUint16}, len(s.order))
	ladder.rough = len(s.order) > mostClimbers
	for l := d.firstL(k); l <= most; l++ {
		s.lower(levels, k, l)
		cut := cutFor(levels, mostClimbers)
		climbers = climbers[:0]
		for slot, level := range levels {
			if level > cut {
				climbers = append(climbers, int32(slot))
			}
		}
		err := ladder.climb(ctx, s, k, l, float64(cut)/math.MaxUint16, climbers, func(slot int32, eta float64) { levels[slot] = min(levels[slot], levelOf(eta)) })
		if err != nil {
			return nil, err
		}
		for len(levels) > 0 && levels[len(levels)-1] == 0 {
			levels = levels[:len(levels)-1]
		}
		if len(levels) == 0 {
			break
		}
		row = append(row, slices.Clone(levels))
	}
	return row, nil
}

// lower brings upper bounds on the levels down to what each vertex's own degrees allow.
func (s *Supergraph) lower(levels []uint16, k, l int) {
	in, out := newSide(s.in, k), newSide(s.out, l)
	for slot, level := range levels {
		if r := &s.reaches[slot]; int(r[0].core) < k || int(r[1].core) < l {
			levels[slot] = 0
		} else {
			levels[slot] = min(level, max(1, levelOf(in.atMost(float64(r[0].mu))*out.atMost(float64(r[1].mu)))))
		}
	}
}

// cutFor returns the lowest level that at most so many pass, up to highestCut.
func cutFor(levels []uint16, most int) uint16 {
	var counts [highestCut + 2]int
	for _, level := range levels {
		counts[min(level, highestCut+1)]++
	}
	cut, above := highestCut, counts[highestCut+1]
	for ; cut > 0 && above+counts[cut] <= most; cut-- {
		above += counts[cut]
	}
	return uint16(cut)
}
