package influence

import (
	"math"

	"github.com/tamics/tamics/algo/internal/buf"
)

// A fit weighs the prior against the simulation, by empirical Bayes. In logarithms,
//
//	influence = base + slope·guess + a part of the vertex's own
//
// The two halves of the worlds tell that own part, which they share, from noise, which they do not.
// Noise common to all runners goes into the base, where it changes no ranking.
type fit struct {
	base, slope float64
	trust       float64 // the share of a runner's distance from the line that is believed
	doubt       float64 // the standard error of a blended score
}

// refit fits the race's favourites.
func (r *race) refit(e *experiment, p *prior) {
	head := r.favourites
	r.logs = buf.Sized(r.logs, 4*head)
	guess, whole, halves := r.logs[:head], r.logs[head:2*head], [2][]float64{r.logs[2*head : 3*head], r.logs[3*head:]}
	for i := range head {
		guess[i] = math.Log(float64(p.guess[e.sources[i]]))
		slope := e.tally(i).slope()
		for h := range halves {
			halves[h][i] = math.Log(e.halves[i][h].meanAt(slope))
		}
	}
	meanGuess := center(guess)
	center(halves[0])
	center(halves[1])
	for i := range whole {
		whole[i] = math.Log(e.tally(i).meanAt(e.tally(i).slope()))
	}
	meanWhole := center(whole)

	n, noise := float64(head), 0.0
	for i := range head {
		noise += square(halves[0][i]-halves[1][i]) / 4 / max(1, n-1)
	}
	unseen := noise + square(1/e.tally(0).worlds()) // allows for a failure that no world showed
	// The slope leans to 1, and stays positive so that the prior's order stands among outsiders.
	f := fit{slope: max(0.05, (dot(guess, whole)+4*unseen)/(dot(guess, guess)+4*unseen))}
	f.base = meanWhole - f.slope*meanGuess
	own := 0.0
	for i, g := range guess {
		own += (halves[0][i] - f.slope*g) * (halves[1][i] - f.slope*g) / max(1, n-2)
	}
	own = max(0, own)
	ownErr := (own + 2*noise) / math.Sqrt(n)
	f.trust = (own + ownErr/2) / (own + ownErr/2 + unseen)
	f.doubt = math.Sqrt((own + ownErr) * unseen / (own + ownErr + unseen))
	r.fit = f
}

func (f fit) at(guess float32) float64 { return f.base + f.slope*math.Log(float64(guess)) }

// blend gives a runner's score. However well the line fits the others, the score stays within what
// the runner's own worlds allow.
func (f fit) blend(t tally, guess float32, inHead bool) float64 {
	mean, stdErr := t.estimate()
	score, own := f.at(guess), math.Log(mean)
	if inHead {
		score += f.trust * (own - score)
	}
	leeway := 3*stdErr/mean + 3/t.worlds()
	return min(max(score, own-leeway), own+leeway)
}

func square(x float64) float64 { return x * x }

func dot(a, b []float64) (sum float64) {
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}

// center subtracts the mean, and returns it.
func center(xs []float64) (mean float64) {
	for _, x := range xs {
		mean += x / float64(len(xs))
	}
	for i := range xs {
		xs[i] -= mean
	}
	return mean
}
