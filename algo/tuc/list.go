// Package tuc is the paper's TUC-list (Algorithm 3): for each k and l, the η up to which each vertex
// is in a core of the supergraph. With bounds on expected degrees, it rules out vertices before a
// query looks at their arcs.
package tuc

import (
	"math"

	"github.com/tamics/tamics/algo/cores"
	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/internal/flat"
)

// A Row holds the cells of one k, by rising l, up to the last that is not empty. A cell has a
// level for each slot, up to the last that is above 0.
type Row [][]uint16

// levelOf rounds up, so a stored threshold never rules out too much.
func levelOf(eta float64) uint16 { return uint16(math.Ceil(eta * math.MaxUint16)) }

// A List is the rows for k from 1, up to the last that can have a core.
type List struct {
	Degrees *Degrees
	Most    int // the largest k and l that were built
	Rows    []Row
}

// Cells counts those that are not empty.
func (t *List) Cells() (n int) {
	for _, row := range t.Rows {
		n += len(row)
	}
	return n
}

// A Screen rules vertices out of the cores of one query. The zero value is ready for Load, and
// reuses its memory.
type Screen struct {
	degrees *Degrees
	mix     []float64
	cell    []uint16
	level   uint16
	floor   float32 // of the expected out-degree

	rule              cores.Rule
	floorIn, floorOut float64 // of rule
	mu, xs            []float32
	picks, heads      []int32
	kept              []int32
}

// Load starts on a query. A rule beyond the list takes the nearest lower cell.
func (s *Screen) Load(t *List, mix []float64, r cores.Rule) {
	if s.rule != r {
		s.rule = r
		s.floorIn, s.floorOut = r.Floors()
	}
	d, k, l, floor := t.Degrees, min(r.K, t.Most), min(r.L, t.Most), s.floorOut
	if d.inward != nil {
		k, l, floor = min(k, l), max(k, l), max(floor, s.floorIn)
	}
	s.degrees, s.mix, s.cell = d, mix, nil
	if k <= len(t.Rows) && l-d.firstL(k) < len(t.Rows[k-1]) {
		s.cell = t.Rows[k-1][l-d.firstL(k)]
	}
	// In float32 an arc can come out a rounding a topic above its ceiling, which moves a cohesion k + l times as much.
	rounding := 2e-7 * float64(len(mix)+8)
	s.level = max(1, levelOf(r.Eta*max(0, 1-rounding*float64(k+l))))
	s.floor = float32(floor * (1 - 1e-3 - rounding))
}

// Admits reports whether the vertex in a slot, whose expected out-degree is at most mu, may be in a core.
func (s *Screen) Admits(slot int32, mu float32) bool {
	return mu >= s.floor && int(slot) < len(s.cell) && s.cell[slot] >= s.level
}

// Candidates returns vertices among which all cores of the view lie, from the outermost inwards,
// valid until the next call. It gives up when they pass the limit.
//
// On an undirected graph it is a round of peeling, from the outermost slot inwards, in which only
// the survivors' arcs are read: when a vertex's turn comes, its living neighbours are those
// further in, whose sum is stored, and the survivors so far, who have added their arcs.
func (s *Screen) Candidates(g *graph.Graph, view *graph.View, limit int) (_ []int32, complete bool) {
	d, columns := s.degrees, s.degrees.sums
	if d.inward != nil {
		columns = d.inward
	}
	s.mu, s.kept = d.blend(s.mu, columns, s.mix, len(s.cell)), s.kept[:0]
	mu, floor := s.mu, s.floor
	for slot := len(mu) - 1; slot >= 0; slot-- {
		if mu[slot] < floor || s.cell[slot] < s.level {
			continue
		}
		if len(s.kept) == limit {
			return nil, false
		}
		if s.kept = append(s.kept, d.order[slot]); d.inward != nil {
			s.passInward(g, view, int32(slot))
		}
	}
	return s.kept, true
}

// Innermost returns up to n vertices that the last complete call of Candidates kept, or nearly
// kept, from the innermost outwards. A weaker rule is likely to have a core among them.
func (s *Screen) Innermost(n int) []int32 {
	s.kept = s.kept[:0]
	for slot := 0; slot < len(s.mu) && len(s.kept) < n; slot++ {
		if s.mu[slot] >= s.floor/2 {
			s.kept = append(s.kept, s.degrees.order[slot])
		}
	}
	for slot := 0; len(s.mu) == 0 && slot < min(n, len(s.degrees.order)); slot++ {
		s.kept = append(s.kept, s.degrees.order[slot])
	}
	return s.kept
}

func (s *Screen) passInward(g *graph.Graph, view *graph.View, from int32) {
	v, slots := s.degrees.order[from], s.degrees.slot
	row := g.Heads(v)
	s.picks, s.heads, s.xs = buf.Sized(s.picks, len(row)), buf.Sized(s.heads, len(row)), buf.Sized(s.xs, len(row))
	n := 0
	for i, head := range row {
		s.picks[n], s.heads[n] = int32(i), slots[head]
		n += int(uint32(slots[head]-from) >> 31)
	}
	view.Bounds(v, s.picks[:n], s.xs)
	for i, slot := range s.heads[:n] {
		s.mu[slot] += s.xs[i]
	}
}

// Encode returns what DecodeRow reads.
func (row Row) Encode() (a flat.Arrays) {
	a.AddCount(len(row))
	for _, cell := range row {
		flat.Add(&a, cell)
	}
	return a
}

// DecodeRow uses r's memory. The result is safe to use if r has no fault.
func DecodeRow(r *flat.Reader, d *Degrees) Row {
	row := make(Row, r.Count())
	for i := range row {
		row[i] = flat.Next[uint16](r)
		r.Require(len(row[i]) <= len(d.order))
	}
	return row
}
