package influence

import "github.com/tamics/tamics/algo/internal/buf"

// A contractor holds the memory for shrinking a world.
type contractor struct{ inward, parent, group []int32 }

// contract folds each node that has only one arc in into that arc's tail, since the same sources reach
// both. Cascades are mostly trees, so few nodes are left. Sources keep their numbers, and a node's
// weight is then that of its whole group. The tails then no longer rise.
func (w *world) contract(sources int) {
	n, live, tails := len(w.nodes), w.live.Heads, w.live.Tails[:len(w.live.Heads)]
	inward, parent, group := buf.Zeroed(w.inward, n), buf.Sized(w.parent, n), buf.Sized(w.group, n)
	for arc, head := range live {
		inward[head]++
		parent[head] = tails[arc]
	}
	weights, groups := w.weights, int32(sources)
	for i := range int32(sources) {
		inward[i], group[i] = 2, i
	}
	for i := sources; i < n; i++ { // an only parent was found before its child
		shared := (1 - inward[i]) >> 31 // all ones, or 0
		g, own := groups&shared|group[parent[i]]&^shared, weights[i]
		weights[groups] = outcome{}
		group[i], groups = g, groups-shared
		weights[g].size, weights[g].luck = weights[g].size+own.size, weights[g].luck+own.luck
	}
	kept := 0
	for arc, head := range live {
		tails[kept], live[kept] = group[tails[arc]], group[head]
		kept += int(uint32(1-inward[head]) >> 31)
	}
	w.live.Heads, w.live.Tails, w.weights, w.contractor = live[:kept], tails[:kept], weights[:groups], contractor{inward, parent, group}
}
