package graph

import (
	"math"
	"time"

	"github.com/tamics/tamics/internal/events"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/samebits"
)

// Fading uses forward decay (Cormode, Shkapenyuk, Srivastava and Xu 2009). The stored weights are as of
// a fixed time, the landmark, so an event after it is stored larger than it was given. Readers multiply
// by one common factor, and so the passing of time changes no stored weight. Now and then a sweep
// moves the landmark up, and drops what has faded away.
const (
	// sweepEvery is the half-lives from one sweep to the next. A float32 could hold many more, but a
	// faded edge keeps its memory until it is swept.
	sweepEvery = 16
	// fadedAfter is the half-lives after which an ordinary weight counts as nothing: it is then a
	// billionth of what it was, and less than the rounding of any sum that it could matter in.
	fadedAfter = 30
)

// A clock says how far a graph's own weights have faded. The zero value is for those that never do.
type clock struct {
	HalfLife      time.Duration
	Landmark, Now int64 // in Unix nanoseconds, or events.NoTime before the first event that has a time
}

func newClock(o Options) clock {
	if o.HalfLife <= 0 {
		return clock{}
	}
	c := clock{o.HalfLife, events.NoTime, events.NoTime}
	if !o.AsOf.IsZero() {
		c.Landmark, c.Now = o.AsOf.UnixNano(), o.AsOf.UnixNano()
	}
	return c
}

// halfLives measures the time from one moment to another, and is negative if that goes backwards.
func (c clock) halfLives(from, to int64) float64 {
	switch {
	case from == to:
		return 0
	case from > to:
		return -c.halfLives(to, from)
	case from == events.NoTime:
		return math.Inf(1)
	}
	return float64(uint64(to-from)) / float64(c.HalfLife) // the difference may pass 63 bits
}

// remains is the share of a weight at one moment that is left at another.
func (c clock) remains(from, to int64) float64 { return samebits.Exp2(-c.halfLives(from, to)) }

func (g *Graph) setClock(c clock) { g.clock, g.fade = c, float32(c.remains(c.Landmark, c.Now)) }

// Now is the time to which the weights have faded. It is zero with no half-life, or before any event has had a time.
func (g *Graph) Now() time.Time {
	if g.clock.HalfLife == 0 || g.clock.Now == events.NoTime {
		return time.Time{}
	}
	return time.Unix(0, g.clock.Now).UTC()
}

// Age is Now, in half-lives since 1970, or 0 if that is zero. From one graph of a Builder to a later
// one, weights fade by 2 to the power of the difference.
func (g *Graph) Age() float64 {
	if g.Now().IsZero() {
		return 0
	}
	return g.clock.halfLives(0, g.clock.Now)
}

// Numbering rises whenever a Builder frees the ids of vertices that have faded away. A vertex has the
// same number in two graphs of one Builder only if their Numbering is the same.
func (g *Graph) Numbering() uint64 { return g.numbering }

// advance moves the clock to the newest of some events' times.
func (b *Builder) advance(times []int64) {
	for _, t := range times {
		if t > b.clock.Now {
			b.clock.Now = t
		} else if t != events.NoTime && b.clock.halfLives(t, b.clock.Now) > fadedAfter {
			b.belated++
		}
	}
}

// sweepIsDue also holds when many events had faded before they came, as when one partition of a
// stream is read long after another. They would otherwise pile up while the clock stands still.
func (b *Builder) sweepIsDue() bool {
	return b.clock.halfLives(b.clock.Landmark, b.clock.Now) >= sweepEvery || b.belated > b.graph.arcs/2+chunkSize
}

// dropFaded removes the weights that count for nothing, and the arcs that are left with none. It works
// in place, on a graph that was just merged into new columns with its landmark at now.
func (g *Graph) dropFaded(scale float64) {
	if len(g.weights) == 0 {
		return
	}
	keep := memory.MakeLasting[byte](g.arcs)
	copy(keep, g.derived)
	floor := float32(g.ordinaryWeight(scale) * samebits.Exp2(-fadedAfter))
	for _, c := range g.weights {
		for i, w := range c.Values {
			if w > floor {
				keep[c.Place(i)] = 1
			} else {
				c.Values[i] = 0
			}
		}
	}
	g.arcs = 0
	for v, start := range g.start {
		g.start[v] = int32(g.arcs)
		for _, kept := range keep[start:g.end[v]] {
			g.arcs += int(kept)
		}
		g.end[v] = int32(g.arcs)
	}
	if g.arcs == len(keep) {
		g.weights.Settle(g.arcs)
		return
	}
	g.dst, g.derived = kept(g.dst, keep, g.arcs), kept(g.derived, keep, g.arcs)
	g.weights = g.weights.Moved(newPlaces(keep), g.arcs)
}

// newPlaces numbers the places whose keep is 1.
func newPlaces(keep []byte) []int32 {
	places, n := memory.MakeLasting[int32](len(keep)), int32(0)
	for i, kept := range keep {
		places[i], n = n, n+int32(kept)
	}
	return places
}

// ordinaryWeight is what "a billionth" is taken of: a chance of 1, or less where the scale or all the
// weights are less, so that a graph in small units loses nothing by them.
func (g *Graph) ordinaryWeight(scale float64) float64 {
	var largest float32
	for _, c := range g.weights {
		for _, w := range c.Values {
			largest = max(largest, w)
		}
	}
	return min(1, scale, float64(largest))
}

// kept returns, in new memory, the n values whose keep is 1. An empty column stays empty.
func kept[T any](column []T, keep []byte, n int) []T {
	if len(column) == 0 {
		return nil
	}
	out := memory.MakeLasting[T](n)[:0]
	for i, x := range column {
		if keep[i] != 0 {
			out = append(out, x)
		}
	}
	return out
}

// inUse marks the vertices that have an arc or a weight, or that are deleted: a deletion must go on
// hiding the arcs that come after it.
func (g *Graph) inUse() (keep []byte, n int) {
	keep = make([]byte, g.Vertices())
	copy(keep, g.hidden)
	for _, head := range g.dst {
		keep[head] = 1
	}
	for _, c := range g.given {
		for v := range c.All() {
			keep[v] = 1
		}
	}
	for v := range keep {
		if g.start[v] < g.end[v] {
			keep[v] = 1
		}
		n += int(keep[v])
	}
	return keep, n
}

// freeIDs forgets the vertices of g that have nothing left, just after dropFaded. The others keep
// their order, so rows stay sorted.
func (b *Builder) freeIDs(g *Graph) {
	keep, n := g.inUse()
	if n == len(keep) {
		return
	}
	var left names
	number := make([]int32, len(keep))
	for v := range int32(len(keep)) {
		if keep[v] == 0 {
			continue
		}
		if number[v] = left.add(g.names.at(v)); v < g.names.sorted {
			left.sorted++
		}
	}
	left.indexLate()
	for arc, head := range g.dst {
		g.dst[arc] = number[head]
	}
	g.names, g.start, g.end = left, kept(g.start, keep, n), kept(g.end, keep, n)
	g.numbering++

	b.names, b.interner, b.vertices = left, nil, vertexTable{profiles: g.given.Moved(number, n), vertices: n, hidden: kept(g.hidden, keep, n)}
	g.setProfiles(b.vertices.profiles)
	g.hidden = b.vertices.hidden
}
