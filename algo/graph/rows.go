package graph

import (
	"math"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/column"
)

// RowWeights returns, in ws's memory, what Weight gives for each of v's arcs.
func (g *Graph) RowWeights(ws []float32, v int32, topic int) []float32 {
	heads := g.Heads(v)
	switch ws = buf.Zeroed(ws, len(heads)); {
	case len(g.derived) > 0 || len(g.hidden) > 0 || g.usesProfiles() && !g.profiles[topic].Dense:
		for i := range ws {
			ws[i] = g.Weight(v, i, topic)
		}
	case len(g.weights) > 0:
		if c := &g.weights[topic]; c.Dense && g.fade == 1 {
			copy(ws, c.Values[g.start[v]:])
		} else {
			c.AddScaled(ws, g.start[v], g.fade)
		}
	case g.Profile(v, topic) != 0:
		profiles := g.profiles[topic].Values
		for i, head := range heads {
			ws[i] = math.Float32frombits(min(math.Float32bits(profiles[v]*profiles[head]), math.Float32bits(math.MaxFloat32)))
		}
	}
	return ws
}

// Spelled returns a graph with the same projections, in which every arc has weights of its own. That
// takes 4 bytes for each arc and topic, and makes projecting several times as fast. If it would take
// more than the given bytes, or gain little, it returns g.
func (g *Graph) Spelled(bytes int) *Graph {
	if !g.NeedsProfiles() || g.weights.HasListed() || g.profiles.HasListed() || 4*len(g.dst)*g.topics > bytes {
		return g
	}
	spelled := *g
	spelled.weights, spelled.derived, spelled.profiles = make(column.Table, g.topics), nil, nil
	spelled.given = nil
	spelled.setClock(clock{g.clock.HalfLife, g.clock.Now, g.clock.Now})
	for topic := range spelled.weights {
		spelled.weights[topic] = column.NewDense(len(g.dst))
		for v, start := range g.start {
			g.RowWeights(spelled.weights[topic].Values[start:], int32(v), topic)
		}
	}
	return &spelled
}

// Bounds returns, in xs's memory, the scaled weights of the arcs to Heads(tail)[i], for each i in
// picks. They are at least the arcs' probabilities. It ignores deletions.
func (v *View) Bounds(xs []float32, tail int32, picks []int32) []float32 {
	xs = buf.Zeroed(xs, len(picks))
	v.weighRow(tail, picks, xs)
	return xs
}

// weighRow adds to xs the scaled weights of some arcs from one tail, given by their positions in its row.
func (v *View) weighRow(tail int32, arcs []int32, xs []float32) {
	g, base := v.graph, v.graph.start[tail]
	if len(g.weights) == 0 {
		if g.HasProfiles() {
			v.weighByEnds(tail, g.dst[base:], arcs, xs)
		}
		return
	}
	for _, t := range v.terms {
		c := &g.weights[t.topic]
		if c.Dense {
			row := c.Values[base:]
			for i, arc := range arcs {
				xs[i] += float32(t.faded * row[arc])
			}
		} else if len(arcs) > 0 {
			row := c.Within(base, g.end[tail])
			for i := 0; i < len(arcs) && len(row.Places) > 0; i++ {
				xs[i] += float32(t.faded * row.At(base+arcs[i]))
			}
		}
	}
	for i := 0; i < len(arcs) && len(g.derived) > 0 && g.HasProfiles(); i++ {
		if g.derived[base+arcs[i]] != 0 {
			v.weighByEnds(tail, g.dst[base:], arcs[i:i+1], xs[i:i+1])
		}
	}
}

// weighByEnds takes four arcs through the topics together, so that their sums stay in registers.
func (v *View) weighByEnds(tail int32, dst, arcs []int32, xs []float32) {
	if v.someProfilesListed {
		v.weighByListedEnds(tail, dst, arcs, xs)
		return
	}
	type part struct {
		column      []float32
		own, factor float32
	}
	var parts [8]part
	for terms := v.terms; len(terms) > 0 && len(arcs) > 0; {
		n := 0
		for ; n < len(parts) && len(terms) > 0; terms = terms[1:] {
			profiles := v.graph.profiles[terms[0].topic].Values
			parts[n] = part{profiles, profiles[tail], terms[0].factor}
			n += int(-math.Float32bits(profiles[tail]) >> 31)
		}
		for i, last := 0, len(arcs)-1; i <= last && n > 0; i += 4 {
			j, k, l := min(i+1, last), min(i+2, last), min(i+3, last) // at the end, an arc may be done twice over
			hi, hj, hk, hl := dst[arcs[i]], dst[arcs[j]], dst[arcs[k]], dst[arcs[l]]
			xi, xj, xk, xl := xs[i], xs[j], xs[k], xs[l]
			for t := range parts[:n] {
				p := &parts[t]
				xi += float32(p.factor * float32(p.own*p.column[hi]))
				xj += float32(p.factor * float32(p.own*p.column[hj]))
				xk += float32(p.factor * float32(p.own*p.column[hk]))
				xl += float32(p.factor * float32(p.own*p.column[hl]))
			}
			xs[i], xs[j], xs[k], xs[l] = xi, xj, xk, xl
		}
	}
}

func (v *View) weighByListedEnds(tail int32, dst, arcs []int32, xs []float32) {
	for t := 0; t < len(v.terms) && len(arcs) > 0; t++ {
		c, factor := &v.graph.profiles[v.terms[t].topic], v.terms[t].factor
		for i, own := 0, c.At(tail); i < len(arcs) && own != 0; i++ {
			xs[i] += float32(factor * float32(own*c.At(dst[arcs[i]])))
		}
	}
}
