package stages

import (
	"fmt"
	"slices"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/memory"
)

// A group's circle is its members and those whom they listen to. A listener is captive if it listens
// to no one outside the circle, as the invented followers of invented accounts do. An arc on any
// topic counts as listening: on a rare topic, real people too often hear only one group.

const (
	// suspectShare is the captive share from which a row gets a warning. A plain farm has 1. Answers on large
	// real graphs seldom reach a half, but in a small network most of a circle's fans may follow it alone.
	suspectShare = 0.8
	// fewestCaptives spares small groups on the rim of a graph. So few followers could not make a farm win.
	fewestCaptives = 20
)

// A captivity is the memory for judging rows.
type captivity struct {
	members, circle bitset
	free, captive   bitset // the listeners that have been judged
	counted         bitset // the captives that are in a hearing
	spare           bitset
	row             graph.Uncertain
	picks           []int32 // positions in a member's row
	ps              []float32
	drawn           []drawnArc
}

// A hearing sums the probabilities of the arcs from a group to others.
type hearing struct {
	free, captive float64
	valued        float64 // to captives who are worth something to the audience
	captives      int
}

// addCaptiveShare fills in the column, unless the members have no arc to anyone else.
func (t *Task) addCaptiveShare(row *formats.Result, members []int32) {
	c := &t.work.captivity
	c.members = c.members.emptied(t.snapshot.Vertices())
	for _, v := range members {
		c.members.add(v)
	}
	h, sampled := t.hearSample(members)
	if !sampled {
		h = t.hear(members)
	}
	all := h.free + h.captive
	if all == 0 {
		return
	}
	row.CaptiveShare = new(h.captive / all)
	// Captives who are worth nothing to the audience cannot have misled the search.
	if h.valued >= suspectShare*all && h.captives >= fewestCaptives {
		row.Warnings = append(row.Warnings, fmt.Sprintf("%.0f%% of what the members send out goes to %d captive listeners, who hear no one but the members and those whom "+
			"the members hear; invented followers look like this, so check them, or count only known accounts with audience", 100*h.captive/all, h.captives))
	}
}

// leastFree is the share of the members' expected degrees that must be left when their other arcs are
// taken off. A smaller difference would have lost too many digits.
const leastFree = 0.25

// hear judges every arc from the members.
func (t *Task) hear(members []int32) hearing {
	c, s := &t.work.captivity, t.snapshot
	r := s.incoming()
	c.begin(s.graph, r, members)
	if x := s.index; x != nil && x.head.Linear && x.current(s) {
		all := t.summedWeights(members)
		h := t.hearRows(members, r, false)
		if h.free += all; h.free > leastFree*all {
			return h
		}
	}
	return t.hearRows(members, r, true)
}

// summedWeights is the sum of the scaled weights of all arcs from the members, by a current index.
func (t *Task) summedWeights(members []int32) float64 {
	c, d := &t.work.captivity, t.snapshot.index.list.Degrees
	c.picks = c.picks[:0]
	for _, v := range members {
		c.picks = append(c.picks, d.Slot(v))
	}
	c.ps = d.At(c.ps, t.mix, c.picks)
	return total(c.ps)
}

// hearRows weighs the members' whole rows, or else only their arcs to captives and members. It then takes
// weights for probabilities, and the caller must add the weight of all arcs to what is free.
func (t *Task) hearRows(members []int32, r *incoming, whole bool) (h hearing) {
	c, g := &t.work.captivity, t.snapshot.graph
	c.counted = c.counted.emptied(g.Vertices())
	for _, member := range members {
		heads := g.Heads(member)
		picks := c.unfree(g, member, r)
		if whole {
			row := t.view.Row(member, &c.row)
			c.ps = memory.Grow(c.ps[:0], len(picks))
			for _, i := range picks {
				c.ps, row[i] = append(c.ps, row[i]), 0
			}
			h.free += total(row)
		} else {
			c.ps = t.view.Bounds(c.ps, member, picks)
			h.free -= total(c.ps)
		}
		for j, i := range picks {
			if v, p := heads[i], float64(c.ps[j]); p > 0 && !c.members.has(v) {
				h.captive, h.captives = h.captive+p, h.captives+int(1-c.counted.bit(v))
				if c.counted.add(v); t.worth == nil || t.worth[v] > 0 {
					h.valued += p
				}
			}
		}
	}
	return h
}

// total keeps four sums, so that no addition waits for the last.
func total(ps []float32) float64 {
	var a, b, c, d float64
	for ; len(ps) >= 4; ps = ps[4:] {
		a, b, c, d = a+float64(ps[0]), b+float64(ps[1]), c+float64(ps[2]), d+float64(ps[3])
	}
	for _, p := range ps {
		a += float64(p)
	}
	return a + b + c + d
}

// begin marks the circle. With no incoming arcs listed it passes over all arcs, and finds the free listeners at once.
func (c *captivity) begin(g *graph.Graph, r *incoming, members []int32) {
	n := g.Vertices()
	c.free, c.captive, c.circle = c.free.emptied(n), c.captive.emptied(n), append(c.circle[:0], c.members...)
	if r != nil {
		for _, v := range members {
			c.circle.addAll(r.of(v))
		}
		return
	}
	for tail := range int32(n) {
		if heads := g.Heads(tail); !c.members.has(tail) && !g.Deleted(tail) && !c.members.hasAny(heads) {
			c.free.addAll(heads)
		}
	}
}

// unfree returns the positions in a member's row of those who hear only the circle. They include the other members.
func (c *captivity) unfree(g *graph.Graph, member int32, r *incoming) []int32 {
	heads := g.Heads(member)
	c.picks = memory.Grow(c.picks[:0], len(heads)+1)
	picks, witnesses, circle, n := c.picks[:len(heads)+1], r.witnessesOf(g, member, &c.spare), c.circle, 0
	if witnesses == nil {
		for i, v := range heads {
			if picks[n] = int32(i); c.hearsOnlyCircle(v, r) {
				n++
			}
		}
		return picks[:n]
	}
	for i, witness := range witnesses { // no branch: it could not be predicted
		picks[n] = int32(i)
		n += int(circle.bit(witness))
	}
	return slices.DeleteFunc(picks[:n], func(i int32) bool { return witnesses[i] != member && !c.hearsOnlyCircle(heads[i], r) })
}

func (c *captivity) hearsOnlyCircle(v int32, r *incoming) bool {
	if free := c.free.has(v); free || r == nil || c.captive.has(v) {
		return !free
	}
	for _, tail := range r.of(v) {
		if !c.circle.has(tail) {
			c.free.add(v)
			return false
		}
	}
	c.captive.add(v)
	return true
}
