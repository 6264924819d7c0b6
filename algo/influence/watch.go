package influence

import (
	"math"
	"slices"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
)

// A watch makes a census far more exact for some vertices, at the cost of reading their arcs.
//
// While a set grows, each member tries the arcs into it. A watched vertex that is not yet in the set is
// credited with the chance of its arc, whether or not the arc is live. Its credit has the same mean as
// its hits, under both models, but comes in pieces of about α·p. So its variance is that much smaller.
type watch struct {
	vertices []int32
	place    []int32 // by vertex: its place among them, from 1; place 0 takes what concerns nobody
	concerns []uint8 // by vertex: 1 if it is watched, or the head of a watched arc
	start    []int32 // the watched arcs into u are arcs[start[u]:start[u+1]]
	arcs     []watchedArc
	credits  []credit // by vertex; empty until some vertex is watched
}

// Chances are counted in whole parts of 2^−chanceBits, so that the order of the sums changes nothing.
// Squares have squareBits, which leaves room for sums of as many sets as hits do.
const chanceBits, squareBits = 26, 32

type watchedArc struct{ place, chance int32 }

// A credit sums what the sets have given one vertex, for as long as it was watched.
type credit struct {
	sum, squares float64
	exposure     float64
	most         float64 // about the most that one set can give
}

// reset forgets the credits, and keeps the memory.
func (w *watch) reset() { w.vertices, w.credits = w.vertices[:0], w.credits[:0] }

func (w *watch) makeRoom(vertices int) {
	if len(w.credits) == 0 {
		w.credits = buf.Zeroed(w.credits, vertices)
	}
}

// set replaces the watched vertices. g holds the arcs, whose chances are alpha·p.
func (w *watch) set(vertices []int32, g *graph.Uncertain, alpha float32) {
	if w.vertices = append(w.vertices[:0], vertices...); len(vertices) == 0 {
		return
	}
	n := g.Vertices()
	w.makeRoom(n)
	w.place, w.start, w.concerns = buf.Zeroed(w.place, n), buf.Zeroed(w.start, n+2), buf.Zeroed(w.concerns, n)
	for _, v := range vertices {
		heads, _ := g.Row(v)
		for _, u := range heads {
			w.start[u+2]++
			w.concerns[u] = 1
		}
		w.concerns[v] = 1
	}
	for u := 2; u < len(w.start); u++ {
		w.start[u] += w.start[u-1]
	}
	w.arcs = buf.Sized(w.arcs, int(w.start[n+1]))
	for place, v := range vertices {
		heads, ps := g.Row(v)
		all := int64(0)
		for j, u := range heads {
			chance := max(1, int32(float32(alpha*ps[j]*(1<<chanceBits))+0.5))
			w.arcs[w.start[u+1]], all = watchedArc{int32(place) + 1, chance}, all+int64(chance)
			w.start[u+1]++
		}
		w.place[v], w.credits[v].most = int32(place)+1, min(1, float64(all)/(1<<chanceBits))
	}
}

// An account is one thread's share of a credit, during one batch.
type account struct{ sum, squares int64 }

func (a *account) add(x int64) {
	a.sum, a.squares = a.sum+x, a.squares+x*x>>(2*chanceBits-squareBits)+1
}

// A tab is what the set in hand has given a watched vertex. It is zero between sets.
type tab struct {
	sum uint32 // it stays below 40, but for a run of failures that is as rare as e^−40
	// closed is the last place in the bundle, less that of the last member to try the vertex. It stays 0 if none found it.
	closed int32
}

// An accountant is one thread's share of a watch.
type accountant struct {
	accounts []account // by place
	tabs     []tab
}

func (a *accountant) open(w *watch) {
	a.accounts, a.tabs = buf.Zeroed(a.accounts, len(w.vertices)+1), buf.Zeroed(a.tabs, len(w.vertices)+1)
}

// arcsPerVisit is how many arcs can be credited in the time of one visit.
const arcsPerVisit = 8

func (w *watch) into(u int32) []watchedArc { return w.arcs[w.start[u]:w.start[u+1]] }

