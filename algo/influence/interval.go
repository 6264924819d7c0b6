package influence

import (
	"math"

	"github.com/tamics/tamics/internal/samebits"
)

// An Estimate is an expected number of vertices, with a 95% interval.
type Estimate struct{ Value, Low, High float64 }

// halfWidth is relative to the value.
func (e Estimate) halfWidth() float64 {
	if e.High == e.Low { // the value may then be 0
		return 0
	}
	return (e.High - e.Low) / 2 / e.Value
}

const (
	// z95 is a little over 1.96, since sampling stops when the interval happens to look narrow.
	z95 = 2.05
	// twoSidedRisk is the chance of falling more than z95 standard errors to either side.
	twoSidedRisk = 0.04
	// unseenEvents is how often an event can be expected and still, once in 20 times, not occur: the rule of three.
	unseenEvents = 3
)

// zAbove is the z of a member's upper end. The least influence is above the least lower end if the
// true weakest's holds. To be below the least upper end, every member's must hold, hence Bonferroni's correction.
func zAbove(members int) float64 {
	return max(z95, float64(float32(math.Sqrt2*math.Erfcinv(twoSidedRisk/float64(members))))) // the last bits differ between processors
}

// interval makes the estimate of some sources' joint cascade, which is one of so many members' of a
// group. Each side also allows for an event that the variance has not shown: the cascade fails to
// start, or it is as large as the prior's guess, or it takes an arc that no world has tried.
func (s *Simulator) interval(t tally, sources []int32, guess float64, members int) Estimate {
	floor, ceiling := float64(len(sources)), float64(s.forward.graph.Vertices())
	mean, stdErr := t.estimate()
	if guess == floor && mean == floor {
		return Estimate{floor, floor, floor} // there is no arc to follow
	}
	stdErr = samebits.Hypot(stdErr, t.overfit()/z95)
	z, untried := zAbove(members), s.untried(t, sources, twoSidedRisk/float64(members))
	below := max(t.takenOnTrust(), unseenEvents*max(1, mean-floor)/t.size.count)
	above := max(untried, unseenEvents*max(1, guess-mean)/t.worlds())
	if stdErr > 0 { // a sample with too few large cascades also has too small a variance: Wilson's term
		above = max(above, square(z*stdErr)/max(mean-floor, stdErr))
	}
	if t.luck.sum < 0 { // the control variate has put the prior's word in the place of the untried arcs
		below = max(below, untried)
	}
	mean = min(mean, ceiling)
	return Estimate{mean, max(floor, mean-samebits.Hypot(z95*stdErr, below)), min(ceiling, mean+samebits.Hypot(z*stdErr, above))}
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
	if samebits.Exp(-chance*t.worlds()) < risk {
		return 0
	}
	return worth
}
