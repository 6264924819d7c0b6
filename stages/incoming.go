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
	found         sync.Map // the witnesses of other hubs, by vertex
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

// storeWitnesses keeps the leaders, and sorts them.
func (r *incoming) storeWitnesses(g *graph.Graph, leaders []int32) {
	slices.Sort(leaders)
	r.leaders, r.witnesses = leaders, memory.Grow(r.witnesses, arcsFrom(g, leaders))
	var own bitset
	for _, leader := range leaders {
		r.witnesses = r.appendWitnesses(r.witnesses, g, leader, &own)
		r.ends = append(r.ends, int32(len(r.witnesses)))
	}
}

// appendWitnesses appends one for each of a vertex's arcs. It uses the memory of own.
func (r *incoming) appendWitnesses(witnesses []int32, g *graph.Graph, v int32, own *bitset) []int32 {
	circle := own.emptied(g.Vertices())
	circle.add(v)
	circle.addAll(r.of(v))
	for _, head := range g.Heads(v) {
		witness := v
		for i, tail := range r.of(head) {
			if tail != v && (!circle.has(tail) || i >= mostWitnessesTried) { // a poor witness only costs time
				witness = tail
				break
			}
		}
		witnesses = append(witnesses, witness)
	}
	*own = circle
	return witnesses
}

// storedWitnesses returns one for each of a leader's arcs, and nil for another vertex.
func (r *incoming) storedWitnesses(v int32, arcs int) []int32 {
	i, leads := slices.BinarySearch(r.leaders, v)
	if !leads || int(r.ends[i]) < arcs {
		return nil
	}
	return r.witnesses[int(r.ends[i])-arcs : r.ends[i]]
}

// leastWitnessed is the length of a row from which its witnesses are worth keeping.
const leastWitnessed = 256

// witnessesOf finds a hub's witnesses once if they are not stored, since the same hubs are in most answers. It may return nil.
func (r *incoming) witnessesOf(g *graph.Graph, v int32, scratch *bitset) []int32 {
	if r == nil {
		return nil
	}
	arcs := len(g.Heads(v))
	if stored := r.storedWitnesses(v, arcs); stored != nil || arcs < leastWitnessed {
		return stored
	}
	found, ok := r.found.Load(v)
	if !ok {
		found, _ = r.found.LoadOrStore(v, r.appendWitnesses(memory.Make[int32](arcs)[:0], g, v, scratch))
	}
	return found.([]int32)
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

// following returns the reversal for a stream's next graph. If this one was worth making, that one is
// made now, where no query waits for it.
func (r *reversal) following(g *graph.Graph) (next *reversal) {
	if next = new(reversal); r.made.Load() != nil && r.asked.Load() > scansBeforeReversing {
		var short error // with no room, queries pass over the arcs
		defer memory.Recover(&short)
		next.made.Store(newIncoming(g))
	}
	return next
}

// incoming returns the index's, or else the snapshot's own. It returns nil while a pass over the arcs is cheaper.
func (s *Snapshot) incoming() *incoming {
	x, late := s.index, s.tails
	if x != nil && x.tails != nil && x.current(s) {
		return x.tails
	}
	wanted := late.asked.Add(1) > scansBeforeReversing
	if wanted && late.made.Load() == nil && (x != nil || s.graph.Arcs() <= mostReversedOnline) {
		late.making.Lock()
		defer late.making.Unlock()
		if late.made.Load() == nil {
			late.made.Store(newIncoming(s.graph))
		}
	}
	return late.made.Load()
}
