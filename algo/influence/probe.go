package influence

import (
	"cmp"
	"context"
	"math/bits"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/par"
)

// A giant describes the giant cascade, for measuring vertices that seldom set it off. Such a vertex
// owes its influence to a rare event, so shared worlds would take millions of tries.
//
// A probe follows one cascade until it dies, or enters the giant's heart. Each vertex has odds, a guess
// at its chance of setting off the giant. What a hop does to the cascade's odds, less what it was
// expected to do, has mean zero whatever the guesses. That luck explains nearly all the variance.
type giant struct {
	tried, found bool
	size         float64
	heart        []uint8   // by vertex: 1 if it was in every trial cascade of the hub, both forward and backward
	fails        []float32 // by vertex: 1 less its odds
	expected     []float64 // by vertex: the mean product of fails over the heads of its live arcs
	inside       []uint8   // by vertex: in how many trial cascades it was
}

const (
	// giantTrials is how many cascades of the hub are drawn in each direction. They tell the giant's size to about 1%.
	giantTrials = 8
	// leastHeart is the fewest vertices of a heart. A smaller giant is cheap to walk whole.
	leastHeart = 64
	// heartHits is how many vertices of the heart a cascade must find. Each fails at most about one time in five.
	heartHits = 6
	// oddsSweeps is how many hops from the heart the odds are sure to see. More would let a lone clique talk itself up.
	oddsSweeps = 8
	// Of the probes that enter the heart, one in so many goes on to the end, and so removes the bias of
	// stopping. It is oftenWhole for a vertex's first few dozen, and then rarelyWhole.
	oftenWhole, rarelyWhole = 8, 64
	// seenStarts is the fewest probes that must enter the heart before their variance is believed.
	seenStarts = 4
	// firstProbes is the size of a vertex's first batch.
	firstProbes = 64
)

// ensureGiant returns the giant, or nil if there is no clear one or probes do not hold for the model.
func (s *Simulator) ensureGiant() *giant {
	g, f, p := &s.giant, &s.forward, s.ensurePrior()
	if !g.tried {
		g.tried, g.found = true, f.pick == nil && f.maxHops == 0 && s.audience.worth == nil && !p.subcritical && s.findHeart()
		if g.found {
			g.findOdds(f)
		}
	}
	if !g.found {
		return nil
	}
	return g
}

// findHeart draws cascades from the prior's favourite. It passes over a few that die out.
func (s *Simulator) findHeart() bool {
	g, w, pull := &s.giant, s.worlds[0], s.prior.pull
	hub := []int32{int32(slices.Index(pull, slices.Max(pull)))}
	g.inside, g.heart, g.size = buf.Zeroed(g.inside, len(pull)), buf.Sized(g.heart, len(pull)), 0
	for trial, tries := 0, 0; trial < 2*giantTrials; tries++ {
		along := &s.forward
		if trial >= giantTrials {
			along = s.backward()
		}
		if w.explore(along, s.key(scouting, tries), hub, whole); len(w.nodes) < leastHeart {
			if tries-trial >= giantTrials {
				return false
			}
			continue
		}
		for _, v := range w.nodes {
			g.inside[v]++
		}
		if trial++; trial <= giantTrials {
			g.size += float64(float64(len(w.nodes)) / giantTrials)
		}
	}
	vertices := 0
	for v, trials := range g.inside {
		g.heart[v] = trials / (2 * giantTrials)
		vertices += int(g.heart[v])
	}
	return vertices >= leastHeart
}

// findOdds passes messages outward from the heart.
func (g *giant) findOdds(f *spread) {
	g.fails, g.expected = buf.Sized(g.fails, len(g.heart)), buf.Sized(g.expected, len(g.heart))
	for v, inHeart := range g.heart {
		g.fails[v] = float32(1 - inHeart)
	}
	for sweep := range oddsSweeps + 1 {
		for v := range int32(len(g.heart)) {
			if g.fails[v] < 0.5 && sweep > 1 && sweep < oddsSweeps { // these hardly change, and have most of the arcs
				continue
			}
			heads, ps := f.graph.Row(v)
			product := 1.0
			for j, u := range heads {
				product *= 1 - float64(float64(float32(f.alpha*ps[j]))*float64(1-g.fails[u]))
			}
			if g.expected[v] = product; sweep < oddsSweeps {
				g.fails[v] = float32(product)
			}
		}
	}
}

// A probed vertex has the sums of its probes so far.
type probed struct {
	tally
	starts int // the probes that entered the heart
	phase  int // random: which of those go on
	work   float64
}

