package influence

// Each test here fails if one device of the estimator is switched off, as .ci/long/devices.sh checks.
// Those for speed count work, not time.

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tamics/tamics/internal/testing/oracle"
)

// unguided has a limit on hops that no cascade reaches, which switches the control variate off.
var unguided = Model{Alpha: 1, MaxHops: 100}

// Two sources start a giant cascade now and then. One of them also starts a middling one, which a
// cut takes for the giant.
func TestCutWorldsGiveHonestIntervalsForLessWork(t *testing.T) {
	const giant, middling, runs = 20_000, 300, 10
	var k sketch
	k.add(2)
	root := k.tree(giant)
	k.arc(0, root, 0.3)
	k.arc(1, root, 0.2)
	k.arc(1, k.tree(middling), 0.01)
	g, covered, work := k.graph(), 0, 0.0
	for seed := range uint64(runs) {
		s := loaded(g, unguided, seed)
		if must(s.Measure(t.Context(), [][]int32{{0, 1}}, Goal{Precision: 0.1}))[0].Weakest.covers(1 + 0.2*giant + 0.01*middling) {
			covered++
		}
		work += s.work / runs
	}
	// Whole worlds alone would need 1,700 of them, of which 44% hold the giant.
	if plain := 1700 * 0.44 * giant; covered < runs*9/10 || work > plain/4 {
		t.Errorf("%d of %d intervals hold, after %g visits against %g", covered, runs, work, plain)
	}
}

// branches gives a star some arcs to subtrees of unlike sizes, and returns its influence.
func (k *sketch) branches(star int32, n int, p float32) (influence float64) {
	for i := range n {
		middle := k.add(1)
		k.arc(star, middle, p)
		k.fans(middle, 5*(i%8), 0.5)
		influence += float64(p) * (1 + 2.5*float64(i%8))
	}
	return 1 + influence
}

func TestTheControlVariateSavesWorlds(t *testing.T) {
	var k sketch
	truth := k.branches(k.add(1), 40, 0.05)
	for range 20_000 {
		k.fans(k.add(1), 1, 1)
	}
	var work [2]float64
	for i, m := range []Model{{Alpha: 1}, unguided} {
		s := loaded(k.graph(), m, 1)
		if got := must(s.Measure(t.Context(), [][]int32{{0}}, Goal{Precision: 0.01}))[0].Weakest; !within(got.Value, truth, 0.02) {
			t.Errorf("%+v: got %+v, want %g", m, got, truth)
		}
		work[i] = s.work
	}
	if work[0] > work[1]/5 {
		t.Errorf("%g visits with the control variate, and %g without", work[0], work[1])
	}
}

// The stars are 2% apart, and the noise of their few worlds is several times that.
func TestBlendingKeepsTheOrderOfAGoodPrior(t *testing.T) {
	const stars = 40
	var k sketch
	k.add(stars)
	for star := range int32(stars) {
		k.branches(star, 16, 0.2*float32(math.Pow(0.98, float64(star))))
	}
	r := must(loaded(k.graph(), unguided, 1).Rank(t.Context(), firstN(stars), Goal{Precision: 0.1}, topN(10)))
	for rank, star := range r.Order {
		if math.Abs(float64(rank)-float64(star)) > 2 {
			t.Fatalf("the order is %v", r.Order)
		}
	}
}

func TestThePriorTakesOutTheEchoOfAnUndirectedGraph(t *testing.T) {
	var k sketch
	for range 1000 { // many stars, so that the prior does not saturate
		hub := k.add(1)
		for range 10 {
			leaf := k.add(1)
			k.arc(hub, leaf, 1)
			k.arc(leaf, hub, 1)
		}
	}
	g := k.graph()
	g.Symmetric = true
	if guess := loaded(g, Model{Alpha: 0.1}, 1).ensurePrior().guess[0]; !within(float64(guess), 2, 0.03) {
		t.Errorf("a hub's guess is %g, and its influence 2", guess)
	}
}

