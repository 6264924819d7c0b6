package graph

import (
	"runtime/debug"
	"slices"
	"sync/atomic"

	"github.com/tamics/tamics/algo/internal/column"
	"github.com/tamics/tamics/algo/internal/par"
	"github.com/tamics/tamics/internal/events"
	"github.com/tamics/tamics/internal/memory"
)

const (
	rowsPerJob = 1024
	fetchAhead = 256 // events
)

// A merger writes the rows of a new graph from those of the old one and the log.
type merger struct {
	old, next *Graph
	log       *log
	threads   int
	bulk      bool // the log is so large that it must give up its memory as the graph takes its own
	compact   bool // every row must be written anew
	settled   int  // the arcs when that was last done

	degree  []int32
	touched []bool // by row: it has events
}

// merge fills in next's arcs, and counts the repeats. It uses up the log. Rows that the log touches are
// written anew after the old columns' end, where no earlier graph reads.
func (m *merger) merge() (repeats int64) {
	next, n := m.next, len(m.next.names.ends)
	bands := []*band{{hi: int32(n), history: m.log.chunks, bothWays: next.undirected}}
	logBytes := m.log.bytes()
	if m.log.chunks = nil; m.bulk {
		bands = bands[0].deal(m.threads)
	}
	m.degree, m.touched = memory.MakeLasting[int32](n), memory.MakeLasting[bool](n)
	for _, b := range bands {
		b.group()
		m.eachBlock(b, func(_ int, lo, hi int32) {
			for v := lo; v < hi; v++ {
				m.degree[v], m.touched[v] = m.sortAndCount(b, v), len(b.keysOf(v)) > 0
			}
		})
		m.release()
	}
	if m.bulk {
		defer memory.Trade(logBytes - logBytes/int64(len(bands)))()
	}
	m.layOut()
	starts, ends := m.rowsToRead()
	r := newRewriter(m.old.weights, next.weights, starts, ends)
	r.shift, r.precise = next.clock.remains(m.old.clock.Landmark, next.clock.Landmark), m.log.timed
	for _, b := range bands {
		repeats += m.writeBand(b, r)
		*b = band{}
		m.release()
	}
	if m.compact {
		next.weights.Settle(next.arcs)
	}
	return repeats
}

// release gives the log's freed memory back. It lies in small pieces, which no column could reuse.
func (m *merger) release() {
	if m.bulk {
		debug.FreeOSMemory()
	}
}

func (b *band) blocks() int { return int(b.hi-b.lo+rowsPerJob-1) / rowsPerJob }

func (m *merger) eachBlock(b *band, do func(block int, lo, hi int32)) {
	par.For(m.threads, b.blocks(), func(_, block int) {
		lo := b.lo + int32(block*rowsPerJob)
		do(block, lo, min(b.hi, lo+rowsPerJob))
	})
}

func (m *merger) oldRow(v int32) (lo, hi int32) {
	if int(v) >= m.old.Vertices() {
		return 0, 0
	}
	return m.old.start[v], m.old.end[v]
}

// sortAndCount orders v's events, and returns v's degree after them.
func (m *merger) sortAndCount(b *band, v int32) int32 {
	keys := b.keysOf(v)
	slices.Sort(keys)
	arc, end := m.oldRow(v)
	degree := end - arc
	var c change
	for i := 0; i < len(keys); {
		head := headOf(keys[i])
		for arc < end && m.old.dst[arc] < head {
			arc++
		}
		exists := arc < end && m.old.dst[arc] == head
		if exists {
			degree--
		}
		for ; i < len(keys) && headOf(keys[i]) == head; i++ {
			if !m.log.deletes {
				exists = true
			} else if b.read(uint32(keys[i]), &c); c.op != events.OpDelete || c.scope < 0 {
				exists = c.op != events.OpDelete
			}
		}
		if exists {
			degree++
		}
	}
	return degree
}

