package influence

import "context"

// A survey ranks where thousands of vertices decide the answer and cascades can be large. A race would
// need as many whole worlds as its weakest runner does, which seldom sets off a large one. The survey
// measures every candidate as Measure would a group's members, on samples of its own.

// surveyDepth is the length of the deciding prefix from which a survey is the cheaper.
const surveyDepth = 1000

func (s *Simulator) tooDeepToRace() bool {
	a, r := &s.audit, &s.race
	return !a.goal.BestOnly && a.goal.Budget == 0 && !s.prior.subcritical && len(r.byPrior.Order) >= surveyDepth && a.depth(r.byPrior) >= surveyDepth
}

func (s *Simulator) survey(ctx context.Context) error {
	g := s.ensureGiant()
	if g == nil { // large sets are then rare, so a census alone is cheap
		return s.recount(ctx)
	}
	a, r, c := &s.audit, &s.race, s.ensureCensus()
	panels := newPanels([][]int32{r.byPrior.Order})
	if err := s.settleByCensus(ctx, c, panels, a.goal, true); err != nil {
		return err
	}
	if err := s.probePanels(ctx, g, choosing, panels, a.goal); err != nil {
		return err
	}
	for j, probed := range panels[0].enrolled {
		if probed {
			c.adopt(panels[0].members[j], panels[0].bounds[j])
		}
	}
	s.rankByCensus(c)
	return s.auditByCensus(ctx, r.level)
}

// adopt gives a vertex the credit that says the same as an estimate from elsewhere.
func (c *census) adopt(v int32, e Estimate) {
	c.watch.makeRoom(len(c.hits))
	stdErr := (e.High - e.Low) / 2 / z95
	c.watch.credits[v] = credit{sum: (e.Value - c.audience.of(v)) * c.exposure, squares: square(stdErr * c.exposure), exposure: c.exposure}
}
