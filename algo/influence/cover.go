package influence

import (
	"container/heap"
	"math"
	"slices"
)

// sets is a collection of reverse reachable sets. Most hold only their root, and are just counted.
type sets struct {
	count   int
	alone   []int32 // by vertex
	members []int32
	ends    []int // set i is members[ends[i]:ends[i+1]]
}

func newSets(vertices int) *sets { return &sets{alone: make([]int32, vertices), ends: []int{0}} }

func (s *sets) add(set []int32) {
	if s.count++; len(set) == 1 {
		s.alone[set[0]]++
		return
	}
	s.members = append(s.members, set...)
	s.ends = append(s.ends, len(s.members))
}

func (s *sets) set(i int32) []int32 { return s.members[s.ends[i]:s.ends[i+1]] }

func (s *sets) work() int { return s.count + len(s.members) }

// covered counts the sets that hold a seed.
func (s *sets) covered(seeds []int32) (n int) {
	isSeed := make([]bool, len(s.alone))
	for _, v := range seeds {
		isSeed[v], n = true, n+int(s.alone[v])
	}
	for i := range int32(len(s.ends) - 1) {
		if slices.ContainsFunc(s.set(i), func(v int32) bool { return isSeed[v] }) {
			n++
		}
	}
	return n
}

// byVertex lists the sets that hold each vertex: v's are holding[first[v]:first[v+1]].
func (s *sets) byVertex() (first []int, holding []int32) {
	first, holding = make([]int, len(s.alone)+2), make([]int32, len(s.members))
	for _, v := range s.members {
		first[v+2]++
	}
	for v := 2; v < len(first); v++ {
		first[v] += first[v-1]
	}
	for i := range int32(len(s.ends) - 1) {
		for _, v := range s.set(i) {
			holding[first[v+1]] = i
			first[v+1]++
		}
	}
	return first, holding
}

// greedy picks the seeds one by one by the sets that they add, and bounds what any choice could cover.
func (s *sets) greedy(goal SeedGoal) (seeds []int32, bound float64) {
	first, holding := s.byVertex()
	gain, taken := slices.Clone(s.alone), make([]bool, len(s.ends))
	for v := range gain {
		gain[v] += int32(first[v+1] - first[v])
	}
	covered := 0
	pick := func(v int32) {
		seeds, covered = append(seeds, v), covered+int(gain[v])
		for _, i := range holding[first[v]:first[v+1]] {
			if !taken[i] {
				taken[i] = true
				for _, u := range s.set(i) {
					gain[u]--
				}
			}
		}
	}
	for _, v := range goal.Forced {
		pick(v)
	}
	var queue offers
	for _, v := range goal.Candidates {
		if !slices.Contains(goal.Forced, v) {
			queue = append(queue, offer{gain[v], v})
		}
	}
	heap.Init(&queue)
	// Gains only fall, so an offer that is still first when brought up to date is the best.
	best := func() int32 {
		for queue[0].gain != gain[queue[0].v] {
			queue[0].gain = gain[queue[0].v]
			heap.Fix(&queue, 0)
		}
		return heap.Pop(&queue).(offer).v
	}
	for len(seeds) < goal.Count {
		pick(best())
	}
	// By submodularity, no choice beats these seeds plus the largest gains that are left.
	left := covered
	for i := 0; i < goal.Count && len(queue) > 0; i++ {
		left += int(gain[best()])
	}
	return seeds, min(float64(left), float64(covered)/(1-1/math.E))
}

type offer struct{ gain, v int32 }

// offers is a heap with the largest gain first.
type offers []offer

func (o offers) Len() int      { return len(o) }
func (o offers) Swap(i, j int) { o[i], o[j] = o[j], o[i] }
func (o offers) Less(i, j int) bool {
	return o[i].gain > o[j].gain || o[i].gain == o[j].gain && o[i].v < o[j].v
}
func (o *offers) Push(x any) { *o = append(*o, x.(offer)) }
func (o *offers) Pop() any {
	last := (*o)[len(*o)-1]
	*o = (*o)[:len(*o)-1]
	return last
}
