package tuc

import "github.com/tamics/tamics/internal/memory"

// children is how many a node of the heap has. Four items fill one cache line.
const children = 4

// A heap orders vertices by a key that may change, least first.
type heap struct {
	items []item
	place []int32 // by vertex; −1 when absent
}

type item struct {
	key float64
	v   int32
}

func newHeap(vertices int) *heap {
	h := &heap{place: memory.Make[int32](vertices), items: memory.Make[item](vertices)[:0]}
	for v := range h.place {
		h.place[v] = -1
	}
	return h
}

// set adds v, or changes its key.
func (h *heap) set(v int32, key float64) {
	at := int(h.place[v])
	if at < 0 {
		at, h.items = len(h.items), append(h.items, item{})
	} else if key > h.items[at].key {
		h.sink(at, item{key, v})
		return
	}
	for ; at > 0 && key < h.items[(at-1)/children].key; at = (at - 1) / children {
		h.put(at, h.items[(at-1)/children])
	}
	h.put(at, item{key, v})
}

// remove takes out v, if it is present.
func (h *heap) remove(v int32) {
	if h.place[v] < 0 {
		return
	}
	at, last := h.place[v], h.items[len(h.items)-1]
	h.items, h.place[v] = h.items[:len(h.items)-1], -1
	if last.v != v {
		h.items[at].v, h.place[last.v] = last.v, at
		h.set(last.v, last.key)
	}
}

func (h *heap) sink(at int, x item) {
	for first := children*at + 1; first < len(h.items); first = children*at + 1 {
		least := first
		for child := first + 1; child < min(first+children, len(h.items)); child++ {
			if h.items[child].key < h.items[least].key {
				least = child
			}
		}
		if h.items[least].key >= x.key {
			break
		}
		h.put(at, h.items[least])
		at = least
	}
	h.put(at, x)
}

func (h *heap) put(at int, x item) { h.items[at], h.place[x.v] = x, int32(at) }
