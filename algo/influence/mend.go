package influence

import (
	"context"
	"slices"

	"github.com/tamics/tamics/internal/samebits"
)

// An audit for several rows must clear every vertex, and on a real graph the prior underrates a few
// of those that did not run. They join the race late, which costs far less than a recount.

const (
	// lateSurprise is by how many standard errors a vertex's hits must be above its score for it to be simulated.
	lateSurprise = 3
	// mostLate is the most vertices that are simulated late at one time. More mean that the prior is wrong on the whole.
	mostLate = 64
)

// mend gives new scores to the vertices that did not run and that the census puts above the level.
// Those that could be in an answer are simulated, and the others take the census's word.
func (s *Simulator) mend(ctx context.Context, c *census) error {
	a, r := &s.audit, &s.race
	late := s.underrated(c)
	if len(late) == 0 {
		return nil
	}
	contends := s.contention(late)
	var groups [][]int32
	var simulated, joining []runner
	for _, x := range late {
		switch v := r.byPrior.Order[x.place]; {
		case !contends(v):
			x.score = samebits.Log(c.estimate(v))
			joining = append(joining, x)
		case c.surprise(v, samebits.Exp(x.score)) > lateSurprise:
			simulated, groups = append(simulated, x), append(groups, []int32{v})
		}
	}
	if len(simulated) > mostLate || len(simulated)+len(joining) == 0 {
		return nil
	}
	panels := newPanels(groups)
	if _, err := s.simulatePanels(ctx, choosing, panels, Goal{Precision: a.goal.Precision, Budget: a.goal.Budget}); err != nil {
		return err
	}
	for i, p := range panels {
		simulated[i].score = samebits.Log(p.weakest.Value)
	}
	for _, x := range slices.Concat(joining, simulated) {
		r.running[x.place], r.runners = true, append(r.runners, x)
	}
	r.merge(&s.prior)
	s.setLevel(a.depth(r.ranking))
	return nil
}

// underrated lists those vertices, with their present scores. It leaves out any that may tie with
// another, since only a whole race or a recount keeps ties.
func (s *Simulator) underrated(c *census) (late []runner) {
	r := &s.race
	if s.certain {
		return nil
	}
	for place, v := range r.byPrior.Order {
		if r.running[place] || c.estimate(v) <= r.level || r.byPrior.Tied[place] || place+1 < len(r.running) && r.byPrior.Tied[place+1] {
			continue
		}
		if score := r.fit.at(s.prior.guess[v]); c.surprise(v, samebits.Exp(score)) > faintSurprise {
			late = append(late, runner{place: place, class: place, score: score})
		}
	}
	return late
}

// contention returns the test of whether a vertex could be in an answer, if the late ones were as strong as they seem.
func (s *Simulator) contention(late []runner) func(v int32) bool {
	r, contenders := &s.race, s.audit.goal.Contenders
	if contenders == nil {
		return func(int32) bool { return true }
	}
	vertices := slices.Clone(r.ranking.Order[:min(widened(r.decided), len(r.ranking.Order))])
	for _, x := range late {
		vertices = append(vertices, r.byPrior.Order[x.place])
	}
	slices.Sort(vertices)
	vertices = contenders(slices.Compact(vertices))
	return func(v int32) bool {
		_, found := slices.BinarySearch(vertices, v)
		return found
	}
}
