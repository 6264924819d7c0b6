package influence

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/search"
	"github.com/tamics/tamics/internal/samebits"
)

// An audit checks a ranking against evidence that owes nothing to the prior: the bound or a capped
// census if they are tight, and otherwise a whole census. It ends in one of three ways.
//
//   - The ceiling is at most twice the level. That is the guarantee.
//   - The evidence contradicts the ranking. The prior has then misled the race, and a recount takes its place.
//   - The limit on work is reached, and the ceiling says how much is still possible.
type audit struct {
	goal    Goal
	depth   func(search.Ranking) int
	census  census
	capped  census
	misled  bool
	mending bool    // the audit may still change the ranking
	ceiling float64 // see Ceiling
	sorter  sorter
	trial   search.Ranking
}

func (a *audit) reset() {
	a.census.exposure, a.capped.exposure, a.misled, a.ceiling, a.depth = 0, 0, false, 0, nil
}

const (
	// guarantee is the factor by which the best answer may, at worst, exceed ours.
	guarantee = 2
	// defaultDelta is the chance of a failed guarantee when the goal sets none.
	defaultDelta = 0.01
	// auditStep is the factor by which a census grows while a doubt remains.
	auditStep = 1.5
	// longestAudit is the multiple of the usual exposure up to which a doubt may be put down to noise.
	longestAudit = 4
	// cheapAuditWork, in vertices visited, is some 3 ms. A census that costs less is enlarged, since the
	// usual one notices a hidden lead of a quarter only about three times in four.
	cheapAuditWork = 1 << 17
	// mostCensusWork, in vertices visited, is about a second's worth. Large graphs get censusWorkPerArc.
	mostCensusWork, censusWorkPerArc = 1 << 25, 8
	// censusPerBudget is the census's limit over a goal's Budget. A rough race still ranks well, but a small census proves nothing.
	censusPerBudget = 4
	// hopelessShare of the limit is all that is spent on a level that the whole limit could not reach.
	hopelessShare = 0.25
)

// tightBound is how far above an estimate the bound may be, and still stand in for a census. An error
// within this factor would go unnoticed. A lower factor would cost a census on graphs with many
// short cycles, where that takes twice as long as the rest of the query.
func tightBound(goal Goal) float64 { return min(1+float64(4*goal.Precision), 1.5) }

// Ceiling is the influence above which the last Rank overlooked nothing, with probability 1 − Delta.
// Under BestOnly, no answer is more influential than this. Otherwise, every vertex that is more
// influential has a score of at least half its influence. It may be 0 when the goal sets Worlds.
//
// Rank and Audit bring it down to twice the answer's influence, unless that takes too much work.
func (s *Simulator) Ceiling() float64 { return s.audit.ceiling }

// Audit checks the last ranking once more, against the measured influence of the weakest member of
// its answer. It reports whether the ranking must be made anew. The next Rank then does without the
// guess that misled it, so this happens at most once for each Load.
func (s *Simulator) Audit(ctx context.Context, measured Estimate) (again bool, err error) {
	a, r := &s.audit, &s.race
	if a.depth == nil {
		return false, nil
	}
	// The level leans high, since it was picked as the best of many noisy scores.
	overrated := r.level > measured.High*(1+2*a.goal.Precision)
	if !r.recounted && overrated {
		a.misled = true
	}
	if a.ceiling > guarantee*measured.Value && (r.recounted || !a.misled) {
		err = s.auditByCensus(ctx, measured.Value)
	}
	return a.misled && !r.recounted, err
}

// guidedBound is tightBound for a vertex that was simulated with the control variate. Where the bound
// holds the guesses have settled, so they account for the rare arcs that the worlds missed.
const guidedBound = 1.7

// auditRanking checks the race's ranking.
func (s *Simulator) auditRanking(ctx context.Context) error {
	a, level := &s.audit, s.race.level
	if upper := s.ensureBound(); upper != nil && s.boundIsTight(upper) {
		a.ceiling = guidedBound * level
		if !a.goal.BestOnly {
			a.ceiling = s.ceilingUnder(level, func(v int32) float64 { return float64(upper[v]) })
		}
		if a.ceiling <= guarantee*level {
			return nil
		}
	}
	joint := s.race.heat.joint.size.mean() - float64(len(s.race.runners))
	ceiling, err := s.saturatedCeiling(ctx, level, joint, s.surety(), a.goal)
	if a.ceiling = ceiling; err != nil || ceiling <= guarantee*level {
		return err
	}
	a.mending = !a.goal.BestOnly
	defer func() { a.mending = false }()
	return s.auditByCensus(ctx, level)
}

// boundIsTight reports whether the bound leaves no room for a clearly better answer.
func (s *Simulator) boundIsTight(upper []float32) bool {
	r, tight := &s.race, tightBound(s.audit.goal)
	// excess is above 1 for a vertex that may be clearly stronger than the level.
	excess := func(rank int, v int32) float64 {
		x := float64(upper[v]) / r.level
		if x > tight && r.heat.guide != nil && r.standing(rank) != nil {
			return x / guidedBound
		}
		return x / tight
	}
	if s.audit.goal.BestOnly {
		return s.levelUnder(1, excess) <= 1
	}
	for rank := r.decided; rank < len(r.ranking.Order); rank++ {
		if excess(rank, r.ranking.Order[rank]) > 1 {
			return false
		}
	}
	return true
}

