package kernel

import (
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/internal/memory"
)

// A Set numbers some of a graph's vertices, and finds them in rows of arcs. The zero value is ready for Reset.
type Set struct {
	// Members are in the order that they were added.
	Members []int32
	// Place holds each member's position in Members plus 1, and 0 for other vertices.
	Place []int32
	// Two Bloom filters of 1024 bits. They fit in four registers, where a test is quicker than a gather.
	filters [2][32]uint32
	// A bit for each vertex, in a graph so large that Place does not stay in a cache. Otherwise it is empty.
	bits []uint32
	// last is the highest member.
	last int32
}

// Reset empties the set, for a graph of n vertices.
func (s *Set) Reset(n int) {
	for _, v := range s.Members {
		s.Place[v] = 0
	}
	if s.Members, s.filters, s.last = s.Members[:0], [2][32]uint32{}, 0; cap(s.Place) < n {
		s.Place = buf.Sized(s.Place, n)
	}
	if s.Place, s.bits = s.Place[:n], s.bits[:0]; n >= leastUncached {
		s.bits = buf.Zeroed(s.bits, n/32+1)
	}
}

// Add takes vertices that are not yet members.
func (s *Set) Add(vertices ...int32) {
	for i, v := range vertices {
		s.Place[v], s.last = int32(len(s.Members)+i+1), max(s.last, v)
	}
	for i := 0; i < len(vertices) && len(s.bits) > 0; i++ {
		s.bits[vertices[i]>>5] |= 1 << (vertices[i] & 31)
	}
	if s.Members = memory.Append(s.Members, vertices...); len(s.Members) > mostFiltered {
		return
	}
	for _, v := range vertices {
		for f, key := range [2]uint32{uint32(v), uint32(v) * stride >> 22} {
			s.filters[f][key>>5&31] |= 1 << (key & 31)
		}
	}
}

const (
	// mostFiltered members let two in five other vertices through the filters.
	mostFiltered = 1024
	// searchCost is about how many heads a scan passes in the time of one binary search.
	searchCost = 128
)

// Find writes to out each i, in rising order, for which heads[i] is a member, and returns their
// number. heads must rise, and out needs room for len(heads) + Lanes values.
func (s *Set) Find(out, heads []int32) (n int) {
	for len(heads) > 2*searchCost && heads[len(heads)/2] > s.last {
		heads = heads[:len(heads)/2]
	}
	if len(heads) > searchCost*len(s.Members) {
		return s.search(out, heads)
	}
	return s.Scan(out, heads)
}

// Scan is Find for heads in any order.
func (s *Set) Scan(out, heads []int32) (n int) {
	out, place := out[:len(heads)+Lanes], s.Place
	if active == avx512 && len(s.Members) <= mostFiltered {
		return s.confirm(out[:siftAVX512(out, heads, &s.filters[0][0], &laneNumbers[0])], heads)
	}
	if len(s.bits) > 0 {
		for i, head := range heads {
			if s.bit(head) != 0 {
				out[n] = int32(i)
				n++
			}
		}
		return n
	}
	done := whole(len(heads))
	if done > 0 {
		n = markedAVX2(out, heads[:done], place, &laneNumbers[0], &packOrder[0])
	}
	for i := done; i < len(heads); i++ {
		out[n] = int32(i)
		n += int(uint32(-place[heads[i]]) >> 31)
	}
	return n
}

// confirm keeps those of the positions at which a member is, and returns their number.
func (s *Set) confirm(positions, heads []int32) (n int) {
	if place := s.Place; len(s.bits) == 0 {
		for _, i := range positions {
			positions[n] = i
			n += int(uint32(-place[heads[i]]) >> 31)
		}
		return n
	}
	for _, i := range positions {
		if s.bit(heads[i]) != 0 { // in so large a graph nearly all have passed the filters by chance
			positions[n] = i
			n++
		}
	}
	return n
}

func (s *Set) bit(v int32) uint32 { return s.bits[v>>5] >> (v & 31) & 1 }

// search is Find for a hub's row, of which it reads little.
func (s *Set) search(out, heads []int32) (n int) {
	for _, v := range s.Members {
		at := 0
		for size := len(heads); size > 1; size -= size / 2 {
			at += size / 2 & int((heads[at+size/2]-v-1)>>31)
		}
		if heads[at] == v {
			out[n] = int32(at)
			n++
		}
	}
	slices.Sort(out[:n])
	return n
}
