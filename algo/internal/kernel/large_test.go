package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestRowDotsThatFetchAheadGiveTheSameBits(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	g, x := randomRows(r, leastUncached, 2), weights(r, leastUncached, 3)
	var all [][]float32
	atEachLevel(func() {
		dots := make([]float32, 5000)
		RowDots(dots, g, leastUncached-len(dots), x, 6)
		if all = append(all, dots); !slices.Equal(dots, all[0]) || slices.Max(dots) == 0 {
			t.Errorf("the sums differ at level %s", Name())
		}
	})
}

func TestASetFindsItsMembersInGraphsOfAnySize(t *testing.T) {
	r := rand.New(rand.NewPCG(6, 6))
	var s Set
	for _, n := range []int{leastUncached, 5000, leastUncached + 7} {
		for _, members := range []int{2, 300, 2 * mostFiltered} {
			vertices, heads := make([]int32, n), []int32{}
			for i, v := range r.Perm(n) {
				if vertices[i] = int32(v); r.IntN(3) == 0 {
					heads = append(heads, int32(i))
				}
			}
			if members == 300 { // most of the row lies beyond the last member
				vertices = slices.DeleteFunc(vertices, func(v int32) bool { return v > 1000 })
			}
			s.Reset(n)
			s.Add(vertices[:members]...)
			var want []int32
			for _, v := range slices.Sorted(slices.Values(s.Members)) {
				if i, found := slices.BinarySearch(heads, v); found {
					want = append(want, int32(i))
				}
			}
			atEachLevel(func() {
				for _, find := range []func(out, heads []int32) int{s.Find, s.Scan} {
					if out := make([]int32, len(heads)+Lanes); !slices.Equal(out[:find(out, heads)], want) {
						t.Errorf("%d members of %d are missed at level %s", members, n, Name())
					}
				}
			})
		}
	}
}
