package influence

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/internal/testing/oracle"
)

const decoys, farSteps = 200, 14

// farAudience has stars of about 40 fans, and a last star whose fans are so many steps away that
// the prior does not see them.
func farAudience(fans int, p float32) (k *sketch, winner int32) {
	k = new(sketch)
	k.add(decoys + 1)
	for star := range int32(decoys) {
		k.fans(star, 60+int(star%20), 0.5)
	}
	gate := k.add(1)
	k.arc(k.relay(decoys, farSteps), gate, p)
	k.fans(gate, fans, 1)
	return k, decoys
}

func TestRankFindsAnAudienceThatThePriorCannotSee(t *testing.T) {
	for name, m := range map[string]Model{"ic": {Alpha: 1}, "lt": {Alpha: 1, Threshold: true}, "max_hops": {Alpha: 1, MaxHops: 20}} {
		// The last is only half as strong again as the best decoy, which the guarantee alone would allow.
		for _, c := range []struct {
			fans int
			p    float32
		}{{500, 1}, {20_000, 0.005}, {45, 1}} {
			k, winner := farAudience(c.fans, c.p)
			truth := 1 + farSteps + float64(c.p)*float64(1+c.fans)
			for _, bestOnly := range []bool{true, false} {
				s, goal := loaded(k.graph(), m, 1), Goal{Precision: 0.1, BestOnly: bestOnly}
				r := must(s.Rank(t.Context(), firstN(decoys+1), goal, topN(1)))
				if r.Order[0] != winner || !within(s.Scores(1)[0], truth, 0.15) || s.Ceiling() > 2*s.Scores(1)[0] {
					t.Errorf("%s, %+v: %d leads with %g under a ceiling of %g, want %d with %g", name, c, r.Order[0], s.Scores(1)[0], s.Ceiling(), winner, truth)
				}
			}
		}
	}
}

// The guarantee alone would let a winner hide that is only a quarter stronger.
func TestASmallLeadIsMostlyFoundToo(t *testing.T) {
	const runs = 20
	k, winner := farAudience(35, 1)
	g, found := k.graph(), 0
	for seed := range uint64(runs) {
		if must(loaded(g, Model{Alpha: 1}, seed).Rank(t.Context(), firstN(decoys+1), Goal{Precision: 0.05, BestOnly: true}, topN(1))).Order[0] == winner {
			found++
		}
	}
	if found < runs*2/3 {
		t.Errorf("found in %d of %d runs", found, runs)
	}
}

func TestALimitOnWorkShowsInTheCeiling(t *testing.T) {
	k, _ := farAudience(45, 1)
	s := loaded(k.graph(), Model{Alpha: 1}, 1)
	must(s.Rank(t.Context(), firstN(decoys+1), Goal{Precision: 0.05, BestOnly: true, Budget: 500}, topN(1)))
	if s.Ceiling() <= 2*s.Scores(1)[0] || s.audit.census.work > 1.1*censusPerBudget*500 {
		t.Errorf("a ceiling of %g over a score of %g, after %g visits", s.Ceiling(), s.Scores(1)[0], s.audit.census.work)
	}
}

func TestAuditAsksOnceForANewRankingWhenTheWinnerMeasuresWeak(t *testing.T) {
	k, _ := farAudience(0, 1)
	s, goal := loaded(k.graph(), Model{Alpha: 0.5}, 1), Goal{Precision: 0.1}
	must(s.Rank(t.Context(), firstN(decoys), goal, topN(1)))
	level := s.Scores(1)[0]
	fair, weak := Estimate{0.95 * level, 0.85 * level, 1.05 * level}, Estimate{0.7 * level, 0.63 * level, 0.77 * level}
	if must(s.Audit(t.Context(), fair)) || !must(s.Audit(t.Context(), weak)) {
		t.Fatal("the audit must let a fair measurement stand, and no weak one")
	}
	if must(s.Rank(t.Context(), firstN(decoys), goal, topN(1))); !s.race.recounted || must(s.Audit(t.Context(), weak)) {
		t.Error("the second ranking must be a recount, and the last")
	}
}

