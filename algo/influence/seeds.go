package influence

import (
	"context"
	"math"
	"math/bits"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/algo/internal/par"
)

// A SeedGoal asks for the Count candidates of greatest joint reach.
type SeedGoal struct {
	Count      int
	Candidates []int32
	Forced     []int32 // candidates that must be among them
	// With probability 1 − Delta, their reach is at least 1 − 1/e − Epsilon of the best possible.
	Epsilon, Delta float64
}

// Limits on reverse sampling, in vertices visited.
const (
	polishWork = 1 << 25 // up to here, sampling goes past the guarantee, which is loose
	seedWork   = 1 << 29 // about 2 GB; here the guarantee is given up
)

// checkShare is how many sets choose the seeds for each one that checks them. Choosing needs the finer view.
const checkShare = 4

// Seeds picks greedily on reverse reachable sets, and doubles their number until a second,
// independent collection proves the guarantee (OPIM-C: Tang, Tang, Xiao and Yuan 2018).
// proven is false if that would take too much memory or time.
func (s *Simulator) Seeds(ctx context.Context, goal SeedGoal) (seeds []int32, proven bool, err error) {
	if len(goal.Candidates) <= goal.Count {
		return goal.Candidates, true, nil
	}
	if len(goal.Forced) >= goal.Count {
		return goal.Forced, true, nil
	}
	back, n := s.backward(), s.forward.graph.Vertices()
	chosen, check := newSets(n), newSets(n)
	a := math.Log(2 * 32 / goal.Delta) // two bounds in each of at most 32 rounds
	for count := 1024; ; count *= 2 {
		if err := s.sampleSets(ctx, &back, covering, chosen, count); err != nil {
			return nil, false, err
		}
		if err := s.sampleSets(ctx, &back, verifying, check, count/checkShare); err != nil {
			return nil, false, err
		}
		seeds, bound := chosen.greedy(goal)
		covered := float64(check.covered(seeds))
		lower := square(max(0, math.Sqrt(covered+2*a/9)-math.Sqrt(a/2))) - a/18
		upper := square(math.Sqrt(bound+a/2) + math.Sqrt(a/2))
		proven = lower*checkShare >= upper*(1-1/math.E-goal.Epsilon)
		work := chosen.work() + check.work()
		if proven && (covered*checkShare >= 25/square(goal.Epsilon) || work >= polishWork) || 2*work >= seedWork {
			return seeds, proven, nil
		}
	}
}

// backward is the spread along reversed arcs.
func (s *Simulator) backward() spread {
	f := &s.forward
	g := f.graph.Reversed(new(graph.Uncertain))
	if f.pick == nil {
		return newSpread(g, f.alpha, f.maxHops, nil)
	}
	return newSpread(g, 1, f.maxHops, func(live []int32, v int32, key kernel.World) []int32 {
		tails, weights := g.Row(v)
		x := uniform(key, v)
		for j, weight := range weights {
			if x -= float64(weight); x < 0 {
				return append(live, tails[j])
			}
		}
		return live
	})
}

// setsPerJob bounds the memory that waits to be added, and the delay in noticing a cancellation.
const setsPerJob = 256

// sampleSets brings a collection to count sets, each of the vertices that reach a random root.
func (s *Simulator) sampleSets(ctx context.Context, back *spread, in series, all *sets, count int) error {
	parts := make([]struct{ members, sizes []int32 }, 4*batchBlocks)
	for all.count < count && ctx.Err() == nil {
		from := all.count
		jobs := min(len(parts), (count-from)/setsPerJob)
		par.For(s.threads, jobs, func(thread, job int) {
			part, w := &parts[job], s.worlds[thread]
			members, sizes := part.members[:0], part.sizes[:0]
			for i := from + job*setsPerJob; i < from+(job+1)*setsPerJob; i++ {
				root, _ := bits.Mul64(s.random(rooting+in, i), uint64(back.graph.Vertices()))
				w.explore(back, s.key(in, i), []int32{int32(root)}, whole)
				members, sizes = append(members, w.nodes...), append(sizes, int32(len(w.nodes)))
			}
			part.members, part.sizes = members, sizes
		})
		for _, part := range parts[:jobs] {
			members := part.members
			for _, size := range part.sizes {
				all.add(members[:size])
				members = members[size:]
			}
		}
	}
	return ctx.Err()
}
