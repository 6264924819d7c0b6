package influence

import "math"

// A panel is the members of a group while they are measured. A census, probes and shared worlds may
// each settle some of them.
type panel struct {
	members  []int32
	bounds   []Estimate
	open     []int // the members still measured
	weakest  Estimate
	tallies  []tally // in shared worlds
	enrolled []bool  // it has been simulated forward
	rivals   int     // how many have
}

func newPanels(groups [][]int32) []panel {
	panels := make([]panel, len(groups))
	for i, members := range groups {
		n := len(members)
		panels[i] = panel{members: members, bounds: make([]Estimate, n), open: make([]int, n), enrolled: make([]bool, n)}
		for j := range members {
			panels[i].open[j] = j
		}
	}
	return panels
}

// openMembers appends the vertices that are still measured.
func openMembers(vertices []int32, panels []panel) []int32 {
	for _, p := range panels {
		for _, j := range p.open {
			vertices = append(vertices, p.members[j])
		}
	}
	return vertices
}

// enrol notes that the open members are simulated forward, and returns how many have been. Only those
// share Bonferroni's correction, since other samples chose them.
func (p *panel) enrol() int {
	for _, j := range p.open {
		if !p.enrolled[j] {
			p.enrolled[j] = true
			p.rivals++
		}
	}
	return p.rivals
}

// review updates the intervals from shared worlds, and returns the error as a multiple of the goal's.
// If it may, it stops simulating the members that are known well enough.
func (p *panel) review(s *Simulator, goal Goal, mayClose bool) (excess float64) {
	rivals := p.enrol()
	for _, j := range p.open {
		p.bounds[j] = s.interval(p.tallies[j], p.members[j:j+1], float64(s.prior.guess[p.members[j]]), rivals)
	}
	excess = p.sumUp(goal)
	if mayClose {
		// A member that was clear of the weakest comes back if the weakest has risen to it. Its old
		// interval would otherwise keep the precision out of reach.
		p.open = p.open[:0]
		for j, b := range p.bounds {
			if excess > 1 && (p.enrolled[j] && b.Low <= p.weakest.High || p.excessOf(j, goal) > 1) {
				p.open = append(p.open, j)
			}
		}
	}
	return excess
}

// keepOpen leaves open just the members that keep the panel from its goal. It returns what sumUp does.
func (p *panel) keepOpen(goal Goal) (excess float64) {
	excess, p.open = p.sumUp(goal), p.open[:0]
	for j := range p.bounds {
		if excess > 1 && p.excessOf(j, goal) > 1 {
			p.open = append(p.open, j)
		}
	}
	return excess
}

// excessOf is a member's error as a multiple of what it may have. Its lower end must also not reach so
// far down that the weakest's interval is too wide.
func (p *panel) excessOf(j int, goal Goal) float64 {
	b := p.bounds[j]
	excess := b.halfWidth() / memberPrecision(goal)
	if lowest := p.weakest.High - float64(2*goal.Precision*p.weakest.Value); b.Low < lowest && b.Low < b.High {
		needed := b.halfWidth() / goal.Precision
		if b.Value > lowest {
			needed = min(needed, (b.Value-b.Low)/(b.Value-lowest))
		}
		excess = max(excess, needed, math.Sqrt(leastGrowth))
	}
	return excess
}

// sumUp finds the weakest's estimate, and returns the error as a multiple of the goal's.
func (p *panel) sumUp(goal Goal) (excess float64) {
	p.weakest = Estimate{math.Inf(1), math.Inf(1), math.Inf(1)}
	for _, b := range p.bounds {
		p.weakest = Estimate{min(p.weakest.Value, b.Value), min(p.weakest.Low, b.Low), min(p.weakest.High, b.High)}
		excess = max(excess, b.halfWidth()/memberPrecision(goal))
	}
	return max(excess, p.weakest.halfWidth()/goal.Precision)
}

// strongMemberSlack loosens the precision for members that are clearly above the weakest. They decide
// nothing, and the full precision would take nine times their worlds.
const strongMemberSlack = 3

func memberPrecision(goal Goal) float64 {
	if goal.Everyone {
		return goal.Precision
	}
	return strongMemberSlack * goal.Precision
}
