package influence

import (
	"fmt"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
)

// An audience says what reaching each vertex is worth. A census takes its roots in proportion to
// that, so it measures worth as it would heads. A forward simulation would waste its time on
// vertices that are worth nothing, and is not used.
type audience struct {
	worth   []float32 // by vertex; nil if each is worth 1
	unit    float64   // the greatest worth
	total   float64
	least   float64 // no influence that matters is below this
	spreads []bool  // by vertex: it can reach another that is worth something
}

// reset makes every one of n vertices worth 1.
func (a *audience) reset(n int) { a.worth, a.unit, a.total, a.least = nil, 1, float64(n), 1 }

func (a *audience) of(v int32) float64 {
	if a.worth == nil {
		return 1
	}
	return float64(a.worth[v])
}

// Weigh makes every later result count what the vertices reached are worth, in place of their
// number, until the next Load. worth has a finite number from 0 for each vertex, and must not change.
// reaches is false for exactly the vertices whose influence is then 0, which no Rank needs.
func (s *Simulator) Weigh(worth []float32) (reaches []bool) {
	if s.checkVertices() != nil {
		return make([]bool, len(worth))
	}
	n := s.forward.graph.Vertices()
	if len(worth) != n || slices.ContainsFunc(worth, func(x float32) bool { return !(x >= 0 && x <= math.MaxFloat32) }) {
		s.fault = fmt.Errorf("the audience needs a finite worth from 0 for each of %d vertices", n)
		return make([]bool, len(worth))
	}
	a := &s.audience
	*a = audience{worth: worth, spreads: a.spreads}
	var valued []int32
	for v, x := range worth {
		if x > 0 {
			a.unit, a.total, valued = max(a.unit, float64(x)), a.total+float64(x), append(valued, int32(v))
		}
	}
	if a.unit == 0 {
		a.unit = 1
	}
	s.audit.reset()
	s.findSpreaders(valued)
	reaches = make([]bool, n)
	for v := range reaches {
		reaches[v] = a.spreads[v] || worth[v] > 0
	}
	return reaches
}

// findSpreaders searches backward from the vertices that are worth something, along every arc.
func (s *Simulator) findSpreaders(queue []int32) {
	a, back := &s.audience, s.backward()
	a.spreads = buf.Zeroed(a.spreads, back.graph.Vertices())
	for hops := 1; len(queue) > 0; hops++ {
		var next []int32
		for _, v := range queue {
			tails, _ := back.graph.Row(v)
			for _, u := range tails {
				if !a.spreads[u] && a.worth[u] == 0 {
					next = append(next, u)
				}
				a.spreads[u] = true
			}
		}
		if queue = next; hops == back.maxHops {
			break
		}
	}
}

// isExact reports whether v's influence is just its own worth.
func (s *Simulator) isExact(v int32) bool {
	return s.prior.degree[v] == 0 || s.audience.worth != nil && !s.audience.spreads[v]
}

// pickRoots lists, in roots' memory, each vertex from lo to hi with the given chance times its share of the greatest worth.
func (a *audience) pickRoots(roots []int32, lo, hi int, chance float64, random uint64) []int32 {
	roots, n := buf.Sized(roots, hi-lo+1), 0
	draws, perWorth := worldOf(scramble(random)), chance*kernel.Span/a.unit
	for v := int32(lo); int(v) < hi; v++ { // no branch on the draw: it could not be predicted
		roots[n] = v
		n += int(uint64(int64(draws.Draw(v))-int64(perWorth*a.of(v))) >> 63)
	}
	return roots[:n]
}
