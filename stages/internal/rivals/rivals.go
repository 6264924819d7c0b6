// Package rivals holds the six methods of community search that the paper compares its own with, a
// file each. They are our readings: docs/methods.md says what is known of each and what we chose.
//
// A tie is an edge without direction. A k-core is a set in which each vertex has ties to k others. A
// k-truss is a set of ties of which each lies in k − 2 triangles of the set. The query's l serves as
// that k. A vertex's keywords are its three heaviest topics, and so are the query's.
package rivals

import (
	"context"

	"github.com/tamics/tamics/algo/cores"
	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/influence"
)

// A Method picks one group. It fails only if its context ends, or a function of the query fails.
type Method func(context.Context, *Query) (Answer, error)

// A Query is all that a method may use.
type Query struct {
	Graph   *graph.Uncertain // under the mix
	Allowed []bool           // for each vertex, whether it may be a member
	Include int32            // a vertex that must be a member, or −1
	Rule    cores.Rule
	Mix     []float64
	Name    func(int32) string

	// Weights visits each vertex's weight on each topic, topic after topic. It may leave out zeros.
	Weights func(visit func(v int32, topic int, w float32))

	// Messages spread over Spreading, by Model.
	Spreading *graph.Uncertain
	Model     influence.Model
	Seed      uint64

	// Strongest runs our own search among the allowed vertices of a graph, with the vertex to include.
	// It returns the members by falling influence, or none.
	Strongest func(context.Context, *graph.Uncertain, cores.Rule) ([]int32, error)
	// Seeds returns the n vertices of greatest joint reach.
	Seeds func(ctx context.Context, n int) ([]int32, error)
}

// An Answer is a method's group.
type Answer struct {
	Members []int32
	Note    string // why there are no members, or what the reader of these should know
}

// workLimit is how many visits to arcs a method may spend on a search that has no natural end. It is
// some 40 passes over the graph, which cost less than 100 of our own queries, and ample for a small graph.
func (q *Query) workLimit() int { return max(4e6, 40*len(q.Graph.Dst)) }

// none is the answer when there is no group of some shape.
func (q *Query) none(shape string) Answer {
	if q.Include >= 0 {
		shape += " with the vertex to include"
	}
	return Answer{Note: "there is no " + shape + "; try a lower l or other topics"}
}
