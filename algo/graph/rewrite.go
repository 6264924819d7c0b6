package graph

import (
	"slices"
	"sort"

	"github.com/tamics/tamics/algo/internal/column"
	"github.com/tamics/tamics/internal/memory"
)

// A rewriter moves weights from an old table to the next one, with or without events applied on the
// way. It writes at rising places, where the next table holds zeros. Each goroutine needs its own fork.
type rewriter struct {
	state
	old, next column.Table
	shift     float64       // brings the old weights to the next table's landmark
	oldDense  []int32       // the topics of the old dense columns
	oldCells  []column.Cell // what the others hold, in the places that are to be read
	cells     []column.Cell // what was written for the next table's listed columns, which must yet append it
}

// newRewriter can read the old places from each of starts to its end.
func newRewriter(old, next column.Table, starts, ends []int32) *rewriter {
	r := &rewriter{old: old, next: next, shift: 1, oldCells: old.Cells(starts, ends)}
	for topic, c := range old {
		if c.Dense {
			r.oldDense = append(r.oldDense, int32(topic))
		}
	}
	return r
}

func (r *rewriter) fork() *rewriter {
	fork := *r
	fork.weights = make([]float64, len(r.next))
	return &fork
}

// sureShare is the places for each weight up to which a new column begins dense. Beyond it, cells take less memory.
const sureShare = 4

// newTable returns zeros, in the forms that are cheapest to fill from an old table and from events that
// bring so many weights on each topic. Once filled, it must be settled.
func newTable(topics, places int, old column.Table, brought func(topic int) int) column.Table {
	t := make(column.Table, topics)
	for topic := range t {
		most := brought(topic)
		if topic < len(old) {
			most += old[topic].Count(places/sureShare + 1)
		}
		if most*sureShare >= places || column.Small(topics, places) {
			t[topic] = column.Column{Dense: true, Values: memory.MakeLasting[float32](places)}
		}
	}
	return t
}

func (r *rewriter) put(place, topic int32, w float32) {
	if c := &r.next[topic]; c.Dense {
		c.Values[place] = w
	} else if w != 0 {
		r.cells = append(memory.GrowLasting(r.cells, 1), column.Cell{Place: place, Topic: topic, Value: w})
	}
}

func (r *rewriter) cellsWithin(lo, hi int32) []column.Cell {
	cells := r.oldCells[sort.Search(len(r.oldCells), func(i int) bool { return r.oldCells[i].Place >= lo }):]
	if n := slices.IndexFunc(cells, func(c column.Cell) bool { return c.Place >= hi }); n >= 0 {
		return cells[:n]
	}
	return cells
}

// load gives the state the weights of an old place.
func (r *rewriter) load(place int32) {
	for _, topic := range r.oldDense {
		r.set(topic, r.shift*float64(r.old[topic].Values[place]))
	}
	for _, c := range r.cellsWithin(place, place+1) {
		r.set(c.Topic, r.shift*float64(c.Value))
	}
}

// store takes the state's weights from it, and writes them.
func (r *rewriter) store(place int32) {
	for _, topic := range r.touched {
		if w := r.weights[topic]; w != 0 {
			r.put(place, topic, stored(w))
			r.weights[topic] = 0 // a topic may have been touched twice
		}
	}
	r.touched = r.touched[:0]
}

// move writes the weights of old places lo to hi, from place at on.
func (r *rewriter) move(at, lo, hi int32) {
	for _, topic := range r.oldDense {
		from := r.old[topic].Values[lo:hi]
		if to := &r.next[topic]; to.Dense && r.shift == 1 {
			copy(to.Values[at:], from)
			continue
		}
		for i, w := range from {
			r.put(at+int32(i), topic, float32(r.shift*float64(w)))
		}
	}
	for _, c := range r.cellsWithin(lo, hi) {
		r.put(at+c.Place-lo, c.Topic, float32(r.shift*float64(c.Value)))
	}
}
