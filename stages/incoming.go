package stages

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/internal/flat"
	"github.com/tamics/tamics/internal/memory"
)

// An incoming lists the tails of the arcs into each vertex of one graph, less the deleted ones. Those
// with the fewest arcs come first, since they are the least likely to have an arc into a given group.
type incoming struct {
	start, tails []int32

	// An index also keeps a witness for each arc of its leaders: another vertex that the head hears, and
	// that has no arc to the leader. While the witness is outside a circle, the head is free. If there is
	// none, the head is captive to every group with that leader, who then stands in the witness's place.
	leaders, ends []int32 // in rising order, and where each one's witnesses end
	witnesses     []int32
}

// mostSortedDegree is the out-degree from which tails count as equally busy.
const mostSortedDegree = 1 << 12

func newIncoming(g *graph.Graph) *incoming {
	var byDegree [mostSortedDegree + 1][]int32
	r := &incoming{start: memory.Make[int32](g.Vertices() + 1)}
	for tail := range int32(g.Vertices()) {
		if heads := g.Heads(tail); len(heads) > 0 && !g.Deleted(tail) {
			alike := &byDegree[min(len(heads), mostSortedDegree)]
			*alike = memory.Append(*alike, tail)
			for _, head := range heads {
				r.start[head]++
			}
		}
	}
	for v := 1; v < len(r.start); v++ {
		r.start[v] += r.start[v-1]
	}
	r.tails = memory.Make[int32](int(r.start[g.Vertices()]))
	for _, alike := range slices.Backward(byDegree[:]) { // each list is filled from its end
		for _, tail := range alike {
			for _, head := range g.Heads(tail) {
				r.start[head]--
				r.tails[r.start[head]] = tail
			}
		}
	}
	return r
}

func (r *incoming) of(v int32) []int32 { return r.tails[r.start[v]:r.start[v+1]] }

// mostWitnessesTried keeps a large clique from costing the cube of its size.
const mostWitnessesTried = 64

// findWitnesses keeps the leaders, and sorts them.
func (r *incoming) findWitnesses(g *graph.Graph, leaders []int32) {
	slices.Sort(leaders)
	own := bitset(nil).emptied(g.Vertices())
	r.leaders, r.witnesses = leaders, memory.Grow(r.witnesses, arcsFrom(g, leaders))
	for _, leader := range leaders {
		own.add(leader)
		own.addAll(r.of(leader))
		for _, head := range g.Heads(leader) {
			witness := leader
			for i, tail := range r.of(head) {
				if tail != leader && (!own.has(tail) || i >= mostWitnessesTried) { // a poor witness only costs time
					witness = tail
					break
				}
			}
			r.witnesses = append(r.witnesses, witness)
		}
		r.ends = append(r.ends, int32(len(r.witnesses)))
		own[leader/64] = 0
		for _, tail := range r.of(leader) {
			own[tail/64] = 0
		}
	}
}

// witnessesOf returns one for each of v's arcs, or nil.
func (r *incoming) witnessesOf(v int32, arcs int) []int32 {
	if r == nil {
		return nil
	}
	i, leads := slices.BinarySearch(r.leaders, v)
	if !leads || int(r.ends[i]) < arcs {
		return nil
	}
	return r.witnesses[int(r.ends[i])-arcs : r.ends[i]]
}

func (r *incoming) encode() (a flat.Arrays) {
	if r == nil {
		r = new(incoming)
	}
	for _, array := range [][]int32{r.start, r.tails, r.leaders, r.ends, r.witnesses} {
		flat.Add(&a, array)
	}
	return a
}

// decodeIncoming uses the reader's memory. The result may be nil, and is safe to use if the reader has no fault.
func decodeIncoming(from *flat.Reader, vertices int) *incoming {
	r := new(incoming)
	for _, array := range []*[]int32{&r.start, &r.tails, &r.leaders, &r.ends, &r.witnesses} {
		*array = flat.Next[int32](from)
	}
	if len(r.start) == 0 {
		return nil
	}
	from.Require(len(r.start) == vertices+1 && slices.IsSorted(r.start) && allBelow(r.start, len(r.tails)+1) && allBelow(r.tails, vertices))
	from.Require(len(r.ends) == len(r.leaders) && allBelow(r.ends, len(r.witnesses)+1) && allBelow(r.witnesses, vertices))
	return r
}

// allBelow reports whether every value is from 0 to limit − 1.
func allBelow(values []int32, limit int) bool {
	var signs int32
	for _, x := range values {
		signs |= x | (int32(limit-1) - x)
	}
	return signs >= 0
}

const (
	// scansBeforeReversing is how many rows of a snapshot are judged by a pass over all arcs. Turning the
	// arcs round costs about as much as these, and memory, but makes every later row cheap.
	scansBeforeReversing = 8
	// Past mostReversedOnline arcs the memory matters, and a pass is a small part of an online query.
	mostReversedOnline = 1 << 23
)

// A reversal is an incoming that is made once it has been wanted several times. It is safe for concurrent use.
type reversal struct {
	asked  atomic.Int64
	making sync.Mutex
	made   atomic.Pointer[incoming]
}

// incoming returns the index's, or else the snapshot's own. It returns nil while a pass over the arcs is cheaper.
func (s *Snapshot) incoming() *incoming {
	x, late := s.index, s.tails
	switch {
	case x != nil && x.tails != nil && x.current(s):
		return x.tails
	case late.made.Load() != nil:
	case late.asked.Add(1) > scansBeforeReversing && (x != nil || s.graph.Arcs() <= mostReversedOnline):
		late.making.Lock()
		defer late.making.Unlock()
		if late.made.Load() == nil {
			late.made.Store(newIncoming(s.graph))
		}
	}
	return late.made.Load()
}
