package tuc

import (
	"context"
	"math"

	"github.com/tamics/tamics/algo/graph"
)

// certain is the cohesion from which a threshold is taken for 1. A rule allows ten times as much for rounding.
const certain = 1 - 1e-7

// A ladder finds η-thresholds: it removes the vertex of least cohesion again and again, and the
// highest such cohesion so far is that vertex's threshold. The heap holds lower bounds, so a
// vertex's DP is run anew only when it might be the least.
type ladder struct {
	sides   [2]side // in, then out
	heap    *heap
	alive   []byte // 0 or 1
	states  [][2]state
	doubted []int32 // their bounds fell to the level, and the heap does not know yet
	queued  []bool
	level   float64
	dp      []float64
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

// climb calls found with the threshold of each of the given vertices, in the graph that they induce.
// After an error the ladder is of no more use.
func (d *ladder) climb(ctx context.Context, s *Supergraph, k, l int, among []int32, found func(v int32, eta float64)) error {
	d.sides, d.level = [2]side{newSide(s.in, k), newSide(s.out, l)}, 0
	for _, v := range among {
		d.alive[v] = 1
	}
	for _, v := range among {
		for i := range d.sides {
			mu := 0.0
			heads, ps := d.sides[i].graph.Row(v)
			for j, u := range heads {
				mu += float64(ps[j]) * float64(d.alive[u])
			}
			d.states[v][i] = state{mu, -d.sides[i].atLeast(mu)}
		}
		d.heap.set(v, d.key(v))
	}
	for step := 0; len(d.heap.items) > 0; step++ {
		if step%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		v := d.heap.items[0].v
		if last := len(d.doubted) - 1; last >= 0 {
			v, d.doubted = d.doubted[last], d.doubted[:last]
			d.queued[v] = false
		} else if least := d.heap.items[0].key; least >= certain {
			break
		} else if !math.Signbit(d.states[v][0].tail) && !math.Signbit(d.states[v][1].tail) {
			d.level = max(d.level, least)
		}
		if cohesion := d.refresh(v); cohesion > d.level {
			d.heap.set(v, cohesion)
		} else {
			found(v, d.level)
			d.remove(v)
		}
	}
	for _, x := range d.heap.items {
		found(x.v, 1)
		d.alive[x.v], d.heap.place[x.v] = 0, -1
	}
	d.heap.items = d.heap.items[:0]
	return nil
}

func (d *ladder) key(v int32) float64 { return math.Abs(d.states[v][0].tail * d.states[v][1].tail) }

// refresh makes v's tails exact, and returns its cohesion.
func (d *ladder) refresh(v int32) float64 {
	for i := range d.sides {
		if s := &d.states[v][i]; math.Signbit(s.tail) {
			s.tail = d.tail(&d.sides[i], v)
		}
	}
	return d.key(v)
}

// tail runs the DP from the start, since dividing an arc out would amplify rounding.
func (d *ladder) tail(s *side, v int32) float64 {
	t := append(d.dp[:0], make([]float64, s.want)...) // t[i] = Pr[degree > i]
	d.dp = t
	heads, ps := s.graph.Row(v)
	for j, u := range heads {
		if d.alive[u] == 0 {
			continue
		}
		p, below := float64(ps[j]), 1.0
		for i, was := range t {
			t[i], below = was+float64(p*(below-was)), was
		}
		if below > 1-1e-10 {
			break
		}
	}
	return t[s.want-1]
}

func (d *ladder) remove(v int32) {
	d.alive[v] = 0
	d.heap.remove(v)
	for i := range d.sides {
		heads, ps := d.sides[1-i].graph.Row(v)
		for j, u := range heads {
			if d.alive[u] == 0 {
				continue
			}
			s, p := &d.states[u][i], float64(ps[j])
			s.mu -= p
			// Without an arc, the chance of falling short grows by at most 1/(1 − p).
			was, bound := math.Abs(s.tail), d.sides[i].atLeast(s.mu)
			if p < was && bound < was {
				bound = max(bound, (was-p)/(1-p)-1e-15)
			}
			s.tail = -min(was, bound)
			switch key := d.key(u); {
			case d.queued[u] || bound >= was:
			case key <= d.level:
				d.queued[u], d.doubted = true, append(d.doubted, u)
			default:
				d.heap.set(u, key)
			}
		}
	}
}
