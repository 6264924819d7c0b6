package rivals

import (
	"cmp"
	"context"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/tamics/tamics/algo/cores"
	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/influence"
	"github.com/tamics/tamics/algo/search"
)

// This file states the definitions in the plainest way, for graphs so small that every set can be tried.

const (
	vertices = 9
	topics   = 6
)

// A set has a bit for each vertex, or for each topic.
type set uint

const everyone set = 1<<vertices - 1

func setOf(members ...int32) (s set) {
	for _, v := range members {
		s |= 1 << v
	}
	return s
}

func (s set) has(v int) bool { return s>>v&1 == 1 }
func (s set) size() int      { return bits.OnesCount(uint(s)) }

func (s set) list() (members []int) {
	for ; s != 0; s &= s - 1 {
		members = append(members, bits.TrailingZeros(uint(s)))
	}
	return members
}

// rows is a graph, as each vertex's heads.
type rows [vertices]set

func (r rows) within(s set) (sub rows) {
	for _, v := range s.list() {
		sub[v] = r[v] & s
	}
	return sub
}

func (r rows) turned() (back rows) {
	for u := range r {
		for _, v := range r[u].list() {
			back[v] |= 1 << u
		}
	}
	return back
}

func (r rows) ball(v, hops int) set {
	s := set(1) << v
	for range hops {
		for _, u := range s.list() {
			s |= r[u]
		}
	}
	return s
}

// connects reports whether all of s reach each other within s.
func (r rows) connects(s set) bool {
	return !slices.ContainsFunc(s.list(), func(v int) bool { return r.within(s).ball(v, vertices) != s })
}

func (r rows) leastDegree(s set) int {
	least := vertices
	for _, v := range s.list() {
		least = min(least, (r[v] & s).size())
	}
	return least
}

func (r rows) truss(k int) rows {
	for changed := true; changed; {
		changed = false
		for a := range r {
			for _, b := range r[a].list() {
				if (r[a] & r[b]).size() < k-2 {
					r[a], r[b], changed = r[a]&^(1<<b), r[b]&^(1<<a), true
				}
			}
		}
	}
	return r
}

// trussAround is the component of v in the largest k-truss, or empty.
func (r rows) trussAround(v, k int) set {
	if r = r.truss(k); r[v] == 0 {
		return 0
	}
	return r.ball(v, vertices)
}

// A world is one seeded case.
type world struct {
	Query
	p                  [vertices][vertices]float64
	arcs, ties         rows
	weights            []float32
	influence          []float64
	words              [vertices]set
	asked              set
	allowed, qualified set // the latter have a query keyword too
}

func topThree(weights []float32) (s set) {
	order := set(1<<topics - 1).list()
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(weights[b], weights[a]) })
	for _, topic := range order[:3] {
		if weights[topic] > 0 {
			s |= 1 << topic
		}
	}
	return s
}

func jaccard(a, b set) float64 { return 1 - float64((a&b).size())/float64((a|b).size()) }

func newWorld(seed uint64) *world {
	random := rand.New(rand.NewPCG(seed, 1))
	sparse := func() (weights []float32) {
		for range topics {
			weights = append(weights, max(0, random.Float32()-0.3))
		}
		return weights
	}
	g, density := &graph.Uncertain{Start: []int32{0}}, 0.2+0.5*random.Float64()
	w := &world{Query: Query{Graph: g, Spreading: g, Include: -1, Seed: seed, Model: influence.Model{Alpha: 0.5}, Name: func(int32) string { return "someone" },
		Rule: cores.Rule{K: 1 + random.IntN(2), L: 2 + random.IntN(3), Eta: 0.1 + 0.5*random.Float64()}}}
	mix := sparse()
	mix[0] += 0.01
	w.asked = topThree(mix)
	for _, share := range mix {
		w.Mix = append(w.Mix, float64(share))
	}
	for u := range vertices {
		for v := range vertices {
			if u != v && random.Float64() < density {
				p := 0.05 + 0.95*random.Float32()
				g.Dst, g.P, w.p[u][v] = append(g.Dst, int32(v)), append(g.P, p), float64(p)
				w.arcs[u], w.ties[u], w.ties[v] = w.arcs[u]|1<<v, w.ties[u]|1<<v, w.ties[v]|1<<u
			}
		}
		own := sparse()
		g.Start, w.weights, w.words[u] = append(g.Start, int32(len(g.Dst))), append(w.weights, own...), topThree(own)
		w.influence, w.Allowed = append(w.influence, random.Float64()), append(w.Allowed, random.IntN(10) > 0)
		if w.Allowed[u] {
			w.allowed |= 1 << u
			if w.words[u]&w.asked != 0 {
				w.qualified |= 1 << u
			}
		}
	}
	if v := random.IntN(2 * vertices); v < vertices && w.Allowed[v] {
		w.Include = int32(v)
	}
	w.Strongest = w.strongest
	w.Weights = func(visit func(int32, int, float32)) {
		for i, weight := range w.weights {
			visit(int32(i/len(w.Mix)), i%len(w.Mix), weight)
		}
	}
	return w
}

// strongest is the real search, on influences that are known.
func (w *world) strongest(_ context.Context, g *graph.Uncertain, rule cores.Rule) ([]int32, error) {
	var r search.Ranking
	for _, v := range w.allowed.list() {
		r.Order = append(r.Order, int32(v))
	}
	slices.SortFunc(r.Order, func(a, b int32) int { return cmp.Compare(w.influence[b], w.influence[a]) })
	found, _ := new(search.Searcher).Best(g, r, rule, 1)
	if w.Include >= 0 {
		found, _ = new(search.Searcher).Containing(g, r, rule, w.Include)
	}
	return slices.Concat(found...), nil
}

// sets lists the subsets of some vertices that are not empty, and have the vertex to include.
func (w *world) sets(of set) (all []set) {
	for s := of; s > 0; s = (s - 1) & of {
		if w.Include < 0 || s.has(int(w.Include)) {
			all = append(all, s)
		}
	}
	return all
}

// queryVertex is that of VAC or EACS on some ties, or −1.
func (w *world) queryVertex(ties rows) int {
	centres := []int32{w.Include}
	if w.Include < 0 {
		centres, _ = w.strongest(context.Background(), w.Graph, w.Rule)
	}
	truss, busiest, most := ties.truss(w.Rule.L), -1, 1
	for _, v := range centres {
		if truss[v] != 0 {
			return int(v)
		}
	}
	for v := 0; v < vertices && w.Include < 0; v++ {
		if truss[v].size() >= most {
			busiest, most = v, truss[v].size()
		}
	}
	return busiest
}
