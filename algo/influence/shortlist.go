package influence

import "github.com/tamics/tamics/algo/internal/buf"

// Where cascades are small, hits tell close candidates apart only after thousands of passes. So the
// collection's census watches a shortlist, and each one's gains are scaled by its credit over its hits.
// The proof goes by the hits alone.

const (
	// shortlistHits is how many sets the weakest seed must have before the hits can make a shortlist.
	shortlistHits = 12
	// shortlistShare is the most of all arcs that a shortlist may have. A longer one would cost more than it saves.
	shortlistShare = 0.25
)

// watchShortlist watches the candidates that are not clearly weaker than what the last seed adds.
// A stopped set has not tried all its arcs, so there is no watch beside sentinels.
func (s *Simulator) watchShortlist(goal SeedGoal, seeds []int32) {
	d, c, g := &s.seeder, &s.seeder.choosing, s.forward.graph
	if len(d.sentinels) > 0 || d.sets.areLarge() || goal.Cost != nil || len(seeds) == 0 || d.cover.lastGain < shortlistHits {
		return
	}
	var shortlist []int32
	least, arcs := d.cover.lastGain/c.exposure, 0
	for _, v := range goal.Candidates {
		own, n := s.audience.of(v), c.count(v)
		if own+n.gain()+float64(clearlyBelow*n.stdErr(least-own)) >= least {
			shortlist, arcs = append(shortlist, v), arcs+int(g.Start[v+1]-g.Start[v])
		}
	}
	if float64(arcs) > shortlistShare*float64(max(len(g.Dst), leastWork)) {
		shortlist = nil
	}
	s.watchSome(c, shortlist)
}

// chooseByCredits makes the choice again, with the gains scaled.
func (s *Simulator) chooseByCredits(goal SeedGoal) []int32 {
	c, cover := &s.seeder.choosing, &s.seeder.cover
	cover.scales = buf.Sized(cover.scales, len(c.hits))
	for v := range cover.scales {
		cover.scales[v] = float32(c.ownEstimate(int32(v)) * c.exposure / float64(max(1, c.hits[v]+c.rooted[v])))
	}
	seeds, _ := cover.greedy(goal, nil)
	return seeds
}
