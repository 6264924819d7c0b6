package influence

import (
	"cmp"
	"context"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
)

// A Measurement describes one group.
type Measurement struct {
	Members   []float64 // each one's influence
	Weakest   Estimate  // the least of them
	Saturated bool      // they all set off one and the same large cascade
	Rough     bool      // the work ran out before every figure had its precision
}

// firstWorlds is about the fewest that can show a precision of 5%, given unseenEvents.
const firstWorlds = 40

// Measure estimates the influence of the members of disjoint groups, on samples that Rank never sees.
//
// It simulates them, which is quick but can miss a rare, huge cascade. So the bound or a small census
// checks the result. If that speaks against it, or the prior has already misled a race, a census measures them.
func (s *Simulator) Measure(ctx context.Context, groups [][]int32, goal Goal) ([]Measurement, error) {
	if err := s.checkVertices(slices.Concat(groups...)); err != nil {
		return nil, err
	}
	s.ensurePrior()
	panels, joint, err := s.measurePanels(ctx, groups, goal)
	if err != nil {
		return nil, err
	}
	out := make([]Measurement, len(groups))
	for i, p := range panels {
		out[i].Weakest, out[i].Saturated = p.weakest, s.saturated(p, joint)
		out[i].Rough = p.sumUp(goal) > 1
		for _, b := range p.bounds {
			out[i].Members = append(out[i].Members, b.Value)
		}
	}
	return out, nil
}

// measurePanels also returns the size of the cascade that all the members set off together.
func (s *Simulator) measurePanels(ctx context.Context, groups [][]int32, goal Goal) (panels []panel, joint float64, err error) {
	if members := slices.Concat(groups...); !s.prefersCensus(members, goal) {
		panels = newPanels(groups)
		var counted *census
		if s.startsByCensus(members, goal) {
			counted = &s.measuring
			if joint, err = s.countPanels(ctx, panels, goal, s.forwardMayPay()); err != nil || len(openMembers(nil, panels)) == 0 {
				return panels, joint, err
			}
		}
		together, err := s.simulatePanels(ctx, measuring, panels, goal)
		if joint = cmp.Or(joint, together); err != nil || goal.Worlds > 0 {
			return panels, joint, err
		}
		tight := tightBound(goal)
		if s.controlVariate(members) != nil {
			tight = guidedBound
		}
		if contradicted, err := s.crossCheck(ctx, counted, panels, joint, tight, goal); err != nil || !contradicted {
			return panels, joint, err
		}
		s.audit.misled = true
	}
	panels = newPanels(groups)
	joint, err = s.countPanels(ctx, panels, goal, false)
	return panels, joint, err
}

// A group is saturated when its weakest member alone reaches nearly what all do together, and that is a large cascade.
const (
	saturatedShare = 0.9 // of the joint cascade
	leastSaturated = 50  // vertices
	overGroupSize  = 3   // times the group's size, since a clique that reaches only itself is not saturated
)

func (s *Simulator) saturated(p panel, joint float64) bool {
	// Saturation makes vertices tie, so the group itself may be most of the graph.
	large := min(overGroupSize*float64(len(p.members))*s.audience.unit, s.audience.total/2)
	return len(p.members) > 1 && p.weakest.Value >= max(leastSaturated*s.audience.unit, large, saturatedShare*joint)
}

// dearWorlds is the work, in vertices visited, from which shared worlds give way to probes. Finding the giant takes about a third of it.
func (s *Simulator) dearWorlds() float64 { return float64(max(1<<19, len(s.forward.graph.Dst))) }

// simulatePanels measures the open members in shared worlds, or by probes if those prove dear.
func (s *Simulator) simulatePanels(ctx context.Context, in series, panels []panel, goal Goal) (joint float64, err error) {
	for i := range panels {
		panels[i].tallies = make([]tally, len(panels[i].members))
	}
	e := experiment{series: in, brisk: s.isBrisk(goal), sources: openMembers(nil, panels)}
	if goal.Worlds == 0 {
		e.guide = s.controlVariate(e.sources)
	}
	for worlds := max(firstWorlds, goal.Worlds); worlds > e.worlds && len(e.sources) > 0; {
		s.halves = buf.Zeroed(s.halves, len(e.sources))
		e.halves = s.halves
		if err := s.extend(ctx, &e, worlds); err != nil {
			return 0, err
		}
		if joint == 0 { // later batches leave out some members
			joint = e.joint.size.mean()
		}
		excess, source := 0.0, 0
		for i := range panels {
			p := &panels[i]
			for _, j := range p.open {
				p.tallies[j] = p.tallies[j].plus(e.tally(source))
				source++
			}
			excess = max(excess, p.review(s, goal, e.work >= e.leastWork()))
		}
		e.sources = openMembers(e.sources[:0], panels)
		if goal.Worlds == 0 && e.work*(square(excess)-1) > s.dearWorlds() {
			if g := s.ensureGiant(); g != nil {
				return joint, s.probePanels(ctx, g, in, panels, goal)
			}
		}
		worlds = e.nextSize(excess)
		if goal.Budget > 0 && e.work*float64(worlds) > goal.Budget*float64(e.worlds) {
			if worlds = int(float64(e.worlds) * goal.Budget / e.work); float64(worlds) < leastGrowth*float64(e.worlds) {
				break
			}
		} else if goal.Worlds == 0 && e.tryCut(excess, firstWorlds) {
			worlds = firstWorlds
			for i := range panels {
				clear(panels[i].tallies)
			}
		}
	}
	return joint, nil
}

// Reach estimates how many vertices the message reaches when all the members start it together.
// After a Rank or a Measure that the prior misled, it takes a census as they do.
func (s *Simulator) Reach(ctx context.Context, members []int32, goal Goal) (Estimate, error) {
	if err := s.checkVertices(members); err != nil {
		return Estimate{}, err
	}
	p, floor, guess := s.ensurePrior(), float64(len(members)), 0.0
	for _, v := range members {
		guess += float64(p.guess[v])
	}
	if s.prefersCensus(members, goal) || s.walksPay(guess, goal) {
		return s.countReach(ctx, members, goal)
	}
	guess = min(guess, floor+float64(p.giant))
	// These are Measure's worlds, so that noise seldom puts the reach below a member's own influence.
	e := experiment{series: measuring, sources: members}
	var reach Estimate
	for worlds := max(firstWorlds, goal.Worlds); worlds > e.worlds; worlds = e.nextSize(reach.halfWidth() / goal.Precision) {
		if err := s.extend(ctx, &e, worlds); err != nil {
			return Estimate{}, err
		}
		reach = s.interval(e.joint, members, guess, 1)
	}
	return reach, nil
}
