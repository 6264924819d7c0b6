package influence

import (
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/internal/samebits"
)

const (
	// crossCheckHits is how many hits the weakest member should get in a cross-check. They show an
	// influence that is 1.8 times the measured one. An audit's census already has more.
	crossCheckHits = 30
	// crossCheckWork, in vertices visited, is some 100 ms.
	crossCheckWork = 1 << 22
)

// crossCheck reports whether evidence that owes nothing to the prior speaks against some member's interval.
// A bound within the factor tight of a group's interval is evidence enough, and so is a tight capped census.
// Otherwise it extends c, or the audit's census if c is nil.
func (s *Simulator) crossCheck(ctx context.Context, c *census, panels []panel, joint, tight float64, goal Goal) (contradicted bool, err error) {
	upper, level := s.ensureBound(), math.Inf(1)
	for _, p := range panels {
		weakest := math.Inf(1)
		for _, v := range p.members {
			if s.prior.degree[v] == 0 {
				weakest = 1
			} else if upper != nil {
				weakest = min(weakest, float64(upper[v]))
			}
		}
		if weakest > tight*p.weakest.High {
			level = min(level, p.weakest.Value)
		}
	}
	if math.IsInf(level, 1) {
		return false, nil
	}
	if ceiling, err := s.saturatedCeiling(ctx, level, joint, 0, goal); err != nil || !math.IsInf(ceiling, 1) {
		return false, err
	}
	if c == nil {
		c = s.ensureCensus()
	}
	if err := s.take(ctx, c, crossCheckHits/level, crossCheckWork); err != nil {
		return false, err
	}
	for _, p := range panels {
		for j, v := range p.members {
			if limit := widestNoise(len(p.members)); c.surprise(v, p.bounds[j].High) > limit || c.surprise(v, p.bounds[j].Low) < -limit {
				return true, nil
			}
		}
	}
	return false, nil
}

// prefersCensus reports whether there is an audience, or the prior has misled and a census can measure
// the members within its limit on work.
func (s *Simulator) prefersCensus(members []int32, goal Goal) bool {
	if s.audience.worth != nil {
		return true
	}
	c, exposure := &s.audit.census, 0.0
	if !s.audit.misled || goal.Worlds > 0 || c.exposure == 0 {
		return false
	}
	for _, v := range members {
		exposure = max(exposure, c.exposureFor(c.estimate(v), goal.Precision/zAbove(len(members))))
	}
	return c.workFor(exposure) <= s.censusLimit(goal)
}

// manyMembers is the number from which a census, which measures all at once, goes before shared worlds.
const manyMembers = 256

// startsByCensus reports whether a census should settle what it can before any member is simulated forward.
func (s *Simulator) startsByCensus(members []int32, goal Goal) bool {
	return goal.Worlds == 0 && (len(members) >= manyMembers || s.forward.pick != nil)
}

// forwardMayPay is false near the threshold, where cascades can be large but there is no giant to stop a probe at.
func (s *Simulator) forwardMayPay() bool {
	return s.forward.pick != nil || s.forward.maxHops > 0 || s.prior.subcritical || s.ensureGiant() != nil
}

// walksPay reports whether the model is the threshold one, and a census measures an influence sooner
// than forward worlds would. The first takes time in inverse proportion to it, and the second in proportion.
func (s *Simulator) walksPay(influence float64, goal Goal) bool {
	const forwardCost = 16 // of a visit, over a step of a walk, and with the greater variance
	return s.forward.pick != nil && goal.Worlds == 0 && forwardCost*square(influence) > s.audience.total
}

// forwardWork is about what simulating an open member forward takes, in the visits of a census.
func (s *Simulator) forwardWork(influence float64, goal Goal) float64 {
	const perInfluence, probed, perThresholdInfluence = 2, 40, 100 // at a precision of 1
	if s.forward.pick != nil {
		return perThresholdInfluence * influence / square(goal.Precision)
	}
	return min(perInfluence*influence, probed) / square(goal.Precision)
}

// countPanels measures the members by a fresh census, and returns the size of their joint cascade.
func (s *Simulator) countPanels(ctx context.Context, panels []panel, goal Goal, handOver bool) (joint float64, err error) {
	c, own := s.startMeasuringCensus(openMembers(nil, panels))
	err = s.settleByCensus(ctx, c, panels, goal, handOver)
	return own + float64(c.groupHits)/c.exposure, err
}

