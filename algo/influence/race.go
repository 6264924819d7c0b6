package influence

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/search"
	"github.com/tamics/tamics/internal/samebits"
)

// A race ranks the candidates. Its runners are simulated, and the others are placed by the prior.
type race struct {
	byPrior   search.Ranking
	field     int    // the runners are among so many of byPrior's first
	running   []bool // by place in byPrior
	runners   []runner
	standings []runner // the runners by falling score
	heat      experiment
	fit       fit
	budget    float64 // what is left of the goal's

	ranking search.Ranking
	decided int     // the length of the ranking's prefix that decides the answer
	level   float64 // the score of that prefix's last vertex

	recounted bool      // the ranking is by estimates
	estimates []float32 // by vertex

	sorter sorter
	logs   []float64 // for refit
	alike  []int32   // for poolEstimates
}

type runner struct {
	place int     // in byPrior
	class int     // the first place among those that it ties with
	score float64 // the logarithm of its influence
	rank  int
}

// The standard error that is allowed in a score, over the precision.
const (
	// roughDoubt is that of a first heat, which shows whether the field is wide enough at a quarter of the cost.
	roughDoubt = 1.2
	// finalDoubt is about that of a measurement.
	finalDoubt = 0.6
	// crowdedDoubt is for an answer of more than crowd members, or one in which each member counts.
	// The worst of many errors decides such an answer, and measuring it takes longer than its race anyway.
	crowdedDoubt, crowd = 0.4, 16
)

// restartCost is the work of a wider race, as a multiple of a heat's that found the field too narrow.
const restartCost = 3

// runRace makes the ranking, with a wider field each time that the last proves too narrow.
func (s *Simulator) runRace(ctx context.Context, goal Goal, depth func(search.Ranking) int) error {
	r := &s.race
	r.budget = cmp.Or(goal.Budget, math.Inf(1))
	if goal.Worlds > 0 {
		e := s.enter(len(r.byPrior.Order), goal)
		err := s.extend(ctx, e, max(leastBatch, goal.Worlds))
		if err == nil {
			s.score(e, goal)
		}
		return err
	}
	for field := widened(depth(r.byPrior)); ; field = max(r.field*3/2+1, widened(r.decided)) {
		e := s.enter(field, goal)
		narrow, err := s.runHeat(ctx, e, goal, roughDoubt, depth)
		if err == nil && !narrow {
			narrow, err = s.runHeat(ctx, e, goal, r.finalDoubt(goal), depth)
		}
		if err != nil || !narrow {
			return err
		}
		r.budget -= e.work
	}
}

func (r *race) finalDoubt(goal Goal) float64 {
	if goal.Everyone || goal.Contenders != nil && r.decided > crowd && len(goal.Contenders(r.ranking.Order[:r.decided])) > crowd {
		return crowdedDoubt
	}
	return finalDoubt
}

// runHeat simulates the runners until a score's error is at most doubt times the precision, and ranks them.
// It reports whether the race should start again with a wider field.
func (s *Simulator) runHeat(ctx context.Context, e *experiment, goal Goal, doubt float64, depth func(search.Ranking) int) (narrow bool, err error) {
	r, before := &s.race, e.work
	for worlds := r.nextSize(e, goal, doubt); worlds > e.worlds; worlds = r.nextSize(e, goal, doubt) {
		if err := s.extend(ctx, e, worlds); err != nil {
			return false, err
		}
		r.refit(e, &s.prior)
	}
	if e.work == before {
		return false, nil
	}
	s.score(e, goal)
	r.decided = depth(r.ranking)
	return r.field < len(r.running) && r.budget > restartCost*e.work && r.tooNarrow(r.decided, goal), nil
}

// nextSize says how many whole worlds a heat needs in all, within the budget. It may restart e with a cut.
func (r *race) nextSize(e *experiment, goal Goal, doubt float64) int {
	switch {
	case e.worlds == 0:
		return leastBatch
	case e.work >= r.budget:
		return e.worlds
	}
	worlds := e.nextSize(r.fit.doubt / (doubt * goal.Precision))
	if worlds > e.worlds && e.tryCut(r.fit.doubt/(finalDoubt*goal.Precision), 2*leastBatch) {
		return 2 * leastBatch
	}
	return int(min(float64(worlds), float64(e.worlds)*r.budget/e.work+leastBatch))
}

// score makes the ranking from the worlds so far.
func (s *Simulator) score(e *experiment, goal Goal) {
	r := &s.race
	for i := range r.runners {
		t := e.tally(i)
		r.runners[i].score = samebits.Log(t.size.mean())
		if goal.Worlds == 0 {
			r.runners[i].score = r.fit.blend(t, s.prior.guess[e.sources[i]])
		}
	}
	s.joinTies(e)
	r.merge(&s.prior)
}

// merge makes the ranking: the runners by score, among the others by the fitted prior. Two others
// tie if the prior ties them and no runner has come between.
func (r *race) merge(p *prior) {
	r.standings = append(r.standings[:0], r.runners...)
	slices.SortFunc(r.standings, func(a, b runner) int {
		return cmp.Or(cmp.Compare(b.score, a.score), a.class-b.class, a.place-b.place)
	})
	order, tied := r.ranking.Order[:0], r.ranking.Tied[:0]
	next, follows := 0, false
	takeRunners := func(above float64) {
		for ; next < len(r.standings) && r.standings[next].score >= above; next++ {
			x := &r.standings[next]
			x.rank, follows = len(order), false
			order, tied = append(order, r.byPrior.Order[x.place]), append(tied, next > 0 && x.class == r.standings[next-1].class)
		}
	}
	for place := range r.running {
		if v := r.byPrior.Order[place]; !r.running[place] {
			if next < len(r.standings) {
				takeRunners(r.fit.at(p.guess[v]))
			}
			order, tied = append(order, v), append(tied, follows && r.byPrior.Tied[place])
			follows = true
		} else {
			follows = follows && r.byPrior.Tied[place]
		}
	}
	takeRunners(math.Inf(-1))
	r.ranking = search.Ranking{Order: order, Tied: tied}
}

// standing returns the runner of a rank, or nil if that vertex did not run.
func (r *race) standing(rank int) *runner {
	if i, ran := slices.BinarySearchFunc(r.standings, rank, func(x runner, rank int) int { return x.rank - rank }); ran {
		return &r.standings[i]
	}
	return nil
}
