package influence

import (
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
)

// An Estimate is an expected number of vertices, with a 95% interval.
type Estimate struct{ Value, Low, High float64 }

func (e Estimate) halfWidth() float64 { return (e.High - e.Low) / 2 / e.Value }

// A Goal says how well to measure.
type Goal struct {
	Precision float64 // the wanted half-width of an interval, relative to the value
	Everyone  bool    // every member needs it, not only those who might be the weakest
	// Worlds, if set, is the least number of worlds, and the estimates are then plain means, as the
	// paper's Lemma 1 needs.
	Worlds int
	// Budget, if set, is about how many visits to vertices Rank may make before it settles for less.
	Budget float64
	// Contenders, if set, tells Rank which of some vertices, in their order, could be in an answer
	// that is made of those vertices alone.
	Contenders func([]int32) []int32
}

// A Measurement describes one group.
type Measurement struct {
	Members   []float64 // each one's influence
	Weakest   Estimate  // the least of them
	Saturated bool      // they all set off one and the same large cascade
}

// firstWorlds is about the fewest that can show a precision of 5%; see interval.
const firstWorlds = 40

// z95 is a little over 1.96, since sampling stops when the interval happens to look narrow.
const z95 = 2.05

// interval bounds a mean below with z95, and above with zHigh. An event of chance 3/n is missed by
// n worlds once in 20 times, so each side also allows for one that the variance has not shown:
// the cascade fails to start, or it is as large as the prior's guess, or it takes an untried arc.
func (s *Simulator) interval(t tally, sources []int32, guess float64, members int) Estimate {
	floor, ceiling := float64(len(sources)), float64(s.forward.graph.Vertices())
	mean, stdErr := t.estimate()
	if guess == floor && mean == floor {
		return Estimate{floor, floor, floor} // there is no arc to follow
	}
	stdErr = math.Hypot(stdErr, t.overfit()/z95)
	// The least influence is above the least lower bound if the true weakest's bound holds. To be
	// below the least upper bound, every member's must hold, hence Bonferroni's correction.
	risk := 0.04 / float64(members)
	zHigh, untried := max(z95, math.Sqrt2*math.Erfcinv(risk)), s.untried(t, sources, risk)
	below, above := 3*max(1, mean-floor)/t.n, max(untried, 3*max(1, guess-mean)/t.worlds())
	if stdErr > 0 { // with few cascades, too few make the variance look small too: Wilson's term
		above = max(above, square(zHigh*stdErr)/max(mean-floor, stdErr))
	}
	if t.c < 0 { // the control variate has put the prior's word in the place of those arcs
		below = max(below, untried)
	}
	mean = min(mean, ceiling)
	return Estimate{mean, max(floor, mean-math.Hypot(z95*stdErr, below)), min(ceiling, mean+math.Hypot(zHigh*stdErr, above))}
}

// untried is the expected worth of the sources' arcs to vertices stronger than any cascade seen,
// such as a fan's arc to a hub. It is 0 once the chance that no world has tried one is below risk.
func (s *Simulator) untried(t tally, sources []int32, risk float64) (worth float64) {
	f, p := &s.forward, &s.prior
	if f.maxHops == 1 {
		return 0
	}
	seen, chance := t.largest()-float64(len(sources)), 0.0
	for _, u := range sources {
		heads, ps := f.graph.Row(u)
		for j, v := range heads {
			if size := float64(max(p.guess[v], 1+float32(f.alpha*p.degree[v]))); size > seen {
				live := float64(f.alpha * ps[j])
				chance, worth = chance+live, worth+float64(live*size)
			}
		}
	}
	if math.Exp(-chance*t.worlds()) < risk {
		return 0
	}
	return worth
}

// A panel is the members of a group while they are measured.
type panel struct {
	members []int32
	tallies []tally
	bounds  []Estimate
	open    []int // the members still simulated
	weakest Estimate
}

