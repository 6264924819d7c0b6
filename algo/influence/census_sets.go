package influence

import (
	"context"
	"math/bits"
	"slices"

	"github.com/tamics/tamics/algo/internal/kernel"
)

// A censusTaker is one thread's share of a census.
//
// Most sets are a few vertices in a line, and each step of one would wait for memory. So a bundle
// of sets grows together, hop by hop. A set's lane is its number in the bundle.
type censusTaker struct {
	hits, rooted []int32
	roots        []int32
	firstSteps   kernel.Arcs // of all the roots
	// By member of a set in the bundle, in the order found:
	members        []int32
	salts          []uint32 // names the set's world; the low bits are its lane
	finders        []int32  // the place of the member whose arc led to it; −1 for a root
	tried          int      // how many members have tried their arcs
	stopped        uint32   // by lane
	places, byLane []int32  // for eachSet
	kept           haul
	accountant
	censusTotals
}

const (
	// mostLanes is the number of bits in a vertex's mark.
	mostLanes = 32
	// bundleSize is about how many members a bundle should have. Large sets gain nothing from company, and take memory.
	bundleSize = 1 << 12
)

// countSets adds the set of each root. Distinct roots have distinct arcs in, so their first steps
// are independent even in one world, and take one sweep. Most sets end there.
func (w *world) countSets(ctx context.Context, c *census, back *spread, random uint64) {
	t, steps := &w.taker, &w.taker.firstSteps
	w.makeRoom(back.graph.Vertices())
	steps.Clear()
	back.sample(steps, worldOf(random), t.roots, 0, nil)
	for _, root := range t.roots {
		t.rooted[root]++
	}
	t.work += float64(len(t.roots))
	watching := len(c.watch.vertices) > 0
	if watching {
		t.creditQuietRoots(&c.watch)
	}
	key, nextCheck := worldOf(scramble(random+golden)), t.work
	for step, lanes := 0, 1; step < len(steps.Heads); {
		step = w.startBundle(step, lanes, random)
		roots := len(t.members)
		w.growBundle(back, key, c)
		if watching {
			t.creditBundle(&c.watch, roots)
		}
		if c.kept != nil {
			t.keepBundle(roots)
		}
		w.countBundle(c, roots)
		lanes = min(max(lanes*bundleSize/len(t.members), 1), 4*lanes, mostLanes)
		if t.work >= nextCheck {
			if ctx.Err() != nil {
				return
			}
			nextCheck = t.work + workBetweenChecks
		}
	}
}

// startBundle takes the next roots that have a live arc, from the given first step on, and returns the
// first step after theirs. It leaves those arcs in w.live, with lanes for tails.
func (w *world) startBundle(step, lanes int, random uint64) int {
	t, steps := &w.taker, &w.taker.firstSteps
	t.members, t.salts, t.finders, t.stopped = t.members[:0], t.salts[:0], t.finders[:0], 0
	w.live.Clear()
	for last := int32(-1); step < len(steps.Heads); step++ {
		if tail := steps.Tails[step]; tail != last {
			lane, root := len(t.members), t.roots[tail]
			if lane == lanes {
				break
			}
			salt := uint32(scramble(random+uint64(root+2)*golden))&^(mostLanes-1) | uint32(lane)
			t.members, t.salts, t.finders, last = append(t.members, root), append(t.salts, salt), append(t.finders, -1), tail
			w.node[root] = 1 << lane
		}
		w.live.Tails, w.live.Heads = append(w.live.Tails, int32(len(t.members)-1)), append(w.live.Heads, steps.Heads[step])
	}
	return step
}

// growBundle follows the arcs in w.live, and those beyond, to the ends of the sets. Unlike explore, it keeps no arcs.
func (w *world) growBundle(back *spread, key kernel.World, c *census) {
	t := &w.taker
	var sizes [mostLanes]int
	t.tried = len(t.members)
	for hops := 1; len(w.live.Heads) > 0; hops++ {
		done := len(t.members)
		t.addNew(w.live, w.node)
		switch {
		case c.stops != nil:
			t.stopLanes(t.lanesAtStops(c.stops, done), w.node, done)
		case c.limit > 0:
			t.stopLanes(t.lanesAtLimit(c.limit, &sizes, done), w.node, done)
		}
		if w.live.Clear(); hops != back.maxHops {
			back.sample(&w.live, key, t.members[done:], int32(done), t.salts[done:])
			t.tried = len(t.members)
		}
	}
}

// addNew adds the head of each arc to its tail's set, unless its mark says that it is there. It spoils the arcs.
// It has no branch on that, which could not be predicted, and a second loop keeps the first from waiting on it.
func (t *censusTaker) addNew(arcs kernel.Arcs, marks []int32) {
	heads, tails, salts := arcs.Heads, arcs.Tails[:len(arcs.Heads)], t.salts
	for i, v := range heads {
		salt, mark := salts[tails[i]], marks[v]
		marks[v], heads[i] = mark|1<<(salt%mostLanes), v|mark>>(salt%mostLanes)<<31
	}
	found, most := len(salts), len(salts)+len(heads)
	members, salts := slices.Grow(t.members, len(heads))[:most], slices.Grow(salts, len(heads))[:most]
	finders := slices.Grow(t.finders, len(heads))[:most]
	for i, v := range heads {
		members[found], salts[found], finders[found] = v, salts[tails[i]], tails[i]
		found += int(uint32(^v) >> 31)
	}
	t.members, t.salts, t.finders = members[:found], salts[:found], finders[:found]
}

// countBundle adds the hits of the bundle, whose first members are its roots, and clears its marks.
func (w *world) countBundle(c *census, roots int) {
	t := &w.taker
	if c.group != nil {
		var holding, rootedInside uint32 // by lane
		for i, v := range t.members {
			if c.group[v] {
				holding |= uint32(w.node[v])
				if i < roots {
					rootedInside |= 1 << i
				}
			}
		}
		t.groupHits += bits.OnesCount32((holding | t.stopped) &^ rootedInside)
	}
	for _, v := range t.members[:roots] {
		w.node[v] = 0
	}
	if c.limit > 0 {
		t.capped += bits.OnesCount32(t.stopped)
		t.stopLanes(t.stopped, w.node, roots)
	}
	for _, v := range t.members[roots:] {
		t.hits[v]++
		w.node[v] = 0
	}
	t.work += float64(len(t.members) - roots)
}
