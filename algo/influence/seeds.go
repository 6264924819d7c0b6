package influence

import (
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/internal/samebits"
)

// A SeedGoal asks for the Count candidates of greatest joint reach.
type SeedGoal struct {
	Count      int
	Candidates []int32
	Forced     []int32 // candidates that must be among them
	// With probability 1 − Delta, their reach is at least 1 − 1/e − Epsilon of the best possible.
	Epsilon, Delta float64
	// With a Cost, which is finite and not negative, the seeds cost at most Budget together, and may be fewer than Count.
	Cost   func(v int32) float64
	Budget float64
}

const (
	// A collection's size is on a ladder, so that a proof has few chances to hold by luck. The first
	// rung has firstSets sets, and each has rungRatio times as many as the one below.
	firstSets, rungRatio, mostRungs = 4, 1.5, 96
	// A round climbs at most so many rungs. Fewer if the sets are large, since a sentinel may soon end them.
	mostClimb, largeSetsClimb = 4, 2
	// The guarantee is loose, so sampling goes on until the seeds cover polishSets/Epsilon² sets,
	// which tells their reach to a fifth of Epsilon, or until the work is that of polishLimit.
	polishSets = 25
	// firstCheck is about how many sets the seeds cover at the first look at their check.
	firstCheck = 64
	// proofSets is about how many sets the seeds must cover for a proof, if they are clearly the best.
	proofSets = 512
	// seedWork is the most vertices that the sets may visit, which could fill 2 GB. There the guarantee is given up.
	seedWork = 1 << 29
)

// polishLimit is in vertices visited. At the default Epsilon it is some 30 ms, or two for each arc of a large graph.
func polishLimit(epsilon float64, arcs int) float64 {
	const least, perArc, usualEpsilon, most = 3 << 19, 2, 0.05, 1 << 25
	return min(most, max(least, perArc*float64(arcs))*max(1, square(usualEpsilon/epsilon)))
}

// A seeder holds the memory for choosing seeds.
type seeder struct {
	choosing, checking census
	sets               sets // of choosing
	rung               int  // of choosing
	cover              cover
	sentinels          []int32 // seeds at which the sets are stopped
	stops, marks       []bool  // by vertex: a sentinel, and a seed that is being checked
	restarts           int
}

// Seeds picks greedily on reverse reachable sets, and adds to them until a second,
// independent collection proves the guarantee (OPIM-C: Tang, Tang, Xiao and Yuan 2018).
// proven is false if that would take too much memory or time.
func (s *Simulator) Seeds(ctx context.Context, goal SeedGoal) (seeds []int32, proven bool, err error) {
	choices, proven, err := s.SeedChoices(ctx, goal, 1)
	if len(choices) > 0 {
		seeds = choices[0]
	}
	return seeds, proven, err
}

// SeedChoices is Seeds for up to n choices. Each is made from the candidates that
// the earlier ones left, and none is empty. Only the first has the forced seeds.
//
// No greedy rule is sure of the guarantee under a budget, so there proven may also be false because
// the bound on the best choice is too loose.
func (s *Simulator) SeedChoices(ctx context.Context, goal SeedGoal, n int) (choices [][]int32, proven bool, err error) {
	if err := s.checkVertices(goal.Candidates, goal.Forced); err != nil {
		return nil, false, err
	}
	return s.seedsWithin(ctx, goal, n, seedWork)
}

func (s *Simulator) seedsWithin(ctx context.Context, goal SeedGoal, wanted, mostWork int) (choices [][]int32, proven bool, err error) {
	switch {
	case len(goal.Candidates) == 0 || goal.Cost != nil && goal.left(goal.Forced) < 0:
		return nil, true, nil
	case len(goal.Candidates) <= goal.Count && (goal.Cost == nil || goal.left(goal.Candidates) >= 0):
		return [][]int32{goal.Candidates}, true, nil
	case len(goal.Forced) >= goal.Count && wanted == 1:
		return [][]int32{goal.Forced}, true, nil
	}
	// Each choice has one bound on the best for each rung of each collection, and about as many checks.
	surety := samebits.Log(8 * mostRungs * float64(wanted) / goal.Delta)
	d := &s.seeder
	d.restarts, proven = 0, true
	for len(choices) < wanted && len(goal.Candidates) > 0 {
		if len(choices) == 0 || len(d.sentinels) > 0 {
			s.restartSets(nil)
		}
		seeds, sure, err := s.chooseSeeds(ctx, goal, surety, float64(mostWork))
		if err != nil {
			return nil, false, err
		}
		if len(seeds) == 0 {
			break
		}
		if choices, proven = append(choices, seeds), proven && sure; len(choices) < wanted {
			goal.Candidates, goal.Forced = without(goal.Candidates, seeds), nil
		}
	}
	return choices, proven, nil
}

// restartSets begins a collection whose sets stop at the given seeds. It owes nothing to the sets that chose them.
func (s *Simulator) restartSets(sentinels []int32) {
	d, n := &s.seeder, s.forward.graph.Vertices()
	d.choosing.start(covering, n, &s.audience)
	d.sets.reset(n)
	d.restarts++
	d.choosing.passes, d.choosing.kept, d.rung = d.restarts*passesApart, &d.sets, -1
	if d.sentinels = slices.Clone(sentinels); len(sentinels) > 0 {
		d.stops = marked(d.stops, n, sentinels)
		d.choosing.stops = d.stops
	}
}

