package graph

import (
	"cmp"
	"errors"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/tamics/tamics/algo/internal/par"
	"github.com/tamics/tamics/internal/events"
	"github.com/tamics/tamics/internal/memory"
)

// Options say how events are read.
type Options struct {
	Undirected bool // an event touches both arcs
	Reverse    bool // swap src and dst
	Sum        bool // an event with no op is an add, not a set

	NormalizeVertices bool // divide each vertex's weights by its largest

	// With a HalfLife, an edge event's weights halve each time it gets that much older. Its age is
	// counted up to the newest event, or up to AsOf if that is later.
	HalfLife time.Duration
	AsOf     time.Time
}

// Counts tell what a Builder has met so far.
type Counts struct {
	SelfLoops        int64 // dropped
	RepeatedEdges    int64 // events with no op that overwrote an earlier one
	RepeatedVertices int64
	FadedArcs        int64 // dropped, with no weight left
}

// Every foldEvents edge events, the log is merged if that would shrink it. That bounds memory under endless updates.
const foldEvents = 1 << 26

// bulkEvents is the size of log, about 100 MB, from which a builder collects garbage itself. Only tests change it.
var bulkEvents = 1 << 22

// collectShare makes it do so each time that the log grows by a 12th. Left alone, the collector would let the
// batches that were read grow as large as the log.
const collectShare = 12

// maxArcs keeps arc positions, with room for the kernels' slack, within an int32.
const maxArcs = math.MaxInt32 / 16 * 15

var errTooLarge = errors.New("the graph would pass the limit of 2 billion arcs or vertices")

// A Builder turns events into a series of graphs. It is for one goroutine at a time.
type Builder struct {
	options  Options
	graph    *Graph // the last one built, with columns that this builder may extend
	built    *Graph // the same, as callers know it
	names    names
	interner *interner // made when first needed, and dropped when vertices are renumbered
	topics   int
	log      log
	vertices vertexTable
	counts   Counts
	changed  bool
	threads  int

	settled   int // the arcs when the columns were last written anew
	collected int // the events in the log when garbage was last collected

	clock   clock
	scale   float64
	belated int  // events since the last sweep that had faded before they came
	lasting bool // it goes on from a graph that a caller has had, so its events may have no end
}

// NewBuilder starts from the empty graph.
func NewBuilder(o Options) *Builder {
	g := &Graph{undirected: o.Undirected, normalized: o.NormalizeVertices}
	g.setClock(newClock(o))
	b := Resume(g, o)
	b.lasting = false
	return b
}

// Resume starts from g, whose vertices keep their numbers. Undirected, NormalizeVertices, HalfLife
// and AsOf stay as they were for g.
func Resume(g *Graph, o Options) *Builder {
	// With no spare capacity the first append copies, so g's memory may be read-only or shared.
	own := *g
	own.dst, own.derived = slices.Clip(g.dst), slices.Clip(g.derived)
	own.weights = g.weights.Clipped()
	own.setClock(g.clock)
	own.names.text, own.names.ends = slices.Clip(g.names.text), slices.Clip(g.names.ends)
	if own.names.late = nil; g.Vertices() > 0 {
		own.names.indexLate()
	}
	return &Builder{options: o, graph: &own, built: g, names: own.names, topics: g.topics, settled: g.arcs,
		vertices: vertexTable{profiles: g.given, vertices: g.Vertices(), hidden: g.hidden}, threads: runtime.GOMAXPROCS(0), clock: g.clock, scale: 1, lasting: true}
}

// SetThreads limits the goroutines of a build. With 0, as at first, the limit is GOMAXPROCS.
func (b *Builder) SetThreads(n int) { b.threads = cmp.Or(max(n, 0), runtime.GOMAXPROCS(0)) }

// SetScale tells the scale of the Link that will read the graphs, which is 1 at first. A weight has
// faded to nothing when it is a billionth of that, of 1, and of the largest weight.
func (b *Builder) SetScale(scale float64) { b.scale = scale }

// Counts returns what the builder has met, up to its last build.
func (b *Builder) Counts() Counts { return b.counts }

// SetTopics raises the number of topics. It must cover every topic that events name.
func (b *Builder) SetTopics(n int) {
	if n > b.topics {
		b.topics, b.changed = n, true
	}
}

func (b *Builder) plainOp() events.Op {
	if b.options.Sum {
		return events.OpAdd
	}
	return events.OpNone
}

func (b *Builder) checkRoom(more int) error {
	arcs := int64(b.log.events + more)
	if b.graph.undirected {
		arcs *= 2
	}
	if int64(b.graph.arcs)+arcs > maxArcs || int64(len(b.names.ends))+2*int64(more) > maxArcs {
		return errTooLarge
	}
	return nil
}

// intern appends the vertices of ids lo to hi.
func (b *Builder) intern(to []int32, ids *events.IDs, lo, hi int) []int32 {
	if b.interner == nil {
		b.interner = newInterner(&b.names, b.lasting && b.clock.HalfLife > 0)
	}
	at := len(to)
	to = extended(to, at+hi-lo)
	out, t := to[at:], b.interner
	if ids.Ints == nil {
		for i := range out {
			out[i] = t.ofText(&b.names, ids.Text[ids.Offsets[lo+i]:ids.Offsets[lo+i+1]])
		}
		return to
	}
	// The first pass has no branch on what it loads, so its cache misses overlap.
	for i, id := range ids.Ints[lo:hi] {
		out[i] = -1
		if uint64(id) < uint64(len(t.small)) {
			out[i] = t.small[id] - 1
		}
	}
	for i, v := range out {
		if v < 0 {
			out[i] = t.ofInt(&b.names, ids.Ints[lo+i])
		}
	}
	return to
}

