package search

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tamics/tamics/algo/cores"
	"github.com/tamics/tamics/internal/testing/oracle"
)

// A puzzle is a tiny graph whose vertices have known influences, with ties.
type puzzle struct {
	matrix  oracle.Matrix
	rule    cores.Rule
	score   []int
	ranking Ranking
	// communities are the paper's: connected, cohesive, and in no larger such set of the same influence.
	communities []oracle.Set
}

func newPuzzle(seed uint64) puzzle {
	r := rand.New(rand.NewPCG(seed, 3))
	n := 4 + r.IntN(6)
	p := puzzle{matrix: oracle.Random(r, n, n*(3+r.IntN(6)), seed%2 == 0), rule: cores.Rule{K: 1 + r.IntN(2), L: 1 + r.IntN(2), Eta: 0.05 + r.Float64()/2}}
	for u := 0; u < n && seed%5 < 3; u++ { // two halves with few arcs between them
		for v := range u {
			if u%2 != v%2 && r.IntN(5) > 0 {
				p.matrix[u][v], p.matrix[v][u] = 0, 0
			}
		}
	}
	excluded := r.IntN(2 * n)
	for v := range n {
		if p.score = append(p.score, r.IntN(n+3)); v != excluded {
			p.ranking.Order = append(p.ranking.Order, int32(v))
		}
	}
	slices.SortFunc(p.ranking.Order, func(a, b int32) int { return p.score[b] - p.score[a] })
	for i, v := range p.ranking.Order {
		p.ranking.Tied = append(p.ranking.Tied, i > 0 && p.score[v] == p.score[p.ranking.Order[i-1]])
	}
	// Vertices with no arcs, spread through the ranking, make the prefix double.
	padded := oracle.Empty(n + 50)
	for u, row := range p.matrix {
		copy(padded[u], row)
	}
	for v := n; v < len(padded); v++ {
		at := r.IntN(len(p.ranking.Order))
		p.ranking.Order, p.ranking.Tied = slices.Insert(p.ranking.Order, at, int32(v)), slices.Insert(p.ranking.Tied, at, p.ranking.Tied[at])
	}
	groups := slices.DeleteFunc(p.matrix.Groups(p.rule.K, p.rule.L, p.rule.Eta), func(s oracle.Set) bool { return s.Has(excluded) })
	for _, s := range groups {
		if !slices.ContainsFunc(groups, func(o oracle.Set) bool { return o != s && o&s == s && p.influence(o) >= p.influence(s) }) {
			p.communities = append(p.communities, s)
		}
	}
	slices.SortFunc(p.communities, func(a, b oracle.Set) int { return p.influence(b) - p.influence(a) })
	p.matrix = padded
	return p
}

func (p puzzle) influence(s oracle.Set) int {
	least := 1 << 30
	for v, score := range p.score {
		if s.Has(v) {
			least = min(least, score)
		}
	}
	return least
}

func TestBestMatchesEnumeration(t *testing.T) {
	var s Searcher
	several := 0
	for seed := range uint64(2000) {
		p, top := newPuzzle(seed), 1+int(seed%3)
		want := slices.DeleteFunc(slices.Clone(p.communities), func(c oracle.Set) bool {
			return slices.ContainsFunc(p.communities, func(o oracle.Set) bool { return o != c && o&c == o })
		})
		got, _ := s.Best(p.matrix.Graph(), p.ranking, p.rule, top)
		if len(got) != min(top, len(want)) {
			t.Fatalf("seed %d: got %v, want %d of %b", seed, got, top, want)
		}
		for i, members := range got {
			if c := oracle.SetOf(members...); !slices.Contains(want, c) || p.influence(c) != p.influence(want[i]) || i > 0 && slices.Equal(members, got[i-1]) {
				t.Fatalf("seed %d: got %v, want %b", seed, got, want)
			}
		}
		if len(got) > 1 {
			several++
		}
	}
	if several < 20 {
		t.Errorf("only %d answers had several communities", several)
	}
}

func TestContainingMatchesEnumeration(t *testing.T) {
	var s Searcher
	for seed := range uint64(1000) {
		p, v := newPuzzle(seed), int(seed%4)
		var got, want oracle.Set
		if i := slices.IndexFunc(p.communities, func(c oracle.Set) bool { return c.Has(v) }); i >= 0 {
			want = p.communities[i]
		}
		if found, _ := s.Containing(p.matrix.Graph(), p.ranking, p.rule, int32(v)); len(found) > 0 {
			got = oracle.SetOf(found[0]...)
		}
		if got != want {
			t.Fatalf("seed %d: got %b, want %b", seed, got, want)
		}
	}
}

func TestLeapsEndAtTheCommunityThatRoundsFind(t *testing.T) {
	var s Searcher
	large := 0
	for seed := range uint64(60) {
		const n = 150
		r, rule := rand.New(rand.NewPCG(seed, 4)), cores.Rule{K: 2, L: 3 + int(seed%8), Eta: 0.3}
		g, ranking := oracle.Random(r, n, 5000, seed%2 == 0).Graph(), Ranking{}
		for i, v := range r.Perm(n) {
			ranking.Order, ranking.Tied = append(ranking.Order, int32(v)), append(ranking.Tied, i > 0 && r.IntN(4) == 0)
		}
		got, _ := s.Best(g, ranking, rule, 1)
		want, _ := s.Best(g, ranking, rule, 2)
		if len(got) != 1 || !slices.Equal(got[0], want[0]) {
			t.Fatalf("seed %d: got %v, want the first of %v", seed, got, want)
		}
		if len(got[0]) >= 4*shortestLeap {
			large++
		}
	}
	if large < 20 {
		t.Errorf("only %d communities are large enough for a leap", large)
	}
}