// layOut places the rows and sizes the columns. Every row goes into new columns when replaced rows would
// outweigh those in use, when the columns change kind, or when they have doubled, and may need other forms.
func (m *merger) layOut() {
	old, next := m.old, m.next
	arcs, rewritten := 0, 0
	for v, d := range m.degree {
		arcs += int(d)
		if m.touched[v] {
			rewritten += int(d)
		}
	}
	columns := 0
	if len(old.weights) > 0 || m.log.weighted {
		columns = next.topics
	}
	mixed := columns > 0 && (m.log.unweighted || len(old.derived) > 0 || len(old.weights) == 0 && old.arcs > 0)
	size := len(old.dst) + rewritten
	m.compact = m.compact || m.bulk || len(old.dst) == 0 || size > 2*min(arcs, m.settled) || size > maxArcs ||
		columns != len(old.weights) || mixed != (len(old.derived) > 0)

	at := int32(len(old.dst))
	if m.compact {
		at, size, m.settled = 0, arcs, arcs
		next.dst, next.derived = nil, nil
		next.weights = newTable(columns, size, old.weights, func(topic int) int { return m.log.brings(topic, next.undirected) })
	} else {
		next.weights = slices.Clone(old.weights)
		for topic, c := range next.weights {
			if c.Dense {
				next.weights[topic].Values = extended(c.Values, size)
			}
		}
	}
	next.arcs, next.gapless, next.dst, next.rowsByPlace = arcs, m.compact, extended(next.dst, size), new(atomic.Pointer[placedRows])
	if mixed {
		next.derived = extended(next.derived, size)
	}
	next.start, next.end = memory.MakeLasting[int32](len(m.degree)), m.degree
	for v := range int32(len(m.degree)) {
		if m.compact || m.touched[v] {
			next.start[v], at = at, at+m.degree[v]
			next.end[v] = at
		} else {
			next.start[v], next.end[v] = m.oldRow(v)
		}
	}
}

// extended lengthens s to n values, in place when it has the room.
func extended[T any](s []T, n int) []T { return memory.GrowLasting(s, n-len(s))[:n] }

// rowsToRead returns where the old rows that are written anew lie, in rising order. Only listed columns need to know.
func (m *merger) rowsToRead() (starts, ends []int32) {
	if m.compact || !m.old.weights.HasListed() {
		return []int32{0}, []int32{int32(len(m.old.dst))}
	}
	for v, start := range m.old.start {
		if m.touched[v] && start < m.old.end[v] {
			starts, ends = append(starts, start), append(ends, m.old.end[v])
		}
	}
	slices.Sort(starts)
	slices.Sort(ends)
	return starts, ends
}

// writeBand writes the rows of a band that need it, and counts the repeats.
func (m *merger) writeBand(b *band, shared *rewriter) int64 {
	var repeats atomic.Int64
	cells := make([][]column.Cell, b.blocks())
	m.eachBlock(b, func(block int, lo, hi int32) {
		r, first := shared.fork(), b.first[lo-b.lo:hi-b.lo+1]
		var count int64
		for v, fetched := lo, first[0]; v < hi; v++ {
			if end := first[v-lo+1]; fetched < end {
				from := fetched
				fetched = min(end+fetchAhead, first[hi-lo])
				b.fetch(b.keys[from:fetched])
			}
			if m.compact || m.touched[v] {
				count += m.writeRow(b, v, r)
			}
		}
		repeats.Add(count)
		cells[block] = r.cells
	})
	m.next.weights.Append(cells...)
	return repeats.Load()
}

// writeRow writes v's old arcs with its events applied, and counts the repeats.
func (m *merger) writeRow(b *band, v int32, r *rewriter) (repeats int64) {
	keys, next := b.keysOf(v), m.next
	arc, end := m.oldRow(v)
	at := next.start[v]
	var c change
	for len(keys) > 0 {
		head := headOf(keys[0])
		r.reset()
		if arc < end {
			before, found := slices.BinarySearch(m.old.dst[arc:end], head)
			at = m.copyArcs(r, at, arc, arc+int32(before))
			if arc += int32(before); found {
				r.exists, r.weighted = true, !m.old.isDerived(arc)
				r.load(arc)
				arc++
			}
		}
		for ; len(keys) > 0 && headOf(keys[0]) == head; keys = keys[1:] {
			b.read(uint32(keys[0]), &c)
			factor, last := b.factor(uint32(keys[0]), &next.clock), len(keys) == 1 || headOf(keys[1]) != head
			if last && !r.exists && factor == 1 && c.scope == events.AllTopics && c.op != events.OpDelete {
				// In most files an edge has just this one event, whose weights need no state.
				r.exists, r.weighted = true, true
				for i, w := range c.values {
					r.put(at, c.topic(i), w)
				}
			} else if r.apply(&c, factor) && (!next.undirected || v < head) {
				repeats++
			}
		}
		if !r.exists {
			continue
		}
		next.dst[at] = head
		r.store(at)
		if !r.weighted && len(next.derived) > 0 {
			next.derived[at] = 1
		}
		at++
	}
	m.copyArcs(r, at, arc, end)
	return repeats
}

// copyArcs copies old arcs lo to hi to position at, and returns the position after them.
func (m *merger) copyArcs(r *rewriter, at, lo, hi int32) int32 {
	if lo == hi {
		return at
	}
	copy(m.next.dst[at:], m.old.dst[lo:hi])
	r.move(at, lo, hi)
	if len(m.next.derived) > 0 {
		for arc := lo; arc < hi; arc++ {
			if m.old.isDerived(arc) {
				m.next.derived[at+arc-lo] = 1
			}
		}
	}
	return at + hi - lo
}