// settleByCensus extends a census until the panels meet the goal. With handOver it stops once it is
// cheaper to simulate the members that are still open.
func (s *Simulator) settleByCensus(ctx context.Context, c *census, panels []panel, goal Goal, handOver bool) error {
	defer s.watchSome(c, nil)
	var open []int32
	return s.takeUntil(ctx, c, goal, func() (excess float64) {
		for i := range panels {
			s.readCensus(c, &panels[i])
			excess = max(excess, panels[i].keepOpen(goal))
		}
		if handOver {
			excess = math.Sqrt(s.bestGrowth(c, panels, goal))
		}
		if open = openMembers(open[:0], panels); excess > 1 && goal.Worlds == 0 {
			s.watchSome(c, open)
		}
		return excess
	})
}

// pilotShare of what simulating the open members would cost goes to a census in any case. A smaller
// one cannot tell what it would settle.
const pilotShare = 1.0 / 8

// bestGrowth is the factor on a census's size at which it and the members that it leaves open cost least.
func (s *Simulator) bestGrowth(c *census, panels []panel, goal Goal) (best float64) {
	const steps = 32
	var saved [steps + 1]float64 // by growing from step i − 1 to step i, each of leastGrowth
	all, perStep := 0.0, 2/samebits.Log(leastGrowth)
	for i := range panels {
		p := &panels[i]
		for _, j := range p.open {
			work := s.forwardWork(p.bounds[j].Value, goal)
			if step := math.Ceil(perStep * samebits.Log(p.excessOf(j, goal))); step <= steps {
				saved[int(step)] += work
			}
			all += work
		}
	}
	if c.work < pilotShare*all {
		best = 2
	}
	growth, saving, most := 1.0, 0.0, 0.0
	for _, work := range saved[1:] {
		growth, saving = float64(growth*leastGrowth), saving+work
		if net := saving - float64((growth-1)*c.work); net > most {
			best, most = growth, net
		}
	}
	return best
}

// readCensus takes a panel's intervals from a census. A member that is clear of the weakest needs no Bonferroni's correction.
func (s *Simulator) readCensus(c *census, p *panel) {
	z, weakest := zAbove(len(p.members)), math.Inf(1)
	for j, v := range p.members {
		own := s.audience.of(v)
		if p.bounds[j] = (Estimate{own, own, own}); !s.isExact(v) {
			p.bounds[j] = c.count(v).interval(own, s.audience.total, z)
		}
		weakest = min(weakest, p.bounds[j].High)
	}
	for j, v := range p.members {
		if b := &p.bounds[j]; b.Low > weakest && b.Low < b.High {
			*b = c.count(v).interval(s.audience.of(v), s.audience.total, z95)
		}
	}
}

// countReach is Reach by a census.
func (s *Simulator) countReach(ctx context.Context, members []int32, goal Goal) (reach Estimate, err error) {
	c, own := s.startMeasuringCensus(members)
	if !slices.ContainsFunc(members, func(v int32) bool { return !s.isExact(v) }) {
		return Estimate{own, own, own}, nil
	}
	err = s.takeUntil(ctx, c, goal, func() float64 {
		reach = count{float64(c.groupHits), 1, c.exposure}.interval(own, s.audience.total, z95)
		return reach.halfWidth() / goal.Precision
	})
	return reach, err
}

// startMeasuringCensus returns a census that also counts some members' joint reach, and what they are worth.
func (s *Simulator) startMeasuringCensus(members []int32) (c *census, own float64) {
	c, n := &s.measuring, s.forward.graph.Vertices()
	marks := marked(c.group, n, members)
	c.start(remeasuring, n, &s.audience)
	for _, v := range members {
		own += s.audience.of(v)
	}
	c.group = marks
	return c, own
}

// thinness is above 1 while a census has cost next to nothing. It is in the units of an error over its goal.
func (c *census) thinness() float64 { return math.Sqrt(leastWork / max(1, c.work)) }

// takeUntil extends a census until its error is at most the goal's, or its work is at the limit.
// excess returns the error as a multiple of the goal's.
func (s *Simulator) takeUntil(ctx context.Context, c *census, goal Goal, excess func() float64) error {
	for exposure := max(c.exposure, c.leastExposure(goal)); ; {
		if err := s.take(ctx, c, exposure, s.censusLimit(goal)); err != nil {
			return err
		}
		left := max(excess(), c.thinness())
		if left <= 1 || c.exposure < exposure {
			return nil
		}
		exposure *= growthFor(left)
	}
}
