package influence

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tamics/tamics/algo/search"
)

// crowd adds n vertices, each of which surely reaches all the others, and returns the first. Their
// further arcs differ, so that they do not look alike.
func (k *sketch) crowd(n int32) int32 {
	first, r := k.add(int(n)), rand.New(rand.NewPCG(1, 9))
	for v := range n {
		k.arc(first+v, first+(v+1)%n, 1)
		for range 4 {
			k.arc(first+v, first+(v+1+r.Int32N(n-1))%n, 0.5+r.Float32()/2)
		}
	}
	return first
}

// lead adds a path with the given chances that ends at a vertex, and returns its start.
func (k *sketch) lead(to int32, chances ...float32) int32 {
	for _, p := range slices.Backward(chances) {
		from := k.add(1)
		k.arc(from, to, p)
		to = from
	}
	return to
}

func TestProbesMeasureARareStartOfTheGiantCheaply(t *testing.T) {
	const size, runs = 1000, 40
	var k sketch
	crowd := k.crowd(size)
	plain := k.lead(crowd, 0.1, 0.1, 0.1)
	// The cascade of this one is half as large again, which shows only long after it has entered the heart.
	broad := k.lead(crowd, 0.05, 1)
	k.fans(k.relay(broad-1, 20), size/2, 1)
	g := k.graph()
	for v, truth := range map[int32]float64{plain: 1.11 + 0.001*size, broad: 1 + 0.05*(21+1.5*size)} {
		held := 0
		for seed := range uint64(runs) {
			s := loaded(g, Model{Alpha: 1}, seed)
			giant, panels := s.ensureGiant(), newPanels([][]int32{{v}})
			if giant == nil || giant.size != size {
				t.Fatalf("the giant is %+v", giant)
			}
			if err := s.probePanels(t.Context(), giant, measuring, panels, Goal{Precision: 0.08}); err != nil {
				t.Fatal(err)
			}
			if panels[0].weakest.covers(truth) {
				held++
			}
			// Plain worlds would take 300,000 visits.
			if v == plain && s.work > 100_000 || panels[0].weakest.halfWidth() > 0.08 {
				t.Fatalf("%+v took %g visits", panels[0].weakest, s.work)
			}
		}
		if held < runs*9/10 {
			t.Errorf("%d of %d intervals hold %g", held, runs, truth)
		}
	}
}

func TestASurveyRanksThousandsAroundAGiant(t *testing.T) {
	const size, paths = 1000, 12
	var k sketch
	crowd := k.crowd(size)
	candidates := firstN(size)
	for i := range paths {
		candidates = append(candidates, k.lead(crowd, 0.2/float32(int(1)<<(i/2))/float32(2+i%2), 0.5))
	}
	s := loaded(k.graph(), Model{Alpha: 1}, 1)
	r := must(s.Rank(t.Context(), candidates, Goal{Precision: 0.05}, func(r search.Ranking) int { return len(r.Order) }))
	if !slices.Equal(r.Order[size:], candidates[size:]) || slices.Contains(r.Tied[1:size], false) || len(s.race.runners) > 0 {
		t.Errorf("%d ran, and the ranking ends with %v, want %v", len(s.race.runners), r.Order[size:], candidates[size:])
	}
}

func TestASentinelLeavesTheWorkForTheOtherSeeds(t *testing.T) {
	const size, stars = 3000, 3
	var k sketch
	k.crowd(size)
	first := k.add(stars)
	for star := range int32(stars) {
		k.fans(first+star, 30, 1)
	}
	k.add(5000)
	s := loaded(k.graph(), Model{Alpha: 1}, 1)
	seeds, proven, err := s.Seeds(t.Context(), SeedGoal{Count: 1 + stars, Candidates: firstN(int(k.vertices)), Epsilon: 0.05, Delta: 0.01})
	if slices.Sort(seeds); err != nil || !proven || seeds[0] >= size || !slices.Equal(seeds[1:], []int32{first, first + 1, first + 2}) {
		t.Errorf("got %v, %t, %v", seeds, proven, err)
	}
}