// auditByCensus extends the census until it bears the ranking out at the given level, or cannot.
func (s *Simulator) auditByCensus(ctx context.Context, level float64) error {
	a, c, limit := &s.audit, s.ensureCensus(), s.censusLimit(s.audit.goal)
	level = max(level, c.leastLevel())
	surety := s.surety() - samebits.Log(1-cappedDelta)
	// Measure may find the answer weaker by the precision, which would otherwise call for a second batch.
	usual := c.exposureToClear(level, guarantee*level/(1+min(a.goal.Precision, 0.05)), surety)
	if err := s.take(ctx, c, usual, hopelessShare*limit); err != nil {
		return err
	}
	if c.workFor(usual) > limit {
		limit *= hopelessShare
	}
	usual = max(usual, min(longestAudit*usual, c.exposure*min(cheapAuditWork, limit)/c.work))
	for exposure := max(usual, c.exposure); ; exposure *= auditStep {
		if err := s.take(ctx, c, exposure, limit); err != nil {
			return err
		}
		if a.mending {
			if err := s.mend(ctx, c); err != nil {
				return err
			}
			level = s.race.level
		}
		a.ceiling = s.ceilingUnder(level, func(v int32) float64 { return c.upperBound(v, surety) })
		contradicted := !s.race.recounted && s.contradicted()
		switch {
		case !contradicted && a.ceiling <= guarantee*level:
			return nil
		case c.exposure < exposure: // the limit is reached
			a.misled = a.misled || contradicted
			return nil
		case exposure >= longestAudit*usual:
			a.misled = true
			return nil
		}
	}
}

// ensureCensus returns the audit's census, which lasts until the next Load.
func (s *Simulator) ensureCensus() *census {
	c := &s.audit.census
	if c.exposure == 0 {
		c.start(auditing, s.forward.graph.Vertices(), &s.audience)
	}
	return c
}

func (s *Simulator) censusLimit(goal Goal) float64 {
	if goal.Worlds > 0 {
		return math.Inf(1)
	}
	return cmp.Or(censusPerBudget*goal.Budget, max(mostCensusWork, censusWorkPerArc*float64(len(s.forward.graph.Dst))))
}

// surety shares the goal's Delta among the candidates, since the best answer may need any of them.
func (s *Simulator) surety() float64 {
	return samebits.Log(float64(len(s.race.ranking.Order)) / cmp.Or(s.audit.goal.Delta, defaultDelta))
}

// ceilingUnder is the Ceiling that some upper bounds prove, or floor if that is more.
func (s *Simulator) ceilingUnder(floor float64, upper func(v int32) float64) (ceiling float64) {
	everyone := s.audience.total
	if s.audit.goal.BestOnly {
		return s.levelUnder(floor, func(_ int, v int32) float64 { return min(upper(v), everyone) })
	}
	ceiling = floor
	for rank, v := range s.race.ranking.Order {
		if u := min(upper(v), everyone); u > ceiling && u > guarantee*s.scoreAt(rank) {
			ceiling = u
		}
	}
	return ceiling
}

// How many standard errors a count must be from a score to speak against it. A false alarm costs only
// a larger census, which clears it.
const (
	// faintSurprise counts only if enough such vertices together make a better answer.
	faintSurprise = 2
	// clearSurprise counts by itself.
	clearSurprise = 3.5
)

// contradicted reports whether the census suggests that the ranking's answer is wrong by more than the precision.
func (s *Simulator) contradicted() bool {
	a, r, c := &s.audit, &s.race, &s.audit.census
	below, above := r.level/(1+a.goal.Precision), r.level*(1+a.goal.Precision)
	members := r.ranking.Order[:r.decided]
	if a.goal.Contenders != nil {
		members = a.goal.Contenders(members)
	}
	if slices.ContainsFunc(members, func(v int32) bool { return c.estimate(v) < below && c.surprise(v, r.level) < -clearSurprise }) {
		return true
	}
	// In a giant cascade all counts rise and fall together, so a better answer must also beat the members' own.
	weakest := math.Inf(1)
	for _, v := range members {
		weakest = min(weakest, c.estimate(v))
	}
	if len(members) > 0 {
		above = max(above, weakest*(1+a.goal.Precision))
	}
	if a.goal.BestOnly {
		return s.levelUnder(above, func(rank int, v int32) float64 {
			if rank >= r.decided && c.estimate(v) <= above {
				return 0
			}
			score := s.scoreAt(rank)
			if c.surprise(v, score) > faintSurprise {
				return c.estimate(v)
			}
			return score
		}) > above
	}
	for rank, v := range r.ranking.Order[r.decided:] {
		if c.estimate(v) > above && c.surprise(v, s.scoreAt(r.decided+rank)) > clearSurprise {
			return true
		}
	}
	return false
}

// levelUnder is the answer's influence if the ranking's vertices had other influences, or floor if that is more.
func (s *Simulator) levelUnder(floor float64, influence func(rank int, v int32) float64) float64 {
	a := &s.audit
	a.sorter.clear()
	for rank, v := range s.race.ranking.Order {
		if x := influence(rank, v); x > floor {
			a.sorter.add(v, float32(x))
		}
	}
	a.trial.Order = a.sorter.sort(a.trial.Order)
	if len(a.trial.Order) == 0 {
		return floor
	}
	if depth := a.depth(a.trial); depth > 0 {
		return float64(a.sorter.value(depth - 1))
	}
	return floor
}
