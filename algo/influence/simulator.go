package influence

import (
	"errors"
	"fmt"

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
	fault   error // what is wrong with the graph
	forward spread
	seed    uint64
	threads int
	work    float64 // vertices visited by forward simulation since Load
	certain bool    // some arc may always pass the message on

	threshold threshold
	reversed  graph.Uncertain
	back      spread // along reversed arcs; its graph is nil until it is needed
	audience  audience
	prior     prior
	bound     bound
	audit     audit
	race      race
	giant     giant
	seeder    seeder
	worlds    []*world // one for each thread
	blocks    []block
	halves    [][2]tally // for Measure
	listed    []bool     // for checkVertices
	measuring census     // for Measure
}

// A spread is a graph with the rule by which its arcs come alive.
type spread struct {
	graph   *graph.Uncertain
	chances kernel.Chances
	alpha   float32
	maxHops int
	pick    picker // nil when arcs are independent
}

// load reuses s's memory.
func (s *spread) load(g *graph.Uncertain, alpha float32, maxHops int, pick picker) {
	s.graph, s.alpha, s.maxHops, s.pick = g, alpha, maxHops, pick
	if rows := (kernel.Rows{Start: g.Start, Dst: g.Dst, P: g.P}); pick == nil {
		s.chances.Load(rows, alpha)
	} else {
		s.chances.Rows = rows
	}
}

// A picker appends to live the heads of v's live arcs in a world.
type picker func(live []int32, v int32, key kernel.World) []int32

// Load starts on g, which must not change while the Simulator uses it. If g is malformed, every
// question about it fails with the cause.
func (s *Simulator) Load(g *graph.Uncertain, m Model, seed uint64, threads int) {
	if s.fault = g.Check(); s.fault != nil {
		return
	}
	s.seed, s.threads, s.certain = seed, max(1, threads), m.Alpha == 1 || m.Threshold
	if m.Threshold {
		s.threshold.load(g, m.Alpha)
		s.forward.load(&s.threshold.weighted, 1, m.MaxHops, s.threshold.pickHeads)
	} else {
		s.forward.load(g, float32(m.Alpha), m.MaxHops, nil)
	}
	for len(s.worlds) < s.threads {
		s.worlds = append(s.worlds, new(world))
	}
	s.back.graph, s.prior.ready, s.bound.tried, s.giant.tried = nil, false, false, false
	s.work = 0
	s.audience.reset(g.Vertices())
	s.audit.reset()
}

// checkVertices keeps a bad graph or vertex from the kernels, which read memory unchecked.
func (s *Simulator) checkVertices(lists ...[]int32) error {
	switch {
	case s.fault != nil:
		return s.fault
	case s.forward.graph == nil:
		return errors.New("the simulator has no graph; call Load first")
	}
	n := s.forward.graph.Vertices()
	s.listed = buf.Sized(s.listed, n)
	for _, list := range lists {
		clear(s.listed)
		for _, v := range list {
			switch {
			case v < 0 || int(v) >= n:
				return fmt.Errorf("there is no vertex %d in a graph of %d", v, n)
			case s.listed[v]:
				return fmt.Errorf("vertex %d is given twice", v)
			}
			s.listed[v] = true
		}
	}
	return nil
}

// backward returns the spread along reversed arcs.
func (s *Simulator) backward() *spread {
	f := &s.forward
	switch {
	case f.graph.Symmetric:
		return f
	case s.back.graph != nil:
		return &s.back
	}
	if f.pick != nil {
		s.back.load(s.threshold.reverse(&s.reversed), 1, f.maxHops, s.threshold.pickTail)
	} else {
		s.back.load(f.graph.Reversed(&s.reversed), f.alpha, f.maxHops, nil)
	}
	return &s.back
}

// A series is a run of worlds that is independent of the others.
type series uint64

const (
	choosing    series = iota + 1 // a race
	measuring                     // Measure and Reach
	covering                      // the sets that choose seeds
	verifying                     // the sets that check them
	auditing                      // an audit's census
	remeasuring                   // a census in place of measuring
	scouting                      // the cascades that find the giant
	capping                       // a capped census

	// Added to a series, each of these gives another.
	probing    series = 16 // its probes
	cutting    series = 32 // its cut worlds
	restarting series = 64 // its worlds after a restart with a cut
)

// golden is 2^64 over the golden ratio, the step of the SplitMix64 generator.
const golden = 0x9e3779b97f4a7c15

// scramble is SplitMix64's output function.
func scramble(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}

// random is number i of a series.
func (s *Simulator) random(in series, i int) uint64 {
	return scramble(scramble(s.seed+uint64(in)<<56) + uint64(i)*golden)
}

// key is world i of a series.
func (s *Simulator) key(in series, i int) kernel.World { return worldOf(s.random(in, i)) }

func worldOf(random uint64) kernel.World {
	return kernel.World{Offset: uint32(random), Mask: uint32(random >> 32)}
}
