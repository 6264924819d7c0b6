package influence

import (
	"math/bits"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/internal/memory"
)

// This file has what a census can do with its sets beside counting hits: cut them short, keep them, and credit a watch.

// lanesAtStops has a bit for each set with a stop among the members from done on.
func (t *censusTaker) lanesAtStops(stops []bool, done int) (lanes uint32) {
	for i := done; i < len(t.members); i++ {
		if stops[t.members[i]] {
			lanes |= 1 << (t.salts[i] % mostLanes)
		}
	}
	return lanes
}

// lanesAtLimit adds the members from done on to their sets' sizes, and has a bit for each set that reaches the limit.
func (t *censusTaker) lanesAtLimit(limit int, sizes *[mostLanes]int, done int) (lanes uint32) {
	for _, salt := range t.salts[done:] {
		if sizes[salt%mostLanes]++; sizes[salt%mostLanes] == limit {
			lanes |= 1 << (salt % mostLanes)
		}
	}
	return lanes
}

// stopLanes ends the sets of some lanes, and drops their members from done on.
func (t *censusTaker) stopLanes(lanes uint32, seen []int32, done int) {
	if lanes == 0 {
		return
	}
	t.stopped |= lanes
	found := done
	for i := done; i < len(t.members); i++ {
		if v, lane := t.members[i], t.salts[i]%mostLanes; t.stopped>>lane&1 != 0 {
			seen[v] &^= 1 << lane
		} else {
			t.members[found], t.salts[found], t.finders[found] = v, t.salts[i], t.finders[i]
			found++
		}
	}
	t.work += float64(len(t.members) - found)
	t.members, t.salts, t.finders = t.members[:found], t.salts[:found], t.finders[:found]
}

// eachSet sorts t.places by lane, and gives visit each lane's, in rising order.
func (t *censusTaker) eachSet(lanes int, visit func(lane int, set []int32)) {
	if lanes == 1 {
		visit(0, t.places)
		return
	}
	var ends [mostLanes + 2]int32
	for _, i := range t.places {
		ends[t.salts[i]%mostLanes+2]++
	}
	for lane := range lanes {
		ends[lane+2] += ends[lane+1]
	}
	t.byLane = buf.Sized(t.byLane, len(t.places))
	for _, i := range t.places {
		end := &ends[t.salts[i]%mostLanes+1]
		t.byLane[*end] = i
		*end++
	}
	for lane := range lanes {
		visit(lane, t.byLane[ends[lane]:ends[lane+1]])
	}
}

// keepBundle adds the bundle's sets to the thread's collection.
func (t *censusTaker) keepBundle(lanes int) {
	kept := &t.kept
	kept.members, kept.sizes = memory.Grow(kept.members, len(t.members)), memory.Grow(kept.sizes, lanes)
	kept.stopped += bits.OnesCount32(t.stopped)
	t.places = buf.Sized(t.places, len(t.members))
	for i := range t.places {
		t.places[i] = int32(i)
	}
	t.eachSet(lanes, func(lane int, set []int32) {
		if kept.roots = append(kept.roots, t.members[lane]); t.stopped>>lane&1 == 0 {
			for _, i := range set {
				kept.members = append(kept.members, t.members[i])
			}
			kept.sizes = append(kept.sizes, int32(len(set)))
		}
	})
}

// creditBundle credits the arcs that the bundle's sets tried.
func (t *censusTaker) creditBundle(w *watch, lanes int) {
	places, n, arcs := buf.Sized(t.places, len(t.members)), 0, 0
	for i, v := range t.members { // no branch: it could not be predicted
		places[n] = int32(i)
		n += int(w.concerns[v])
	}
	t.places = places[:n]
	t.eachSet(lanes, func(_ int, set []int32) {
		if len(set) > 0 {
			arcs += t.creditSet(w, t, set)
		}
	})
	t.work += float64(arcs / arcsPerVisit)
}

// creditQuietRoots credits the arcs into the roots that no bundle will hold, since none of those arcs is live.
func (t *censusTaker) creditQuietRoots(w *watch) {
	arcs, busy := 0, t.firstSteps.Tails
	for i, root := range t.roots {
		if w.concerns[root] == 0 {
			continue
		}
		for len(busy) > 0 && int(busy[0]) < i {
			busy = busy[1:]
		}
		if len(busy) == 0 || int(busy[0]) > i {
			arcs += t.creditAlone(w, root)
		}
	}
	t.work += float64(arcs / arcsPerVisit)
}
