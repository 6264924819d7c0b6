package column

import (
	"slices"

	"github.com/tamics/tamics/internal/memory"
)

// A Table has a column for each topic.
type Table []Column

// denseShare is the places for each nonzero up to which a column is dense. At about that point,
// streaming its zeros through a vector kernel takes as long as walking a list.
const denseShare = 16

// SmallTable is the size, 4 MB, up to which a table is not worth shrinking. Only tests change it.
var SmallTable = 1 << 20

// Small reports whether a table of this size is dense whatever it holds.
func Small(topics, places int) bool { return topics*places <= SmallTable }

// Settle gives each column the form that suits it, which depends on nothing but the table's numbers.
// A table that is full enough as a whole stays all dense, so that one rare topic slows no mix.
func (t Table) Settle(places int) {
	enough, total := (len(t)*places+denseShare-1)/denseShare, 0
	for topic := 0; topic < len(t) && total < enough; topic++ {
		total += t[topic].Count(enough - total)
	}
	allDense := total >= enough || Small(len(t), places)
	for topic := range t {
		if c := &t[topic]; allDense || c.Count(places/denseShare+1)*denseShare >= places {
			*c = c.Spread(places)
		} else {
			*c = c.listed()
		}
	}
}

// HasListed reports whether some column is listed.
func (t Table) HasListed() bool {
	return slices.ContainsFunc(t, func(c Column) bool { return !c.Dense })
}

// Clipped returns a table that shares t's numbers, and whose first append to a column copies it.
func (t Table) Clipped() Table {
	clipped := slices.Clone(t)
	for topic, c := range t {
		clipped[topic].Places, clipped[topic].Values = slices.Clip(c.Places), slices.Clip(c.Values)
	}
	return clipped
}

// A Cell is one number of a listed column.
type Cell struct {
	Place, Topic int32
	Value        float32
}

// Cells returns, by rising place, what the listed columns hold from each of starts to its end. Both must rise.
func (t Table) Cells(starts, ends []int32) []Cell {
	var cells []Cell
	for topic, c := range t {
		// Each side skips ahead to the other, so the shorter one sets the cost.
		for i, span := 0, 0; i < len(c.Places) && span < len(ends); {
			switch place := c.Places[i]; {
			case place < starts[span]:
				i = Seek(c.Places, i, starts[span])
			case place >= ends[span]:
				span = Seek(ends, span, place+1)
			default:
				cells = append(memory.Grow(cells, 1), Cell{place, int32(topic), c.Values[i]})
				i++
			}
		}
	}
	if len(cells) == 0 {
		return nil
	}
	return byPlace(cells, ends[len(ends)-1])
}

// byPlace is a radix sort of cells whose places are below a limit.
func byPlace(cells []Cell, limit int32) []Cell {
	const bits = 11
	spare := memory.Make[Cell](len(cells))
	for shift := 0; limit>>shift > 0; shift += bits {
		var next [1<<bits + 1]int
		for _, c := range cells {
			next[c.Place>>shift&(1<<bits-1)+1]++
		}
		for digit := 1; digit < len(next); digit++ {
			next[digit] += next[digit-1]
		}
		for _, c := range cells {
			at := &next[c.Place>>shift&(1<<bits-1)]
			spare[*at] = c
			*at++
		}
		cells, spare = spare, cells
	}
	return cells
}

// Append adds runs of cells to the listed columns. Within each topic their places must go on rising.
func (t Table) Append(runs ...[]Cell) {
	counts := make([]int, len(t))
	for _, run := range runs {
		for _, cell := range run {
			counts[cell.Topic]++
		}
	}
	for topic, n := range counts {
		t[topic].Places, t[topic].Values = memory.Grow(t[topic].Places, n), memory.Grow(t[topic].Values, n)
	}
	for _, run := range runs {
		for _, cell := range run {
			c := &t[cell.Topic]
			c.Places, c.Values = append(c.Places, cell.Place), append(c.Values, cell.Value)
		}
	}
}

// Moved returns, in new memory, a settled table of so many places, in which each number of t that is
// not zero has moved from place p to place to[p].
func (t Table) Moved(to []int32, places int) Table {
	moved := make(Table, len(t))
	var cells []Cell
	for topic, c := range t {
		if c.Dense {
			moved[topic] = NewDense(places)
		}
		for place, x := range c.All() {
			if c.Dense {
				moved[topic].Values[to[place]] = x
			} else {
				cells = append(memory.Grow(cells, 1), Cell{to[place], int32(topic), x})
			}
		}
	}
	moved.Append(byPlace(cells, int32(places)))
	moved.Settle(places)
	return moved
}
