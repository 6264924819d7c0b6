package tuc

import (
	"github.com/tamics/tamics/algo/internal/column"
	"github.com/tamics/tamics/internal/memory"
)

// Renumbered returns the degrees for a graph that has freed some vertices and kept the order of the rest.
// number gives each old vertex's new number, and slots each old slot's. Both have −1 for what is gone.
func (d *Degrees) Renumbered(number []int32) (_ *Degrees, slots []int32) {
	next := *d
	next.order, slots = memory.MakeLasting[int32](len(d.order))[:0], memory.MakeLasting[int32](len(d.order))
	for slot, v := range d.order {
		if slots[slot] = -1; number[v] >= 0 {
			slots[slot], next.order = int32(len(next.order)), append(next.order, number[v])
		}
	}
	next.slot = memory.MakeLasting[int32](len(next.order))
	for slot, v := range next.order {
		next.slot[v] = int32(slot)
	}
	next.sums, next.inward = keeping(d.sums, slots), keeping(d.inward, slots)
	return &next, slots
}

// keeping returns a table without the slots that are gone.
func keeping(t column.Table, slots []int32) column.Table {
	kept := make(column.Table, len(t))
	for topic, c := range t {
		k := &kept[topic]
		k.Dense, k.Values, k.Places = c.Dense, memory.MakeLasting[float32](len(c.Values))[:0], memory.MakeLasting[int32](len(c.Places))[:0]
		for i, x := range c.Values {
			if slot := slots[c.Place(i)]; slot >= 0 {
				if k.Values = append(k.Values, x); !c.Dense {
					k.Places = append(k.Places, slot)
				}
			}
		}
	}
	return kept
}
