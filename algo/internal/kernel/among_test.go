package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestAmongAgreesWithMarked(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for length := range 600 {
		var heads, marked []int32
		marks := make([]int32, 700)
		for _, v := range r.Perm(len(marks))[:length] {
			heads = append(heads, int32(v))
		}
		for _, v := range r.Perm(len(marks))[:r.IntN(12)] {
			marked, marks[v] = append(marked, int32(v)), 1
		}
		slices.Sort(heads)
		got, want := make([]int32, len(marked)+Lanes), make([]int32, len(marked)+Lanes)
		if got, want = got[:Among(got, heads, marked, marks, 7)], want[:Marked(want, heads, marks, 7)]; !slices.Equal(got, want) {
			t.Fatalf("%d heads: got %v, want %v", length, got, want)
		}
	}
}
