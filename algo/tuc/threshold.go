package tuc

import (
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/samebits"
)

const (
	// certain is the cohesion from which a threshold is taken for 1. A rule allows ten times as much for rounding.
	certain = 1 - 1e-7
	// The next three are shortfalls from 1, all far too small to move a cohesion past certain. The
	// table of Poisson tails ends at tableGap. A bound within boundGap is taken for the tail itself,
	// which spares reading a hub's row. The DP stops at dpGap.
	tableGap = 1e-9
	boundGap = 2 * tableGap
	dpGap    = 1e-10
	// muError and tailError cover the rounding in a running expected degree, and in one tail.
	muError   = 1e-6
	tailError = 1e-15
	// poissonSteps is the number of entries in that table for each unit of μ.
	poissonSteps = 8
	// horizonStep is the most that the horizon rises at a time. Each rise costs a pass over the living,
	// and a larger one makes the heap larger.
	horizonStep = 1.0 / 64
	// stretch is how many arcs the DP fetches at a time. It seldom needs more of a hub's row.
	stretch = 64
	// stepsPerCheck removals pass between looks at the context, which is well under a second's work.
	stepsPerCheck = 4096
)

// A ladder finds thresholds. It removes the vertex of least cohesion again and again, and the highest
// such cohesion so far is that vertex's threshold.
//
// When a vertex loses a neighbour, only a lower bound on its cohesion is updated. The exact dynamic
// program (the DP) runs when that bound makes it the least. Only the vertices whose bounds are below a
// horizon are in the heap, which keeps it small; the horizon rises each time that the heap is empty.
type ladder struct {
	rough   bool    // thresholds are rounded up to a rung, so that the order of removal below it does not matter
	sides   [2]side // in, then out
	heap    *heap
	alive   []byte // 0 or 1
	states  [][2]state
	doubted []int32 // their bounds have fallen to highest, so they are judged before any in the heap
	queued  []bool  // whether a vertex is in doubted

	highest float64 // the highest cohesion at which a vertex has been removed
	horizon float64

	waiting []int32 // the living, as of the horizon's last rise
	arcs    []arc
	dp      []float64
}

type arc struct {
	head int32
	p    float32
}

// A side is one of the two degrees.
type side struct {
	graph   *graph.Uncertain
	want    int
	poisson []float64 // Pr[X ≥ want] for a Poisson X, by its mean from 0 on, poissonSteps to a unit
}

// A state is what is known of one degree of a vertex.
type state struct {
	mu   float64 // expected, among the living
	tail float64 // Pr[degree ≥ want], or else a lower bound on it, negated; a flag would make a state half as large again
}

func (s state) exact() bool { return !math.Signbit(s.tail) }

func newSide(g *graph.Uncertain, want int) side {
	s := side{graph: g, want: want, poisson: []float64{0}}
	logFactorial := samebits.LogFactorial(want - 1)
	for below := 1.0; below > tableGap; {
		mu := float64(float64(len(s.poisson)) / poissonSteps)
		if mu < float64(want) { // 1 − below would lose a small tail
			s.poisson = append(s.poisson, smallTail(mu, want))
			continue
		}
		term := samebits.Exp(float64(float64(want-1)*samebits.Log(mu)) - mu - logFactorial)
		below = 0
		for i := want - 1; i >= 0; i-- {
			below, term = below+term, term*float64(i)/mu
		}
		s.poisson = append(s.poisson, 1-below)
	}
	return s
}

// smallTail is a little above Pr[X ≥ want] for a Poisson X whose mean is below want: the later terms fall at
// least as fast as the second does.
func smallTail(mu float64, want int) float64 {
	first := samebits.Exp(float64(float64(want)*samebits.Log(mu)) - mu - samebits.LogFactorial(want))
	return first / (1 - mu/float64(want+1))
}

// atLeast bounds the tail from below: it is at least Poisson's when μ ≥ want (Hoeffding 1956).
func (s *side) atLeast(mu float64) float64 {
	if mu -= muError; mu < float64(s.want) {
		return 0
	}
	return s.poisson[min(int(mu*poissonSteps), len(s.poisson)-1)]
}

// atMost bounds the tail from above: it is at most Poisson's when μ ≤ want − 1, and at most μ/want by Markov's inequality.
func (s *side) atMost(mu float64) float64 {
	markov := min(1, (mu+muError)/float64(s.want))
	if step := int((mu+muError)*poissonSteps) + 1; markov < 1 && step <= (s.want-1)*poissonSteps {
		return min(markov, s.poisson[step])
	}
	return markov
}

func newLadder(vertices int) *ladder {
	return &ladder{heap: newHeap(vertices), alive: memory.Make[byte](vertices), states: memory.Make[[2]state](vertices), queued: memory.Make[bool](vertices)}
}

