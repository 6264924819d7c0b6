package cores

import "math"

// bounds settle most vertices from their expected degrees μ, with no DP. A degree is a sum of
// independent trials, so (Hoeffding 1956) Pr[degree ≥ k] is at least the Poisson tail when μ ≥ k,
// and at most that tail when μ ≤ k − 1.
type bounds struct {
	rule              Rule
	floorIn, floorOut float64 // below either, a vertex fails
	sureIn, sureOut   float64 // at or above both, it passes
}

// margin covers the rounding in a running sum of probabilities.
const margin = 1e-6

func newBounds(r Rule) bounds {
	eta := r.threshold()
	return bounds{r, floor(r.K, eta), floor(r.L, eta), sure(r.K, math.Sqrt(eta)), sure(r.L, math.Sqrt(eta))}
}

// boundsOf remembers the last rules' bounds, which take as long to find as a small graph does to peel.
func (p *Peeler) boundsOf(r Rule) bounds {
	b, ok := p.known[r]
	if !ok {
		if p.known == nil || len(p.known) > 256 {
			p.known = map[Rule]bounds{}
		}
		b = newBounds(r)
		p.known[r] = b
	}
	return b
}

// Floors returns expected in- and out-degrees that every member of a core reaches.
func (r Rule) Floors() (in, out float64) {
	return floor(r.K, r.threshold()), floor(r.L, r.threshold())
}

func floor(k int, want float64) float64 {
	below, _ := invertTail(k, want, 0, float64(k-1))
	return max(below, want*float64(k)) - margin // the second is Markov's inequality
}

func sure(k int, want float64) float64 {
	_, above := invertTail(k, want, float64(k), 3*float64(k)+40)
	return above + margin
}

// invertTail narrows lo and hi round the μ at which the Poisson tail is want.
func invertTail(k int, want, lo, hi float64) (below, above float64) {
	for range 16 {
		if mid := (lo + hi) / 2; poissonTail(mid, k) < want {
			lo = mid
		} else {
			hi = mid
		}
	}
	return lo, hi
}

// poissonTail is Pr[X ≥ k] for a Poisson X of mean mu. It sums away from the mean, to keep small tails exact.
func poissonTail(mu float64, k int) float64 {
	logFactorial, _ := math.Lgamma(float64(k + 1))
	term, sum := math.Exp(float64(k)*math.Log(mu)-mu-logFactorial), 0.0
	if mu < float64(k) {
		for i := k + 1; term > sum*1e-17; i++ {
			sum, term = sum+term, term*mu/float64(i)
		}
		return sum
	}
	for i := k; i > 0 && term > sum*1e-17; i-- {
		term *= float64(i) / mu
		sum += term
	}
	return 1 - sum
}
