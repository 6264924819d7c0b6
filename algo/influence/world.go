package influence

import (
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
)

// A world is the part of one possible world that some sources reach, as a small graph of its own:
// node i is vertex nodes[i], and the sources come first.
type world struct {
	nodes []int32
	live  kernel.Arcs // between nodes, by rising tail
	node  []int32     // a vertex's node plus 1; all zero between worlds
	counter
	walker
	contractor
	taker censusTaker
}

func (w *world) makeRoom(vertices int) {
	if len(w.node) < vertices {
		w.node, w.nodes = buf.Zeroed(w.node, vertices), buf.Sized(w.nodes, vertices+1)
	}
}

// explore samples the world outward from the sources, which must be distinct. It may stop
// once it has found limit vertices.
func (w *world) explore(s *spread, key kernel.World, sources []int32, limit int32) {
	w.makeRoom(s.graph.Vertices())
	node, nodes := w.node, w.nodes[:cap(w.nodes)]
	found := int32(copy(nodes, sources))
	for i, v := range sources {
		node[v] = int32(i) + 1
	}
	w.live.Clear()
	for done, hops := int32(0), 1; done < found; hops++ {
		from := len(w.live.Heads)
		s.sample(&w.live, key, nodes[done:found], done, nil)
		done = found
		heads := w.live.Heads[from:]
		for i, v := range heads { // no branch on whether v is new: it could not be predicted
			at := node[v]
			isNew := int32(uint32(at-1) >> 31)
			nodes[found] = v
			found += isNew
			at |= found & -isNew
			node[v], heads[i] = at, at-1
		}
		if hops == s.maxHops || found >= limit {
			break
		}
	}
	w.nodes = nodes[:found]
	for _, v := range w.nodes {
		node[v] = 0
	}
}

// sample appends the live arcs of the given vertices, as kernel.Chances.Sample does.
func (s *spread) sample(live *kernel.Arcs, key kernel.World, from []int32, first int32, salts []uint32) {
	if s.pick == nil {
		s.chances.Sample(live, key, from, first, salts)
		return
	}
	for i, v := range from {
		own := key
		if salts != nil {
			own.Offset += salts[i]
		}
		live.Heads = s.pick(live.Heads, v, own)
		for len(live.Tails) < len(live.Heads) {
			live.Tails = append(live.Tails, first+int32(i))
		}
	}
}
