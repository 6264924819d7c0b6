// Package influence estimates how far a message spreads from each vertex of an uncertain graph.
//
// Every result is a function of the graph, the model and the seed alone: random numbers are keyed
// by arc and world, and sums are added in a fixed order whatever the number of threads.
package influence

import (
	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
)

// A Model says how a message spreads.
type Model struct {
	Alpha float64 // an arc passes it on with probability Alpha·p
	// Threshold picks the linear threshold model over the independent cascade. An arc then weighs
	// Alpha·p, scaled down where the arcs into a vertex would sum to more than 1.
	Threshold bool
	MaxHops   int // 0 for no limit
}

// A Simulator answers questions about one graph at a time, and reuses its memory for the next.
// It is for one goroutine, though it starts others.
type Simulator struct {
	forward spread
	seed    uint64
	threads int
	certain bool // some arc may always pass the message on

	weighted graph.Uncertain // under Threshold: the graph with its scaled weights
	lows     []float32
	prior    prior
	race     race
	worlds   []*world // one for each thread
	blocks   []block
	halves   [][2]tally // for Measure
}

// A spread is a graph with the rule by which its arcs come alive.
type spread struct {
	graph   *graph.Uncertain
	rows    kernel.Rows
	alpha   float32
	maxHops int
	pick    picker // nil when arcs are independent
}

func newSpread(g *graph.Uncertain, alpha float32, maxHops int, pick picker) spread {
	return spread{g, kernel.Rows{Start: g.Start, Dst: g.Dst, P: g.P}, alpha, maxHops, pick}
}

// A picker appends to live the heads of v's live arcs in a world.
type picker func(live []int32, v int32, key kernel.World) []int32

// Load starts on g, which must not change while the Simulator uses it.
func (s *Simulator) Load(g *graph.Uncertain, m Model, seed uint64, threads int) {
	s.seed, s.threads, s.certain = seed, max(1, threads), m.Alpha == 1 || m.Threshold
	s.forward = newSpread(g, float32(m.Alpha), m.MaxHops, nil)
	if m.Threshold {
		s.loadThreshold(g, m)
	}
	for len(s.worlds) < s.threads {
		s.worlds = append(s.worlds, new(world))
	}
	s.prior.ready = false
}

// loadThreshold uses the live-arc form of the model (Kempe, Kleinberg and Tardos 2003): each vertex
// draws one number, and the arc into it whose stretch of [0, 1) holds that number is live.
func (s *Simulator) loadThreshold(g *graph.Uncertain, m Model) {
	total, used := make([]float64, g.Vertices()), make([]float64, g.Vertices())
	for arc, head := range g.Dst {
		total[head] += m.Alpha * float64(g.P[arc])
	}
	weights := buf.Sized(s.weighted.P, len(g.P))
	s.lows = buf.Sized(s.lows, len(g.P))
	for arc, head := range g.Dst {
		weight := m.Alpha * float64(g.P[arc]) / max(1, total[head])
		weights[arc], s.lows[arc] = float32(weight), float32(used[head])
		used[head] += weight
	}
	s.weighted = graph.Uncertain{Start: g.Start, Dst: g.Dst, P: weights}
	s.forward = newSpread(&s.weighted, 1, m.MaxHops, func(live []int32, v int32, key kernel.World) []int32 {
		for arc := g.Start[v]; arc < g.Start[v+1]; arc++ {
			if x := uniform(key, g.Dst[arc]) - float64(s.lows[arc]); x >= 0 && x < float64(weights[arc]) {
				live = append(live, g.Dst[arc])
			}
		}
		return live
	})
}

func uniform(key kernel.World, i int32) float64 { return float64(key.Draw(i)) / kernel.Span }

// A series is a run of worlds that is independent of the others.
type series uint64

const (
	choosing series = iota + 1
	measuring
	covering
	verifying

	// Added to a series, each of these gives another.
	rooting    series = 8
	cutting    series = 16
	restarting series = 32
)

func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// random is number i of a series.
func (s *Simulator) random(in series, i int) uint64 {
	return scramble(scramble(s.seed+uint64(in)<<56) + uint64(i)*0x9e3779b97f4a7c15)
}

func (s *Simulator) key(in series, i int) kernel.World {
	x := s.random(in, i)
	return kernel.World{Offset: uint32(x), Mask: uint32(x >> 32)}
}
