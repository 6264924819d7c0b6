// Package cores finds the (k, l, η)-cores of an uncertain graph: the paper's Algorithm 1.
//
// A vertex's cohesion is Pr[in-degree ≥ k]·Pr[out-degree ≥ l], where each arc exists with its own
// probability. A core is a connected set in which every member's cohesion is at least η. Peeling finds
// the cores by removing each vertex that falls short, until none does; the rest are called living.
//
// A tail is a chance such as Pr[degree ≥ k]. A dynamic program (the DP) computes it exactly, in k steps
// for each arc. Most vertices need no DP, because their expected degree μ already decides the matter.
//
// Start with a [Finder]. A malformed graph causes a panic with the error of [graph.Uncertain.Check].
package cores

import (
	"slices"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
)

// A Rule asks each member for Pr[in ≥ K]·Pr[out ≥ L] ≥ Eta. K and L are at least 1, and Eta is above 0.
type Rule struct {
	K, L int
	Eta  float64
}

// threshold allows for rounding, so that 0.7 × 0.7 meets 0.49.
func (r Rule) threshold() float64 { return float64(r.Eta * (1 - 1e-6)) }

// Met reports whether a vertex of the given cohesion meets the rule.
func (r Rule) Met(cohesion float64) bool { return cohesion >= r.threshold() }

// A Peeler removes the vertices that fail a rule, until none does. The zero value is ready, and
// one Peeler serves graph after graph without allocating.
type Peeler struct {
	out, in  *graph.Uncertain
	reversed graph.Uncertain
	bounds   bounds
	known    map[Rule]bounds

	alive       []byte    // 0 or 1, so that loops can add it and need no branch
	removed     []int32   // in the order of their removal
	subtracted  int       // how many of those have been taken out of their neighbours' expected degrees
	muOut, muIn []float64 // expected degrees; on a symmetric graph only muOut is kept
	doubted     []int32   // the vertices that have lost a neighbour since they were last judged
	isDoubted   []bool
	saved       []float64 // muOut and muIn, during TryPeel

	exact []float64            // the DP's memory in float64
	tails []kernel.Row         // and in float32
	tile  [tileRows]kernel.Row // all zero between uses
}

// Load starts on g with every vertex alive. g must not change while the Peeler uses it.
func (p *Peeler) Load(g *graph.Uncertain, r Rule) {
	mustBeSound(g)
	p.bounds = p.boundsOf(r)
	n := g.Vertices()
	p.out, p.in = g, g.Reversed(&p.reversed)
	p.alive, p.isDoubted = buf.Sized(p.alive, n), buf.Sized(p.isDoubted, n)
	p.muOut, p.muIn = buf.Sized(p.muOut, n), buf.Sized(p.muIn, n)
	p.removed, p.subtracted, p.doubted = p.removed[:0], 0, buf.Sized(p.doubted, n)
	for v := range int32(n) {
		p.alive[v], p.isDoubted[v], p.doubted[v] = 1, true, v
		p.muOut[v] = expectedDegree(g, v)
		if p.in != p.out {
			p.muIn[v] = expectedDegree(p.in, v)
		}
	}
}

// mustBeSound guards the vector kernels, which check no bounds.
func mustBeSound(g *graph.Uncertain) {
	if err := g.Check(); err != nil {
		panic(err)
	}
}

func expectedDegree(g *graph.Uncertain, v int32) (mu float64) {
	_, ps := g.Row(v)
	for _, x := range ps {
		mu += float64(x)
	}
	return mu
}

// Peel removes the given vertices, and then all that fail; the living are then the maximal cores.
// It returns the vertices that this call removed, valid until the next Load.
func (p *Peeler) Peel(first ...int32) []int32 {
	from := len(p.removed)
	for _, v := range first {
		if p.Alive(v) {
			p.remove(v)
		}
	}
	for p.Size() > 0 {
		for ; p.subtracted < len(p.removed) && p.Size() > 0; p.subtracted++ {
			v := p.removed[p.subtracted]
			p.lower(p.in, v, p.muOut, p.bounds.floorOut)
			if p.in != p.out {
				p.lower(p.out, v, p.muIn, p.bounds.floorIn)
			}
		}
		if len(p.doubted) == 0 {
			break
		}
		p.settleDoubts()
	}
	return p.removed[from:]
}