// Stopping at one giant's seed must not hide the other from the bound.
func TestSeedsAreProvenBetweenTwoGiants(t *testing.T) {
	var k sketch
	k.crowd(600)
	second := k.crowd(500)
	for count := 1; count <= 2; count++ {
		seeds, proven, err := loaded(k.graph(), Model{Alpha: 1}, 1).Seeds(t.Context(), SeedGoal{Count: count, Candidates: firstN(1100), Epsilon: 0.05, Delta: 0.01})
		if slices.Sort(seeds); err != nil || !proven || seeds[0] >= second || count == 2 && seeds[1] < second {
			t.Errorf("got %v, %t, %v", seeds, proven, err)
		}
	}
}

// The stars differ by a fifth of a standard error of their hits.
func TestAShortlistTellsCloseSeedsApart(t *testing.T) {
	const stars = 10
	var k sketch
	k.add(stars)
	for star := range int32(stars) {
		k.fans(star, 200, 0.01-0.0001*float32(star))
	}
	for range 10_000 {
		k.fans(k.add(1), 1, 0.01)
	}
	g := k.graph()
	for seed := range uint64(2) {
		seeds, _, err := loaded(g, Model{Alpha: 1}, seed).Seeds(t.Context(), SeedGoal{Count: 3, Candidates: firstN(g.Vertices()), Epsilon: 0.05, Delta: 0.01})
		if slices.Sort(seeds); err != nil || !slices.Equal(seeds, firstN(3)) {
			t.Errorf("got %v, %v", seeds, err)
		}
	}
}

// The prior sees ten hops, and the far star's audience is behind more.
func TestAnUnderratedVertexJoinsTheRaceLate(t *testing.T) {
	const stars = 200
	var k sketch
	k.add(stars + 1)
	for star := range int32(stars) {
		k.fans(star, 20, 0.9-0.004*float32(star))
	}
	relay := int32(stars)
	for range 2 * priorRounds {
		next := k.add(1)
		k.arc(relay, next, 1)
		relay = next
	}
	k.fans(relay, 100, 1)
	s := loaded(k.graph(), Model{Alpha: 0.99}, 1)
	r := must(s.Rank(t.Context(), firstN(stars+1), Goal{Precision: 0.05}, topN(3)))
	if r.Order[0] != stars || s.race.recounted {
		t.Errorf("the ranking starts with %v; recounted: %t", r.Order[:3], s.race.recounted)
	}
}

// The cast's members reach each other, so the prior puts them first, but they set off the giant only five times in six.
func TestALooseCliqueDoesNotFillTheField(t *testing.T) {
	const cast, loners = 60, 200
	var k sketch
	k.add(cast + loners)
	crowd := k.crowd(3000)
	star := k.lead(crowd, 0.3) // it heads the prior's order, and stays ahead of the cast
	for v := range int32(cast) {
		k.arc(star, v, 0.95)
	}
	for u := range int32(cast) {
		for v := range int32(cast) {
			if u != v {
				k.arc(u, v, 0.9)
			}
		}
		k.arc(u, crowd, 0.03)
	}
	for i := range int32(loners) {
		k.arc(cast+i, crowd, 0.93+0.0003*float32(i))
	}
	s := loaded(k.graph(), Model{Alpha: 0.999}, 1)
	s.race.sortByPrior(s.ensurePrior(), append(firstN(cast+loners), star))
	if err := s.runRace(t.Context(), Goal{Precision: 0.03}, topN(1)); err != nil || s.race.byPrior.Order[0] != star || s.race.ranking.Order[0] < cast || s.race.ranking.Order[0] == star {
		t.Errorf("the prior starts with %d and the ranking with %d: %v", s.race.byPrior.Order[0], s.race.ranking.Order[0], err)
	}
}

func TestAFieldWhoseEndIsAboveTheLevelIsTooNarrow(t *testing.T) {
	const field = 30
	for lead, want := range map[float64]bool{1.1: true, 1: false, 0.9: false} {
		r := race{field: field, byPrior: search.Ranking{Tied: make([]bool, field)}, heat: experiment{halves: make([][2]tally, field)}}
		for place := range field {
			r.runners = append(r.runners, runner{place: place})
			for range 10 {
				r.heat.halves[place][0].add(100*lead, 0)
			}
		}
		if got := r.strongAtTheEnd(math.Log(100), Goal{Precision: 0.05}); got != want {
			t.Errorf("at %g times the level, got %t", lead, got)
		}
	}
}
