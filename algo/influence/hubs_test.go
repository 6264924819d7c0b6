package influence

import (
	"slices"
	"testing"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/internal/testing/oracle"
)

const leaves = 500

// star joins vertex 0 and each leaf by certain arcs, both ways.
func star() *graph.Uncertain {
	m := oracle.Empty(1 + leaves)
	for v := 1; v <= leaves; v++ {
		m[0][v], m[v][0] = 1, 1
	}
	g := m.Graph()
	g.Symmetric = true
	return g
}

// Among so many leaves, some never reach the hub in the first worlds, and show no variance.
func TestIntervalsCoverTheFansOfAHub(t *testing.T) {
	const runs = 3
	for m, chance := range map[Model]float64{
		{Alpha: 0.1}:                  0.1,
		{Alpha: 0.02, MaxHops: 2}:     0.02,
		{Alpha: 0.1, Threshold: true}: 1.0 / leaves,
	} {
		g, truth, covered := star(), 1+chance*(1+m.Alpha*(leaves-1)), 0
		var s Simulator
		for seed := range uint64(runs) {
			s.Load(g, m, seed, 1)
			if must(s.Measure(t.Context(), [][]int32{firstN(1 + leaves)}, Goal{Precision: 0.1}))[0].Weakest.covers(truth) {
				covered++
			}
		}
		if covered < runs {
			t.Errorf("%+v: %d of %d intervals hold %g", m, covered, runs, truth)
		}
	}
}

// Forty worlds miss a leaf's arc to the hub nearly half the time.
func TestAnIntervalAllowsForAnUntriedArc(t *testing.T) {
	const alpha = 0.02
	s, truth := loaded(star(), Model{Alpha: alpha, MaxHops: 2}, 1), 1+alpha*(1+alpha*(leaves-1))
	var quiet tally
	for range firstWorlds {
		quiet.add(1, 0)
	}
	if e := s.interval(quiet, []int32{1}, float64(s.ensurePrior().guess[1]), 1); !e.covers(truth) {
		t.Errorf("%+v does not hold %g", e, truth)
	}
}

func TestTheFansOfAHubTie(t *testing.T) {
	g := star()
	var s Simulator
	for seed := range uint64(10) {
		s.Load(g, Model{Alpha: 0.01}, seed, 1)
		r := must(s.Rank(t.Context(), firstN(1+leaves), Goal{Precision: 0.05}, topN(1+leaves)))
		if r.Order[0] != 0 || slices.Contains(r.Tied[2:], false) {
			t.Errorf("seed %d: the leaves do not all tie", seed)
		}
	}
}

func TestACascadeOverTheWholeGraphIsSaturatedAndNoLarger(t *testing.T) {
	var s Simulator
	s.Load(star(), Model{Alpha: 1}, 1, 1)
	got := must(s.Measure(t.Context(), [][]int32{firstN(1 + leaves)}, Goal{Precision: 0.05}))[0]
	if !got.Saturated || !got.Weakest.covers(1+leaves) || got.Weakest.High != 1+leaves {
		t.Errorf("got %+v, saturated %t", got.Weakest, got.Saturated)
	}
}

func TestAMemberComesBackWhenTheWeakestRisesToIt(t *testing.T) {
	var s Simulator
	s.Load(star(), Model{Alpha: 0.1, MaxHops: 1}, 1, 1)
	s.ensurePrior()
	p := panel{enrolled: []bool{true, true}, rivals: 2, members: []int32{1, 2}, tallies: make([]tally, 2), open: []int{0},
		bounds: []Estimate{{}, {Value: 11, Low: 9.5, High: 12.5}}}
	for range 100_000 {
		p.tallies[0].add(12, 0)
	}
	if excess := p.review(&s, Goal{Precision: 0.05}, true); excess <= 1 || !slices.Contains(p.open, 1) {
		t.Errorf("the error is %g times the goal, and only members %v are simulated", excess, p.open)
	}
}
