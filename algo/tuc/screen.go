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
	cell    []uint16
	level   uint16
	floor   float32 // of the expected out-degree
	eta     float64 // less what rounding might cost

	rule              cores.Rule
	floorIn, floorOut float64 // of rule

	graph     *graph.Graph
	view      *graph.View
	next      int       // the slots below this have not had their turn
	mu, total []float32 // by slot; total only on a directed graph
	kept      kernel.Set
	picks     []int32
	xs        []float32
	tails     []float64
}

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
	// In float32 an arc can come out a rounding a topic above its ceiling, which moves a cohesion k + l times as much.
	rounding := 2e-7 * float64(len(mix)+8)
	s.eta = r.Eta * max(0, 1-rounding*(float64(r.K)+float64(r.L)))
	s.level, s.floor = max(1, levelOf(s.eta)), float32(floor*(1-1e-3-rounding))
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
	reach, floor := s.mu, s.floor
	if !d.undirected {
		reach = s.total
	}
	for slot := s.next - 1; slot >= 0; slot-- {
		for slot > 0 && reach[slot] < floor {
			slot--
		}
		if reach[slot] < floor || s.cell[slot] < s.level {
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
		// Far above the floor a vertex seldom fails, and has the most arcs to read. Only an undirected graph needs them.
		if s.mu[slot] >= floor && (!d.undirected && s.mu[slot] >= 1.25*floor || s.survives(v, int32(slot))) {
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
	if s.mu = d.inward.blend(s.mu, s.mix, len(s.cell)); !d.undirected {
		s.total = d.sums.blend(s.total, s.mix, len(s.cell))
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
		n += int(uint32((slots[head]-slot)|-s.kept.Place[head]) >> 31)
	}
	if s.picks = picks; n < s.rule.L {
		return false
	}
	if s.xs = s.view.Bounds(s.xs, v, picks[:n]); !s.cohesive(s.xs) {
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
	if len(xs) < l || mu < floor || mu > 2*floor+1 { // keeping too many is safe
		return len(xs) >= l && mu >= floor
	}
	s.tails = buf.Zeroed(s.tails, l)
	for _, x := range xs {
		if kernel.AddArc(s.tails, min(1, float64(x))); s.tails[l-1] >= s.eta && (k == 0 || s.tails[k-1]*s.tails[l-1] >= s.eta) {
			return true
		}
	}
	return false
}

// Innermost returns up to n vertices that the last complete call of Candidates kept, or nearly
// kept, from the innermost outwards. A weaker rule is likely to have a core among them.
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
