package influence

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
)

// recountDoubt is the standard error of a recount's scores, over the precision. It is below a race's,
// since no prior helps to order vertices that are close.
const recountDoubt = 0.4

// recount ranks the candidates by a census alone. No shape of graph misleads it.
//
// The census starts at about the audit's size, which tells who is near the level. It then watches those.
func (s *Simulator) recount(ctx context.Context) error {
	a, r, c, limit := &s.audit, &s.race, s.ensureCensus(), s.censusLimit(s.audit.goal)
	for exposure := max(c.exposure, c.leastExposure(a.goal)); ; {
		if err := s.take(ctx, c, exposure, limit); err != nil {
			return err
		}
		s.rankByCensus(c)
		level := max(r.level, c.leastLevel())
		contenders := s.nearOrAbove(c, level)
		excess := max(s.doubtNear(c, level, contenders)/(recountDoubt*a.goal.Precision), c.thinness())
		if c.exposure < exposure || excess <= 1 || a.goal.Worlds > 0 {
			s.watchSome(c, nil)
			return s.auditByCensus(ctx, r.level)
		}
		if rough := c.exposureFor(level, roughRecount); c.exposure < rough {
			exposure = min(1.1*rough, censusGrowth*c.exposure) // a tenth to spare saves a last small batch
			continue
		}
		s.watchSome(c, contenders)
		if exposure *= growthFor(excess); len(c.watch.vertices) > 0 && c.watch.credits[c.watch.vertices[0]].exposure == 0 {
			exposure = min(exposure, auditStep*c.exposure) // a new watch may well be enough at once
		}
	}
}

func (s *Simulator) rankByCensus(c *census) {
	r := &s.race
	r.poolEstimates(c)
	r.rankByEstimates()
	if !s.certain && s.audience.worth == nil {
		r.untieStrangers(s.prior.pull)
	}
	s.setLevel(s.audit.depth(r.ranking))
}

// roughRecount is the relative standard error of the hits from which a recount starts its watch.
const roughRecount = 0.2

// doubtNear is the relative standard error of those contenders' estimates that are near the level.
func (s *Simulator) doubtNear(c *census, level float64, contenders []int32) float64 {
	r, near := &s.race, 1+s.audit.goal.Precision
	gain := max(level-s.audience.least, leastGainShare*level)
	var variances moments
	for _, v := range contenders {
		if x := float64(r.estimates[v]); x >= level/near && x <= level*near {
			variances.add(square(c.count(v).stdErr(gain)))
		}
	}
	if variances.count == 0 { // there is no answer, or its weakest member has no hit yet
		return math.Sqrt(gain/c.exposure) / level
	}
	return math.Sqrt(variances.mean()) / level
}

// nearOrAbove lists the vertices that are not clearly below the level, and could be in an answer.
func (s *Simulator) nearOrAbove(c *census, level float64) (vertices []int32) {
	r := &s.race
	for _, v := range r.ranking.Order {
		x := float64(r.estimates[v])
		if x < level/3 { // the hits are enough to tell that
			break
		}
		if x+float64(clearlyBelow*c.count(v).stdErr(level-s.audience.least)) >= level/(1+s.audit.goal.Precision) {
			vertices = append(vertices, v)
		}
	}
	if goal := s.audit.goal; goal.Contenders != nil {
		return goal.Contenders(vertices)
	}
	return vertices
}

// clearlyBelow is how many standard errors put a vertex below the level.
const clearlyBelow = 2.5

// leastExposure is where a census for a goal starts. Each vertex as a root in each of the goal's
// Worlds gives no more error than a forward simulation in them would.
func (c *census) leastExposure(goal Goal) float64 {
	return max(c.firstExposure(), float64(goal.Worlds)/c.audience.unit)
}

// poolEstimates takes the estimates from a census. Vertices that the prior cannot tell apart share
// their mean as far as their counts agree, so that those placed alike in the graph tie. A vertex's
// own sets count too, so that vertices which certainly reach each other have equal counts.
func (r *race) poolEstimates(c *census) {
	r.estimates = buf.Sized(r.estimates, len(c.hits))
	for lo, hi := 0, 1; lo < len(r.byPrior.Order); lo, hi = hi, hi+1 {
		for hi < len(r.byPrior.Order) && r.byPrior.Tied[hi] {
			hi++
		}
		r.alike = append(r.alike[:0], r.byPrior.Order[lo:hi]...)
		for _, v := range r.alike {
			r.estimates[v] = float32(c.audience.of(v) + c.count(v).gain())
		}
		slices.SortFunc(r.alike, func(u, v int32) int { return cmp.Compare(r.estimates[v], r.estimates[u]) })
		for rest := r.alike; len(rest) > 0; {
			n, sum := 0, 0.0
			for ; n < len(rest) && (n == 0 || c.agree(rest[0], rest[n], hi-lo)); n++ {
				sum += c.ownEstimate(rest[n])
			}
			for _, v := range rest[:n] {
				r.estimates[v] = float32(sum / float64(n))
			}
			rest = rest[n:]
		}
	}
}

// ownEstimate is v's influence by its credit, or else by the sets that hold it.
func (c *census) ownEstimate(v int32) float64 {
	if n := c.count(v); n.piece != 1 {
		return c.audience.of(v) + n.gain()
	}
	return float64(int(c.hits[v])+int(c.rooted[v])) / c.exposure
}

// agree reports whether u and v could be two of so many vertices that are placed alike. u has the greater estimate.
func (c *census) agree(u, v int32, alike int) bool {
	// The prior knows nothing of an audience, so its tie then says less.
	limit := 2 * widestNoise(alike)
	if c.audience.worth != nil {
		limit = widestNoise(alike)
	}
	// The square root of a count has a standard error of half that of its piece.
	x, y := c.count(u), c.count(v)
	noise := math.Sqrt(max(x.piece/x.exposure, y.piece/y.exposure)) / 2
	return c.audience.of(u) == c.audience.of(v) && math.Sqrt(x.gain())-math.Sqrt(y.gain()) <= limit*noise
}

// rankByEstimates replaces the ranking. Equal estimates tie, and keep the prior's order.
func (r *race) rankByEstimates() {
	r.sorter.clear()
	for _, v := range r.byPrior.Order {
		r.sorter.add(v, r.estimates[v])
	}
	r.ranking.Order = r.sorter.sort(r.ranking.Order)
	r.ranking.Tied = buf.Sized(r.ranking.Tied, len(r.ranking.Order))
	for rank := range r.ranking.Tied {
		r.ranking.Tied[rank] = rank > 0 && r.sorter.value(rank) == r.sorter.value(rank-1)
	}
	r.recounted = true
}

// untieStrangers keeps only the ties that the prior agrees with. With no certain arc and no audience the
// others are chance, as when hundreds of vertices are in every giant set.
func (r *race) untieStrangers(pull []float32) {
	for rank, v := range r.ranking.Order {
		r.ranking.Tied[rank] = r.ranking.Tied[rank] && pull[v] >= pull[r.ranking.Order[rank-1]]*(1-alikePull)
	}
}
