package stages

import "github.com/tamics/tamics/internal/memory"

// A bitset holds some vertices. It is small enough to stay in a near cache, and to be cleared whole.
type bitset []uint64

// emptied returns an empty set for so many vertices, in b's memory.
func (b bitset) emptied(vertices int) bitset {
	b = memory.Grow(b[:0], vertices/64+1)[:vertices/64+1]
	clear(b)
	return b
}

func (b bitset) add(v int32)        { b[uint32(v)/64] |= 1 << (uint32(v) % 64) }
func (b bitset) bit(v int32) uint64 { return b[uint32(v)/64] >> (uint32(v) % 64) & 1 }
func (b bitset) has(v int32) bool   { return b.bit(v) != 0 }

func (b bitset) addAll(vertices []int32) {
	for _, v := range vertices {
		b.add(v)
	}
}

func (b bitset) hasAny(vertices []int32) bool {
	for _, v := range vertices {
		if b.has(v) {
			return true
		}
	}
	return false
}