func TestMeasureAndReachFindARareAudienceThatIsFarOff(t *testing.T) {
	var k sketch
	star, gate := k.add(1), k.add(1)
	k.fans(star, 20, 0.5)
	k.arc(k.relay(star, farSteps), gate, 0.0002)
	k.fans(gate, 250_000, 1)
	g, truth, goal := k.graph(), 1+10+farSteps+0.0002*250_001, Goal{Precision: 0.15}
	for seed := range uint64(2) {
		s := loaded(g, Model{Alpha: 1}, seed)
		got := must(s.Measure(t.Context(), [][]int32{{star}}, goal))[0].Weakest
		if reach := must(s.Reach(t.Context(), []int32{star}, goal)); !within(got.Value, truth, 0.25) || !within(reach.Value, truth, 0.25) {
			t.Errorf("seed %d: influence %+v and reach %+v, want %g", seed, got, reach, truth)
		}
	}
}

func TestTheBoundIsAboveTheExactInfluences(t *testing.T) {
	found := 0
	for name, m := range models {
		eachTinyGraph(m, 40, func(s *Simulator, truth oracle.Spread) {
			for v, upper := range s.ensureBound() {
				if found++; float64(upper) < min(truth[1<<v], 6) {
					t.Errorf("%s: a bound of %g on an influence of %g", name, upper, truth[1<<v])
				}
			}
		})
	}
	if found < 3*40*6 {
		t.Errorf("only %d vertices had a bound", found)
	}
}

// Counting the walks that turn back would put the hub's bound at three times its influence.
func TestOnAnUndirectedGraphTheBoundLeavesOutTurningBack(t *testing.T) {
	const leaves = 30
	var k sketch
	for range 100 { // many stars, so that the prior does not saturate
		hub := k.add(1)
		for range leaves {
			leaf := k.add(1)
			k.arc(hub, leaf, 1)
			k.arc(leaf, hub, 1)
		}
	}
	g := k.graph()
	g.Symmetric = true
	upper := loaded(g, Model{Alpha: echoAlpha}, 1).ensureBound()
	for v, truth := range []float64{1 + leaves*echoAlpha, 1 + echoAlpha*(1+(leaves-1)*echoAlpha)} {
		if upper == nil || float64(upper[v]) < truth || float64(upper[v]) > 1.5*truth {
			t.Errorf("vertex %d has influence %g, and the bounds begin %v", v, truth, upper[:min(2, len(upper))])
		}
	}
}

func TestFarBelowTheThresholdTheBoundSparesTheCensus(t *testing.T) {
	k, _ := farAudience(500, 1)
	s, goal := loaded(k.graph(), Model{Alpha: 0.05}, 1), Goal{Precision: 0.05, BestOnly: true}
	r := must(s.Rank(t.Context(), firstN(decoys+1), goal, topN(5)))
	must(s.Measure(t.Context(), [][]int32{r.Order[:5]}, goal))
	if s.audit.census.exposure > 0 || s.Ceiling() > 2*s.Scores(5)[4] {
		t.Errorf("a census of exposure %g, and a ceiling of %g", s.audit.census.exposure, s.Ceiling())
	}
}

func TestACensusIsUnbiasedAndItsUpperBoundsHold(t *testing.T) {
	const exposure = 4000
	for name, m := range models {
		eachTinyGraph(m, 10, func(s *Simulator, truth oracle.Spread) {
			c, own := s.startMeasuringCensus(firstN(3))
			for _, next := range []float64{0.3, 7.5, exposure} {
				if err := s.take(t.Context(), c, next, math.Inf(1)); err != nil {
					t.Fatal(err)
				}
				for v := range int32(6) {
					if c.upperBound(v, 12) < truth[1<<v] || next == exposure && math.Abs(c.surprise(v, truth[1<<v])) > 4.5 {
						t.Errorf("%s: at exposure %g, %g below %g for an influence of %g", name, next, c.estimate(v), c.upperBound(v, 12), truth[1<<v])
					}
				}
			}
			if reach := own + float64(c.groupHits)/c.exposure; !within(reach, truth[7], 0.03) {
				t.Errorf("%s: a reach of %g, want %g", name, reach, truth[7])
			}
		})
	}
}

