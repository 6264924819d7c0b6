package influence

import (
	"math/bits"

	"github.com/tamics/tamics/algo/internal/buf"
)

// An outcome is what one source did in one world.
type outcome struct {
	size int32
	luck float32 // the sum of its nodes' luck
}

// A counter holds the memory for counting a world's cascades.
type counter struct {
	weights []outcome // of each node alone
	reached []uint64  // by node: a bit for each source that reaches it
	shares  [64]share
}

// A share sums the nodes that exactly the same sources reach.
type share struct {
	sources uint64
	outcome
}

// sweptSources is the most for which sweeps, 64 sources at a time, beat a walk from each.
const sweptSources = 192

// count fills in the outcomes of the world's sources. With a guide, a node's luck is the worth of
// its live arcs minus what they were expected to be worth. Whether a node is reached does not
// depend on its own arcs, so a source's luck has mean zero, and serves as a control variate.
func (w *world) count(outcomes []outcome, guide *prior, maxHops int) {
	weights, nodes, tails := buf.Sized(w.weights, len(w.nodes)), w.nodes, w.live.Tails[:len(w.live.Heads)]
	if w.weights = weights; guide == nil {
		for i := range weights {
			weights[i] = outcome{size: 1}
		}
	} else {
		for i, v := range nodes {
			weights[i] = outcome{1, -guide.expected[v]}
		}
		for arc, j := range w.live.Heads {
			weights[tails[arc]].luck += guide.worth[nodes[j]]
		}
	}
	if maxHops > 0 {
		w.countByWalks(outcomes, maxHops)
		return
	}
	if len(outcomes) > 64 { // one sweep would not repay it
		w.contract(len(outcomes))
	}
	if len(outcomes) > sweptSources {
		w.countByWalks(outcomes, 0)
		return
	}
	for first := 0; first < len(outcomes); first += 64 {
		w.countBySweeps(outcomes[first:min(first+64, len(outcomes))], first)
	}
}

// The first 1/earlyShare of a world's arcs is swept by itself, if it has more than leastEarly.
const earlyShare, leastEarly = 8, 256

// countBySweeps passes a bit for each of up to 64 sources along the arcs, until nothing changes.
// The arcs are in the order that they were found, so a few sweeps do.
func (w *world) countBySweeps(outcomes []outcome, first int) {
	reached := buf.Zeroed(w.reached, len(w.weights))
	for i := range outcomes {
		reached[first+i], outcomes[i] = 1<<i, outcome{}
	}
	// In a giant cascade the sources soon reach each other. Finding that first saves whole sweeps.
	if early := len(w.live.Heads) / earlyShare; early > leastEarly {
		sweepUntilStill(reached, w.live.Tails, w.live.Heads[:early])
	}
	sweepUntilStill(reached, w.live.Tails, w.live.Heads)
	w.reached = reached
	// Neighbouring nodes are mostly reached by the same sources, so a small hash table sums them first.
	settle := func(s *share) {
		for sources := s.sources; sources != 0; sources &= sources - 1 {
			o := &outcomes[bits.TrailingZeros64(sources)]
			o.size, o.luck = o.size+s.size, o.luck+s.luck
		}
		*s = share{}
	}
	var used uint64
	for i, sources := range reached {
		slot := sources * golden >> 58
		s := &w.shares[slot]
		if s.sources != sources {
			settle(s)
			s.sources = sources
		}
		s.size, s.luck, used = s.size+w.weights[i].size, s.luck+w.weights[i].luck, used|1<<slot
	}
	for ; used != 0; used &= used - 1 {
		settle(&w.shares[bits.TrailingZeros64(used)])
	}
}

func sweepUntilStill(reached []uint64, tails, heads []int32) {
	for gained := uint64(1); gained != 0; {
		gained = 0
		for arc, tail := range tails[:len(heads)] {
			from, to := reached[tail], &reached[heads[arc]]
			gained |= from &^ *to
			*to |= from
		}
	}
}
