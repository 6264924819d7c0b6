package influence

import (
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/search"
	"github.com/tamics/tamics/internal/samebits"
)

// Rank orders the candidates by influence, with care where it matters: depth must say how long a
// prefix of a ranking decides the caller's answer. The ranking is valid until the next Rank or Load.
//
// It races the prior's favourites, and then audits the result, so that no candidate is dismissed on
// the guess alone; Ceiling states what that proves. With goal.Worlds it is the paper's method
// instead: every candidate, by its plain mean over that many worlds.
func (s *Simulator) Rank(ctx context.Context, candidates []int32, goal Goal, depth func(search.Ranking) int) (search.Ranking, error) {
	if err := s.checkVertices(candidates); err != nil {
		return search.Ranking{}, err
	}
	r, a := &s.race, &s.audit
	r.ranking.Order, r.recounted, a.goal, a.depth, a.ceiling = r.ranking.Order[:0], false, goal, nil, 0
	if len(candidates) == 0 {
		return r.ranking, nil
	}
	r.sortByPrior(s.ensurePrior(), candidates)
	weighed := s.audience.worth != nil
	if goal.Worlds > 0 && !weighed {
		err := s.runRace(ctx, goal, depth)
		return r.ranking, err
	}
	a.depth = depth
	if !a.misled && !weighed && s.forward.pick == nil { // the type threshold says why it has no race
		if s.tooDeepToRace() {
			err := s.survey(ctx)
			return r.ranking, err
		}
		if err := s.runRace(ctx, goal, depth); err != nil {
			return search.Ranking{}, err
		}
		s.setLevel(r.decided)
		if err := s.auditRanking(ctx); err != nil || !a.misled {
			return r.ranking, err
		}
	}
	err := s.recount(ctx)
	return r.ranking, err
}

// setLevel takes the length of the prefix that decides the answer. With no answer, the first vertex stands in.
func (s *Simulator) setLevel(decided int) {
	r := &s.race
	r.decided = max(1, decided)
	r.level = s.scoreAt(r.decided - 1)
}

// Scores returns rough influences for the first n vertices of the last ranking, in falling order.
// They chose the ranking, so they lean high: Measure gives figures to report.
func (s *Simulator) Scores(n int) []float64 {
	scores := make([]float64, n)
	for rank := range scores {
		scores[rank] = s.scoreAt(rank)
	}
	return scores
}

func (s *Simulator) scoreAt(rank int) float64 {
	r := &s.race
	v := r.ranking.Order[rank]
	if r.recounted {
		return max(s.audience.least, float64(r.estimates[v]))
	}
	if x := r.standing(rank); x != nil {
		return max(1, samebits.Exp(x.score))
	}
	return max(1, samebits.Exp(r.fit.at(s.prior.guess[v])))
}

// Narrow drops candidates that are certainly less influential than the prior's first so many, and keeps
// the others in order. Ranking a large graph's rest takes as long as simulating its leaders. It returns
// the influence that none of the dropped exceeds, which is 0 if there is no bound to tell them by.
func (s *Simulator) Narrow(candidates []int32, keep int) (kept []int32, ceiling float64) {
	if len(candidates) < narrowWorth*keep || s.checkVertices(candidates) != nil || s.ensureBound() == nil {
		return candidates, 0
	}
	// The top bits of a float order as it does, and these steps are under 1% of the part above 1.
	const shift = 16
	counts, guess := make([]int32, 1<<(31-shift)), s.prior.guess
	for _, v := range candidates {
		counts[math.Float32bits(guess[v]-1)>>shift]++
	}
	step := len(counts)
	for above := 0; above < keep; above += int(counts[step]) {
		step--
	}
	least := 1 + math.Float32frombits(uint32(step)<<shift)
	return slices.DeleteFunc(candidates, func(v int32) bool { return max(s.bound.upper[v], guess[v]) < least }), float64(least)
}

// narrowWorth is how many times the wanted number of candidates there must be for Narrow to repay its passes.
const narrowWorth = 4
