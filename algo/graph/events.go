package graph

import "math"

// Events are edge or vertex events, as columns of Len values. Weights are finite and not negative.
type Events struct {
	Len      int
	Src, Dst IDs  // a vertex event's id is in Src
	Ops      []Op // nil when no event has an op
	// Weights holds a column for each topic. A nil or missing column is all zeros.
	Weights [][]float32
	// Scope says which topics an event touches: AllTopics, NoTopics, or one topic, whose weight is
	// then in Single. When nil, every event has AllTopics, or NoTopics if Weights is empty.
	Scope  []int32
	Single []float32
}

// Values of Events.Scope other than a topic's number.
const (
	AllTopics = -1
	NoTopics  = -2 // the event has no weights of its own
)

// IDs is a column of vertex ids: Ints if it is not nil, else Text[Offsets[i]:Offsets[i+1]].
// An integer names the same vertex as its decimal text.
type IDs struct {
	Ints    []int64
	Text    []byte
	Offsets []int32
}

// An Op is what an event does.
type Op uint8

// The ops. OpNone is a set, or an add under Options.Sum.
const (
	OpNone Op = iota
	OpSet
	OpAdd
	OpDelete
)

func (e *Events) op(i int) Op {
	if e.Ops == nil {
		return OpNone
	}
	return e.Ops[i]
}

func (e *Events) scope(i int) int32 {
	switch {
	case e.Scope != nil:
		return e.Scope[i]
	case len(e.Weights) == 0:
		return NoTopics
	}
	return AllTopics
}

// width is the number of values that the widest event brings.
func (e *Events) width() int {
	if e.Single != nil {
		return max(1, len(e.Weights))
	}
	return len(e.Weights)
}

// copyValues writes the values of events lo to hi as rows of the given width, over zeros.
// A single topic's weight comes first in its row.
func (e *Events) copyValues(rows []float32, width, lo, hi int) {
	for t, column := range e.Weights {
		if column != nil {
			for i, w := range column[lo:hi] {
				rows[i*width+t] = w + 0 // turns −0 into 0
			}
		}
	}
	if e.Single != nil {
		for i, scope := range e.Scope[lo:hi] {
			if scope >= 0 {
				rows[i*width] = e.Single[lo+i] + 0
			}
		}
	}
}

// A state is an edge or a vertex while events are applied to it.
type state struct {
	exists   bool
	weighted bool      // it has weights of its own
	weights  []float32 // all zero unless weighted
}

func (s *state) reset() {
	s.exists, s.weighted = false, false
	clear(s.weights)
}

// apply performs one event, and reports whether an event with no op overwrote an earlier one.
func (s *state) apply(op Op, scope int32, values []float32) (repeat bool) {
	switch {
	case op == OpDelete && scope >= 0:
		s.weights[scope] = 0
		return false
	case op == OpDelete:
		s.reset()
		return false
	case op == OpAdd && scope >= 0:
		s.weights[scope] = min(s.weights[scope]+values[0], math.MaxFloat32)
	case op == OpAdd && scope == AllTopics:
		for t, w := range values {
			s.weights[t] = min(s.weights[t]+w, math.MaxFloat32)
		}
	case op == OpAdd:
	case scope >= 0:
		repeat = s.weights[scope] != 0
		s.weights[scope] = values[0]
	case scope == AllTopics:
		repeat = s.exists
		clear(s.weights[copy(s.weights, values):])
	default:
		repeat = s.exists
		s.reset()
	}
	s.exists, s.weighted = true, s.weighted || scope != NoTopics
	return repeat && op == OpNone
}
