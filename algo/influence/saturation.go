package influence

import (
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/internal/samebits"
)

// Where every runner sets off the giant cascade, a census spends nearly all its time in giant sets, only
// to show that no one reaches more. A capped census stops each set at cappedSet vertices, and counts it as
// a hit for everyone. Its counts are then too high, so they bound every influence, and closely if the
// level is that of the giant cascade.
const (
	// cappedSet is a size that few sets reach but for the giant ones.
	cappedSet = 64
	// cappedHits is how many hits the level should get. They give a standard error of 6%, which fits within tightBound.
	cappedHits = 256
	// leastCappedLevel is the level from which a capped census costs well below a whole one.
	leastCappedLevel = 4 * cappedSet
	// cappedDelta is the capped census's share of the goal's Delta. With so many hits it needs little.
	cappedDelta = 0.01
)

// saturatedCeiling returns a bound on all influences if a capped census shows that none is clearly above
// the level, and otherwise infinity. joint is about how many the vertices of that level reach together.
// The bound fails with probability cappedDelta times e^−surety for each vertex.
func (s *Simulator) saturatedCeiling(ctx context.Context, level, joint, surety float64, goal Goal) (float64, error) {
	c, tight := &s.audit.capped, tightBound(goal)*level
	if level < leastCappedLevel || joint > tight {
		return math.Inf(1), nil
	}
	if c.exposure == 0 {
		c.start(capping, s.forward.graph.Vertices(), &s.audience)
		c.limit = cappedSet
	}
	for exposure := cappedHits / level; ; exposure *= 2 {
		if err := s.take(ctx, c, exposure, s.censusLimit(goal)); err != nil {
			return 0, err
		}
		hits := float64(c.capped) + float64(slices.Max(c.hits))
		most, stdErr := 1+hits/c.exposure, math.Sqrt(hits)/c.exposure
		switch {
		case most+stdErr <= tight:
			return 1 + c.gainBound(hits, surety-samebits.Log(cappedDelta)), nil
		case most-stdErr > tight || exposure*level >= longestAudit*cappedHits:
			return math.Inf(1), nil
		}
	}
}