// TryPeel is Peel unless that would leave no core. It then changes nothing, and reports false. It must follow a Peel.
func (p *Peeler) TryPeel(first ...int32) bool {
	from := len(p.removed)
	p.saved = append(append(p.saved[:0], p.muOut...), p.muIn...)
	if p.Peel(first...); p.Size() > 0 {
		return true
	}
	for _, v := range p.removed[from:] {
		p.alive[v] = 1
	}
	copy(p.muOut, p.saved)
	copy(p.muIn, p.saved[len(p.muOut):])
	clear(p.isDoubted)
	p.removed, p.subtracted, p.doubted = p.removed[:from], from, p.doubted[:0]
	return false
}

// lower takes v's arcs in g out of its neighbours' expected degrees. It removes a neighbour that
// falls below the floor, and doubts the others.
func (p *Peeler) lower(g *graph.Uncertain, v int32, mu []float64, floor float64) {
	heads, ps := g.Row(v)
	safe := max(p.bounds.sureIn, p.bounds.sureOut)
	for j, u := range heads {
		mu[u] -= float64(ps[j])
		// On a directed graph a high μ on this side proves nothing, since the other side may be low.
		if p.alive[u] == 0 || p.in == p.out && mu[u] >= safe {
			continue
		}
		if mu[u] < floor {
			p.remove(u)
		} else if !p.isDoubted[u] {
			p.isDoubted[u], p.doubted = true, append(p.doubted, u)
		}
	}
}

// settleDoubts judges the doubted vertices by their expected degrees. If that removes any, it returns,
// because their neighbours may now fall as cheaply. Only otherwise does it run the DP on the rest.
func (p *Peeler) settleDoubts() {
	b, muIn := &p.bounds, p.muIn
	if p.in == p.out {
		muIn = p.muOut
	}
	open := p.doubted[:0]
	for _, v := range p.doubted {
		switch {
		case p.alive[v] == 0:
		case muIn[v] < b.floorIn || p.muOut[v] < b.floorOut:
			p.remove(v)
		case muIn[v] >= b.sureIn && p.muOut[v] >= b.sureOut:
			p.isDoubted[v] = false
		default:
			open = append(open, v)
		}
	}
	p.doubted = open
	if p.subtracted < len(p.removed) {
		return
	}
	for batch := range slices.Chunk(open, kernel.Lanes) {
		p.judge(batch)
	}
	for _, v := range p.doubted {
		p.isDoubted[v] = false
	}
	p.doubted = p.doubted[:0]
}

func (p *Peeler) remove(v int32) {
	p.alive[v], p.removed = 0, append(p.removed, v)
}

// Alive reports whether v has not been removed.
func (p *Peeler) Alive(v int32) bool { return p.alive[v] != 0 }

// Size is the number of living vertices.
func (p *Peeler) Size() int { return len(p.alive) - len(p.removed) }

// Component appends to group the vertices that are weakly connected to v through vertices that
// inside accepts, and marks them in seen. It asks inside about every neighbour, seen or not.
func (p *Peeler) Component(group []int32, v int32, seen []bool, inside func(int32) bool) []int32 {
	next := len(group)
	seen[v] = true
	for group = append(group, v); next < len(group); next++ {
		for _, g := range [2]*graph.Uncertain{p.out, p.in} {
			heads, _ := g.Row(group[next])
			for _, u := range heads {
				if inside(u) && !seen[u] {
					group, seen[u] = append(group, u), true
				}
			}
			if p.in == p.out {
				break
			}
		}
	}
	return group
}
