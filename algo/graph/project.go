package graph

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/algo/internal/par"
)

// stripArcs is how many arcs go through all steps together, so that they stay in the first cache.
const stripArcs = 2048

// Project fills out with G_q: every vertex under its own number, and the arcs with p > 0.
// It streams the columns of the mix's topics and no others.
func (v *View) Project(out *Uncertain, threads int) {
	if v.allListed {
		v.projectListed(out)
		return
	}
	g := v.graph
	parts := g.split(max(1, min(threads, g.arcs/(1<<16))))
	out.Start = buf.Sized(out.Start, g.Vertices()+1)
	out.Dst, out.P, out.Symmetric = buf.Sized(out.Dst, g.arcs), buf.Sized(out.P, g.arcs), g.undirected
	out.Start[0] = 0
	v.pack(&out.packed, threads)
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
	for v, arcs := 0, 0; len(parts) < n && v < g.Vertices(); v++ {
		want := g.arcs / n * len(parts)
		if g.gapless {
			skip, _ := slices.BinarySearch(g.start[v:len(g.start)-1], int32(want))
			v, arcs = v+skip, int(g.start[v+skip])
		}
		if arcs >= want {
			parts[len(parts)-1].hi = int32(v)
			parts = append(parts, part{lo: int32(v), hi: int32(g.Vertices()), at: int32(arcs)})
		}
		arcs += int(g.end[v] - g.start[v])
	}
	return parts
}

func (v *View) projectPart(pt *part, out *Uncertain) {
	g := v.graph
	pt.end = pt.at
	for first := pt.lo; first < pt.hi; {
		end := first + 1
		if g.gapless {
			end = pt.hi
		}
		for end < pt.hi && g.start[end] == g.end[end-1] {
			end++
		}
		pt.end, first = v.projectRun(first, end, pt.end, out), end
	}
}

// projectRun writes rows that lie one after another to position n, and returns the position after them.
func (v *View) projectRun(row, end, n int32, out *Uncertain) int32 {
	g := v.graph
	kept, terms := make([]byte, stripArcs/8+8), make([]kernel.Term, 0, 32)
	plain := !g.NeedsProfiles() && !g.HasDeleted() && !v.someWeightsListed
	for lo, last := g.start[row], g.end[end-1]; row < end; {
		hi := lo + min(last-lo, stripArcs)
		var count int
		if plain {
			terms = terms[:0]
			for _, t := range v.terms {
				terms = append(terms, kernel.Term{Column: g.weights[t.topic].Values[lo:hi], Factor: t.faded})
			}
			count = kernel.Project(out.Dst[n:], out.P[n:], kept, g.dst[lo:hi], terms, v.link.Exp)
		} else {
			// No more arcs are kept than were read, so their weights can wait where their probabilities will go.
			xs := out.P[n : n+hi-lo]
			done, _ := slices.BinarySearch(g.end[row:end], hi)
			v.weighStrip(xs, lo, row, row+int32(done), &out.packed)
			count = kernel.Project(out.Dst[n:], xs, kept, g.dst[lo:hi], append(terms[:0], kernel.Term{Column: xs, Factor: 1}), v.link.Exp)
		}
		row += placeRows(out.Start[row+1:], g.end[row:end], lo, hi, n, kept, count == int(hi-lo))
		n, lo = n+int32(count), hi
	}
	return n
}

// placeRows turns the ends of the rows that end in a strip into their ends among the kept arcs, of
// which n came before it. It returns the number of such rows.
func placeRows(placed, ends []int32, lo, hi, n int32, kept []byte, keptAll bool) int32 {
	placed = placed[:len(ends)]
	if keptAll {
		for i, end := range ends {
			if end > hi {
				return int32(i)
			}
			placed[i] = end - lo + n
		}
		return int32(len(ends))
	}
	var words [stripArcs/64 + 1]struct {
		kept   uint64
		before int32
	}
	for w := range (hi-lo)/64 + 1 {
		words[w].kept, words[w].before = binary.LittleEndian.Uint64(kept[8*w:]), n
		n += int32(bits.OnesCount64(words[w].kept))
	}
	for i, end := range ends {
		if end > hi {
			return int32(i)
		}
		at := uint32(end - lo)
		placed[i] = words[at/64].before + int32(bits.OnesCount64(words[at/64].kept&(1<<(at%64)-1)))
	}
	return int32(len(ends))
}