// creditAlone credits the arcs into a root whose set is only itself. It returns their number.
func (a *accountant) creditAlone(w *watch, root int32) int {
	for _, arc := range w.into(root) {
		a.accounts[arc.place].add(int64(arc.chance))
	}
	return len(w.into(root))
}

// creditSet credits the arcs that one set of a bundle tried, and returns their number. set lists the
// places in the bundle of its members that concern the watch.
func (a *accountant) creditSet(w *watch, t *censusTaker, set []int32) (arcs int) {
	tabs, last := a.tabs, int32(len(t.members)-1)
	for _, i := range set {
		tabs[w.place[t.members[i]]].closed = last - t.finders[i]
	}
	tried := set
	for len(tried) > 0 && int(tried[len(tried)-1]) >= t.tried {
		tried = tried[:len(tried)-1]
	}
	for _, i := range tried {
		into, left := w.into(t.members[i]), last-i
		for _, arc := range into { // no branch on whether the tab is closed: it could not be predicted
			to := &tabs[arc.place]
			to.sum += uint32(arc.chance &^ ((left - to.closed) >> 31))
		}
		arcs += len(into)
	}
	if arcs >= len(tabs)/2 {
		for place := range tabs {
			a.accounts[place].add(int64(tabs[place].sum))
		}
		clear(tabs)
		return arcs
	}
	for _, i := range tried {
		for _, arc := range w.into(t.members[i]) {
			a.accounts[arc.place].add(int64(tabs[arc.place].sum))
			tabs[arc.place].sum = 0
		}
	}
	for _, i := range set {
		tabs[w.place[t.members[i]]].closed = 0
	}
	return 2 * arcs
}

// settle adds the threads' accounts to the credits, after a batch of the given exposure.
func (w *watch) settle(worlds []*world, exposure float64) {
	for place, v := range w.vertices {
		var sum, squares int64
		for _, world := range worlds {
			a := &world.taker.accounts[place+1]
			sum, squares = sum+a.sum, squares+a.squares
		}
		c := &w.credits[v]
		c.sum, c.squares, c.exposure = c.sum+float64(float64(sum)/(1<<chanceBits)), c.squares+float64(float64(squares)/(1<<squareBits)), c.exposure+exposure
	}
}

// A count measures a gain. It varies as a Poisson count of pieces would.
type count struct{ sum, piece, exposure float64 }

// count returns v's credit if that says more than its hits.
func (c *census) count(v int32) count {
	hits := count{float64(c.hits[v]), 1, c.exposure}
	if len(c.watch.credits) == 0 || c.watch.credits[v].sum == 0 {
		return hits
	}
	// One more set of the greatest size allows for those that have not come yet.
	x := c.watch.credits[v]
	if piece := (x.squares + square(x.most)) / (x.sum + x.most); piece*c.exposure < x.exposure {
		return count{x.sum, piece, x.exposure}
	}
	return hits
}

func (n count) gain() float64 { return n.sum / n.exposure }

// stdErr is that of the count's gain, if the true one is as given.
func (n count) stdErr(gain float64) float64 { return math.Sqrt(n.piece * max(0, gain) / n.exposure) }

// interval is the score interval of the count, for sources that are worth own, out of total. z is that of its upper end.
func (n count) interval(own, total, z float64) Estimate {
	pieces := n.sum / n.piece
	end := func(z float64) float64 {
		sum := (pieces + float64(z*z/2) + float64(z*math.Sqrt(pieces+square(z/2)))) * n.piece
		return min(own+max(0, sum)/n.exposure, total)
	}
	return Estimate{end(0), end(-z95), end(z)}
}

// watchSome has a census watch those of some vertices for which that pays. It may change the list.
//
// A vertex that is in most giant sets gains nothing. One with a certain arc gains little, and only
// hits show that two vertices which certainly reach each other are equal.
func (s *Simulator) watchSome(c *census, vertices []int32) {
	f, p := &s.forward, s.ensurePrior()
	c.watch.set(slices.DeleteFunc(vertices, func(v int32) bool {
		_, ps := f.graph.Row(v)
		return len(ps) == 0 || f.pick == nil && p.guess[v] > p.giant/2 && c.hits[v] > 0 || s.certain && f.alpha*slices.Max(ps) >= 1
	}), f.graph, f.alpha)
}
