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
	worlds  int // whole ones
	// halves holds each source's tallies over two independent halves of the worlds. With none,
	// only the sources' joint cascade is measured.
	halves [][2]tally
	totals
}

// totals are the sums that belong to no one source.
type totals struct {
	joint tally
	sizes histogram
	work  float64 // nodes visited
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

// extend simulates until e has the given number of whole worlds.
func (s *Simulator) extend(ctx context.Context, e *experiment, worlds int) error {
	from, batch := e.worlds, worlds-e.worlds
	blocks := min(batchBlocks, batch)
	if len(e.halves) > 1<<15 {
		blocks = 4 // to bound their memory
	}
	if len(s.blocks) == 0 {
		s.blocks = make([]block, batchBlocks)
	}
	par.For(s.threads, blocks, func(thread, i int) {
		b := &s.blocks[i]
		b.tallies, b.outcomes, b.totals = buf.Zeroed(b.tallies, len(e.halves)), buf.Sized(b.outcomes, len(e.halves)), totals{}
		for n, check := from+batch*i/blocks, 0.0; n < from+batch*(i+1)/blocks; n++ {
			if b.work >= check {
				if check = b.work + 1<<14; ctx.Err() != nil {
					return
				}
			}
			s.simulate(e, n, s.worlds[thread], b)
		}
	})
	for i := range blocks {
		b := &s.blocks[i]
		e.joint, e.work = e.joint.plus(b.joint), e.work+b.work
		e.sizes.merge(&b.sizes)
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
	if b.work += float64(len(w.nodes)); len(b.outcomes) > 0 {
		w.count(b.outcomes, e.guide, s.forward.maxHops)
	}
	for j, o := range b.outcomes {
		b.tallies[j].add(float64(o.size)-e.cut.of(o.size), float64(o.luck))
		b.sizes.add(o.size)
	}
	for j := range b.outcomes {
		for i := range e.cut.each {
			w.explore(&s.forward, s.key(e.series+cutting, n*e.cut.each+i), e.sources[j:j+1], e.cut.limit)
			b.tallies[j].addCut(e.cut.of(int32(len(w.nodes))))
			b.work += float64(len(w.nodes))
		}
	}
}

// Limits on an experiment, in nodes visited; a node takes some 50 ns.
const (
	leastWork = 20_000  // costs next to nothing, and makes answers on small graphs all but exact
	mostWork  = 1 << 31 // minutes; past it, a precision is given up
)

// nextSize says how many whole worlds e needs in all, if its error is the given multiple of what
// is wanted. It is e.worlds when e is done.
func (e *experiment) nextSize(excess float64) int {
	growth := excess * excess * 1.05
	if excess <= 1 || e.work > mostWork {
		growth = 0
	}
	if growth = max(growth, leastWork/e.work); growth <= 1 {
		return e.worlds
	}
	// Small steps, since the error is itself a rough guess at first.
	return e.worlds + max(8, int(float64(e.worlds)*(min(max(growth, 1.15), 3)-1)))
}
