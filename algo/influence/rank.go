package influence

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/search"
)

// A race ranks the candidates. Its runners are simulated; the others are placed by the prior.
type race struct {
	keys    []uint64
	byPrior search.Ranking
	head    int      // the first runners are byPrior.Order[:head]; the rest are scouts from beyond
	runners []runner // by falling score, once they are scored
	fit     fit
	ranking search.Ranking
	running []bool // by place in byPrior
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
	r.sortByPrior(s.ensurePrior(), candidates)
	if len(candidates) == 0 {
		return r.byPrior, nil
	}
	head := len(candidates)
	if goal.Worlds == 0 {
		head = depth(r.byPrior)*3/2 + 24
	}
	for {
		r.enter(&s.prior, head)
		if err := s.run(ctx, goal); err != nil {
			return search.Ranking{}, err
		}
		r.merge(&s.prior)
		if r.head == len(candidates) {
			return r.ranking, nil
		}
		decided := depth(r.ranking)
		if !r.tooNarrow(decided, goal.Precision) {
			return r.ranking, nil
		}
		head = max(2*r.head, decided*3/2+24)
	}
}

// Scores returns rough influences for the first n vertices of the last ranking, in falling order.
// They chose the ranking, so they lean high: Measure gives figures to report.
func (s *Simulator) Scores(n int) []float64 {
	r := &s.race
	scores, next := make([]float64, n), 0
	for rank, v := range r.ranking.Order[:n] {
		score := r.fit.at(s.prior.guess[v])
		if next < len(r.runners) && r.runners[next].rank == rank {
			score, next = r.runners[next].score, next+1
		}
		scores[rank] = max(1, math.Exp(score))
	}
	return scores
}

func (r *race) sortByPrior(p *prior, candidates []int32) {
	r.keys = buf.Sized(r.keys, len(candidates))
	for i, v := range candidates {
		r.keys[i] = uint64(^math.Float32bits(p.pull[v]))<<32 | uint64(v)
	}
	slices.Sort(r.keys)
	order, tied := buf.Sized(r.byPrior.Order, len(r.keys)), buf.Sized(r.byPrior.Tied, len(r.keys))
	var leader float32
	for i, key := range r.keys {
		// Vertices placed alike in the graph get the same guess, but for the order of their sums.
		order[i] = int32(uint32(key))
		if tied[i] = i > 0 && p.pull[order[i]] >= leader*(1-2e-6); !tied[i] {
			leader = p.pull[order[i]]
		}
	}
	r.byPrior = search.Ranking{Order: order, Tied: tied}
}

// degreeScouts is how many outsiders run for their expected degree, a lower bound that no cycle spoils.
const degreeScouts = 6

// enter picks the runners: the head, and scouts that test the prior on the rest.
func (r *race) enter(p *prior, head int) {
	order := r.byPrior.Order
	for head = min(head, len(order)); head < len(order) && r.byPrior.Tied[head]; {
		head++
	}
	r.head, r.runners, r.running = head, r.runners[:0], buf.Zeroed(r.running, len(order))
	add := func(place int) {
		if !r.running[place] {
			r.running[place], r.runners = true, append(r.runners, runner{place: place})
		}
	}
	for place := range head {
		add(place)
	}
	for place := head * 3 / 2; place < len(order); place *= 2 {
		add(place)
	}
	best := make([]int, 0, degreeScouts+1) // by falling degree
	for place := head; place < len(order); place++ {
		at := len(best)
		for at > 0 && p.degree[order[best[at-1]]] < p.degree[order[place]] {
			at--
		}
		if at < degreeScouts {
			best = slices.Insert(best, at, place)[:min(len(best)+1, degreeScouts)]
		}
	}
	for _, place := range best {
		add(place)
	}
}

// raceWorlds is the fewest worlds in a race: one for each block, so that both halves have some.
const raceWorlds = batchBlocks

// run simulates the runners until their scores are good enough, and scores them.
func (s *Simulator) run(ctx context.Context, goal Goal) error {
	r := &s.race
	e := experiment{series: choosing, halves: make([][2]tally, len(r.runners))}
	for _, x := range r.runners {
		e.sources = append(e.sources, r.byPrior.Order[x.place])
	}
	if goal.Worlds == 0 {
		e.guide = s.guide(e.sources)
	}
	for worlds := max(raceWorlds, goal.Worlds); worlds > e.worlds; {
		if err := s.extend(ctx, &e, worlds); err != nil {
			return err
		}
		r.fit = newFit(&e, r.head, &s.prior)
		if goal.Worlds == 0 {
			worlds = e.nextSize(r.fit.doubt / (0.6 * goal.Precision))
		}
	}
	for i := range r.runners {
		t := e.tally(i)
		r.runners[i].score = math.Log(t.y / t.n)
		if goal.Worlds == 0 {
			r.runners[i].score = r.fit.blend(t, s.prior.guess[e.sources[i]], i < r.head)
		}
	}
	s.joinTies(&e)
	return nil
}

// merge makes the ranking: the runners by score, among the others by the fitted prior.
func (r *race) merge(p *prior) {
	slices.SortFunc(r.runners, func(a, b runner) int {
		return cmp.Or(cmp.Compare(b.score, a.score), a.class-b.class, a.place-b.place)
	})
	order, tied := r.ranking.Order[:0], r.ranking.Tied[:0]
	next, follows := 0, false
	takeRunners := func(above float64) {
		for ; next < len(r.runners) && r.runners[next].score >= above; next++ {
			x := &r.runners[next]
			x.rank, follows = len(order), false
			order, tied = append(order, r.byPrior.Order[x.place]), append(tied, next > 0 && x.class == r.runners[next-1].class)
		}
	}
	for place := r.head; place < len(r.running); place++ {
		if v := r.byPrior.Order[place]; !r.running[place] {
			if next < len(r.runners) {
				takeRunners(r.fit.at(p.guess[v]))
			}
			order, tied = append(order, v), append(tied, follows && r.byPrior.Tied[place])
			follows = true
		}
	}
	takeRunners(math.Inf(-1))
	r.ranking = search.Ranking{Order: order, Tied: tied}
}

// tooNarrow reports whether vertices that did not run might belong in the deciding prefix.
func (r *race) tooNarrow(decided int, precision float64) bool {
	inside := 0
	for inside < len(r.runners) && r.runners[inside].rank < decided {
		inside++
	}
	if inside < decided || decided > r.head*7/8 {
		return true
	}
	// A runner from the back that clearly beats the prefix's last suggests more like it.
	surprises := 0
	for _, x := range r.runners[:inside] {
		if x.place >= r.head*3/4 && x.score > r.runners[inside-1].score+precision/2 {
			if surprises++; x.place >= r.head {
				return true
			}
		}
	}
	return surprises > decided/20
}
