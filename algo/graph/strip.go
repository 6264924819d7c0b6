package graph

import (
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/algo/internal/par"
)

// weighStrip sets xs to the scaled weights of the arcs from position lo on, in rows first to last.
func (v *View) weighStrip(xs []float32, lo, first, last int32, p *packed) {
	g := v.graph
	hi := lo + int32(len(xs))
	clear(xs)
	if len(g.weights) > 0 {
		for _, t := range v.terms {
			g.weights[t.topic].AddScaled(xs, lo, t.faded)
		}
	}
	if len(p.factors) > 0 {
		p.addProducts(g, xs, lo, first, last)
	} else if g.HasProfiles() && g.NeedsProfiles() {
		v.addProducts(xs, lo, first, last)
	}
	if len(g.hidden) > 0 {
		for row := first; row <= last; row++ {
			for arc := max(lo, g.start[row]); arc < min(hi, g.end[row]); arc++ {
				if g.hidden[row]|g.hidden[g.dst[arc]] != 0 {
					xs[arc-lo] = 0
				}
			}
		}
	}
}

// addProducts adds the weights that arcs take from their ends. Their own columns hold zeros.
func (v *View) addProducts(xs []float32, lo, first, last int32) {
	g := v.graph
	hi := lo + int32(len(xs))
	for _, t := range v.terms {
		if c := &g.profiles[t.topic]; !c.Dense {
			g.eachProduct(c, c.Within(first, last+1), lo, hi, func(_, arc int32, product float32) { xs[arc-lo] += float32(t.factor * product) })
			continue
		}
		column := g.profiles[t.topic].Values
		for row := first; row <= last; row++ {
			own, from, to := column[row], max(lo, g.start[row]), min(hi, g.end[row])
			switch part := xs[from-lo : to-lo]; {
			case own == 0:
			case len(g.derived) == 0:
				for i, head := range g.dst[from:to] {
					part[i] += float32(t.factor * float32(own*column[head]))
				}
			default:
				for i, head := range g.dst[from:to] {
					if g.derived[int(from)+i] != 0 {
						part[i] += float32(t.factor * float32(own*column[head]))
					}
				}
			}
		}
	}
}

// packed holds each vertex's weights on a mix's topics side by side, so that an arc fetches eight at once.
type packed struct {
	factors []kernel.Octet // empty when it is not in use
	weights []kernel.Octet // by factors, then vertex
}

// pack fills p if every arc takes its ends' weights, and the mix has enough topics to repay it.
func (v *View) pack(p *packed, threads int) {
	g, n := v.graph, v.graph.Vertices()
	if p.factors = p.factors[:0]; len(g.weights) > 0 || !g.HasProfiles() || len(v.terms) < 3 || v.someProfilesListed {
		return
	}
	p.factors = buf.Zeroed(p.factors, (len(v.terms)+7)/8)
	p.weights = buf.Sized(p.weights, len(p.factors)*n)
	for i, t := range v.terms {
		p.factors[i/8][i%8] = t.factor
	}
	const strip = 512 // vertices, whose octets stay in the first cache while the topics pass
	par.For(threads, (n+strip-1)/strip, func(_, job int) {
		lo, hi := job*strip, min(n, (job+1)*strip)
		for i, t := range v.terms {
			octets := p.weights[i/8*n:][lo:hi]
			if i%8 == 0 {
				clear(octets)
			}
			for j, w := range g.profiles[t.topic].Values[lo:hi] {
				octets[j][i&7] = w
			}
		}
	})
}

func (p *packed) addProducts(g *Graph, xs []float32, lo, first, last int32) {
	// Most rows are short, so each writes a fixed number of tails, of which the next row overwrites the excess.
	var tails [stripArcs + 8]int32
	hi := lo + int32(len(xs))
	for row := first; row <= last; row++ {
		from, to := max(lo, g.start[row])-lo, min(hi, g.end[row])-lo
		for at := from; at == from || at < to; at += 8 {
			t := (*[8]int32)(tails[at:])
			t[0], t[1], t[2], t[3], t[4], t[5], t[6], t[7] = row, row, row, row, row, row, row, row
		}
	}
	for i := range p.factors {
		kernel.AddPairs(xs, tails[:], g.dst[lo:hi], p.weights[i*g.Vertices():], &p.factors[i])
	}
}
