package influence

import (
	"math"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/algo/internal/par"
)

// A prior guesses every vertex's influence by message passing, as if the graph were a tree:
//
//	x(u) = 1 + G·(1 − exp(−Σ α·p(u,v)·x(v) / G))
//
// For small cascades this is their expected size; for large ones x/G is the chance of setting off
// the giant cascade, of size G. Short cycles make it too high, at times several-fold, so it only
// chooses whom to simulate and lessens noise. It is never reported.
type prior struct {
	ready    bool
	raised   bool      // by catchUp
	busiest  float32   // the greatest degree
	giant    float32   // G: the expected number of vertices with a live arc
	degree   []float32 // Σ p
	echo     []float32 // Σ p², on a symmetric graph
	guess    []float32 // x
	pull     []float32 // the sum inside the exponential, which still tells vertices apart where x saturates
	worth    []float32 // x of the round before
	expected []float32 // Σ α·p·worth
}

const (
	priorRounds = 10   // at most: further rounds only heap the guesses on the densest cluster
	priorStrip  = 2048 // rows
)

func (s *Simulator) eachStrip(do func(lo, hi int)) {
	n := s.forward.graph.Vertices()
	par.For(s.threads, (n+priorStrip-1)/priorStrip, func(_, i int) { do(i*priorStrip, min(n, (i+1)*priorStrip)) })
}

func (s *Simulator) ensurePrior() *prior {
	p, f := &s.prior, &s.forward
	if p.ready {
		return p
	}
	for _, column := range []*[]float32{&p.degree, &p.echo, &p.guess, &p.pull, &p.worth, &p.expected} {
		*column = buf.Sized(*column, f.graph.Vertices())
	}
	s.eachStrip(func(lo, hi int) {
		kernel.RowSums(p.degree[lo:hi], p.echo[lo:hi], &f.rows, lo)
		if !f.graph.Symmetric {
			clear(p.echo[lo:hi])
		}
		for v := lo; v < hi; v++ {
			p.expected[v], p.worth[v], p.guess[v] = p.degree[v], 1, f.alpha*p.degree[v]
		}
		kernel.OneMinusExp(p.guess[lo:hi])
	})
	giant := 16.0 // keeps the guesses on a tiny graph from saturating
	p.busiest = 0
	for v, x := range p.guess {
		if giant += float64(x); p.degree[v] > p.busiest {
			p.busiest = p.degree[v]
		}
	}
	p.giant, p.ready, p.raised = float32(giant), true, false
	s.eachStrip(func(lo, hi int) { p.update(lo, hi, f.alpha, 0) })
	for round, before := 1, float32(0); round < priorRounds && round != f.maxHops; round++ {
		growth := p.growth()
		if growth <= settled {
			break
		}
		// While the guesses keep growing this fast, a round does little but multiply them, so it is skipped.
		if round > 2 && min(before, growth) > 2 && f.maxHops == 0 && round+2 < priorRounds {
			s.raise(min(before, growth))
			round++
		}
		before = growth
		s.passMessages()
	}
	return p
}

func (s *Simulator) passMessages() {
	p, f := &s.prior, &s.forward
	p.worth, p.guess = p.guess, p.worth
	s.eachStrip(func(lo, hi int) {
		kernel.RowDots(p.expected[lo:hi], &f.rows, lo, p.worth, p.busiest*(1+p.giant))
		p.update(lo, hi, f.alpha, f.alpha*f.alpha)
	})
}

// raise multiplies every pull. The prior is then fit for nothing but passMessages.
func (s *Simulator) raise(factor float32) {
	p := &s.prior
	s.eachStrip(func(lo, hi int) { p.saturate(p.guess[lo:hi], p.pull[lo:hi], factor) })
}

// giantShare of G tells a giant cascade from that of a dense cluster.
const giantShare = 0.25

// catchUp corrects the prior, once, if the runners set off a giant cascade far more often than it
// says. Just above the threshold its rounds end long before it gets there, and until then it ranks
// by the densest cluster. It reports whether it did.
func (s *Simulator) catchUp(e *experiment, runners int) bool {
	p, cascade := &s.prior, e.joint.y/e.joint.n
	if p.raised || s.forward.maxHops > 0 || cascade < giantShare*float64(p.giant) {
		return false
	}
	var measured, guessed float64
	for i, v := range e.sources[:runners] {
		mean, _ := e.tally(i).estimate()
		measured, guessed = measured+mean, guessed+float64(p.guess[v])
	}
	if measured < 2*guessed {
		return false
	}
	p.raised = true
	s.raise(float32(measured / cascade / (guessed / float64(p.giant))))
	for range priorRounds / 2 {
		s.passMessages()
	}
	return true
}

// settled is the growth at which the rounds end. Far below or above the threshold for a giant
// cascade that takes three to five.
const settled = 1.03

// growth is the factor by which the last round raised the guesses, the large ones above all.
func (p *prior) growth() float32 {
	before, after := float32(math.SmallestNonzeroFloat32), float32(0)
	for v, x := range p.guess {
		before += float32((x - 1) * (p.worth[v] - 1))
		after += float32((x - 1) * (x - 1))
	}
	return after / before
}

// update finishes a round for rows lo to hi. On a symmetric graph each neighbour's x counts the way
// back to u, which is no gain; dividing by 1 + Σ(α·p)² takes that out while cascades are small.
func (p *prior) update(lo, hi int, alpha, echoScale float32) {
	expected, echo, worth, pull, guess := p.expected[lo:hi], p.echo[lo:hi], p.worth[lo:hi], p.pull[lo:hi], p.guess[lo:hi]
	perGiant := 1 / p.giant
	for v := range expected {
		expected[v] *= alpha
		back := float32(echoScale*echo[v]) * (1 - float32((worth[v]-1)*perGiant))
		pull[v] = math.Float32frombits(math.Float32bits((expected[v]-back)/(1+back)) &^ (1 << 31))
	}
	p.saturate(guess, pull, 1)
}

func (p *prior) saturate(guess, pull []float32, factor float32) {
	clear(guess)
	kernel.AddScaled(guess, pull, factor/p.giant)
	kernel.OneMinusExp(guess)
	for v, x := range guess {
		guess[v] = 1 + float32(p.giant*x)
	}
}

// guide returns the prior if luck is worth counting for these sources. It has mean zero only when
// arcs are independent and every node is expanded, and it explains nothing of a giant cascade.
func (s *Simulator) guide(sources []int32) *prior {
	p := s.ensurePrior()
	if s.forward.pick != nil || s.forward.maxHops > 0 {
		return nil
	}
	if len(sources) > 0 && p.guess[sources[len(sources)/2]] > 0.7*p.giant {
		return nil
	}
	return p
}
