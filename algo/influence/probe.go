package influence

import (
	"cmp"
	"context"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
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
	heart        []bool    // by vertex: it was in every trial cascade of the hub, both forward and backward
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
	oddsSweeps = 4
	// wholeEvery is how many probes enter the heart for each one that goes on to the end, and so removes the bias of stopping.
	wholeEvery = 16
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
			g.size += float64(len(w.nodes)) / giantTrials
		}
	}
	vertices := 0
	for v, trials := range g.inside {
		if g.heart[v] = trials == 2*giantTrials; g.heart[v] {
			vertices++
		}
	}
	return vertices >= leastHeart
}

// findOdds passes messages outward from the heart.
func (g *giant) findOdds(f *spread) {
	g.fails, g.expected = buf.Sized(g.fails, len(g.heart)), buf.Sized(g.expected, len(g.heart))
	for v, inHeart := range g.heart {
		if g.fails[v] = 1; inHeart {
			g.fails[v] = 0
		}
	}
	for sweep := range oddsSweeps + 1 {
		for v := range int32(len(g.heart)) {
			if g.heart[v] && sweep > 0 && sweep < oddsSweeps { // these hardly change, and have most of the arcs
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

// probe adds some probes from a vertex, whose worlds a random number names.
func (w *world) probe(ctx context.Context, f *spread, g *giant, v int32, random uint64, probes int, x *probed) {
	w.makeRoom(f.graph.Vertices())
	turn := int(scramble(^random) % wholeEvery)
	for check := x.work; probes > 0; probes-- {
		if x.work >= check {
			if check = x.work + workBetweenChecks; ctx.Err() != nil {
				return
			}
		}
		key := worldOf(scramble(random + uint64(x.size.count)*golden))
		found, luck, entered := w.approach(f, g, key, v)
		size := float64(found)
		if x.work += size; entered {
			// The first is always followed, since it may show that this vertex's cascades are unlike the hub's.
			weight := 0.0
			if x.starts == 0 {
				weight = 1
			} else if x.starts%wholeEvery == turn {
				weight = wholeEvery
			}
			if size, x.starts = g.size, x.starts+1; weight > 0 {
				w.explore(f, key, []int32{v}, whole)
				size, x.work = size+float64(weight*(float64(len(w.nodes))-g.size)), x.work+float64(len(w.nodes))
			}
		}
		x.add(size, float64(g.size*luck))
	}
}

// approach follows v's cascade in a world until it dies or has entered the heart.
func (w *world) approach(f *spread, g *giant, key kernel.World, v int32) (found int32, luck float64, entered bool) {
	seen, nodes := w.node, w.nodes[:cap(w.nodes)]
	nodes[0], seen[v], found = v, 1, 1
	for done, inHeart := int32(0), 0; done < found && !entered; entered = inHeart >= heartHits {
		w.live.Clear()
		f.sample(&w.live, key, nodes[done:found], done, nil)
		expected, fails := 1.0, 1.0
		for ; done < found; done++ {
			expected *= g.expected[nodes[done]]
		}
		for _, u := range w.live.Heads {
			if fails *= float64(g.fails[u]); seen[u] == 0 {
				nodes[found], seen[u], found = u, 1, found+1
				if g.heart[u] {
					inHeart++
				}
			}
		}
		luck += float64(expected) - float64(fails)
	}
	for _, u := range nodes[:found] {
		seen[u] = 0
	}
	return found, luck, entered
}
