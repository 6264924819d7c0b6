package kernel

import (
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
)

// A Set numbers some of a graph's vertices, and finds them in rows of arcs. The zero value is ready for Reset.
type Set struct {
	// Members are in the order that they were added.
	Members []int32
	// Place holds each member's position in Members plus 1, and 0 for other vertices.
	Place []int32
	// Two Bloom filters of 1024 bits. They fit in four registers, where a test is quicker than a gather.
	filters [2][32]uint32
}

// Reset empties the set, for a graph of n vertices.
func (s *Set) Reset(n int) {
	for _, v := range s.Members {
		s.Place[v] = 0
	}
	if s.Members, s.filters = s.Members[:0], [2][32]uint32{}; cap(s.Place) < n {
		s.Place = buf.Sized(s.Place, n)
	}
	s.Place = s.Place[:n]
}

// Add takes vertices that are not yet members.
func (s *Set) Add(vertices ...int32) {
	for i, v := range vertices {
		s.Place[v] = int32(len(s.Members) + i + 1)
	}
	if s.Members = append(s.Members, vertices...); len(s.Members) > mostFiltered {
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
	out, place := out[:len(heads)+Lanes], s.Place
	switch {
	case len(heads) > searchCost*len(s.Members):
		return s.search(out, heads)
	case active == avx512 && len(s.Members) <= mostFiltered:
		for _, i := range out[:siftAVX512(out, heads, &s.filters[0][0], &laneNumbers[0])] {
			out[n] = i
			n += int(uint32(-place[heads[i]]) >> 31)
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
