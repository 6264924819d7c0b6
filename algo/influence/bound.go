package influence

import (
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
)

// A bound limits every vertex's influence from above, with no sampling.
//
// Let A hold the arcs' chances. A vertex reaches at most itself and what the heads of its live arcs
// reach, so any y with y ≥ 1 + A·y is above the influences, by induction on the number of hops. This
// is true of both diffusion models. Such a y exists, and is close, only well below the threshold for
// a giant cascade, which is just where a census is dear.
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
			s.boundPass(1)
		}
		return true
	}
	if !p.subcritical {
		return false
	}
	for v, expected := range p.expected {
		b.upper[v] = 1 + expected
	}
	for range boundPasses {
		if s.boundPass(boundSlack) {
			return true
		}
	}
	return false
}

// boundPass tries the last result times slack, and reports whether that is a bound.
func (s *Simulator) boundPass(slack float32) (holds bool) {
	b, f := &s.bound, &s.forward
	everyone := float32(len(b.upper)) // no influence is greater, so the sums stay finite
	for v, x := range b.upper {
		b.trial[v] = min(slack*x, everyone)
	}
	s.eachStrip(func(lo, hi int) {
		kernel.RowDots(b.upper[lo:hi], &f.chances.Rows, lo, b.trial, s.prior.busiest*everyone)
	})
	holds = true
	for v, sum := range b.upper {
		b.upper[v] = min((1+float32(f.alpha*sum))*(1+rounding), everyone)
		if b.upper[v] > b.trial[v] {
			holds = false
		}
	}
	return holds
}
