package stages

import (
	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/tie"
	"github.com/tamics/tamics/algo/tuc"
	"github.com/tamics/tamics/internal/memory"
)

// A renumbering says what became of the vertices when ids were last freed. It lets an index go on
// serving, where queries would otherwise wait for a new one.
type renumbering struct {
	from, to uint64  // the graphs' Numbering
	number   []int32 // of each earlier vertex, or −1
}

// renumberingOf relies on the survivors keeping their order, ahead of any newcomer.
func renumberingOf(before, after *graph.Graph) *renumbering {
	r := &renumbering{before.Numbering(), after.Numbering(), memory.MakeLasting[int32](before.Vertices())}
	next := int32(0)
	for v := range r.number {
		if r.number[v] = -1; int(next) < after.Vertices() && after.Name(next) == before.Name(int32(v)) {
			r.number[v] = next
			next++
		}
	}
	return r
}

// apply returns x under the new numbers, or x itself if it does not have the old ones, or if most of the
// vertices that it ranks are gone. The TUC-list is left out, since it only ever serves the graph that it was
// built from. A nil r changes nothing.
func (r *renumbering) apply(x *Index, s *Snapshot) *Index {
	if r == nil || x == nil || x.head.Numbering != r.from || x.list.Degrees.Vertices() > len(r.number) {
		return x
	}
	degrees, slots := x.list.Degrees.Renumbered(r.number)
	next := &Index{head: x.head, list: tuc.List{Degrees: degrees}, vectors: x.vectors, tables: make([]tie.Table, len(x.tables))}
	next.head.Numbering, next.head.Cells = r.to, 0
	var before, after int
	for i := range x.tables {
		next.tables[i] = x.tables[i].Renumbered(slots)
		before, after = before+x.tables[i].Len(), after+next.tables[i].Len()
	}
	if 2*after < before {
		return x
	}
	next.plant(s)
	return next
}