func TestThePriorSkipsRoundsThatOnlyMultiply(t *testing.T) {
	const n, degree = 50_000, 3
	var k sketch
	k.add(n)
	for v := range int32(n) {
		for i := range int32(degree) {
			k.arc(v, (degree*v+i+1)%n, 0.8)
		}
	}
	p := loaded(k.graph(), Model{Alpha: 1}, 1).ensurePrior()
	if p.passes > priorRounds-2 || p.guess[7] < 3000 {
		t.Errorf("a guess of %g after %d passes", p.guess[7], p.passes)
	}
}

// The ring's vertices all reach each other for certain, so they tie, though the prior tells them apart.
func TestTheFieldWidensToHoldATie(t *testing.T) {
	const ring = 100
	var k sketch
	k.add(ring)
	for v := range int32(ring) {
		k.arc(v, (v+1)%ring, 1)
		k.fans(v, int(v), 0.5)
	}
	s := loaded(k.graph(), Model{Alpha: 1}, 1)
	r := must(s.Rank(t.Context(), firstN(ring), Goal{Precision: 0.05}, topN(1)))
	if slices.Contains(r.Tied[1:], false) || s.race.recounted {
		t.Errorf("after a recount: %t; ties: %v", s.race.recounted, r.Tied)
	}
}

func TestOnlyContendersAndAFewOthersRun(t *testing.T) {
	k, _ := farAudience(0, 1)
	s, goal := loaded(k.graph(), Model{Alpha: 0.1}, 1), Goal{Precision: 0.05}
	goal.Contenders = func(prefix []int32) []int32 { return prefix[:min(6, len(prefix))] }
	if must(s.Rank(t.Context(), firstN(decoys), goal, topN(100))); len(s.race.runners) > 2*fewRunners {
		t.Errorf("%d vertices ran", len(s.race.runners))
	}
}

// Each half of the runners rises and falls as one, so two halves of the worlds may agree by chance.
func TestTheDoubtAllowsForClustersThatMoveTogether(t *testing.T) {
	const each, worlds = 16, 64
	var k sketch
	k.add(2 * each)
	for cluster := range int32(2) {
		gate := k.add(1)
		k.arc(gate, k.tree(200), 0.5)
		for i := range int32(each) {
			k.arc(cluster*each+i, gate, 1)
		}
	}
	for seed := range uint64(30) {
		s := loaded(k.graph(), unguided, seed)
		s.race.sortByPrior(s.ensurePrior(), firstN(2*each))
		e := s.enter(2*each, Goal{})
		if err := s.extend(t.Context(), e, worlds); err != nil {
			t.Fatal(err)
		}
		// A cluster's mean has a relative error of 1/8, and so is off the mean of both by 0.088.
		if s.race.refit(e, &s.prior); s.race.fit.doubt < 0.03 {
			t.Errorf("seed %d: a doubt of %g", seed, s.race.fit.doubt)
		}
	}
}

func TestAnAnswerOfManyMembersGetsAFinerRace(t *testing.T) {
	const stars = 60
	var k sketch
	k.add(stars)
	for star := range int32(stars) { // the prior counts the shared audience twice for every other star
		middles, end := k.add(2), k.add(1)
		k.fans(end, 100+int(star), 1)
		k.arc(star, middles, 0.5)
		k.arc(middles, end, 1)
		if star%2 == 0 {
			k.arc(middles, middles+1, 1)
			k.arc(middles+1, end, 1)
		}
	}
	for members, want := range map[int]float64{crowd: finalDoubt, 2 * crowd: crowdedDoubt} {
		s, goal := loaded(k.graph(), unguided, 1), Goal{Precision: 0.1}
		goal.Contenders = func(prefix []int32) []int32 { return prefix }
		must(s.Rank(t.Context(), firstN(stars), goal, topN(members)))
		if doubt := s.race.fit.doubt / goal.Precision; doubt > want || doubt < 0.75*want {
			t.Errorf("%d members: a doubt of %g times the precision, want %g", members, doubt, want)
		}
	}
}

