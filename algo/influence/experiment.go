package influence

import (
	"context"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/par"
)

// An experiment is the same sources in more and more worlds.
type experiment struct {
	series  series
	sources []int32
	guide   *prior // nil for no control variate
	cut     cut
	worlds  int  // whole ones
	brisk   bool // it does less than leastWork; see isBrisk
	// halves holds each source's tallies over two independent halves of the worlds. With none,
	// only the sources' joint cascade is measured.
	halves [][2]tally
	totals
}

// totals are the sums that belong to no one source.
type totals struct {
	joint  tally // the cascade of all sources together
	summed tally // the sum of their own cascades
	sizes  histogram
	work   float64 // vertices visited
}

func (e *experiment) tally(i int) tally { return e.halves[i][0].plus(e.halves[i][1]) }

// A block is a fixed share of a batch of worlds.
type block struct {
	tallies  []tally
	outcomes []outcome
	totals
}

// batchBlocks is how many blocks a batch has, and so the most threads that one query's simulation uses.
const batchBlocks = 16

// Each block has a tally for every source, so past manySources a batch has fewBlocks, to bound their memory.
const manySources, fewBlocks = 1 << 15, 4

// workBetweenChecks is how many vertices are visited between looks at the context: under a millisecond's worth.
const workBetweenChecks = 1 << 14

// extend simulates until e has the given number of whole worlds.
func (s *Simulator) extend(ctx context.Context, e *experiment, worlds int) error {
	from, batch := e.worlds, worlds-e.worlds
	blocks := min(batchBlocks, batch)
	if len(e.halves) > manySources {
		blocks = fewBlocks
	}
	if len(s.blocks) == 0 {
		s.blocks = make([]block, batchBlocks)
	}
	par.For(s.threads, blocks, func(thread, i int) {
		b := &s.blocks[i]
		b.tallies, b.outcomes, b.totals = buf.Zeroed(b.tallies, len(e.halves)), buf.Sized(b.outcomes, len(e.halves)), totals{}
		for n, check := from+batch*i/blocks, 0.0; n < from+batch*(i+1)/blocks; n++ {
			if b.work >= check {
				if check = b.work + workBetweenChecks; ctx.Err() != nil {
					return
				}
			}
			s.simulate(e, n, s.worlds[thread], b)
		}
	})
	for i := range blocks {
		b := &s.blocks[i]
		e.joint, e.summed, e.work = e.joint.plus(b.joint), e.summed.plus(b.summed), e.work+b.work
		e.sizes.merge(&b.sizes)
		s.work += b.work
		for j, t := range b.tallies {
			e.halves[j][i%2] = e.halves[j][i%2].plus(t)
		}
	}
	e.worlds = worlds
	return ctx.Err()
}

// simulate adds whole world n to a block, with the cut worlds that go with it.
func (s *Simulator) simulate(e *experiment, n int, w *world, b *block) {
	w.explore(&s.forward, s.key(e.series, n), e.sources, whole)
	b.joint.add(float64(len(w.nodes)), 0)
	b.work += float64(len(w.nodes))
	if len(b.outcomes) == 0 {
		return
	}
	w.count(b.outcomes, e.guide, s.forward.maxHops)
	var sizes, lucks float64
	for j, o := range b.outcomes {
		size := float64(o.size) - e.cut.of(o.size)
		b.tallies[j].add(size, float64(o.luck))
		b.sizes.add(o.size)
		sizes, lucks = sizes+size, lucks+float64(o.luck)
	}
	b.summed.add(sizes, lucks)
	for i := range e.cut.each {
		key, sizes := s.key(e.series+cutting, n*e.cut.each+i), 0.0
		for j := range b.outcomes {
			w.explore(&s.forward, key, e.sources[j:j+1], e.cut.limit)
			size := e.cut.of(int32(len(w.nodes)))
			b.tallies[j].cutSize.add(size)
			sizes, b.work = sizes+size, b.work+float64(len(w.nodes))
		}
		b.summed.cutSize.add(sizes)
	}
}

// Limits on an experiment, in vertices visited; each takes some 50 ns.
const (
	leastWork = 20_000  // costs next to nothing, and makes answers on small graphs all but exact
	mostWork  = 1 << 31 // minutes; past it, a precision is given up
)

// From briskArcs on, the runners are hubs with long rows, and leastWork would be a quarter of a quick
// query's time. A search for the best community then does one part in briskShare of it. The goal's precision holds either way.
const briskArcs, briskShare = 1 << 17, 4

func (s *Simulator) isBrisk(goal Goal) bool {
	return goal.BestOnly && len(s.forward.graph.Dst) >= briskArcs
}

func (e *experiment) leastWork() float64 {
	if e.brisk {
		return leastWork / briskShare
	}
	return leastWork
}

// A sample grows by at least a seventh, since a batch has a cost of its own, and at most threefold,
// since its error is itself a rough guess at first.
const leastGrowth, mostGrowth = 1.15, 3

// growthFor is the factor by which to extend a sample whose error is the given multiple of what is wanted.
func growthFor(excess float64) float64 {
	const spare = 1.05 // so that noise seldom calls for one more batch
	return min(max(spare*excess*excess, leastGrowth), mostGrowth)
}

// nextSize says how many whole worlds e needs in all, if its error is the given multiple of what
// is wanted. It is e.worlds when e is done.
func (e *experiment) nextSize(excess float64) int {
	growth := 1.0
	if excess > 1 && e.work <= mostWork {
		growth = growthFor(excess)
	}
	if least := e.leastWork(); e.work < least {
		growth = max(growth, min(max(least/e.work, leastGrowth), mostGrowth))
	}
	if growth == 1 {
		return e.worlds
	}
	return e.worlds + max(leastBatch, int(float64(e.worlds)*(growth-1)))
}

// leastBatch is the fewest worlds in a batch. So few are enough for a race only where every runner
// sets off the giant cascade every time, and they are then the dearest.
const leastBatch = 8
