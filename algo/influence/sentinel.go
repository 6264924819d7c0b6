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
	// nearlyAsGood is the share of the most hits from which a vertex may be the sentinel.
	nearlyAsGood = 0.97
)

func (s *sets) areLarge() bool { return len(s.members) > largeSet*len(s.ends) }

// addSentinel restarts the collection with one more sentinel, if it shows a clear one. Half the seeds
// are left to be chosen with care. The cover must be loaded.
func (s *Simulator) addSentinel(goal SeedGoal) bool {
	d, degree := &s.seeder, s.ensurePrior().degree
	if 2*(len(d.sentinels)+1) > goal.Count || len(d.sets.members) < largeSet*sentinelSets {
		return false
	}
	sets := func(v int32) int { return d.cover.first[v+1] - d.cover.first[v] }
	candidates, most := without(goal.Candidates, d.sentinels), 0
	for _, v := range candidates {
		most = max(most, sets(v))
	}
	if most < sentinelSets {
		return false
	}
	// Many vertices are in every giant set so far. The one with the greatest degree is the surest, and is found soonest.
	best := slices.MaxFunc(slices.DeleteFunc(candidates, func(v int32) bool { return float64(sets(v)) < nearlyAsGood*float64(most) }),
		func(u, v int32) int { return cmp.Compare(degree[u], degree[v]) })
	members := 0
	for _, i := range d.cover.holding[d.cover.first[best]:d.cover.first[best+1]] {
		members += len(d.sets.set(i))
	}
	if members < largeSet*sets(best) || float64(members) < sentinelShare*d.choosing.work {
		return false
	}
	s.restartSets(append(d.sentinels, best))
	return true
}