func TestManySourcesShareTheWorkOfCounting(t *testing.T) {
	s := loaded(oracle.Random(rand.New(rand.NewPCG(1, 5)), 3000, 9000, false).Graph(), Model{Alpha: 1}, 1)
	w, sources := s.worlds[0], firstN(sweptSources+1)
	w.explore(&s.forward, s.key(choosing, 0), sources, whole)
	w.count(make([]outcome, len(sources)), nil, 0)
	if len(w.weights) > len(w.nodes)*3/4 || w.hubOutcome.size < largeCascade {
		t.Errorf("%d nodes were contracted to %d, and the hub reaches %d", len(w.nodes), len(w.weights), w.hubOutcome.size)
	}
}

// Each case is a sample whose variance looks too small, and the truth that it came from.
func TestIntervalsAllowForWhatASampleHasNotShown(t *testing.T) {
	var k sketch
	k.fans(k.add(1), 1, 1)
	k.add(10_000)
	s := loaded(k.graph(), Model{Alpha: 1}, 1)
	s.ensurePrior()
	sample := func(runs ...[3]float64) (t tally) { // so many worlds of a size and a luck
		for _, run := range runs {
			for range int(run[0]) {
				t.add(run[1], run[2])
			}
		}
		return t
	}
	for name, c := range map[string]struct {
		tally tally
		truth float64
	}{
		"a failure to start":           {sample([3]float64{40, 100, 0}), 95},
		"too few large cascades":       {sample([3]float64{998, 2, 0}, [3]float64{2, 1002, 0}), 7.3},
		"a slope that fits one world":  {sample([3]float64{999, 10, 0}, [3]float64{1, 2010, 2000}), 11.5},
		"luck that no world has shown": {sample([3]float64{500, 5, -15}, [3]float64{500, 15, -5}), 10.5},
	} {
		if got := s.interval(c.tally, []int32{0}, 2, 1); !got.covers(c.truth) {
			t.Errorf("%s: %+v misses %g", name, got, c.truth)
		}
	}
}

func TestSeedsKeepWithinTheirMemoryFromTheFirstSet(t *testing.T) {
	const n, mostWork = 50_000, 500_000
	var k sketch
	k.arc(k.relay(k.add(1), n-1), 0, 1) // every set is the whole ring
	s := loaded(k.graph(), Model{Alpha: 1}, 1)
	if seeds, proven, err := s.seedsWithin(t.Context(), SeedGoal{Count: 2, Candidates: firstN(n), Epsilon: 0.1, Delta: 0.01}, 1, mostWork); len(seeds) != 1 || len(seeds[0]) != 2 || proven || err != nil {
		t.Errorf("got %v, %t, %v", seeds, proven, err)
	}
	if held := len(s.seeder.sets.members); held > mostWork {
		t.Errorf("the sets hold %d vertices", held)
	}
}

func TestSeedsFindGainsFarBelowOneVertex(t *testing.T) {
	const n, stars = 3000, 5
	var k sketch
	k.add(n)
	for star := range int32(stars) {
		for fan := range int32(20) {
			k.arc(star, 100+20*star+fan, 0.001)
		}
	}
	const runs = 20
	g, right := k.graph(), 0
	for seed := range uint64(runs) {
		seeds, _, err := loaded(g, Model{Alpha: 1}, seed).Seeds(t.Context(), SeedGoal{Count: stars, Candidates: firstN(n), Epsilon: 0.08, Delta: 0.01})
		if slices.Sort(seeds); err == nil && slices.Equal(seeds, firstN(stars)) {
			right++
		} else if err != nil || seed == 1 {
			t.Errorf("seed %d: got %v, %v", seed, seeds, err)
		}
	}
	if right < runs*4/5 {
		t.Errorf("%d of %d choices are right", right, runs)
	}
}