// passesApart is more passes than one collection can have, since each costs some work.
const passesApart = 1 << 32

func marked(marks []bool, n int, vertices []int32) []bool {
	marks = buf.Zeroed(marks, n)
	for _, v := range vertices {
		marks[v] = true
	}
	return marks
}

// climb raises a census to a rung. Past one pass over the vertices it takes whole passes: where
// cascades are small, the luck of being a root would otherwise outweigh what a vertex adds to itself.
func (s *Simulator) climb(ctx context.Context, c *census, rung int) error {
	a := &s.audience
	passes := firstSets * samebits.Pow(rungRatio, float64(rung)) * a.unit / max(a.total, a.unit)
	if passes > 1 {
		passes = math.Round(passes)
	}
	if exposure := passes / a.unit; exposure > c.exposure {
		s.takeBatch(ctx, c, s.backward(), exposure)
	}
	return ctx.Err()
}

// rungsFor is how many rungs multiply a collection by at most a factor.
func rungsFor(factor float64) int {
	return int(math.Floor(samebits.Log(min(max(factor, 1), seedWork)) / samebits.Log(rungRatio)))
}

// chooseSeeds makes one choice, and adds to the collection as far as that needs.
func (s *Simulator) chooseSeeds(ctx context.Context, goal SeedGoal, surety, mostWork float64) (seeds []int32, proven bool, err error) {
	d, c := &s.seeder, &s.seeder.choosing
	polishWork, maySentinel := min(mostWork, polishLimit(goal.Epsilon, len(s.forward.graph.Dst))), goal.Cost == nil
	for rung := max(0, d.rung); ; {
		if err := s.climb(ctx, c, rung); err != nil {
			return nil, false, err
		}
		d.cover.load(&d.sets)
		if d.rung = rung; maySentinel && s.addSentinel(goal) {
			rung = 0
			continue
		}
		seeds, bound := d.cover.greedy(goal, d.sentinels)
		covered := float64(d.cover.covered)
		if len(c.watch.vertices) > 0 {
			seeds = s.chooseByCredits(goal)
		}
		// Under a budget, those who fit may just have been in no set yet.
		if len(seeds) == 0 && !slices.ContainsFunc(goal.Candidates, func(v int32) bool { return goal.Cost(v) <= goal.left(nil) }) {
			return nil, true, nil
		}
		room := rungsFor(mostWork / c.work)
		climb := min(rungsFor(polishWork/c.work), rungsFor(rungRatio*polishSets/square(goal.Epsilon)/max(1, covered)))
		if len(d.sentinels) == goal.Count { // only the proof is left
			climb = min(climb, rungsFor(proofSets/max(1, covered)))
		}
		if climb == 0 {
			if proven, err = s.checkSeeds(ctx, seeds, goal, covered, bound, surety); proven || err != nil || goal.Cost != nil && len(seeds) > 0 || room == 0 || rung >= mostRungs {
				return seeds, proven, err
			}
			if len(d.sentinels) > len(goal.Forced) && covered < (1-1/math.E)*bound { // picks that were not greedy have spoilt the bound
				s.restartSets(nil)
				rung, maySentinel = 0, false
				continue
			}
			climb = min(room, largeSetsClimb)
		}
		if d.sets.areLarge() {
			climb = min(climb, largeSetsClimb)
		}
		rung += min(climb, mostClimb)
		s.watchShortlist(goal, seeds)
	}
}

// checkSeeds reports whether fresh sets prove the guarantee. The seeds cover so many sets of the
// collection, and no choice covers more than bound. It draws at most as many sets as that has.
func (s *Simulator) checkSeeds(ctx context.Context, seeds []int32, goal SeedGoal, covered, bound, surety float64) (proven bool, err error) {
	d, c, n := &s.seeder, &s.seeder.checking, s.forward.graph.Vertices()
	// These are the paper's equations 8 and 5. They hold for any sum of independent trials.
	half := float64(surety / 2)
	needed := (1 - 1/math.E - goal.Epsilon) * min(s.audience.total, square(math.Sqrt(bound+half)+math.Sqrt(half))/d.choosing.exposure)
	own := 0.0
	for _, v := range seeds {
		own += s.audience.of(v)
	}
	if own >= needed || covered < needed*d.choosing.exposure {
		return own >= needed, nil
	}
	c.start(verifying, n, &s.audience)
	d.marks = marked(d.marks, n, seeds)
	c.group, c.stops = d.marks, d.marks
	for rung := max(0, d.rung-rungsFor(covered/firstCheck)); rung <= d.rung; rung++ {
		if err := s.climb(ctx, c, rung); err != nil {
			return false, err
		}
		hits := square(max(0, math.Sqrt(float64(c.groupHits)+2*surety/9)-math.Sqrt(half))) - surety/18
		if own+hits/c.exposure >= needed {
			return true, nil
		}
	}
	return false, nil
}
