package influence

import "testing"

// mesh adds n vertices that nearly always reach each other, and returns the first.
func (k *sketch) mesh(n int32) int32 {
	first := k.add(int(n))
	for v := range n {
		for i := range int32(5) {
			k.arc(first+v, first+(5*v+i+1)%n, 0.9)
		}
	}
	return first
}

const meshSize = 1000

func TestACappedCensusSparesTheWholeOneInAGiantCascade(t *testing.T) {
	var k sketch
	k.mesh(meshSize)
	k.add(4 * meshSize)
	s, goal := loaded(k.graph(), Model{Alpha: 1}, 1), Goal{Precision: 0.05, BestOnly: true}
	r := must(s.Rank(t.Context(), firstN(meshSize), goal, topN(5)))
	must(s.Measure(t.Context(), [][]int32{r.Order[:5]}, goal))
	if s.audit.census.exposure > 0 || s.Ceiling() < meshSize || s.Ceiling() > 2*meshSize {
		t.Errorf("a census of exposure %g, and a ceiling of %g", s.audit.census.exposure, s.Ceiling())
	}
	if work := s.audit.capped.work / float64(s.audit.capped.capped); work > meshSize/5 {
		t.Errorf("%g visits for each giant set", work)
	}
}

// The winner's own audience is in small sets if it is fans, and in capped ones if it is a second mesh.
func TestACappedCensusHidesNoOneWhoReachesMoreThanTheGiantCascade(t *testing.T) {
	for name, audience := range map[string]func(k *sketch, from int32){
		"fans": func(k *sketch, from int32) { k.fans(from, meshSize*3/2, 1) },
		"mesh": func(k *sketch, from int32) { k.arc(from, k.mesh(meshSize*3/2), 1) },
	} {
		var k sketch
		k.mesh(meshSize)
		for star := range int32(2 * meshSize) { // they keep the winner out of the field
			k.arc(meshSize+star, 0, 0.5-float32(star)/1e4)
		}
		winner := k.add(2*meshSize+1) + 2*meshSize
		audience(&k, k.relay(winner, farSteps))
		s := loaded(k.graph(), Model{Alpha: 1}, 1)
		if r := must(s.Rank(t.Context(), firstN(int(winner)+1), Goal{Precision: 0.1, BestOnly: true}, topN(1))); r.Order[0] != winner {
			t.Errorf("%s: %d leads, not %d", name, r.Order[0], winner)
		}
		if s.audit.capped.exposure == 0 {
			t.Errorf("%s: no capped census was tried", name)
		}
	}
}

// In a giant cascade all counts are too high or too low together, which says nothing against the ranking.
func TestNoiseThatAllCountsShareCausesNoRecount(t *testing.T) {
	var k sketch
	k.mesh(leastCappedLevel / 2)
	k.add(20_000)
	s := loaded(k.graph(), Model{Alpha: 1}, 1)
	must(s.Rank(t.Context(), firstN(leastCappedLevel/2), Goal{Precision: 0.05, BestOnly: true}, topN(5)))
	if s.audit.census.exposure /= 1.5; s.audit.census.exposure == 0 || s.contradicted() {
		t.Errorf("a census of exposure %g speaks against the ranking", s.audit.census.exposure)
	}
}
