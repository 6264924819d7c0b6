package cores

import (
	"math"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
)

// tail is Pr[at least k of v's arcs to living vertices exist], in float64. It always starts anew:
// the paper's update, which divides an arc out, amplifies rounding into wrong cores.
func (p *Peeler) tail(g *graph.Uncertain, v int32, k int) float64 {
	heads, ps := g.Row(v)
	if len(heads) < k {
		return 0
	}
	p.exact = buf.Zeroed(p.exact, k)
	for j, head := range heads {
		if p.alive[head] != 0 {
			kernel.AddArc(p.exact[:min(k, j+1)], float64(ps[j]))
		}
	}
	return p.exact[k-1]
}

// Cohesion is Pr[in ≥ k]·Pr[out ≥ l] for v, among the living vertices.
func (p *Peeler) Cohesion(v int32) float64 {
	return p.tail(p.in, v, p.bounds.rule.K) * p.tail(p.out, v, p.bounds.rule.L)
}

const (
	// tileRows is how many arcs of each vertex go through the DP at a time. A tile of them takes 4 kB,
	// so it stays in the nearest cache.
	tileRows = 64
	// fewestForLanes is the smallest batch that repays filling a tile, most of whose lanes would be empty.
	fewestForLanes = 3
	// errorPerArc bounds what one arc adds to a cohesion's error in float32: three roundings of 6e-8.
	errorPerArc = 2e-7
)

// laneTails runs the DP in float32 for up to Lanes vertices, a vertex in each lane. It returns
// Pr[degree ≥ i] for i up to k, valid until the next call.
func (p *Peeler) laneTails(g *graph.Uncertain, batch []int32, k int) []kernel.Row {
	p.tails = buf.Zeroed(p.tails, k+1)
	var next [kernel.Lanes]int32
	for lane, v := range batch {
		p.tails[0][lane], next[lane] = 1, g.Start[v]
	}
	for more := true; more; {
		more = false
		rows := 0
		for lane, v := range batch {
			lo, end := next[lane], g.Start[v+1]
			hi := min(lo+tileRows, end)
			fillLane(&p.tile, lane, g.Dst[lo:hi], g.P[lo:hi], p.alive)
			next[lane], rows, more = hi, max(rows, int(hi-lo)), more || hi < end
		}
		kernel.Tails(p.tails, p.tile[:rows])
		clear(p.tile[:rows])
	}
	return p.tails
}

// fillLane gives an arc to a removed vertex the probability 0, which is quicker than leaving it out.
func fillLane(tile *[tileRows]kernel.Row, lane int, heads []int32, ps []float32, alive []byte) {
	ps = ps[:len(heads)]
	for i, head := range heads {
		tile[i%tileRows][lane&(kernel.Lanes-1)] = math.Float32frombits(math.Float32bits(ps[i]) & -uint32(alive[head]))
	}
}

// judge removes those of up to Lanes vertices that fail the rule.
func (p *Peeler) judge(batch []int32) {
	r := p.bounds.rule
	var cohesion [kernel.Lanes]float64
	vector := len(batch) >= fewestForLanes
	if vector {
		tails := p.laneTails(p.out, batch, max(r.K, r.L))
		out := tails[r.L]
		if p.in != p.out {
			tails = p.laneTails(p.in, batch, r.K)
		}
		for lane := range batch {
			cohesion[lane] = float64(float64(out[lane]) * float64(tails[r.K][lane]))
		}
	}
	for lane, v := range batch {
		// A cohesion that is within its rounding error of the threshold is computed again in float64.
		arcs := p.out.Start[v+1] - p.out.Start[v] + p.in.Start[v+1] - p.in.Start[v]
		if !vector || math.Abs(cohesion[lane]-r.threshold()) <= errorPerArc*float64(arcs+1) {
			cohesion[lane] = p.Cohesion(v)
		}
		if !r.Met(cohesion[lane]) {
			p.remove(v)
		}
	}
}
