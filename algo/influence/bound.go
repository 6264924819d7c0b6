package influence

import (
	"math"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
)

// A bound limits every vertex's influence from above, with no sampling.
//
// Let A hold the arcs' chances. A vertex reaches at most itself and what the heads of its live arcs
// reach, so any y with y ≥ 1 + A·y is above the influences, by induction on the number of hops. This
// is true of both diffusion models. Such a y exists, and is close, only well below the threshold for
// a giant cascade, which is just where a census is dear.
//
// That counts walks, and on a symmetric graph many of them only turn back. There the weaker
//
//	y(u)·(1 + Σ a²) ≥ 1 + Σ a·y(v)/(1 − a²), over u's arcs of chance a
//
// is enough. It makes (y(v) − a·y(u))/(1 − a²) a bound on what v reaches without the arc back to u.
type bound struct {
	tried, holds bool
	upper        []float32 // 1 + A·y
	trial        []float32 // y
}

const (
	// boundSlack raises a trial above the last pass's result. The trial holds once a pass raises no
	// vertex by more than this, so more slack takes fewer passes and gives a looser bound.
	boundSlack = 1.08
	// boundPasses is the most passes that are tried. A bound that needs more is too loose to be of use.
	boundPasses = 8
	// echoAlpha is the highest α at which turning back is left out. The pass takes α for a in 1 − a², which then costs 2%.
	echoAlpha = 0.15
	// rounding is far above the relative error of a pass in float32.
	rounding = 1e-4
)

// ensureBound returns the bounds by vertex, or nil if none was found.
func (s *Simulator) ensureBound() []float32 {
	if b := &s.bound; !b.tried {
		b.tried, b.holds = true, s.findBound()
	}
	if !s.bound.holds {
		return nil
	}
	return s.bound.upper
}

func (s *Simulator) findBound() bool {
	b, p, hops := &s.bound, s.ensurePrior(), s.forward.maxHops
	b.upper, b.trial = buf.Sized(b.upper, len(p.guess)), buf.Sized(b.trial, len(p.guess))
	if hops > 0 && hops <= priorRounds { // the walks of at most so many hops are simply counted
		for v, degree := range p.degree {
			b.upper[v] = (1 + float32(s.forward.alpha*degree)) * (1 + rounding)
		}
		for range hops - 1 {
			s.boundPass(1, 0)
		}
		return true
	}
	if !p.subcritical {
		return false
	}
	alphaSquared, gains := float32(0), p.expected
	if f := &s.forward; f.graph.Symmetric && f.alpha <= echoAlpha {
		alphaSquared, gains = f.alpha*f.alpha, p.pull
	}
	// Slack on a hub itself is used up by the slack on its heads, so its gain needs some of its own.
	for v, gain := range gains {
		b.upper[v] = 1 + float32(boundSlack*gain)
	}
	for range boundPasses {
		holds, greatest := s.boundPass(boundSlack, alphaSquared)
		if greatest == float32(len(b.upper)) && alphaSquared > 0 { // the cap is sound only if all walks are counted
			return false
		}
		if holds {
			return true
		}
	}
	return false
}

// boundPass tries the last result times slack, and reports whether that is a bound. With α² it leaves out the walks that turn back.
func (s *Simulator) boundPass(slack, alphaSquared float32) (holds bool, greatest float32) {
	b, f, echo := &s.bound, &s.forward, s.prior.echo
	everyone := float32(len(b.upper)) // no influence is greater, so the sums stay finite
	for v, x := range b.upper {
		b.trial[v] = lesser(slack*x, everyone)
	}
	s.eachStrip(func(lo, hi int) {
		kernel.RowDots(b.upper[lo:hi], &f.chances.Rows, lo, b.trial, s.prior.busiest*everyone)
	})
	holds, alpha := true, f.alpha/(1-alphaSquared)
	for v, sum := range b.upper {
		y := lesser((1+float32(alpha*sum))*(1+rounding)/(1+float32(alphaSquared*echo[v])), everyone)
		if b.upper[v] = y; y > b.trial[v] {
			holds = false
		}
		if y > greatest {
			greatest = y
		}
	}
	return holds, greatest
}

// lesser is min for numbers that are not negative. It is quicker, since it need not look for NaN.
func lesser(a, b float32) float32 {
	return math.Float32frombits(min(math.Float32bits(a), math.Float32bits(b)))
}
