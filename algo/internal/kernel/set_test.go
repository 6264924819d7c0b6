package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestASetFindsItsMembersAndNoOthers(t *testing.T) {
	const vertices = 5000
	r := rand.New(rand.NewPCG(1, 2))
	var s Set
	for length := range 600 {
		s.Reset(vertices)
		for _, v := range r.Perm(vertices)[:r.IntN([]int{5, 200, 2 * mostFiltered}[length%3])] {
			s.Add(int32(v))
		}
		var heads, want []int32
		for _, v := range r.Perm(vertices)[:length] {
			heads = append(heads, int32(v))
		}
		slices.Sort(heads)
		for i, v := range heads {
			if slices.Contains(s.Members, v) {
				want = append(want, int32(i))
			}
		}
		atEachLevel(func() {
			got := make([]int32, length+Lanes)
			if got = got[:s.Find(got, heads)]; !slices.Equal(got, want) {
				t.Fatalf("%s, %d heads, %d members: got %v, want %v", Name(), length, len(s.Members), got, want)
			}
		})
	}
}
