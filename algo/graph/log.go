package graph

import (
	"math"
	"slices"

	"github.com/tamics/tamics/internal/events"
	"github.com/tamics/tamics/internal/memory"
)

// An event is numbered chunk<<chunkBits | place.
const (
	chunkBits = 16
	chunkSize = 1 << chunkBits
)

// A log holds the edge or vertex events since the last build, in order of arrival. It grows by chunks
// so that it never copies itself, and keeps an event's weights together, to fetch them in one miss.
type log struct {
	chunks     history
	events     int
	nonzeros   []int // by topic, the weights that events bring
	deletes    bool  // some event may remove an edge
	weighted   bool  // some event brings weights
	unweighted bool  // some event may leave an edge with none
	timed      bool  // some event came with a time
}

type chunk struct {
	src, dst []int32 // a vertex event has no dst
	ops      []events.Op
	scopes   []int32 // nil while every event has scope, as ops is while every event has op
	op       events.Op
	scope    int32
	times    []int64 // nil unless weights fade

	// Each event has width values, by topic. If that is listed, event i has those from starts[i] to
	// starts[i+1], each with its topic. The weight of an event for a single topic comes first.
	width          int
	values         []float32
	topics, starts []int32
}

const (
	listed = math.MaxInt // as a width
	// narrow is the width up to which listing an event's topics could save next to nothing.
	narrow = 4
)

// survey counts the weights of some events, and returns the width that holds them in the least memory.
func (l *log) survey(e *events.Events, topics int) (width int) {
	l.nonzeros = padded(l.nonzeros, max(topics, len(l.nonzeros)))
	total := 0
	for topic, column := range e.Weights {
		n := 0
		for _, w := range column {
			n += int(-(math.Float32bits(w) &^ (1 << 31)) >> 31)
		}
		if l.nonzeros[topic], total = l.nonzeros[topic]+n, total+n; column != nil {
			width = len(e.Weights)
		}
	}
	if e.Lists.Spans == nil && e.Single == nil {
		return widthFor(width, total, e.Len)
	}
	if width = max(width, 1); e.Lists.Spans != nil {
		width = max(width, topics)
	}
	for row := range e.Len {
		if e.Lists.Spans != nil || e.Scope[row] >= 0 {
			for topic := range e.Row(row) {
				l.nonzeros[topic]++
				total++
			}
		}
	}
	return widthFor(width, total, e.Len)
}

// brings is at least the number of weights that the events bring on a topic.
func (l *log) brings(topic int, bothWays bool) int {
	switch {
	case topic >= len(l.nonzeros):
		return 0
	case bothWays:
		return 2 * l.nonzeros[topic]
	}
	return l.nonzeros[topic]
}

// widthFor weighs a value for each topic against a list, which takes two for each nonzero and one for each event.
func widthFor(topics, nonzeros, events int) int {
	if topics > narrow && topics*events > 2*nonzeros+narrow*events {
		return listed
	}
	return topics
}

// tail returns a chunk with room for an event of the given width. A chunk that is cut short is followed
// by a listed one, which takes any event, so that chunks stay few.
func (l *log) tail(width int) *chunk {
	if n := len(l.chunks); n > 0 && len(l.chunks[n-1].src) < chunkSize {
		if l.chunks[n-1].width >= width {
			return l.chunks[n-1]
		}
		width = listed
	}
	c := &chunk{width: width}
	if width == listed {
		c.starts = []int32{0}
	}
	if l.events >= chunkSize { // a bulk load: skip the doublings
		c.src = memory.MakeLasting[int32](chunkSize)[:0]
		if width != listed {
			c.values = memory.MakeLasting[float32](chunkSize * min(width, 32))[:0]
		}
	}
	l.chunks = append(l.chunks, c)
	return c
}

// record appends all but the ends of events lo to hi to c.
func (l *log) record(c *chunk, e *events.Events, lo, hi int, plain events.Op) {
	at := len(c.src) - (hi - lo)
	note := func(i int) (events.Op, int32) {
		op, scope := e.OpOf(i), e.ScopeOf(i)
		if op == events.OpNone {
			op = plain
		}
		l.deletes = l.deletes || op == events.OpDelete
		l.weighted = l.weighted || op != events.OpDelete && scope != events.NoTopics
		l.unweighted = l.unweighted || op != events.OpDelete && scope == events.NoTopics
		return op, scope
	}
	op, scope := note(lo)
	if at == 0 {
		c.op, c.scope = op, scope
	}
	if c.ops != nil || e.Ops != nil || e.Scope != nil || op != c.op || scope != c.scope {
		if c.ops == nil {
			c.ops, c.scopes = slices.Repeat([]events.Op{c.op}, at), slices.Repeat([]int32{c.scope}, at)
		}
		c.ops, c.scopes = memory.GrowLasting(c.ops, cap(c.src)-at), memory.GrowLasting(c.scopes, cap(c.src)-at)
		for i := lo; i < hi; i++ {
			op, scope := note(i)
			c.ops, c.scopes = append(c.ops, op), append(c.scopes, scope)
		}
	}
	if c.width == listed {
		c.listValues(e, lo, hi)
	} else if c.width > 0 {
		c.copyValues(e, lo, hi)
	}
	l.events += hi - lo
	l.timed = l.timed || e.Times != nil
}

