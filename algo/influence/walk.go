package influence

import (
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
)

// A walker counts cascades one source at a time. A large cascade that sources share is walked once,
// from a hub inside it (Ohsaka et al. 2014); a source's own walk ends at a node known to reach the hub.
type walker struct {
	queue       []int32
	marks       []mark
	walks, hubs int32 // how many there have been
	hubOutcome  outcome
}

// A mark holds the last walk to visit a node, and the last hubs that it was below and above.
type mark struct{ walk, below, above int32 }

// largeCascade is the size from which a hub saves more than it costs.
const largeCascade = 96

func (w *world) countByWalks(outcomes []outcome, maxHops int) {
	n := len(w.nodes)
	w.marks, w.queue = buf.Zeroed(w.marks, n), buf.Sized(w.queue, n+1)
	w.walks, w.hubs = 0, 1
	if maxHops == 0 && len(w.live) > n+largeCascade {
		w.chooseHub(w.live[len(w.live)/4:][:largeCascade/2])
	}
	for i := range outcomes {
		outcomes[i] = w.outcome(int32(i), maxHops)
	}
}

// chooseHub picks among nodes that have an arc in, so the one with most arcs out is likely on a cycle.
func (w *world) chooseHub(among []int32) {
	hub := slices.MaxFunc(among, func(a, b int32) int { return len(w.arcs(a)) - len(w.arcs(b)) })
	w.hubs++
	reached, _ := w.walk(hub, 0, 0)
	for _, i := range reached {
		w.marks[i].below = w.hubs
	}
	w.marks[hub].above, w.hubOutcome = w.hubs, w.total(reached)
}

func (w *world) outcome(source int32, maxHops int) outcome {
	reached, metHub := w.walk(source, maxHops, 0)
	if !metHub {
		own := w.total(reached)
		if maxHops == 0 && len(reached) >= largeCascade && int(source)%4 == 0 { // at most a quarter more work
			w.chooseHub(reached[largeCascade/2 : largeCascade])
		}
		return own
	}
	w.marks[source].above = w.hubs
	if w.marks[source].below == w.hubs {
		return w.hubOutcome
	}
	reached, _ = w.walk(source, 0, w.hubs)
	own := w.total(reached)
	return outcome{own.size + w.hubOutcome.size, own.luck + w.hubOutcome.luck}
}

func (w *world) total(nodes []int32) outcome {
	o := outcome{size: int32(len(nodes))}
	for _, i := range nodes {
		o.luck += w.luck[i]
	}
	return o
}

// walk lists the nodes that a node reaches. If outside is a hub's number, it keeps out of the
// nodes below that hub; otherwise it gives up at the first node above the current hub.
func (w *world) walk(from int32, maxHops int, outside int32) (reached []int32, metHub bool) {
	w.walks++
	queue, marks, walk := w.queue[:len(w.nodes)+1], w.marks, w.walks
	queue[0], marks[from].walk = from, walk
	n, levelEnd, hops := 1, 1, 0
	for next := 0; next < n; next++ {
		if next == levelEnd {
			if levelEnd, hops = n, hops+1; hops == maxHops {
				break
			}
		}
		for _, j := range w.arcs(queue[next]) {
			m := &marks[j]
			if outside != 0 {
				if m.below == outside {
					continue
				}
			} else if m.above == w.hubs {
				return nil, true
			}
			queue[n] = j
			n += int(uint32(m.walk-walk) >> 31)
			m.walk = walk
		}
	}
	return queue[:n], false
}
