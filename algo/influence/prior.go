package influence

import (
	"math"
	"slices"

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
	ready       bool
	subcritical bool    // the guesses settled far below the size of a giant cascade
	passes      int     // over the arcs
	busiest     float32 // the greatest degree
	giant       float32 // G: the expected number of vertices with a live arc

	// By vertex:
	degree   []float32 // Σ p
	echo     []float32 // Σ p², on a symmetric graph
	guess    []float32 // x
	pull     []float32 // the sum inside the exponential, which still tells vertices apart where x saturates
	worth    []float32 // x of the round before
	expected []float32 // Σ α·p·worth
}

const (
	// priorRounds is the most rounds. Further ones only heap the guesses on the densest cluster.
	priorRounds = 10
	// stripRows is how many rows a thread takes at a time, so that their columns stay in its first cache.
	stripRows = 2048
	// leastGiant keeps the guesses on a tiny graph from saturating.
	leastGiant = 16
	// giantShare of G tells a giant cascade from that of a dense cluster.
	giantShare = 0.25
	// steadyGrowth is the growth above which a round does little but multiply the guesses.
	steadyGrowth = 2
)

func (s *Simulator) eachStrip(do func(lo, hi int)) {
	n := s.forward.graph.Vertices()
	par.For(s.threads, (n+stripRows-1)/stripRows, func(_, i int) { do(i*stripRows, min(n, (i+1)*stripRows)) })
}

// ensurePrior makes the guesses, once for each Load.
func (s *Simulator) ensurePrior() *prior {
	p, maxHops := &s.prior, s.forward.maxHops
	if p.ready {
		return p
	}
	s.guessFirstHop()
	for round, before := 1, float32(0); round < priorRounds && round != maxHops; round++ {
		growth := p.growth()
		if growth <= settled {
			p.subcritical = len(p.guess) > 0 && slices.Max(p.guess) < giantShare*p.giant
			break
		}
		// Once two rounds in a row have grown so fast, a multiplication stands in for every other one.
		if steady := min(before, growth); round > 2 && steady > steadyGrowth && maxHops == 0 && round+2 < priorRounds {
			s.raise(steady)
			round++
		}
		before = growth
		s.passMessages()
	}
	return p
}

// guessFirstHop is the first round, in which every head is worth 1. It also finds G.
func (s *Simulator) guessFirstHop() {
	p, f := &s.prior, &s.forward
	for _, column := range []*[]float32{&p.degree, &p.echo, &p.guess, &p.pull, &p.worth, &p.expected} {
		*column = buf.Sized(*column, f.graph.Vertices())
	}
	s.eachStrip(func(lo, hi int) {
		kernel.RowSums(p.degree[lo:hi], p.echo[lo:hi], &f.chances.Rows, lo)
		if !f.graph.Symmetric {
			clear(p.echo[lo:hi])
		}
		for v := lo; v < hi; v++ {
			p.expected[v], p.worth[v], p.guess[v] = p.degree[v], 1, f.alpha*p.degree[v]
		}
		kernel.OneMinusExp(p.guess[lo:hi]) // for now, the chance of having a live arc
	})
	giant, busiest := float64(leastGiant), float32(0)
	for v, chance := range p.guess {
		giant += float64(chance)
		if p.degree[v] > busiest {
			busiest = p.degree[v]
		}
	}
	p.giant, p.busiest, p.ready, p.subcritical, p.passes = float32(giant), busiest, true, false, 1
	s.eachStrip(func(lo, hi int) { p.update(lo, hi, f.alpha, 0) })
}

// passMessages is one further round.
func (s *Simulator) passMessages() {
	p, f := &s.prior, &s.forward
	p.worth, p.guess, p.passes = p.guess, p.worth, p.passes+1
	s.eachStrip(func(lo, hi int) {
		kernel.RowDots(p.expected[lo:hi], &f.chances.Rows, lo, p.worth, p.busiest*(1+p.giant))
		p.update(lo, hi, f.alpha, f.alpha*f.alpha)
	})
}

// raise multiplies every pull. The prior is then fit for nothing but passMessages.
func (s *Simulator) raise(factor float32) {
	p := &s.prior
	s.eachStrip(func(lo, hi int) { p.saturate(p.guess[lo:hi], p.pull[lo:hi], factor) })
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
		expected[v] = float32(expected[v] * alpha)
		back := float32(float32(echoScale*echo[v]) * (1 - float32((worth[v]-1)*perGiant)))
		pull[v] = math.Float32frombits(math.Float32bits((expected[v]-back)/(1+back)) &^ (1 << 31)) // abs, since rounding can go below 0
	}
	p.saturate(guess, pull, 1)
}

// saturate sets each guess to 1 + G·(1 − exp(−factor·pull/G)).
func (p *prior) saturate(guess, pull []float32, factor float32) {
	clear(guess)
	kernel.AddScaled(guess, pull, factor/p.giant)
	kernel.OneMinusExp(guess)
	for v, x := range guess {
		guess[v] = 1 + float32(p.giant*x)
	}
}

// nearGiant is the share of G from which a source nearly always sets off the giant cascade.
const nearGiant = 0.7

// controlVariate returns the guesses if they can reduce these sources' variance, and nil otherwise.
// Luck has mean zero only when arcs are independent and every vertex reached tries its arcs, and it
// explains nothing of a giant cascade.
func (s *Simulator) controlVariate(sources []int32) *prior {
	p := s.ensurePrior()
	if s.forward.pick != nil || s.forward.maxHops > 0 {
		return nil
	}
	if len(sources) > 0 && p.guess[sources[len(sources)/2]] > nearGiant*p.giant {
		return nil
	}
	return p
}
