package influence

import (
	"context"
	"math"
	"slices"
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
// the cascade fails to start, or it is as large as the prior's guess.
func interval(t tally, floor, guess, zHigh float64) Estimate {
	mean, stdErr := t.estimate()
	if guess == floor && mean == floor {
		return Estimate{floor, floor, floor} // there is no arc to follow
	}
	down := math.Hypot(z95*stdErr, 3*max(1, mean-floor)/t.n)
	up := math.Hypot(zHigh*stdErr, 3*max(1, guess-mean)/t.worlds())
	return Estimate{mean, max(floor, mean-down), mean + up}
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
		e.halves = make([][2]tally, len(e.sources))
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
			excess = max(excess, p.review(&s.prior, goal, e.work >= leastWork))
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
		out[i].Saturated = p.weakest.Value >= max(50, 3*float64(len(p.members)), 0.9*joint) && len(p.members) > 1
		for _, b := range p.bounds {
			out[i].Members = append(out[i].Members, b.Value)
		}
	}
	return out, nil
}

// review updates the intervals, and returns the error as a multiple of the goal's. If it may, it
// stops simulating the members that are known well enough.
func (p *panel) review(guesses *prior, goal Goal, mayClose bool) (excess float64) {
	// The least influence is above the least lower bound if the true weakest's bound holds. To be
	// below the least upper bound, every member's must hold, hence Bonferroni's correction.
	zHigh := max(z95, math.Sqrt2*math.Erfcinv(0.04/float64(len(p.members))))
	for _, j := range p.open {
		p.bounds[j] = interval(p.tallies[j], 1, float64(guesses.guess[p.members[j]]), zHigh)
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
		p.open = slices.DeleteFunc(p.open, func(j int) bool {
			b := p.bounds[j]
			return excess <= 1 || b.Low > p.weakest.High && b.halfWidth() <= slack*goal.Precision
		})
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
		reach = interval(e.joint, floor, guess, z95)
	}
	return reach, nil
}
