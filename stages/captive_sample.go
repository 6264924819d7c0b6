package stages

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/internal/samebits"
)

// On a large graph, judging every arc of a group of hubs takes far longer than finding the group
// in the index. So there the captive share is estimated from a sample of the arcs. The sample is dropped
// whenever it might mislead, so that a row near its warning is judged on every arc.

const (
	// mostHeardArcs is the most arcs from a group that are all judged, in about a millisecond.
	mostHeardArcs = 1 << 18
	// sampledArcs is the size of a sample. One is drawn from each of so many equal stretches of the arcs.
	sampledArcs = 2048
	// A sample must count as leastEffective arcs of equal probability, which keeps its standard error below 0.03.
	leastEffective = 300
	// The weight that the sample stands for may differ from the known sum by mostUnseen of its probability.
	// A greater gap means that it has missed a few heavy arcs, as those to a farm may be.
	mostUnseen = 0.25
	// highestSampledShare is so far below suspectShare that neither of those errors could close the gap.
	highestSampledShare = 0.4
)

type drawnArc struct {
	head, witness int32
	p             float64
	heard         []int32 // the heads of the witness's arcs
	first         int32   // of those; reading it fetches them
}

// hearSample estimates the free and the captive sums in proportion, if the index answers and the members have very many arcs.
func (t *Task) hearSample(members []int32) (h hearing, ok bool) {
	s := t.snapshot
	arcs := arcsFrom(s.graph, members)
	if arcs <= mostHeardArcs || t.match == nil || s.index.tails == nil || !s.index.current(s) {
		return h, false
	}
	c, r, stride := &t.work.captivity, s.index.tails, float64(arcs)/sampledArcs
	weight, squares := t.drawArcs(members, stride), 0.0
	outside := func(v int32) bool { return !c.members.has(v) && !c.members.hasAny(s.graph.Heads(v)) }
	c.fetchWitnesses(s.graph)
	for _, a := range c.drawn {
		if squares += float64(a.p * a.p); !c.members.has(a.witness) && !c.members.hasAny(a.heard) || slices.ContainsFunc(r.of(a.head), outside) {
			h.free += a.p
		} else {
			h.captive += a.p
		}
	}
	all := h.free + h.captive
	return h, all > 0 && all*all >= leastEffective*squares && h.captive <= highestSampledShare*all &&
		math.Abs(t.summedWeights(members)/stride-weight) <= mostUnseen*all
}

// fetchWitnesses reads the witnesses' rows in loops with no branch on what they load, so that the cache misses overlap.
func (c *captivity) fetchWitnesses(g *graph.Graph) {
	for i := range c.drawn {
		c.drawn[i].heard = g.Heads(c.drawn[i].witness)
	}
	for i := range c.drawn {
		if heard := c.drawn[i].heard; len(heard) > 0 {
			c.drawn[i].first = heard[0]
		}
	}
}

// drawArcs draws an arc from each stretch, and keeps those that lead to others. It returns the weight of all that it drew.
func (t *Task) drawArcs(members []int32, stride float64) (weight float64) {
	c, g, exp := &t.work.captivity, t.snapshot.graph, t.snapshot.model.link().Exp
	random, stretch, passed := rand.NewPCG(t.options.Seed, 0), 0, 0
	draw := func() int { return int((float64(stretch) + float64(float64(random.Uint64()>>40)/(1<<24))) * stride) }
	c.drawn = c.drawn[:0]
	next := draw()
	for _, member := range members {
		heads := g.Heads(member)
		for c.picks = c.picks[:0]; next < passed+len(heads); next = draw() {
			c.picks, stretch = append(c.picks, int32(next-passed)), stretch+1
		}
		passed, c.ps = passed+len(heads), t.view.Bounds(c.ps, member, c.picks)
		witnesses := t.snapshot.index.tails.storedWitnesses(member, len(heads))
		for j, i := range c.picks {
			a := drawnArc{head: heads[i], witness: member, p: min(1, float64(c.ps[j]))}
			if exp {
				a.p = -samebits.Expm1(-float64(c.ps[j]))
			}
			if witnesses != nil {
				a.witness = witnesses[i]
			}
			if g.Deleted(a.head) {
				continue
			}
			if weight += float64(c.ps[j]); a.p > 0 && !c.members.has(a.head) {
				c.drawn = append(c.drawn, a)
			}
		}
	}
	return weight
}