// copyValues appends the values of events lo to hi, as rows of the chunk's width.
func (c *chunk) copyValues(e *events.Events, lo, hi int) {
	at, width := len(c.values), c.width
	c.values = extended(c.values, at+(hi-lo)*width)
	rows := c.values[at:]
	for topic, column := range e.Weights {
		if column != nil {
			for i, w := range column[lo:hi] {
				rows[i*width+topic] = w + 0 // turns −0 into 0
			}
		}
	}
	for row := lo; row < hi && (e.Single != nil || e.Lists.Spans != nil); row++ {
		if values := rows[(row-lo)*width:]; e.ScopeOf(row) >= 0 {
			values[0] = e.Single[row] + 0
		} else if e.Lists.Spans != nil {
			for topic, w := range e.Row(row) {
				values[topic] = w
			}
		}
	}
}

// listValues appends the values of events lo to hi that are not zero, or are an event's only one.
func (c *chunk) listValues(e *events.Events, lo, hi int) {
	for row := lo; row < hi; row++ {
		if scope := e.ScopeOf(row); scope >= 0 && e.Single != nil {
			c.topics, c.values = append(c.topics, scope), append(c.values, e.Single[row]+0)
		} else {
			for topic, w := range e.Row(row) {
				c.topics, c.values = append(memory.GrowLasting(c.topics, 1), topic), append(memory.GrowLasting(c.values, 1), w)
			}
		}
		c.starts = append(c.starts, int32(len(c.values)))
	}
}

// recordTimes appends the times of events lo to hi to c. With no column of times, they happened now.
func (c *chunk) recordTimes(e *events.Events, lo, hi int, now int64) {
	if c.times = memory.GrowLasting(c.times, cap(c.src)-len(c.times)); e.Times == nil {
		c.times = append(c.times, slices.Repeat([]int64{now}, hi-lo)...)
	} else {
		c.times = append(c.times, e.Times[lo:hi]...)
	}
}

// bytes is about the memory that the events take.
func (l *log) bytes() (n int64) {
	for _, c := range l.chunks {
		n += int64(4*(len(c.values)+len(c.topics)+len(c.starts)+len(c.scopes)) + 8*(len(c.src)+len(c.times)))
	}
	return n
}

// repetitive estimates whether there are at least two edge events for each edge that they name.
func (l *log) repetitive() bool {
	const sampleBits = 10 // one edge in 1024 is looked at
	edges := map[uint64]bool{}
	for _, c := range l.chunks {
		for i, u := range c.src {
			if hash := (uint64(u)<<32 | uint64(c.dst[i])) * 0x9e3779b97f4a7c15; hash>>(64-sampleBits) == 1 {
				edges[hash] = true
			}
		}
	}
	return l.events >= 2*len(edges)<<sampleBits
}

// A history is chunks of events, to be read by their numbers.
type history []*chunk

// factor brings an event's weights from its own time to the landmark.
func (h history) factor(number uint32, at *clock) float64 {
	if at.HalfLife == 0 {
		return 1
	}
	return at.remains(h[number>>chunkBits].times[number&(chunkSize-1)], at.Landmark)
}

func (h history) read(number uint32, into *change) {
	c, i := h[number>>chunkBits], int(number&(chunkSize-1))
	if into.op, into.scope = c.op, c.scope; c.ops != nil {
		into.op, into.scope = c.ops[i], c.scopes[i]
	}
	if c.width == listed {
		into.topics, into.values = c.topics[c.starts[i]:c.starts[i+1]], c.values[c.starts[i]:c.starts[i+1]]
	} else {
		into.topics, into.values = nil, c.values[i*c.width:(i+1)*c.width]
	}
}

// fetch brings events into the cache. Here their misses overlap; while applying them, they would not.
//
//go:noinline
func (h history) fetch(keys []uint64) (sum float32) {
	for _, key := range keys {
		c, i := h[uint32(key)>>chunkBits], int(key&(chunkSize-1))
		if c.width > 0 && c.width != listed {
			sum += c.values[i*c.width] + c.values[(i+1)*c.width-1]
		}
	}
	return sum
}
