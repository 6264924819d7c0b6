package tuc

import (
	"github.com/tamics/tamics/algo/cores"
	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
)

// A Screen rules vertices out of the cores of one query. The zero value is ready for Load, and
// reuses its memory.
type Screen struct {
	degrees *Degrees
	mix     []float64
	cell    []uint16 // the list's levels for the query's k and l
	level   uint16   // the least level that a member of a core can have
	floor   float32  // the least expected out-degree that one can have
	eta     float64  // the query's η, lowered by what rounding might cost

	rule              cores.Rule
	floorIn, floorOut float64 // rule.Floors, kept because queries mostly repeat a rule

	// The rest is the state of Candidates.
	graph *graph.Graph
	view  *graph.View
	next  int        // the slots below this have not had their turn
	mu    []float32  // by slot, a bound on the expected out-degree among the living
	total []float32  // by slot, a bound on the whole expected out-degree; only on a directed graph
	kept  kernel.Set // the survivors so far
	picks []int32    // positions in the row in hand
	xs    []float32  // bounds on the probabilities at those positions
	tails []float64  // the DP's memory
}

const (
	// errorPerTopic bounds the relative error that each topic adds to an arc's probability in float32.
	// The link function and the scale count as errorTerms more topics.
	errorPerTopic = 2e-7
	errorTerms    = 8
	// sumSlack is the share by which a float32 sum of a vertex's arcs may come out too low.
	sumSlack = 1e-3
	// On a directed graph, a vertex this many times above the floor is kept with its arcs unread. Such
	// a vertex seldom fails, and has the most arcs to read.
	wellAbove = 1.25
)

// Load starts on a query. A rule beyond the list takes the nearest lower cell.
func (s *Screen) Load(t *List, mix []float64, r cores.Rule) {
	if s.rule != r {
		s.rule = r
		s.floorIn, s.floorOut = r.Floors()
	}
	d, k, l, floor := t.Degrees, min(r.K, t.Most), min(r.L, t.Most), s.floorOut
	if d.undirected {
		k, l, floor = min(k, l), max(k, l), max(floor, s.floorIn)
	}
	s.degrees, s.mix, s.cell, s.graph, s.view = d, mix, nil, nil, nil
	if k <= len(t.Rows) && l-d.firstL(k) < len(t.Rows[k-1]) {
		s.cell = t.Rows[k-1][l-d.firstL(k)]
	}
	// Rounding can lift an arc above its probability in the supergraph, and a cohesion by k + l times as much.
	rounding := float64(errorPerTopic * float64(len(mix)+errorTerms))
	s.eta = r.Eta * max(0, 1-float64(rounding*(float64(r.K)+float64(r.L))))
	s.level, s.floor = max(1, levelOf(s.eta)), float32(floor*(1-sumSlack-rounding))
}

// Admits reports whether the vertex in a slot, whose expected out-degree is at most mu, may be in a core.
func (s *Screen) Admits(slot int32, mu float32) bool {
	return mu >= s.floor && int(slot) < len(s.cell) && s.cell[slot] >= s.level
}

// Candidates returns vertices among which all cores of the view lie, valid until the next Load. It
// stops when they reach the limit, and a call with a higher one goes on from there.
//
// It is one round of peeling, from the outermost slot inwards. When a vertex's turn comes, its
// living neighbours are those further in, whose weights are already summed, and the few survivors
// so far. So most vertices fall with no weight read, and on an undirected graph with no arc read.
func (s *Screen) Candidates(g *graph.Graph, view *graph.View, limit int) (_ []int32, complete bool) {
	d := s.degrees
	if s.graph == nil {
		s.begin(g, view)
	}
	// On an undirected graph each survivor has added its arcs to mu. On a directed one it cannot, since
	// only outgoing arcs are stored, so there the first test is by the whole out-degree.
	most, floor := s.mu, s.floor
	if !d.undirected {
		most = s.total
	}
	for slot := s.next - 1; slot >= 0; slot-- {
		for slot > 0 && most[slot] < floor { // most slots fall in this tight loop
			slot--
		}
		if most[slot] < floor || s.cell[slot] < s.level {
			continue
		}
		if len(s.kept.Members) >= limit {
			s.next = slot + 1
			return nil, false
		}
		v := d.order[slot]
		if s.mu[slot] < floor {
			s.mu[slot] += s.toSurvivors(v)
		}
		keepUnread := !d.undirected && s.mu[slot] >= wellAbove*floor
		if s.mu[slot] >= floor && (keepUnread || s.survives(v, int32(slot))) {
			s.kept.Add(v)
		}
	}
	s.next = 0
	return s.kept.Members, true
}

