package influence

import (
	"math"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
)

// A walker counts cascades one source at a time. A large cascade that sources share is walked once,
// from a hub inside it (Ohsaka et al. 2014); a source's own walk ends at a node known to reach the hub.
type walker struct {
	ends, heads []int32 // node i's arcs go to heads[ends[i]:ends[i+1]]
	queue       []int32
	marks       []mark
	walks, hubs int32 // how many there have been
	hubOutcome  outcome
}

// A mark holds the last walk to visit a node, and the last hubs that it was below and above.
type mark struct{ walk, below, above int32 }

// largeCascade is the size from which a hub saves more than it costs.
const largeCascade = 96

// copied is how many of a node's arcs a walk queues without looking at their number.
const copied = 4

func (w *world) countByWalks(outcomes []outcome, maxHops int) {
	n := len(w.weights)
	w.listRows()
	w.marks, w.queue = buf.Zeroed(w.marks, n), buf.Sized(w.queue, len(w.heads)+copied+1)
	w.walks, w.hubs, w.hubOutcome = 0, 1, outcome{}
	if maxHops == 0 && len(w.heads) > n+largeCascade {
		w.chooseHub(w.heads[len(w.heads)/4:][:largeCascade/2])
	}
	for i := range outcomes {
		outcomes[i] = w.outcome(int32(i), maxHops)
	}
}

// listRows sorts the live arcs by tail.
func (w *world) listRows() {
	ends, heads := buf.Zeroed(w.ends, len(w.weights)+2), buf.Sized(w.heads, len(w.live.Heads)+copied)
	for _, tail := range w.live.Tails {
		ends[tail+2]++
	}
	for i := 2; i < len(ends); i++ {
		ends[i] += ends[i-1]
	}
	for arc, tail := range w.live.Tails {
		heads[ends[tail+1]] = w.live.Heads[arc]
		ends[tail+1]++
	}
	w.ends, w.heads = ends, heads[:len(w.live.Heads)]
}

func (w *walker) arcs(i int32) []int32 { return w.heads[w.ends[i]:w.ends[i+1]] }

// chooseHub picks among nodes that have an arc in, so the one with most arcs out is likely on a cycle.
func (w *world) chooseHub(among []int32) {
	hub := slices.MaxFunc(among, func(a, b int32) int { return len(w.arcs(a)) - len(w.arcs(b)) })
	w.hubs++
	var reached []int32
	w.hubOutcome, reached = w.walk(hub, 0, 0)
	for _, i := range reached {
		w.marks[i].below = w.hubs
	}
	w.marks[hub].above = w.hubs
}

func (w *world) outcome(source int32, maxHops int) outcome {
	if own, reached := w.walk(source, maxHops, 0); reached != nil {
		if maxHops == 0 && len(reached) >= largeCascade && own.size > w.hubOutcome.size {
			w.chooseHub(reached[largeCascade/2 : largeCascade])
		}
		return own
	}
	w.marks[source].above = w.hubs
	if w.marks[source].below == w.hubs {
		return w.hubOutcome
	}
	own, _ := w.walk(source, 0, w.hubs)
	return outcome{own.size + w.hubOutcome.size, own.luck + w.hubOutcome.luck}
}

// walk sums the nodes that a node reaches, and lists them with repeats. If outside is a hub's number,
// it keeps out of the nodes below that hub; otherwise it gives up, with no list, at the first node
// above the current hub. It has no branch on a node's arcs or on whether it is new.
func (w *world) walk(from int32, maxHops int, outside int32) (o outcome, reached []int32) {
	w.walks++
	queue, marks, ends, weights, live, walk := w.queue, w.marks, w.ends, w.weights, w.heads[:len(w.heads)+copied], w.walks
	stop := w.hubs
	if outside != 0 {
		stop = -1
	} else {
		outside = -1
	}
	queue[0] = from
	n, levelEnd, hops := 1, 1, 0
	for next := 0; next < n; next++ {
		if maxHops > 0 && next == levelEnd {
			if levelEnd, hops = n, hops+1; hops > maxHops {
				break
			}
		}
		j := queue[next]
		m, lo := &marks[j], ends[j]
		if m.above == stop {
			return outcome{}, nil
		}
		isNew := ((m.walk - walk) & -((m.below ^ outside) & math.MaxInt32)) >> 31 // all ones, or 0
		m.walk = walk
		o.size, o.luck = o.size+weights[j].size&isNew, o.luck+math.Float32frombits(math.Float32bits(weights[j].luck)&uint32(isNew))
		arcs := int((ends[j+1] - lo) & isNew)
		if *(*[copied]int32)(queue[n:]) = [copied]int32(live[lo:]); arcs > copied {
			copy(queue[n:n+arcs], live[lo:])
		}
		n += arcs
	}
	return o, queue[:n]
}
