package influence

import (
	"context"
	"math"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/par"
)

// A tally sums one source's outcomes: y is its cascade's size, and c its luck.
type tally struct{ n, y, yy, c, cc, yc float64 }

func (t *tally) add(o outcome) {
	y, c := float64(o.size), float64(o.luck)
	t.n, t.y, t.yy, t.c, t.cc, t.yc = t.n+1, t.y+y, t.yy+float64(y*y), t.c+c, t.cc+float64(c*c), t.yc+float64(y*c)
}

func (t tally) plus(u tally) tally {
	return tally{t.n + u.n, t.y + u.y, t.yy + u.yy, t.c + u.c, t.cc + u.cc, t.yc + u.yc}
}

// slope is the share of luck to take off. It leans to 1, which is right for a cascade that is a tree.
func (t tally) slope() float64 {
	return (t.yc - t.y*t.c/t.n + 1) / (t.cc - t.c*t.c/t.n + 1)
}

func (t tally) meanAt(slope float64) float64 { return max(1, (t.y-slope*t.c)/t.n) }

// estimate returns the influence and its standard error.
func (t tally) estimate() (mean, stdErr float64) {
	b := t.slope()
	sum := t.y - b*t.c
	squares := t.yy - 2*b*t.yc + b*b*t.cc - sum*sum/t.n
	return t.meanAt(b), math.Sqrt(max(0, squares) / (t.n - 2) / t.n)
}

// A block is a fixed share of a batch of worlds.
type block struct {
	tallies  []tally
	outcomes []outcome
	joint    tally
}

// batchBlocks is how many blocks a batch has, and so the most threads that one query's simulation uses.
const batchBlocks = 16

// An experiment is the same sources in more and more worlds.
type experiment struct {
	series  series
	sources []int32
	guide   *prior // nil for no control variate
	worlds  int
	// halves holds each source's tallies over two independent halves of the worlds. With none,
	// only the sources' joint cascade is measured.
	halves [][2]tally
	joint  tally
}

func (e *experiment) tally(i int) tally { return e.halves[i][0].plus(e.halves[i][1]) }

// extend simulates until e has the given number of worlds.
func (s *Simulator) extend(ctx context.Context, e *experiment, worlds int) error {
	blocks := batchBlocks
	if len(e.halves) > 1<<15 {
		blocks = 4 // to bound their memory
	}
	if len(s.blocks) == 0 {
		s.blocks = make([]block, batchBlocks)
	}
	from, batch := e.worlds, worlds-e.worlds
	par.For(s.threads, blocks, func(thread, i int) {
		b, w := &s.blocks[i], s.worlds[thread]
		b.tallies, b.outcomes = buf.Zeroed(b.tallies, len(e.halves)), buf.Sized(b.outcomes, len(e.halves))
		var joint tally
		work := 0
		for n := from + batch*i/blocks; n < from+batch*(i+1)/blocks; n++ {
			if work <= 0 {
				if work = 1 << 14; ctx.Err() != nil {
					return
				}
			}
			w.explore(&s.forward, s.key(e.series, n), e.sources)
			joint.add(outcome{size: int32(len(w.nodes))})
			if work -= len(w.nodes); len(b.outcomes) > 0 {
				w.count(b.outcomes, e.guide, s.forward.maxHops)
			}
			for j, o := range b.outcomes {
				b.tallies[j].add(o)
			}
		}
		b.joint = joint
	})
	for i, b := range s.blocks[:blocks] {
		e.joint = e.joint.plus(b.joint)
		for j, t := range b.tallies {
			e.halves[j][i%2] = e.halves[j][i%2].plus(t)
		}
	}
	e.worlds = worlds
	return ctx.Err()
}

// Limits on an experiment, in nodes visited; a node takes some 50 ns.
const (
	leastWork = 20_000  // costs next to nothing, and makes answers on small graphs all but exact
	mostWork  = 1 << 31 // minutes; past it, a precision is given up
)

// nextSize says how many worlds e needs in all, if its error is the given multiple of what is
// wanted. It is e.worlds when e is done.
func (e *experiment) nextSize(excess float64) int {
	growth := excess * excess * 1.05
	if excess <= 1 || e.joint.y > mostWork {
		growth = 0
	}
	if growth = max(growth, leastWork/e.joint.y); growth <= 1 {
		return e.worlds
	}
	// Small steps, since the error is itself a rough guess at first.
	return e.worlds + max(8, int(float64(e.worlds)*(min(max(growth, 1.15), 3)-1)))
}
