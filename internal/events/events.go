// Package events is the form in which edge and vertex events pass from their decoder to the graph.
// It imports nothing, so that both sides can import it.
package events

// Events are the good rows of a batch of edge or vertex events, as plain columns of Len values.
// Weights are finite and not negative. The columns may alias the batch, and are not to be changed.
type Events struct {
	Len      int
	Src, Dst IDs  // a vertex event's id is in Src
	Ops      []Op // nil when no row has an op
	// Weights holds a column for each topic, by topic number. A nil or missing column is all zeros.
	Weights [][]float32
	// Lists takes the place of Weights where each row names its own topics.
	Lists Lists
	// Scope says which topics a row touches: AllTopics, NoTopics, or one topic's number, whose
	// weight is then in Single. When nil, every row has AllTopics, or NoTopics if there are no weights.
	Scope  []int32
	Single []float32
	// Times holds each edge event's time, in Unix nanoseconds, or NoTime. It is nil when times are not read.
	Times []int64

	// These tell how the events came, for those who pass them on.
	Rows    []int  // each event's row in its batch; nil if every row is an event
	Counted []bool // it had a topic and no weight, and so counts 1; nil if none did
}

// Lists holds the weights that are not zero, row by row. Row i has those from Spans[i][0] to Spans[i][1],
// and names no topic twice.
type Lists struct {
	Spans  [][2]int32 // nil when there are no lists
	Topics []int32
	Values []float32
}

// OpOf returns a row's op.
func (e *Events) OpOf(row int) Op {
	if e.Ops == nil {
		return OpNone
	}
	return e.Ops[row]
}

// ScopeOf returns a row's scope.
func (e *Events) ScopeOf(row int) int32 {
	switch {
	case e.Scope != nil:
		return e.Scope[row]
	case len(e.Weights) == 0 && e.Lists.Spans == nil:
		return NoTopics
	}
	return AllTopics
}

// Row yields the topics on which a row has a weight that is not zero, whatever its shape.
func (e *Events) Row(row int) func(yield func(topic int32, weight float32) bool) {
	return func(yield func(int32, float32) bool) {
		switch scope := e.ScopeOf(row); {
		case scope == NoTopics:
		case scope >= 0:
			_ = e.Single == nil || e.Single[row] == 0 || yield(scope, e.Single[row])
		case e.Lists.Spans != nil:
			for i := e.Lists.Spans[row][0]; i < e.Lists.Spans[row][1] && yield(e.Lists.Topics[i], e.Lists.Values[i]); {
				i++
			}
		default:
			for topic, column := range e.Weights {
				if column != nil && column[row] != 0 && !yield(int32(topic), column[row]) {
					return
				}
			}
		}
	}
}

// NoTime is before every time. Only an event that brings no weight may have it.
const NoTime = -1 << 63

// Values of Events.Scope other than a topic's number.
const (
	AllTopics = -1
	NoTopics  = -2 // the row has no weights of its own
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

// The ops. A row with none is a set or an add, as the graph's duplicates setting says.
const (
	OpNone Op = iota
	OpSet
	OpAdd
	OpDelete
)