// AddEdges takes edge events, and keeps no reference to them.
func (b *Builder) AddEdges(e *events.Events) error {
	if err := b.checkRoom(e.Len); err != nil {
		return err
	}
	src, dst := &e.Src, &e.Dst
	if b.options.Reverse {
		src, dst = dst, src
	}
	width := b.log.survey(e, b.topics)
	for lo := 0; lo < e.Len; {
		c := b.log.tail(width)
		at := len(c.src)
		hi := min(e.Len, lo+chunkSize-at, lo+foldEvents-b.log.events%foldEvents)
		c.src = b.intern(c.src, src, lo, hi)
		c.dst = b.intern(memory.GrowLasting(c.dst, cap(c.src)-at), dst, lo, hi)
		for i := at; i < len(c.src); i++ {
			if c.src[i] == c.dst[i] {
				b.counts.SelfLoops++
			}
		}
		b.log.record(c, e, lo, hi, b.plainOp())
		if b.clock.HalfLife > 0 {
			c.recordTimes(e, lo, hi, b.clock.Now)
			b.advance(c.times[at:])
		}
		b.changed, lo = true, hi
		if b.foldIsDue() {
			b.build(b.sweepIsDue())
		}
	}
	if b.log.events >= max(bulkEvents, b.collected+b.collected/collectShare) {
		b.collected = b.log.events
		runtime.GC()
	}
	return nil
}

// AddVertices takes vertex events, and keeps no reference to them.
func (b *Builder) AddVertices(e *events.Events) error {
	if err := b.checkRoom(e.Len); err != nil || e.Len == 0 {
		return err
	}
	l := &b.vertices.log
	width := l.survey(e, b.topics)
	for lo := 0; lo < e.Len; {
		c := l.tail(width)
		hi := min(e.Len, lo+chunkSize-len(c.src))
		c.src = b.intern(c.src, &e.Src, lo, hi)
		l.record(c, e, lo, hi, b.plainOp())
		lo = hi
	}
	if b.changed = true; b.vertices.foldIsDue(len(b.names.ends)) {
		b.updateVertices()
	}
	return nil
}

func (b *Builder) updateVertices() {
	b.counts.RepeatedVertices += b.vertices.update(b.topics, len(b.names.ends))
}

// Build returns the graph of all events so far; the same one if there was no new event. The first
// build numbers the vertices by id. Later ones keep those numbers, and cost a pass over the
// vertices plus the rows that changed, until replaced rows outweigh those in use.
//
// With a half-life, a build also passes over all arcs once in 16 half-lives, and drops those that have
// faded to nothing. Unless it is a new Builder's first, it then frees ids too: see [Graph.Numbering].
func (b *Builder) Build() *Graph {
	if b.changed || b.clock.HalfLife > 0 && !b.lasting && b.graph.arcs > 0 {
		b.build(b.clock.HalfLife > 0 && !b.lasting || b.sweepIsDue())
	}
	b.lasting = true
	return b.built
}

// foldIsDue reports whether the log should be merged although nobody has asked for a graph. While a
// stream catches up on its past, that keeps what has faded from piling up.
func (b *Builder) foldIsDue() bool {
	if b.log.events%foldEvents == 0 && (b.log.repetitive() || b.checkRoom(foldEvents) != nil) {
		return true
	}
	return b.lasting && b.log.events >= max(b.graph.arcs, chunkSize) && b.sweepIsDue()
}

func (b *Builder) build(sweep bool) {
	b.updateVertices()
	if b.graph.Vertices() == 0 && len(b.names.ends) > 0 {
		b.renumber(b.names.sort())
	}
	if sweep {
		b.clock.Landmark, b.belated = b.clock.Now, 0
	}
	g := *b.graph
	g.names, g.topics = b.names, b.topics
	g.setClock(b.clock)
	g.setProfiles(b.vertices.profiles)
	g.hidden = b.vertices.hidden
	m := merger{old: b.graph, next: &g, log: &b.log, compact: sweep, bulk: b.log.events >= bulkEvents, threads: b.threads, settled: b.settled}
	b.counts.RepeatedEdges += m.merge()
	b.graph, b.built, b.log, b.changed, b.settled, b.collected = &g, &g, log{}, false, m.settled, 0
	if sweep {
		before := g.arcs
		g.dropFaded(b.scale)
		b.counts.FadedArcs += int64(before - g.arcs)
	}
	if sweep && b.lasting {
		b.freeIDs(&g)
	}
}

func (b *Builder) renumber(number []int32) {
	b.interner = nil
	par.For(b.threads, len(b.log.chunks), func(_, job int) {
		c := b.log.chunks[job]
		for i := range c.src {
			c.src[i], c.dst[i] = number[c.src[i]], number[c.dst[i]]
		}
	})
	b.vertices.renumber(number)
}
