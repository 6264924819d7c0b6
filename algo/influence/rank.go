package influence

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/search"
)

// A race ranks the candidates. Its runners are simulated; the others are placed by the prior.
type race struct {
	keys, spareKeys []uint64
	byPrior         search.Ranking
	head            int
	favourites      int // how many runners, the first, are from byPrior.Order[:head]; the rest are scouts
	runners         []runner
	standings       []runner // the runners by falling score
	fit             fit
	logs            []float64 // for refit
	heat            experiment
	ranking         search.Ranking
	running         []bool  // by place in byPrior
	budget          float64 // what is left of the goal's
}

type runner struct {
	place int     // in byPrior
	class int     // the first place among those that it ties with
	score float64 // the logarithm of its influence
	rank  int
}

// Rank orders the candidates by influence, with care where it matters: depth must say how long a
// prefix of a ranking decides the caller's answer. The ranking is valid until the next Rank or Load.
//
// It simulates the prior's favourites, with a margin, on shared worlds, and blends the results
// with the prior as far as they bear it out. The field grows while the simulation finds strong
// vertices where the prior expected none. With goal.Worlds it is the paper's method instead: every
// candidate, by its plain mean over that many worlds.
func (s *Simulator) Rank(ctx context.Context, candidates []int32, goal Goal, depth func(search.Ranking) int) (search.Ranking, error) {
	r := &s.race
	if len(candidates) == 0 {
		r.ranking.Order = r.ranking.Order[:0]
		return r.ranking, nil
	}
	r.sortByPrior(s.ensurePrior(), candidates)
	head := len(candidates)
	if goal.Worlds == 0 {
		head = widened(depth(r.byPrior))
	}
	for r.budget = cmp.Or(goal.Budget, math.Inf(1)); ; {
		e := s.enter(head, goal)
		decided, narrow, caughtUp := 0, false, false
		// A rough heat first, since a field that proves too narrow must start again.
		for _, doubt := range []float64{2 * finalDoubt * goal.Precision, finalDoubt * goal.Precision} {
			before := e.work
			if err := s.run(ctx, e, goal, doubt); err != nil {
				return search.Ranking{}, err
			}
			if e.work == before {
				break
			}
			if caughtUp = goal.Worlds == 0 && s.catchUp(e, r.favourites); caughtUp {
				break
			}
			if s.score(e, goal); r.head < len(candidates) {
				decided = depth(r.ranking)
				narrow = r.budget > 3*e.work && r.tooNarrow(decided, goal.Precision)
			}
			if narrow {
				break
			}
		}
		switch r.budget -= e.work; {
		case caughtUp:
			r.sortByPrior(&s.prior, candidates)
			head = widened(depth(r.byPrior))
		case narrow:
			head = max(r.head*3/2+1, widened(decided))
		default:
			return r.ranking, nil
		}
	}
}

// finalDoubt is the standard error allowed in a score, over the precision: about that of a measurement.
const finalDoubt = 0.6

// widened adds a margin to a prefix's length.
func widened(depth int) int { return depth*3/2 + 24 }

// Scores returns rough influences for the first n vertices of the last ranking, in falling order.
// They chose the ranking, so they lean high: Measure gives figures to report.
func (s *Simulator) Scores(n int) []float64 {
	r := &s.race
	scores, next := make([]float64, n), 0
	for rank, v := range r.ranking.Order[:n] {
		score := r.fit.at(s.prior.guess[v])
		if next < len(r.standings) && r.standings[next].rank == rank {
			score, next = r.standings[next].score, next+1
		}
		scores[rank] = max(1, math.Exp(score))
	}
	return scores
}

// raceWorlds is the fewest worlds in a race. So few are enough only where every runner sets off
// the giant cascade every time, and they are then the dearest.
const raceWorlds = 8

// run simulates the runners until a blended score has at most the given relative error.
func (s *Simulator) run(ctx context.Context, e *experiment, goal Goal, doubt float64) error {
	r := &s.race
	for {
		worlds := max(raceWorlds, goal.Worlds)
		if e.worlds > 0 && e.work >= r.budget {
			return nil
		} else if e.worlds > 0 && goal.Worlds == 0 {
			if worlds = e.nextSize(r.fit.doubt / doubt); worlds > e.worlds && e.tryCut(r.fit.doubt/(finalDoubt*goal.Precision), 2*raceWorlds) {
				worlds = 2 * raceWorlds
			} else if affordable := float64(e.worlds)*r.budget/e.work + raceWorlds; float64(worlds) > affordable {
				worlds = int(affordable)
			}
		}
		if worlds == e.worlds {
			return nil
		}
		if err := s.extend(ctx, e, worlds); err != nil {
			return err
		}
		r.refit(e, &s.prior)
	}
}

// score makes the ranking from the worlds so far.
func (s *Simulator) score(e *experiment, goal Goal) {
	r := &s.race
	for i := range r.runners {
		t := e.tally(i)
		r.runners[i].score = math.Log(t.y / t.n)
		if goal.Worlds == 0 {
			r.runners[i].score = r.fit.blend(t, s.prior.guess[e.sources[i]], i < r.favourites)
		}
	}
	s.joinTies(e)
	r.merge(&s.prior)
}

// merge makes the ranking: the runners by score, among the others by the fitted prior.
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
