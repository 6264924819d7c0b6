package graph

import (
	"encoding/binary"
	"math/bits"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/algo/internal/par"
)

// stripArcs is how many arcs go through all steps together, so that they stay in the first cache.
const stripArcs = 512

// Project fills out with G_q: every vertex under its own number, and the arcs with p > 0.
// It streams the columns of the mix's topics and no others.
func (v *View) Project(out *Uncertain, threads int) {
	g := v.graph
	parts := g.split(max(1, min(threads, g.arcs/(1<<16))))
	room := g.arcs + len(parts)*kernel.Lanes
	out.Start = buf.Sized(out.Start, g.Vertices()+1)
	out.Dst, out.P, out.Symmetric = buf.Sized(out.Dst, room), buf.Sized(out.P, room), g.undirected
	out.Start[0] = 0
	par.For(threads, len(parts), func(_, i int) { v.projectPart(&parts[i], out) })

	n := int32(0)
	for _, part := range parts {
		if gap := part.at - n; gap > 0 {
			copy(out.Dst[n:], out.Dst[part.at:part.end])
			copy(out.P[n:], out.P[part.at:part.end])
			for row := part.lo; row < part.hi; row++ {
				out.Start[row+1] -= gap
			}
		}
		n += part.end - part.at
	}
	out.Dst, out.P = out.Dst[:n], out.P[:n]
}

// A part is the rows lo to hi, which one thread projects to the positions at to end.
type part struct{ lo, hi, at, end int32 }

// split cuts the rows into at most n parts of like size, each with room for all its arcs.
func (g *Graph) split(n int) []part {
	parts := []part{{hi: int32(g.Vertices())}}
	arcs := 0
	for v := int32(0); len(parts) < n && int(v) < g.Vertices(); v++ {
		if arcs >= g.arcs/n*len(parts) {
			parts[len(parts)-1].hi = v
			parts = append(parts, part{lo: v, hi: int32(g.Vertices()), at: int32(arcs + len(parts)*kernel.Lanes)})
		}
		arcs += int(g.end[v] - g.start[v])
	}
	return parts
}

func (v *View) projectPart(pt *part, out *Uncertain) {
	g := v.graph
	var (
		strip  [stripArcs]float32
		kept   [stripArcs/8 + 8]byte
		before [stripArcs/64 + 1]int32 // how many arcs were kept before each word of kept
	)
	n, row, lo := pt.at, pt.lo, int32(0)
	if row < pt.hi {
		lo = g.start[row]
	}
	for row < pt.hi {
		// A strip is the arcs lo to hi: rows row to last, which lie one after another.
		last := row
		for g.end[last]-lo < stripArcs && last+1 < pt.hi && g.start[last+1] == g.end[last] {
			last++
		}
		hi := min(g.end[last], lo+stripArcs)
		xs := strip[:hi-lo]
		v.weighStrip(xs, lo, row, last)
		v.link.finish(xs)
		count := kernel.Compact(out.Dst[n:], out.P[n:], kept[:], g.dst[lo:hi], xs)

		for w := range len(xs) / 64 {
			before[w+1] = before[w] + int32(bits.OnesCount64(binary.LittleEndian.Uint64(kept[8*w:])))
		}
		for ; row <= last && g.end[row] <= hi; row++ {
			at := uint32(g.end[row] - lo)
			word := binary.LittleEndian.Uint64(kept[at/64*8:])
			out.Start[row+1] = n + before[at/64] + int32(bits.OnesCount64(word&(1<<(at%64)-1)))
		}
		n, lo = n+int32(count), hi
		if row > last && row < pt.hi {
			lo = g.start[row]
		}
	}
	pt.end = n
}

// weighStrip sets xs to the scaled weights of the arcs from position lo on, in rows first to last.
func (v *View) weighStrip(xs []float32, lo, first, last int32) {
	g := v.graph
	hi := lo + int32(len(xs))
	clear(xs)
	if len(g.weights) > 0 {
		for _, t := range v.terms {
			kernel.AddScaled(xs, g.weights[t.topic][lo:hi], t.factor)
		}
	}
	if g.HasProfiles() && (len(g.weights) == 0 || len(g.derived) > 0) {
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
// A vector form measured no faster: the time goes to fetching the heads' weights.
func (v *View) addProducts(xs []float32, lo, first, last int32) {
	g := v.graph
	hi := lo + int32(len(xs))
	for _, t := range v.terms {
		column := g.profiles[t.topic]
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
