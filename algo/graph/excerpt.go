package graph

import (
	"cmp"
	"slices"

	"github.com/tamics/tamics/algo/internal/column"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/internal/memory"
)

// An Excerpt is a copy of the arcs among some hubs. A subgraph of those can be cut out of it without
// reading the hubs' long rows. It is safe for concurrent use.
type Excerpt struct {
	graph  Graph
	number map[int32]int32 // each vertex's in graph
}

// Excerpt copies the arcs among some vertices. Those that are asked for most should come first, so that
// their arcs lie together. It returns nil if the weights would take more than so many bytes.
func (g *Graph) Excerpt(vertices []int32, bytes int) *Excerpt {
	var among kernel.Set
	among.Reset(g.Vertices())
	among.Add(vertices...)
	e := &Excerpt{graph: Graph{topics: g.topics, undirected: g.undirected, gapless: true, fade: 1}, number: map[int32]int32{}}
	sub := &e.graph
	var picks []int32 // by arc of sub: its position in its row of g
	for i, v := range vertices {
		heads, from := g.Heads(v), len(picks)
		picks = memory.Grow(picks, len(heads)+kernel.Lanes)
		picks = picks[:from+among.Find(picks[from:cap(picks)], heads)]
		if 4*len(picks)*g.topics > bytes {
			return nil
		}
		slices.SortFunc(picks[from:], func(a, b int32) int { return cmp.Compare(among.Place[heads[a]], among.Place[heads[b]]) })
		for _, pick := range picks[from:] {
			sub.dst = memory.Append(sub.dst, among.Place[heads[pick]]-1)
		}
		e.number[v], sub.start, sub.end = int32(i), append(sub.start, int32(from)), append(sub.end, int32(len(picks)))
	}
	sub.arcs, sub.weights = len(picks), make(column.Table, g.topics)
	for topic := range sub.weights {
		sub.weights[topic] = column.NewDense(sub.arcs)
		for i, v := range vertices {
			for arc := sub.start[i]; arc < sub.end[i]; arc++ {
				sub.weights[topic].Values[arc] = g.Weight(v, int(picks[arc]), topic)
			}
		}
	}
	return e
}

// An excerptedView cuts a subgraph out of an excerpt if that has all its vertices, and else out of the whole.
type excerptedView struct {
	whole  *View
	part   View
	number map[int32]int32 // nil with no excerpt
	local  []int32
}

func (v *excerptedView) load(whole *View, e *Excerpt) {
	if v.whole, v.part.graph, v.number = whole, nil, nil; e == nil {
		return
	}
	v.part, v.number = View{graph: &e.graph, link: whole.link, terms: v.part.terms[:0]}, e.number
	for _, t := range whole.terms {
		v.part.terms = append(v.part.terms, term{topic: t.topic, factor: t.factor, faded: t.factor})
	}
}

func (v *excerptedView) Induce(vertices []int32, sub *Uncertain) {
	v.local = v.local[:0]
	for _, vertex := range vertices {
		local, ok := v.number[vertex]
		if !ok {
			break
		}
		v.local = append(v.local, local)
	}
	if v.number != nil && len(v.local) == len(vertices) {
		v.part.Induce(v.local, sub)
		sub.among.Reset(v.whole.graph.Vertices()) // a Memo looks vertices up there by their own numbers
		sub.among.Add(vertices...)
	} else {
		v.whole.Induce(vertices, sub)
	}
}
