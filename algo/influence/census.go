package influence

import (
	"context"
	"math"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/par"
)

// A census estimates every vertex's influence at once, from reverse reachable sets (Borgs, Brautbar,
// Chayes and Lucier 2014). The set of a root holds the vertices that reach it in a world of its own.
//
// A vertex's hits are the sets of other roots that hold it. They are a sum of independent trials
// whose mean is the exposure times the vertex's gain, which is its influence less its own worth. So they vary no
// more than a Poisson count does, whatever the shape of the graph, while a forward simulation can
// miss a rare, huge cascade altogether.
type census struct {
	series   series
	audience *audience
	hits     []int32 // by vertex
	rooted   []int32 // by vertex: how often it was a root
	exposure float64 // how often a vertex of worth 1 is expected to have been a root
	passes   int     // over the vertices, each of which takes a vertex as a root at most once
	// group, if set, marks the vertices whose joint reach is wanted.
	group []bool
	stops []bool // if set: a set ends when it finds one of these vertices, and counts as holding the group
	limit int    // if set: a set ends when it grows to this size, and gives no hits
	kept  *sets  // if set, it gets the sets
	watch watch
	censusTotals
}

// censusTotals are the sums that belong to no one vertex.
type censusTotals struct {
	work      float64 // vertices visited
	groupHits int     // the sets that hold a member of the group, of roots outside it
	capped    int     // the sets that reached the limit
}

func (c *census) start(in series, vertices int, a *audience) {
	*c = census{series: in, audience: a, hits: buf.Zeroed(c.hits, vertices), rooted: buf.Zeroed(c.rooted, vertices), watch: c.watch}
	c.watch.reset()
}

// estimate is an unbiased estimate of v's influence.
func (c *census) estimate(v int32) float64 { return c.audience.of(v) + float64(c.hits[v])/c.exposure }

// surprise is by how many standard errors v's hits are above those that an influence would give.
// The square root of a Poisson count has a standard error of ½.
func (c *census) surprise(v int32, influence float64) float64 {
	return 2 * (math.Sqrt(float64(c.hits[v])) - math.Sqrt(c.exposure*max(0, influence-c.audience.of(v))))
}

// leastGainShare is the least share of an influence that is taken to be gain, since a gain that has
// not shown may be rare rather than small.
const leastGainShare = 0.1

// exposureFor is the exposure at which an influence is estimated with the given relative standard error.
func (c *census) exposureFor(influence, doubt float64) float64 {
	return max(1-c.audience.least/influence, leastGainShare) / (influence * square(doubt))
}

// firstExposure gives about firstRoots roots.
func (c *census) firstExposure() float64 { return firstRoots / max(c.audience.total, c.audience.unit) }

// workFor is about what the census will have cost at an exposure.
func (c *census) workFor(exposure float64) float64 { return c.work * exposure / c.exposure }

// tilt is the parameter of the Chernoff bound in upperBound. It needs the fewest sets to tell an
// influence from one that is e^tilt = 1.9 times as large, which is what an audit must do.
const (
	tilt       = 0.64
	tiltedMean = 0.4727 // 1 − e^−tilt, rounded down
)

// upperBound is above v's influence, except with probability e^−surety.
// It holds however often it is looked at while the census grows, by Ville's inequality for the
// supermartingale exp((1 − e^−tilt)·gain·exposure − tilt·hits).
func (c *census) upperBound(v int32, surety float64) float64 {
	return c.audience.of(v) + c.gainBound(float64(c.hits[v]), surety)
}

func (c *census) gainBound(hits, surety float64) float64 {
	return (float64(tilt*hits) + surety) / (tiltedMean * c.exposure)
}

// exposureToClear is the exposure at which upperBound is expected to be below limit for a vertex of
// the given influence. The limit must be about twice the influence.
func (c *census) exposureToClear(influence, limit, surety float64) float64 {
	own := c.audience.least
	return surety / (float64(tiltedMean*(limit-own)) - float64(tilt*(influence-own)))
}

const (
	// firstRoots is the size of the first batch of sets, which shows what further ones will cost.
	firstRoots = 256
	// censusGrowth is the most by which a batch multiplies the exposure, so that none overruns the work limit by much.
	censusGrowth = 8
	// picksPerVisit is how many vertices can be passed over as roots in the time of one visit.
	picksPerVisit = 32
)

// take extends a census to the given exposure, or as far as the limit on its work allows.
func (s *Simulator) take(ctx context.Context, c *census, exposure, mostWork float64) error {
	back := s.backward()
	for c.exposure < exposure && ctx.Err() == nil {
		next := min(exposure, max(censusGrowth*c.exposure, c.firstExposure()))
		if c.work > 0 {
			next = min(next, c.exposure*mostWork/c.work)
		}
		if next < exposure && next < leastGrowth*c.exposure { // too little work is left to make a difference
			break
		}
		s.takeBatch(ctx, c, back, next)
	}
	return ctx.Err()
}

// takeBatch raises the exposure by some passes, in each of which a vertex is a root with a chance in proportion to its worth.
func (s *Simulator) takeBatch(ctx context.Context, c *census, back *spread, exposure float64) {
	n, turns := len(c.hits), (exposure-c.exposure)*c.audience.unit // of a vertex of the greatest worth
	passes := int(math.Ceil(turns))
	chance := turns / float64(passes)
	strips := min(batchBlocks, 1+n/firstRoots)
	for _, w := range s.worlds[:s.threads] {
		t := &w.taker
		t.hits, t.rooted, t.censusTotals = buf.Zeroed(t.hits, n), buf.Zeroed(t.rooted, n), censusTotals{}
		t.open(&c.watch)
		t.kept.clear()
	}
	par.For(s.threads, passes*strips, func(thread, job int) {
		w, pass, strip := s.worlds[thread], c.passes+job/strips, job%strips
		random := s.random(c.series, pass*batchBlocks+strip)
		w.taker.roots = c.audience.pickRoots(w.taker.roots, n*strip/strips, n*(strip+1)/strips, chance, random)
		if ctx.Err() == nil {
			w.countSets(ctx, c, back, random)
		}
	})
	for _, w := range s.worlds[:s.threads] {
		for v, hits := range w.taker.hits {
			c.hits[v] += hits
			c.rooted[v] += w.taker.rooted[v]
		}
		c.work, c.groupHits, c.capped = c.work+w.taker.work, c.groupHits+w.taker.groupHits, c.capped+w.taker.capped
		if c.kept != nil {
			c.kept.add(&w.taker.kept, w.taker.rooted)
		}
	}
	c.watch.settle(s.worlds[:s.threads], exposure-c.exposure)
	c.exposure, c.passes, c.work = exposure, c.passes+passes, c.work+float64(passes*n/picksPerVisit)
}

// leastLevel stands in for an influence that the census has put at 0: it is that of one hit.
func (c *census) leastLevel() float64 {
	return min(1/max(c.exposure, c.firstExposure()), c.audience.unit)
}