// climb calls found with the threshold of each of the given slots, in the graph that they induce.
// Thresholds below least count as least. After an error the ladder is of no more use.
func (ld *ladder) climb(ctx context.Context, s *Supergraph, k, l int, least float64, among []int32, found func(v int32, eta float64)) error {
	ld.sides, ld.highest = [2]side{newSide(s.in, k), newSide(s.out, l)}, least
	for _, v := range among {
		ld.alive[v] = 1
	}
	for _, v := range among {
		for i := range ld.sides {
			var mu float64
			for _, a := range ld.living(i, v) {
				mu += float64(a.p)
			}
			ld.states[v][i] = state{mu, -ld.sides[i].atLeast(mu)}
		}
	}
	ld.waiting = append(ld.waiting[:0], among...)
	for ld.horizon = least; len(ld.waiting) > 0 && ld.raiseHorizon(); {
		for _, v := range ld.waiting {
			if key := ld.key(v); key <= ld.highest {
				ld.queued[v], ld.doubted = true, append(ld.doubted, v)
			} else if key < ld.horizon {
				ld.heap.set(v, key)
			}
		}
		if err := ld.reachHorizon(ctx, found); err != nil {
			return err
		}
		ld.waiting = slices.DeleteFunc(ld.waiting, func(v int32) bool { return ld.alive[v] == 0 })
	}
	for _, v := range ld.waiting {
		found(v, 1)
		ld.alive[v] = 0
	}
	return nil
}

// raiseHorizon reports false if the living can all be taken for certain.
func (ld *ladder) raiseHorizon() bool {
	if ld.rough {
		ld.horizon = nextRung(ld.horizon)
		ld.highest = ld.horizon
		return ld.horizon < 1
	}
	was := ld.horizon
	// Near 1 the steps halve, since the cohesions of dense cores crowd there.
	ld.horizon = min(was+horizonStep, (1+was)/2, certain)
	return was < certain
}

// reachHorizon removes vertices until every cohesion is at the horizon or above.
func (ld *ladder) reachHorizon(ctx context.Context, found func(v int32, eta float64)) error {
	for step := 0; len(ld.heap.items)+len(ld.doubted) > 0; step++ {
		if step%stepsPerCheck == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		var v int32
		if last := len(ld.doubted) - 1; last >= 0 {
			v, ld.doubted = ld.doubted[last], ld.doubted[:last]
			ld.queued[v] = false
		} else if v = ld.heap.items[0].v; ld.states[v][0].exact() && ld.states[v][1].exact() {
			ld.highest = max(ld.highest, ld.key(v))
		}
		switch cohesion := ld.refresh(v); {
		case cohesion <= ld.highest:
			found(v, ld.highest)
			ld.remove(v)
		case cohesion < ld.horizon:
			ld.heap.set(v, cohesion)
		default:
			ld.heap.remove(v)
		}
	}
	return nil
}

// living returns v's arcs to living vertices on one side, valid until the next call. It has no
// branch on what it loads, so its cache misses overlap.
func (ld *ladder) living(side int, v int32) []arc {
	return ld.livingAmong(ld.sides[side].graph.Row(v))
}

func (ld *ladder) livingAmong(heads []int32, ps []float32) []arc {
	arcs, n := buf.Sized(ld.arcs, len(heads)), 0
	for j, u := range heads {
		arcs[n] = arc{u, ps[j]}
		n += int(ld.alive[u])
	}
	ld.arcs = arcs
	return arcs[:n]
}

// key is v's cohesion, or a lower bound on it.
func (ld *ladder) key(v int32) float64 { return math.Abs(ld.states[v][0].tail * ld.states[v][1].tail) }

// refresh makes v's tails exact, and returns its cohesion. It returns 0 if its expected degrees show that it is due to go.
func (ld *ladder) refresh(v int32) float64 {
	if ld.sides[0].atMost(ld.states[v][0].mu)*ld.sides[1].atMost(ld.states[v][1].mu) < ld.highest {
		return 0
	}
	for i := range ld.sides {
		if s := &ld.states[v][i]; s.tail <= -(1 - boundGap) {
			s.tail = -s.tail
		} else if !s.exact() {
			s.tail = ld.tail(i, v)
		}
	}
	return ld.key(v)
}

// tail runs the DP from the start, since dividing an arc out would amplify rounding.
func (ld *ladder) tail(side int, v int32) float64 {
	heads, ps := ld.sides[side].graph.Row(v)
	want := ld.sides[side].want
	ld.dp = buf.Zeroed(ld.dp, want)
	for len(heads) > 0 {
		n := min(len(heads), stretch)
		for _, a := range ld.livingAmong(heads[:n], ps) {
			kernel.AddArc(ld.dp, float64(a.p))
			if ld.dp[want-1] > 1-dpGap {
				return ld.dp[want-1]
			}
		}
		heads, ps = heads[n:], ps[n:]
	}
	return ld.dp[want-1]
}

// remove takes v out, and lowers its neighbours' bounds.
func (ld *ladder) remove(v int32) {
	ld.alive[v] = 0
	ld.heap.remove(v)
	for i := range ld.sides {
		arcs := ld.living(1-i, v)
		for _, a := range arcs { // in a loop of its own, again so that the misses overlap
			ld.states[a.head][i].mu -= float64(a.p)
		}
		for _, a := range arcs {
			u, s, p := a.head, &ld.states[a.head][i], float64(a.p)
			was, bound := math.Abs(s.tail), ld.sides[i].atLeast(s.mu)
			if bound >= was { // the new tail is at least the bound, so the key stands
				s.tail = -was
				continue
			}
			// Without an arc, the chance of falling short grows by at most 1/(1 − p).
			if was-p-tailError > bound*(1-p) {
				bound = (was - p - tailError) / (1 - p)
			}
			s.tail = -bound
			switch key := ld.key(u); {
			case key >= ld.horizon || ld.queued[u]:
			case key <= ld.highest:
				ld.queued[u], ld.doubted = true, append(ld.doubted, u)
			default:
				ld.heap.set(u, key)
			}
		}
	}
}
