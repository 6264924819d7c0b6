// Package search finds the most influential communities, given the vertices in order of influence:
// the last stage of the paper's Algorithms 2 and 5.
//
// The best community lies in the core of the shortest prefix of that order which has a core. So
// the search doubles a prefix, and never looks at the rest of the graph.
//
// Within that prefix it works in rounds. A round removes the weakest vertex, those that tie with it,
// and all that then fall short of the rule. What the last round removes is the best community.
//
// A [Limiter] finds the best group under limits on its size and cost, which need not be a community.
//
// A malformed graph causes a panic with the error of [graph.Uncertain.Check].
package search

import (
	"slices"

	"github.com/tamics/tamics/algo/cores"
	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
)

// A Ranking lists vertices by falling influence.
type Ranking struct {
	Order []int32
	Tied  []bool // Order[i] ties with Order[i-1]; false past its end
}

func (r Ranking) tied(i int) bool { return i < len(r.Tied) && i < len(r.Order) && r.Tied[i] }

// cut returns the length of the shortest prefix with at least n vertices that splits no tie.
func (r Ranking) cut(n int) int {
	for n = min(n, len(r.Order)); r.tied(n); {
		n++
	}
	return n
}

// A Searcher holds a search's memory. The zero value is ready.
type Searcher struct {
	sub    graph.Uncertain // induced by a prefix, so a vertex's number is its rank
	peeler cores.Peeler
	rounds [][]int32 // the vertices that each round removed
	fell   []int32   // the round that removed each vertex, from 1; 0 for one that went before the rounds
	group  []int32   // the tie or the component in hand
	seen   []bool
}

// firstPrefix is the shortest prefix that is tried. A shorter one would cost about as much to peel.
const firstPrefix = 16

// Best returns up to top communities, best first, none containing another, each in rank order.
// depth is the length of the prefix that ends with the last one's weakest member.
func (s *Searcher) Best(g graph.Inducer, r Ranking, rule cores.Rule, top int) (found [][]int32, depth int) {
	smallestCore := max(rule.K, rule.L) + 1
	for n := r.cut(max(firstPrefix, top*smallestCore)); ; n = r.cut(2 * n) {
		if s.load(g, r, n, rule) {
			if top == 1 {
				s.leap(r, n)
			}
			s.peelByRank(r, n)
			found = s.innermost(top)
		}
		if len(found) == top || n == len(r.Order) {
			return named(found, r)
		}
	}
}

// Containing is Best for the one most influential community that has v as a member.
func (s *Searcher) Containing(g graph.Inducer, r Ranking, rule cores.Rule, v int32) (found [][]int32, depth int) {
	rank := int32(slices.Index(r.Order, v))
	if rank < 0 {
		return nil, 0
	}
	for n := r.cut(max(firstPrefix, int(rank)+1)); ; n = r.cut(2 * n) {
		if s.load(g, r, n, rule) && s.peeler.Alive(rank) {
			s.peelByRank(r, n)
			round := s.fell[rank]
			group := s.peeler.Component(nil, rank, s.seen, func(u int32) bool { return s.fell[u] >= round })
			return named([][]int32{group}, r)
		}
		if n == len(r.Order) {
			return nil, 0
		}
	}
}

// Contenders returns those of the given vertices that are in a core among them, in their order.
func (s *Searcher) Contenders(g graph.Inducer, vertices []int32, rule cores.Rule) (core []int32) {
	s.load(g, Ranking{Order: vertices}, len(vertices), rule)
	for i, v := range vertices {
		if s.peeler.Alive(int32(i)) {
			core = append(core, v)
		}
	}
	return core
}

// load peels the first n vertices, and reports whether they hold a core.
func (s *Searcher) load(g graph.Inducer, r Ranking, n int, rule cores.Rule) bool {
	g.Induce(r.Order[:n], &s.sub)
	s.peeler.Load(&s.sub, rule)
	s.peeler.Peel()
	return s.peeler.Size() > 0
}

// shortestLeap is the number of vertices below which single rounds cost less than a leap that may fail.
const shortestLeap = 8

// leap removes as many of the weakest vertices as leave a core, by bisection. That spares the rounds
// before the last, each of which would judge a dense core's borderline members again.
func (s *Searcher) leap(r Ranking, n int) {
	for lo, hi := 0, n; hi-lo >= 2*shortestLeap && s.peeler.Size() >= 4*shortestLeap; {
		mid := (lo + hi) / 2
		s.group = s.group[:0]
		for rank := r.cut(mid); rank < n; rank++ {
			s.group = append(s.group, int32(rank))
		}
		if s.peeler.TryPeel(s.group...) {
			hi = mid
		} else {
			lo = mid
		}
	}
}

// peelByRank removes the weakest vertex, with its ties and all that then fail, round after round.
func (s *Searcher) peelByRank(r Ranking, n int) {
	s.fell, s.seen, s.rounds = buf.Zeroed(s.fell, n), buf.Zeroed(s.seen, n), s.rounds[:0]
	for rank := n - 1; s.peeler.Size() > 0; rank-- {
		s.group = append(s.group[:0], int32(rank))
		for rank > 0 && r.tied(rank) {
			rank--
			s.group = append(s.group, int32(rank))
		}
		if removed := s.peeler.Peel(s.group...); len(removed) > 0 {
			s.rounds = append(s.rounds, removed)
			for _, v := range removed {
				s.fell[v] = int32(len(s.rounds))
			}
		}
	}
}

// innermost finds the communities that contain no better one, from the last round back. Such a
// community was removed whole in one round: none of its members has a neighbour that outlived it.
func (s *Searcher) innermost(top int) (found [][]int32) {
	for round := int32(len(s.rounds)); round > 0 && len(found) < top; round-- {
		from, whole := len(found), true
		inside := func(u int32) bool {
			whole = whole && s.fell[u] <= round
			return s.fell[u] == round
		}
		for _, v := range s.rounds[round-1] {
			if s.seen[v] {
				continue
			}
			whole = true
			s.group = s.peeler.Component(s.group[:0], v, s.seen, inside)
			if whole {
				found = append(found, slices.Clone(s.group))
			}
		}
		// Those of one round have the same influence, so the one with the strongest member comes first.
		slices.SortFunc(found[from:], func(a, b []int32) int { return int(slices.Min(a) - slices.Min(b)) })
	}
	return found[:min(top, len(found))]
}

// named turns ranks into vertices, and returns the length of the prefix that holds them all.
func named(groups [][]int32, r Ranking) (_ [][]int32, depth int) {
	for _, group := range groups {
		slices.Sort(group)
		depth = max(depth, int(group[len(group)-1])+1)
		for i, rank := range group {
			group[i] = r.Order[rank]
		}
	}
	return groups, depth
}
