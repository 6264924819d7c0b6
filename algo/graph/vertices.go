package graph

import (
	"slices"

	"github.com/tamics/tamics/algo/internal/column"
	"github.com/tamics/tamics/internal/events"
	"github.com/tamics/tamics/internal/memory"
)

// A vertexTable holds the vertices' weights and deletions as of the last graph, and the events since.
type vertexTable struct {
	profiles column.Table
	vertices int // that the profiles were made for
	hidden   []byte
	log      log
}

// padded returns s with zeros added up to n values. It may share s's memory.
func padded[T any](s []T, n int) []T {
	return append(s, make([]T, n-len(s))...)
}

// update applies the events, and counts the repeats. It writes only to new memory, since graphs share the old.
func (t *vertexTable) update(topics, vertices int) (repeats int64) {
	keys := memory.MakeLasting[uint64](t.log.events)[:0] // each is vertex<<32 | number
	for n, c := range t.log.chunks {
		for i, v := range c.src {
			keys = append(keys, uint64(v)<<32|uint64(n<<chunkBits|i))
		}
	}
	slices.Sort(keys)
	t.updateHidden(keys, vertices)
	if t.log.weighted || len(t.profiles) > 0 && (len(keys) > 0 || len(t.profiles) < topics || t.vertices < vertices) {
		repeats = t.updateProfiles(keys, topics, vertices)
	}
	t.log = log{}
	return repeats
}

func (t *vertexTable) updateHidden(keys []uint64, vertices int) {
	if t.log.deletes || len(t.hidden) > 0 && (len(keys) > 0 || len(t.hidden) < vertices) {
		t.hidden = padded(slices.Clone(t.hidden), vertices)
		var c change
		for _, key := range keys {
			if t.log.chunks.read(uint32(key), &c); c.op != events.OpDelete {
				t.hidden[headOf(key)] = 0
			} else if c.scope < 0 {
				t.hidden[headOf(key)] = 1
			}
		}
	}
	if !slices.Contains(t.hidden, 1) {
		t.hidden = nil
	}
}

func (t *vertexTable) updateProfiles(keys []uint64, topics, vertices int) (repeats int64) {
	next := newTable(topics, vertices, t.profiles, func(topic int) int { return t.log.brings(topic, false) })
	known, done := int32(t.vertices), int32(0)
	r := newRewriter(t.profiles, next, []int32{0}, []int32{known}).fork()
	var c change
	for len(keys) > 0 {
		v := headOf(keys[0])
		if r.move(min(done, known), min(done, known), min(v, known)); v < known {
			r.load(v)
		}
		for ; len(keys) > 0 && headOf(keys[0]) == v; keys = keys[1:] {
			r.exists = slices.ContainsFunc(r.touched, func(topic int32) bool { return r.weights[topic] != 0 })
			if t.log.chunks.read(uint32(keys[0]), &c); r.apply(&c, 1) {
				repeats++
			}
		}
		r.store(v)
		done = v + 1
	}
	r.move(min(done, known), min(done, known), known)
	next.Append(r.cells)
	next.Settle(vertices)
	t.profiles, t.vertices = next, vertices
	return repeats
}

// foldIsDue reports whether the events outweigh the table enough to pay for a new one.
func (t *vertexTable) foldIsDue(vertices int) bool {
	return t.log.events >= max(16*chunkSize, 2*vertices)
}

// renumber needs a table that is up to date.
func (t *vertexTable) renumber(number []int32) {
	if len(t.profiles) > 0 {
		t.profiles = t.profiles.Moved(number, len(number))
	}
	hidden := slices.Clone(t.hidden)
	for v, flag := range t.hidden {
		hidden[number[v]] = flag
	}
	t.hidden = hidden
}

// setProfiles takes the vertices' weights as events gave them.
func (g *Graph) setProfiles(given column.Table) {
	unchanged := len(given) > 0 && len(given) == len(g.given) && &given[0] == &g.given[0]
	if unchanged {
		return
	}
	if g.given, g.profiles = given, given; !g.normalized || len(given) == 0 {
		return
	}
	largest := make([]float32, len(g.names.ends))
	for _, c := range given {
		for v, w := range c.All() {
			largest[v] = max(largest[v], w)
		}
	}
	g.profiles = slices.Clone(given)
	for topic, c := range given {
		values := memory.Make[float32](len(c.Values))
		for i, w := range c.Values {
			if w > 0 {
				values[i] = w / largest[c.Place(i)]
			}
		}
		g.profiles[topic].Values = values
	}
}
