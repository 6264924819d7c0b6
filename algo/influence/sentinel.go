package influence

import (
	"cmp"
	"slices"
)

// Where a giant cascade exists, nearly all the work of choosing seeds goes into sets that the first
// seed covers anyway. So that seed is chosen early, as a sentinel, and later sets stop when they find
// it (Guo, Wang, Wei and Chen 2020).

const (
	// largeSet is the mean size of the sets from which stopping them pays.
	largeSet = 32
	// A sentinel is in at least sentinelSets sets, and they took at least sentinelShare of the work.
	sentinelSets, sentinelShare = 48, 1.0 / 3
	// sureSets and sureShare are those for a sentinel that is beyond doubt.
	sureSets, sureShare = 96, 0.9
	// nearlyAsGood is the share of the most hits from which a vertex may be the sentinel.
	nearlyAsGood = 0.97
)

func (s *sets) areLarge() bool { return len(s.members) > largeSet*len(s.ends) }

// addSentinel restarts the collection with one more sentinel, if it shows a clear one. The forced seeds
// come first. Half the seeds are left to be chosen with care, unless one is beyond doubt. The cover must be loaded.
func (s *Simulator) addSentinel(goal SeedGoal) bool {
	d, leastSets, leastShare := &s.seeder, sentinelSets, sentinelShare
	switch {
	case len(d.sets.members) < largeSet*sentinelSets || len(d.sentinels) >= goal.Count:
		return false
	case len(d.sentinels) < len(goal.Forced):
		if !d.sets.areLarge() {
			return false
		}
		s.restartSets(goal.Forced)
		return true
	case 2*(len(d.sentinels)+1) > goal.Count:
		leastSets, leastShare = sureSets, sureShare
	}
	sets := func(v int32) int { return d.cover.first[v+1] - d.cover.first[v] }
	candidates, most := without(goal.Candidates, d.sentinels), 0
	for _, v := range candidates {
		most = max(most, sets(v))
	}
	if most < leastSets {
		return false
	}
	candidates = slices.DeleteFunc(candidates, func(v int32) bool { return float64(sets(v)) < nearlyAsGood*float64(most) })
	members := func(v int32) (n int) {
		for _, i := range d.cover.holding[d.cover.first[v]:d.cover.first[v+1]] {
			n += len(d.sets.set(i))
		}
		return n
	}
	// Many vertices are in every giant set so far. The one with the most arcs is the surest, and is found soonest.
	start := s.forward.graph.Start
	best := slices.MaxFunc(candidates, func(u, v int32) int { return cmp.Compare(start[u+1]-start[u], start[v+1]-start[v]) })
	if n := members(best); n < largeSet*sets(best) || float64(n) < leastShare*d.choosing.work {
		return false
	}
	s.restartSets(append(d.sentinels, best))
	return true
}