func (s *Screen) begin(g *graph.Graph, view *graph.View) {
	d := s.degrees
	s.graph, s.view, s.next = g, view, len(s.cell)
	s.kept.Reset(g.Vertices())
	if s.mu = blend(d.inward, s.mu, s.mix, len(s.cell)); !d.undirected {
		s.total = blend(d.sums, s.total, s.mix, len(s.cell))
	}
}

// toSurvivors bounds v's expected out-degree among the survivors.
func (s *Screen) toSurvivors(v int32) (mu float32) {
	if len(s.kept.Members) == 0 {
		return 0
	}
	heads := s.graph.Heads(v)
	s.picks = buf.Sized(s.picks, len(heads)+kernel.Lanes)
	s.xs = s.view.Bounds(s.xs, v, s.picks[:s.kept.Find(s.picks, heads)])
	for _, x := range s.xs {
		mu += x
	}
	return mu
}

// survives judges v by its arcs to the living. On an undirected graph, a survivor adds its arcs to
// the bounds of the vertices further in.
func (s *Screen) survives(v, slot int32) bool {
	heads, slots := s.graph.Heads(v), s.degrees.slot
	picks, n := buf.Sized(s.picks, len(heads)), 0
	for i, head := range heads {
		picks[n] = int32(i)
		n += int(uint32((slots[head]-slot)|-s.kept.Place[head]) >> 31) // 1 if the head is further in, or a survivor
	}
	s.picks = picks
	if n < s.rule.L {
		return false
	}
	s.xs = s.view.Bounds(s.xs, v, picks[:n])
	if !s.cohesive(s.xs) {
		return false
	}
	for i := 0; i < n && s.degrees.undirected; i++ {
		s.mu[slots[heads[picks[i]]]] += s.xs[i]
	}
	return true
}

// cohesive reports whether outgoing arcs of at most these probabilities could meet the rule.
func (s *Screen) cohesive(xs []float32) bool {
	k, l := 0, s.rule.L
	if s.degrees.undirected {
		k, l = min(s.rule.K, l), max(s.rule.K, l)
	}
	mu, floor := 0.0, float64(s.floor)
	for _, x := range xs {
		mu += float64(x)
	}
	if len(xs) < l || mu < floor {
		return false
	}
	if mu > floor+floor+1 {
		return true // the DP would hardly ever say otherwise, and keeping too many is safe
	}
	s.tails = buf.Zeroed(s.tails, l)
	for _, x := range xs {
		kernel.AddArc(s.tails, min(1, float64(x)))
		if s.tails[l-1] >= s.eta && (k == 0 || s.tails[k-1]*s.tails[l-1] >= s.eta) {
			return true
		}
	}
	return false
}

// Innermost returns up to n vertices that reached half the floor in the last complete call of
// Candidates, from the innermost outwards. A weaker rule is likely to have a core among them.
func (s *Screen) Innermost(n int) []int32 {
	order, near := s.degrees.order, s.picks[:0]
	for slot := 0; slot < len(order) && len(near) < n && (len(s.mu) == 0 || slot < len(s.mu)); slot++ {
		if len(s.mu) == 0 || s.mu[slot] >= s.floor/2 {
			near = append(near, order[slot])
		}
	}
	s.picks = near
	return near
}