// Measure estimates the influence of the members of disjoint groups, on worlds that Rank never sees.
func (s *Simulator) Measure(ctx context.Context, groups [][]int32, goal Goal) ([]Measurement, error) {
	panels := make([]panel, len(groups))
	for i, members := range groups {
		panels[i] = panel{members: members, tallies: make([]tally, len(members)), bounds: make([]Estimate, len(members))}
		for j := range members {
			panels[i].open = append(panels[i].open, j)
		}
	}
	e := experiment{series: measuring, sources: slices.Concat(groups...)}
	if s.ensurePrior(); goal.Worlds == 0 {
		e.guide = s.guide(e.sources)
	}
	joint := 0.0
	for worlds := max(firstWorlds, goal.Worlds); worlds > e.worlds && len(e.sources) > 0; {
		s.halves = buf.Zeroed(s.halves, len(e.sources))
		e.halves = s.halves
		if err := s.extend(ctx, &e, worlds); err != nil {
			return nil, err
		}
		if joint == 0 {
			joint = e.joint.y / e.joint.n
		}
		excess, source := 0.0, 0
		e.sources = e.sources[:0]
		for i := range panels {
			p := &panels[i]
			for _, j := range p.open {
				p.tallies[j] = p.tallies[j].plus(e.tally(source))
				source++
			}
			excess = max(excess, p.review(s, goal, e.work >= leastWork))
			for _, j := range p.open {
				e.sources = append(e.sources, p.members[j])
			}
		}
		if worlds = e.nextSize(excess); goal.Worlds == 0 && e.tryCut(excess, firstWorlds) {
			worlds = firstWorlds
			for i := range panels {
				clear(panels[i].tallies)
			}
		}
	}
	out := make([]Measurement, len(groups))
	for i, p := range panels {
		out[i].Weakest = p.weakest
		// Saturation makes vertices tie, so the group itself may be most of the cascade.
		large := min(3*float64(len(p.members)), float64(s.forward.graph.Vertices())/2)
		out[i].Saturated = p.weakest.Value >= max(50, large, 0.9*joint) && len(p.members) > 1
		for _, b := range p.bounds {
			out[i].Members = append(out[i].Members, b.Value)
		}
	}
	return out, nil
}

// review updates the intervals, and returns the error as a multiple of the goal's. If it may, it
// stops simulating the members that are known well enough.
func (p *panel) review(s *Simulator, goal Goal, mayClose bool) (excess float64) {
	for _, j := range p.open {
		p.bounds[j] = s.interval(p.tallies[j], p.members[j:j+1], float64(s.prior.guess[p.members[j]]), len(p.members))
	}
	p.weakest = Estimate{math.Inf(1), math.Inf(1), math.Inf(1)}
	for _, b := range p.bounds {
		p.weakest = Estimate{min(p.weakest.Value, b.Value), min(p.weakest.Low, b.Low), min(p.weakest.High, b.High)}
	}
	slack := 3.0
	if goal.Everyone {
		slack = 1
	}
	excess = p.weakest.halfWidth() / goal.Precision
	for _, j := range p.open {
		excess = max(excess, p.bounds[j].halfWidth()/(slack*goal.Precision))
	}
	if mayClose {
		// A member that was clear of the weakest comes back if the weakest has risen to it. Its old
		// interval would otherwise keep the precision out of reach.
		p.open = p.open[:0]
		for j, b := range p.bounds {
			if excess > 1 && (b.Low <= p.weakest.High || b.halfWidth() > slack*goal.Precision) {
				p.open = append(p.open, j)
			}
		}
	}
	return excess
}

// Reach estimates how many vertices the message reaches when all the members start it together.
func (s *Simulator) Reach(ctx context.Context, members []int32, goal Goal) (Estimate, error) {
	p, floor, guess := s.ensurePrior(), float64(len(members)), 0.0
	for _, v := range members {
		guess += float64(p.guess[v])
	}
	guess = min(guess, floor+float64(p.giant))
	e := experiment{series: measuring, sources: members} // so that noise seldom puts it below a member's own
	var reach Estimate
	for worlds := max(firstWorlds, goal.Worlds); worlds > e.worlds; worlds = e.nextSize(reach.halfWidth() / goal.Precision) {
		if err := s.extend(ctx, &e, worlds); err != nil {
			return Estimate{}, err
		}
		reach = s.interval(e.joint, members, guess, 1)
	}
	return reach, nil
}
