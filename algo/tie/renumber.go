package tie

import "github.com/tamics/tamics/internal/memory"

// Renumbered returns the table under the slots that tuc.Degrees.Renumbered gave.
func (t *Table) Renumbered(slots []int32) Table {
	next := *t
	next.slots, next.rates = memory.MakeLasting[int32](len(t.slots))[:0], memory.MakeLasting[uint16](len(t.slots))[:0]
	for i, old := range t.slots {
		if slot := slots[old]; slot >= 0 {
			next.slots, next.rates = append(next.slots, slot), append(next.rates, t.rates[i])
		}
	}
	return next
}
