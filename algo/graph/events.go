package graph

import (
	"math"

	"github.com/tamics/tamics/internal/events"
)

// A change is one event, as the log holds it.
type change struct {
	op     events.Op
	scope  int32
	topics []int32 // of the values; nil if those are by topic, or for the scope's one topic
	values []float32
}

func (c *change) topic(i int) int32 {
	if c.topics == nil {
		return int32(i)
	}
	return c.topics[i]
}

// A state is an edge or a vertex while events are applied to it.
type state struct {
	exists   bool
	weighted bool      // it has weights of its own
	weights  []float64 // by topic; all zero unless weighted
	touched  []int32   // the topics whose weights may not be zero, so that the others cost nothing
	// With precise, sums are rounded to 32 bits only when they are stored, so their order leaves no trace.
	// Without it they are rounded at each step, as the fingerprints of stored indexes require.
	precise bool
}

func (s *state) set(topic int32, w float64) {
	if s.weights[topic] == 0 && w != 0 {
		s.touched = append(s.touched, topic)
	}
	s.weights[topic] = w
}

func (s *state) add(topic int32, w float64) {
	if w += s.weights[topic]; !s.precise {
		w = float64(stored(w))
	}
	s.set(topic, w)
}

func stored(w float64) float32 {
	if w < math.MaxFloat32 {
		return float32(w)
	}
	return math.MaxFloat32
}

func (s *state) clearWeights() {
	for _, topic := range s.touched {
		s.weights[topic] = 0
	}
	s.touched = s.touched[:0]
}

func (s *state) reset() {
	s.exists, s.weighted = false, false
	s.clearWeights()
}

// apply performs one event with its values times a factor, and reports whether an event with no op
// overwrote an earlier one.
func (s *state) apply(c *change, factor float64) (repeat bool) {
	switch op, scope := c.op, c.scope; {
	case op == events.OpDelete && scope >= 0:
		s.weights[scope] = 0
		return false
	case op == events.OpDelete:
		s.reset()
		return false
	case op == events.OpAdd && scope >= 0:
		s.add(scope, float64(factor*float64(c.values[0])))
	case op == events.OpAdd && scope == events.AllTopics:
		for i, w := range c.values {
			s.add(c.topic(i), float64(factor*float64(w)))
		}
	case op == events.OpAdd:
	case scope >= 0:
		repeat = s.weights[scope] != 0
		s.set(scope, factor*float64(c.values[0]))
	case scope == events.AllTopics:
		repeat = s.exists
		s.clearWeights()
		for i, w := range c.values {
			s.set(c.topic(i), factor*float64(w))
		}
	default:
		repeat = s.exists
		s.reset()
	}
	s.exists, s.weighted = true, s.weighted || c.scope != events.NoTopics
	return repeat && c.op == events.OpNone
}
