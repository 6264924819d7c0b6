package influence

import (
	"math"
	"slices"

	"github.com/tamics/tamics/algo/internal/kernel"
)

// joinTies gives runners of equal influence one class and one score, since a community keeps all
// that tie with its weakest member. Noise never shows equality, so it takes a reason: the graph
// looks the same from both, or certain arcs give both the same cascade in every world.
func (s *Simulator) joinTies(e *experiment) {
	r := &s.race
	parent := make([]int, len(r.runners))
	for i := range parent {
		parent[i] = i
	}
	root := func(i int) int {
		for parent[i] != i {
			parent[i], i = parent[parent[i]], parent[i]
		}
		return i
	}
	join := func(i, j int) {
		i, j = root(i), root(j)
		parent[max(i, j)] = min(i, j)
	}
	for lo, hi := 0, 1; lo < r.favourites; lo, hi = hi, hi+1 {
		for hi < r.favourites && !slices.Contains(r.byPrior.Tied[r.runners[hi-1].place+1:r.runners[hi].place+1], false) {
			hi++
		}
		if hi-lo > 1 && agree(e, lo, hi) {
			for i := lo; i < hi; i++ {
				join(lo, i)
			}
		}
	}
	if s.certain {
		type signature struct {
			sure     int32
			y, yy, x float64
		}
		first := map[signature]int{}
		for i, sure := range s.sureOutcomes(e.sources) {
			t := e.tally(i)
			key := signature{sure.size, t.y, t.yy, t.x}
			if j, seen := first[key]; seen {
				join(i, j)
			} else if sure.size > 1 {
				first[key] = i
			}
		}
	}
	sum, count := make([]float64, len(parent)), make([]float64, len(parent))
	for i, x := range r.runners {
		sum[root(i)] += x.score
		count[root(i)]++
	}
	for i := range r.runners {
		c := root(i)
		r.runners[i].class, r.runners[i].score = r.runners[c].place, sum[c]/count[c]
	}
}

// agree reports whether the estimates of sources lo to hi could all be of one value.
func agree(e *experiment, lo, hi int) bool {
	// Sources that are alike share a slope. Their own would fit a rare cascade exactly, and hide its noise.
	var all tally
	for i := lo; i < hi; i++ {
		all = all.plus(e.tally(i))
	}
	slope := all.slope()
	n, pooled, variance := float64(hi-lo), 0.0, 0.0
	for i := lo; i < hi; i++ {
		mean, stdErr := e.tally(i).estimateAt(slope)
		pooled, variance = pooled+mean/n, variance+stdErr*stdErr/n
	}
	limit := (3+math.Sqrt(2*math.Log(n)))*math.Sqrt(variance) + 1e-5*pooled
	for i := lo; i < hi; i++ {
		if mean, stdErr := e.tally(i).estimateAt(slope); math.Abs(mean-pooled) > max(limit, 4*stdErr) {
			return false
		}
	}
	return true
}

// sureOutcomes are the sources' outcomes along certain arcs alone.
func (s *Simulator) sureOutcomes(sources []int32) []outcome {
	sure := s.forward
	sure.pick = func(live []int32, v int32, _ kernel.World) []int32 {
		heads, ps := sure.graph.Row(v)
		for j, head := range heads {
			if sure.alpha*ps[j] >= 1 {
				live = append(live, head)
			}
		}
		return live
	}
	outcomes, w := make([]outcome, len(sources)), s.worlds[0]
	w.explore(&sure, kernel.World{}, sources, whole)
	w.count(outcomes, nil, sure.maxHops)
	return outcomes
}
