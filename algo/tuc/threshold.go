package tuc

import (
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
)

// certain is the cohesion from which a threshold is taken for 1. A rule allows ten times as much for rounding.
const certain = 1 - 1e-7

// A ladder finds η-thresholds: it removes the vertex of least cohesion again and again, and the
// highest such cohesion so far is that vertex's threshold. It goes by lower bounds, so a vertex's DP
// is run anew only when it might be the least. Only the bounds below a horizon are in the heap,
// which keeps that small and seldom touched.
type ladder struct {
	sides   [2]side // in, then out
	heap    *heap
	alive   []byte // 0 or 1
	states  [][2]state
	doubted []int32 // their bounds fell to the level, and the heap does not know yet
	queued  []bool

	level, horizon float64

	waiting []int32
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
	poisson []float64 // Pr[X ≥ want] for means from want on, poissonSteps to a unit
}

// A state is what is known of one degree of a vertex.
type state struct {
	mu   float64 // expected, among the living
	tail float64 // Pr[degree ≥ want] if it is not negative; else minus a lower bound
}

func (s state) exact() bool { return !math.Signbit(s.tail) }

const poissonSteps = 8

func newSide(g *graph.Uncertain, want int) side {
	s := side{graph: g, want: want}
	logFactorial, _ := math.Lgamma(float64(want))
	for below := 1.0; below > 1e-9; {
		mu := float64(want) + float64(len(s.poisson))/poissonSteps
		term := math.Exp(float64(want-1)*math.Log(mu) - mu - logFactorial)
		below = 0
		for i := want - 1; i >= 0; i-- {
			below, term = below+term, term*float64(i)/mu
		}
		s.poisson = append(s.poisson, 1-below)
	}
	return s
}

// atLeast bounds the tail from below: it is at least Poisson's when μ ≥ want (Hoeffding 1956).
func (s *side) atLeast(mu float64) float64 {
	over := (mu - 1e-6 - float64(s.want)) * poissonSteps
	if over < 0 {
		return 0
	}
	return s.poisson[min(int(over), len(s.poisson)-1)]
}

func newLadder(vertices int) *ladder {
	return &ladder{heap: newHeap(vertices), alive: make([]byte, vertices), states: make([][2]state, vertices), queued: make([]bool, vertices)}
}

// climb calls found with the threshold of each of the given slots, in the graph that they induce.
// After an error the ladder is of no more use.
func (d *ladder) climb(ctx context.Context, s *Supergraph, k, l int, among []int32, found func(v int32, eta float64)) error {
	d.sides, d.level = [2]side{newSide(s.in, k), newSide(s.out, l)}, 0
	for _, v := range among {
		d.alive[v] = 1
	}
	for _, v := range among {
		for i := range d.sides {
			var mu float64
			for _, a := range d.living(i, v) {
				mu += float64(a.p)
			}
			d.states[v][i] = state{mu, -d.sides[i].atLeast(mu)}
		}
	}
	d.waiting = append(d.waiting[:0], among...)
	for d.horizon = 0; d.horizon < certain && len(d.waiting) > 0; {
		d.horizon = min(d.horizon+1.0/64, (1+d.horizon)/2, certain)
		for _, v := range d.waiting {
			if key := d.key(v); key < d.horizon {
				d.heap.set(v, key)
			}
		}
		if err := d.reachHorizon(ctx, found); err != nil {
			return err
		}
		d.waiting = slices.DeleteFunc(d.waiting, func(v int32) bool { return d.alive[v] == 0 })
	}
	for _, v := range d.waiting {
		found(v, 1)
		d.alive[v] = 0
	}
	return nil
}

// reachHorizon removes vertices until every cohesion is at the horizon or above.
func (d *ladder) reachHorizon(ctx context.Context, found func(v int32, eta float64)) error {
	for step := 0; len(d.heap.items)+len(d.doubted) > 0; step++ {
		if step%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		var v int32
		if last := len(d.doubted) - 1; last >= 0 {
			v, d.doubted = d.doubted[last], d.doubted[:last]
			d.queued[v] = false
		} else if v = d.heap.items[0].v; d.states[v][0].exact() && d.states[v][1].exact() {
			d.level = max(d.level, d.key(v))
		}
		switch cohesion := d.refresh(v); {
		case cohesion <= d.level:
			found(v, d.level)
			d.remove(v)
		case cohesion < d.horizon:
			d.heap.set(v, cohesion)
		default:
			d.heap.remove(v)
		}
	}
	return nil
}

// living returns v's arcs to living vertices on one side, valid until the next call. It has no
// branch on what it loads, so its cache misses overlap.
func (d *ladder) living(side int, v int32) []arc {
	heads, ps := d.sides[side].graph.Row(v)
	arcs, n := buf.Sized(d.arcs, len(heads)), 0
	for j, u := range heads {
		arcs[n] = arc{u, ps[j]}
		n += int(d.alive[u])
	}
	d.arcs = arcs
	return arcs[:n]
}

func (d *ladder) key(v int32) float64 { return math.Abs(d.states[v][0].tail * d.states[v][1].tail) }

// refresh makes v's tails exact, and returns its cohesion.
func (d *ladder) refresh(v int32) float64 {
	for i := range d.sides {
		if s := &d.states[v][i]; s.tail <= -(1 - 2e-9) {
			s.tail = -s.tail // near enough, and it spares reading a hub's row
		} else if !s.exact() {
			s.tail = d.tail(i, v)
		}
	}
	return d.key(v)
}

// tail runs the DP from the start, since dividing an arc out would amplify rounding.
func (d *ladder) tail(side int, v int32) float64 {
	arcs, want := d.living(side, v), d.sides[side].want
	if len(arcs) < want {
		return 0
	}
	d.dp = buf.Zeroed(d.dp, want)
	for _, a := range arcs {
		if kernel.AddArc(d.dp, float64(a.p)); d.dp[want-1] > 1-1e-10 {
			break
		}
	}
	return d.dp[want-1]
}

func (d *ladder) remove(v int32) {
	d.alive[v] = 0
	d.heap.remove(v)
	for i := range d.sides {
		arcs := d.living(1-i, v)
		for _, a := range arcs { // in a loop of its own, again so that the misses overlap
			d.states[a.head][i].mu -= float64(a.p)
		}
		for _, a := range arcs {
			u, s, p := a.head, &d.states[a.head][i], float64(a.p)
			was, bound := math.Abs(s.tail), d.sides[i].atLeast(s.mu)
			if bound >= was {
				s.tail = -was
				continue
			}
			// Without an arc, the chance of falling short grows by at most 1/(1 − p).
			if was-p-1e-15 > bound*(1-p) {
				bound = (was - p - 1e-15) / (1 - p)
			}
			s.tail = -bound
			switch key := d.key(u); {
			case key >= d.horizon || d.queued[u]:
			case key <= d.level:
				d.queued[u], d.doubted = true, append(d.doubted, u)
			default:
				d.heap.set(u, key)
			}
		}
	}
}