func TestARecountKeepsTies(t *testing.T) {
	var k sketch
	const alike, ring = 5, 4
	k.add(alike + ring)
	for v := range int32(alike) {
		k.fans(v, 100, 0.5)
	}
	for i := range int32(ring) { // they reach each other for certain, though the prior tells them apart
		k.arc(alike+i, alike+(i+1)%ring, 1)
		k.fans(alike+i, 100*int(i+1), 0.5)
	}
	s := loaded(k.graph(), Model{Alpha: 1}, 1)
	s.audit.misled = true
	r := must(s.Rank(t.Context(), firstN(alike+ring), Goal{Precision: 0.05}, topN(alike+ring)))
	if want := []bool{false, true, true, true, false, true, true, true, true}; !slices.Equal(r.Tied, want) {
		t.Errorf("got %+v", r)
	}
}

func TestAMalformedGraphOrVertexIsAnError(t *testing.T) {
	good := &graph.Uncertain{Start: []int32{0, 1, 1}, Dst: []int32{1}, P: []float32{1}}
	for name, c := range map[string]struct {
		g        *graph.Uncertain
		vertices []int32
		want     string
	}{
		"a head":   {&graph.Uncertain{Start: good.Start, Dst: []int32{1 << 30}, P: good.P}, []int32{0, 1}, ""},
		"a start":  {&graph.Uncertain{Start: []int32{0, 1 << 30, 1}, Dst: good.Dst, P: good.P}, []int32{0, 1}, ""},
		"a vertex": {good, []int32{0, 1 << 30}, "no vertex 1073741824"},
		"a repeat": {good, []int32{0, 0, 0, 0}, "twice"},
	} {
		s, goal := loaded(c.g, Model{Alpha: 1, Threshold: true}, 1), Goal{Precision: 0.1}
		_, rank := s.Rank(t.Context(), c.vertices, goal, topN(1))
		_, measure := s.Measure(t.Context(), [][]int32{c.vertices}, goal)
		_, reach := s.Reach(t.Context(), c.vertices, goal)
		_, _, seeds := s.Seeds(t.Context(), SeedGoal{Count: 1, Candidates: c.vertices, Epsilon: 0.1, Delta: 0.1})
		for _, err := range []error{rank, measure, reach, seeds} {
			if err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: got %v", name, err)
			}
		}
	}
}

func TestNarrowKeepsAVertexWhoseAudienceIsFar(t *testing.T) {
	var k sketch
	for fans := range 400 {
		k.fans(k.add(1), 1+fans%20, 1)
	}
	quiet, star := k.add(1), k.add(1)
	k.arc(quiet, star, 1)
	k.fans(star, 400, 1)
	g := k.graph()
	kept, ceiling := loaded(g, Model{Alpha: 0.1}, 1).Narrow(firstN(g.Vertices()), 40)
	if !slices.Contains(kept, quiet) || !slices.IsSorted(kept) || len(kept) < 40 || len(kept) > 200 {
		t.Fatalf("kept %d vertices; the quiet one: %t", len(kept), slices.Contains(kept, quiet))
	}
	for v := range int32(g.Vertices()) {
		if heads, _ := g.Row(v); 1+0.1*float64(len(heads)) > ceiling && !slices.Contains(kept, v) {
			t.Errorf("vertex %d has %d fans, but was dropped under the ceiling %g", v, len(heads), ceiling)
		}
	}
}
