// Package graph holds a social network whose edges have a weight for each topic.
//
// A [Builder] turns events into a series of immutable [Graph] values. A query looks at one through a
// mix, which gives each topic a share: that is a [View]. Projecting the view yields an [Uncertain]
// graph, which has one probability on each arc, and which the other algorithms work on.
//
// An arc is an edge in one direction, from its tail to its head, and a vertex's row is the arcs that
// leave it. A profile is a vertex's own weights. An arc that was given no weights is derived: it takes
// the product of its ends' profiles. With a half-life, the weights of the other arcs fade as later
// events come in.
//
// Memory, and the time to project, follow the weights that are not zero. A topic that few arcs or
// vertices have is stored as a list, and any other as a dense column. Both give the same bits.
package graph

import (
	"math"
	"sync/atomic"

	"github.com/tamics/tamics/algo/internal/column"
	"github.com/tamics/tamics/algo/internal/kernel"
)

// A Graph is an immutable social network, safe for concurrent use.
//
// Only outgoing arcs are stored: those of v are start[v] to end[v] of the arc columns, by rising
// head. A later Graph from the same Builder shares the columns and appends the rows it rewrites.
type Graph struct {
	names      names
	topics     int
	undirected bool
	arcs       int  // in use; the columns may also hold rows that were replaced
	gapless    bool // the rows lie one after another, from position 0

	start, end []int32
	dst        []int32
	weights    column.Table // by arc; empty until an edge brings weights
	derived    []byte       // 1 where an arc takes its ends' weights; empty if all do or none does

	rowsByPlace *atomic.Pointer[placedRows]

	profiles column.Table // by vertex; empty until a vertex brings weights
	hidden   []byte       // 1 for a deleted vertex; empty if there never was one

	normalized bool         // each profile is divided by its largest weight
	given      column.Table // the profiles before that, to which later events apply

	clock     clock
	fade      float32 // what weights must be multiplied by, to bring them from the landmark to now
	numbering uint64
}

// Vertices is the number of vertices. They are numbered from 0.
func (g *Graph) Vertices() int { return len(g.start) }

// Arcs is the number of arcs; an undirected edge is two.
func (g *Graph) Arcs() int { return g.arcs }

// Topics is the number of topics.
func (g *Graph) Topics() int { return g.topics }

// Name returns the id that the input gave v.
func (g *Graph) Name(v int32) string { return string(g.names.at(v)) }

// Find returns the vertex with the given id, unless there is none or it is deleted.
func (g *Graph) Find(name string) (int32, bool) {
	v, ok := g.names.find(name)
	return v, ok && !g.Deleted(v)
}

// Deleted reports whether v is deleted, which hides its arcs.
func (g *Graph) Deleted(v int32) bool { return len(g.hidden) > 0 && g.hidden[v] != 0 }

// Undirected reports whether each arc has a reverse with the same weights.
func (g *Graph) Undirected() bool { return g.undirected }

// HasDeleted is false if no vertex was ever deleted.
func (g *Graph) HasDeleted() bool { return len(g.hidden) > 0 }

// Heads returns the vertices that v has an arc to, in rising order. The caller must not change them.
func (g *Graph) Heads(v int32) []int32 { return g.dst[g.start[v]:g.end[v]] }

// HasProfiles reports whether vertices have weights.
func (g *Graph) HasProfiles() bool { return len(g.profiles) > 0 }

// NeedsProfiles reports whether some arcs may take their weights from their ends.
func (g *Graph) NeedsProfiles() bool { return len(g.weights) == 0 || len(g.derived) > 0 }

// Profile returns v's weight on a topic.
func (g *Graph) Profile(v int32, topic int) float32 {
	if !g.HasProfiles() {
		return 0
	}
	return g.profiles[topic].At(v)
}

// Weight returns the weight on a topic of the arc to Heads(v)[i]; 0 if an end is deleted.
func (g *Graph) Weight(v int32, i, topic int) float32 {
	arc := g.start[v] + int32(i)
	switch head := g.dst[arc]; {
	case g.Deleted(v) || g.Deleted(head):
		return 0
	case g.isDerived(arc):
		return min(g.Profile(v, topic)*g.Profile(head, topic), math.MaxFloat32)
	}
	return g.weights[topic].At(arc) * g.fade
}

func (g *Graph) isDerived(arc int32) bool {
	return len(g.weights) == 0 || len(g.derived) > 0 && g.derived[arc] != 0
}

// WithTopics returns a graph that shares g's memory, and whose topic t is g's topic from[t]. Where that
// is negative, the topic is new and its weights are zero. Every topic of g must be listed.
func (g *Graph) WithTopics(from []int) *Graph {
	pick := func(t column.Table, places int) column.Table {
		if len(t) == 0 {
			return nil
		}
		picked := make(column.Table, len(from))
		for topic, old := range from {
			if old >= 0 {
				picked[topic] = t[old]
			}
		}
		picked.Settle(places)
		return picked
	}
	with := *g
	with.topics, with.weights = len(from), pick(g.weights, len(g.dst))
	with.setProfiles(pick(g.given, g.Vertices()))
	return &with
}

// Kernels names the vector instructions in use: avx512, avx2 or portable.
func Kernels() string { return kernel.Name() }