// probePanels measures the open members by probes, each until it is known well enough.
func (s *Simulator) probePanels(ctx context.Context, g *giant, in series, panels []panel, goal Goal) error {
	work := 0.0
	for i := range panels {
		p := &panels[i]
		all := make([]probed, len(p.members))
		for len(p.open) > 0 && ctx.Err() == nil && work < cmp.Or(goal.Budget, mostWork) {
			rivals := p.enrol()
			par.For(s.threads, len(p.open), func(thread, job int) {
				j := p.open[job]
				x, v, probes := &all[j], p.members[j], firstProbes
				if x.size.count > 0 {
					probes = int(x.size.count * (growthFor(p.excessOf(j, goal)) - 1))
				}
				s.worlds[thread].probe(ctx, &s.forward, g, v, s.random(in+probing, int(v)), probes, x)
				p.bounds[j] = s.probedInterval(g, v, x, rivals)
			})
			for _, j := range p.open {
				work, all[j].work = work+all[j].work, 0
			}
			p.keepOpen(goal)
		}
	}
	s.work += work
	return ctx.Err()
}

func (s *Simulator) probedInterval(g *giant, v int32, x *probed, rivals int) Estimate {
	mean, _ := x.estimate()
	unseen := mean // the size of a cascade that may not have shown up yet
	if x.starts < seenStarts {
		// The odds are rough, so twice what they promise may be missing.
		unseen += min(g.size, 2*(1-g.expected[v])*g.size*x.size.count/unseenEvents)
	}
	return s.interval(x.tally, []int32{v}, max(unseen, 1+float64(float32(s.forward.alpha*s.prior.degree[v]))), rivals)
}

// probe adds at least so many probes from a vertex, whose worlds a random number names. They go in bundles, as a census's sets do.
func (w *world) probe(ctx context.Context, f *spread, g *giant, v int32, random uint64, probes int, x *probed) {
	w.makeRoom(f.graph.Vertices())
	x.phase = int(scramble(^random) % rarelyWhole)
	for check := x.work; probes > 0; probes -= mostLanes {
		if x.work >= check {
			if check = x.work + workBetweenChecks; ctx.Err() != nil {
				return
			}
		}
		w.probeBundle(f, g, v, scramble(random+uint64(x.size.count)*golden), x)
	}
}

// A lane is the state of one probe.
type lane struct {
	size, inHeart   int
	expected, fails float64 // the products for the hop in hand
	luck            float64
	weight          float64 // once it has entered the heart: how many probes its whole size stands for
}

func (w *world) probeBundle(f *spread, g *giant, v int32, random uint64, x *probed) {
	t := &w.taker
	var lanes [mostLanes]lane
	t.members, t.salts, t.finders, t.stopped, w.node[v] = t.members[:0], t.salts[:0], t.finders[:0], 0, -1
	for i := range uint32(mostLanes) {
		salt := uint32(scramble(random+uint64(i+1)*golden))&^(mostLanes-1) | i
		t.members, t.salts, t.finders = append(t.members, v), append(t.salts, salt), append(t.finders, -1)
		lanes[i].expected, lanes[i].fails = 1, 1
	}
	var entered uint32
	for done := 0; done < len(t.members); {
		w.live.Clear()
		f.sample(&w.live, worldOf(random), t.members[done:], int32(done), t.salts[done:])
		var moving, ending uint32
		for ; done < len(t.members); done++ {
			i := t.salts[done] % mostLanes
			lanes[i].expected, moving = lanes[i].expected*g.expected[t.members[done]], moving|1<<i
		}
		for arc, u := range w.live.Heads {
			lanes[t.salts[w.live.Tails[arc]]%mostLanes].fails *= float64(g.fails[u])
		}
		t.addNew(w.live, w.node)
		for at, u := range t.members[done:] {
			lanes[t.salts[done+at]%mostLanes].inHeart += int(g.heart[u])
		}
		for moving &^= entered; moving != 0; moving &= moving - 1 {
			i := bits.TrailingZeros32(moving)
			l := &lanes[i]
			if l.luck, l.expected, l.fails = l.luck+(l.expected-l.fails), 1, 1; l.inHeart >= heartHits {
				if l.weight, entered = x.enter(), entered|1<<i; l.weight == 0 {
					ending |= 1 << i
				}
			}
		}
		t.stopLanes(ending, w.node, done)
	}
	for at, u := range t.members {
		lanes[t.salts[at]%mostLanes].size++
		w.node[u] = 0
	}
	for i, l := range lanes {
		size := float64(l.size)
		if x.work += size; entered>>i&1 != 0 {
			size = g.size + float64(l.weight*(size-g.size))
		}
		x.add(size, float64(g.size*l.luck))
	}
}

// enter counts a probe that has entered the heart. It returns 0 if the probe should stop there, and
// otherwise how many it stands for. The first goes on, since this vertex's cascades may be unlike the hub's.
func (x *probed) enter() (weight float64) {
	every := rarelyWhole
	switch x.starts++; {
	case x.starts == 1:
		return 1
	case x.starts <= 1+oftenWhole*oftenWhole:
		every = oftenWhole
	}
	if (x.starts+x.phase)%every != 0 {
		return 0
	}
	return float64(every)
}
