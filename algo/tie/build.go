package tie

import (
	"cmp"
	"context"
	"slices"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/influence"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/algo/search"
	"github.com/tamics/tamics/algo/tuc"
	"github.com/tamics/tamics/internal/samebits"
)

const (
	// Shallow is the least depth of a table, and how much of a longer one a query looks at first.
	Shallow = 640
	// unsifted is how many of a table's first vertices are kept even if no community can hold them.
	unsifted = 256
	// Delta is the chance that a table's guarantee fails; see Ranker.Ceiling.
	Delta = 0.01
	// precision is that of a table's simulation. A query's distance from the vector adds more error than this.
	precision = 0.07
	// Near the threshold for a giant cascade, the precision can take a thousand times the usual work. So
	// the tables share allWork visits to vertices for each arc, as if the graph had at least leastArcs.
	allWork, leastArcs = 2000, 1 << 18
	// One table gets from leastWork to mostWork of those. With a thousand tables, the most adds at best 0.2% to the quality.
	leastWork, mostWork = 2, 16
)

// A Builder makes tables, one at a time. Its exported fields must be set.
type Builder struct {
	Graph   *graph.Graph
	Link    graph.Link
	Model   influence.Model
	Seed    uint64
	Degrees *tuc.Degrees
	Linked  []bool // by vertex: it may be in a community
	Depth   int    // the most vertices in a table
	Tables  int    // how many the index has, if known; the fewer they are, the more work each may take
	// Decides, if set, says how long a prefix of a ranking under a mix decides the usual query; 0 if
	// that has no answer. The table's guarantee reaches at least that far down.
	Decides func(mix []float64, r search.Ranking) int
	// SpreadsApart says that Link is not the one of Degrees and of the graphs that a Ranker is given.
	SpreadsApart bool

	projected  graph.Uncertain
	simulator  influence.Simulator
	ranker     Ranker
	candidates []int32
	mu         []float32
}

// Table simulates the graph under a vector. The result does not depend on earlier calls.
func (b *Builder) Table(ctx context.Context, vector []float32) (Table, error) {
	mix := mixOf(vector)
	g := &b.projected
	b.Graph.View(mix, b.Link).Project(g, 1)
	b.simulator.Load(g, b.Model, b.Seed, 1)
	b.candidates = buf.Sized(b.candidates, g.Vertices())[:0]
	unlinked := 0
	for v := range int32(g.Vertices()) {
		if g.Start[v] < g.Start[v+1] {
			if b.candidates = append(b.candidates, v); !b.Linked[v] {
				unlinked++
			}
		}
	}
	// A table holds linked vertices, of which the leaders seldom have a smaller share than the rest.
	wanted := unsifted + 2*b.Depth*len(b.candidates)/max(1, len(b.candidates)-unlinked)
	candidates, dropped := b.simulator.Narrow(b.candidates, wanted)
	workPerArc := min(max(allWork/max(1, b.Tables), leastWork), mostWork)
	goal := influence.Goal{Precision: precision, Delta: Delta, Budget: float64(workPerArc) * float64(max(b.Graph.Arcs(), leastArcs))}
	searching := b.Decides != nil
	ranking, err := b.simulator.Rank(ctx, candidates, goal, func(r search.Ranking) int {
		decided := 0
		if searching { // a search that finds nothing is dear, so it is not repeated
			decided = b.Decides(mix, r)
			searching = decided > 0
		}
		return min(settledDepth(decided), len(r.Order))
	})
	if err != nil || len(ranking.Order) == 0 {
		return Table{}, err
	}
	t := Table{ceiling: float32(max(dropped, b.simulator.Ceiling()))}
	var ranks []int
	for rank, v := range ranking.Order {
		if len(ranks) < b.Depth && (rank < unsifted || b.Linked[v]) {
			ranks, t.slots = append(ranks, rank), append(t.slots, b.Degrees.Slot(v))
		}
	}
	n := ranks[len(ranks)-1] + 1
	pulls := t.fitCurve(b.simulator.Scores(n), b.sortedDegrees(ranking.Order[:n]), ranking.Tied)
	b.mu = b.Degrees.At(b.mu, mix, t.slots)
	for i, rank := range ranks {
		t.rates = append(t.rates, packRate(pulls[rank]/float64(b.mu[i])))
	}
	t.unrefinable = b.SpreadsApart || !b.refinesWell(&t, vector)
	return t, nil
}

const (
	// usualDepth stands in for the deciding prefix where the usual query has no answer.
	usualDepth = 32
	// A mix near the vector, or another rule, may need a longer prefix. Without this margin its answer
	// would often lie below the table's ceiling.
	depthMargin, leastDepthMargin = 0.5, 16
)

// settledDepth is how long a prefix is simulated and audited. The rest follow the prior, fitted to it.
func settledDepth(decided int) int {
	depth := cmp.Or(decided, usualDepth)
	return depth + int(depthMargin*float64(depth)) + leastDepthMargin
}

// Under the table's own vector, message passing may lower a leader by mostDemoted, and raise a vertex to
// the leaders by mostPromoted. On real graphs it moves a few by nearly this much, and still improves the
// order. It moves them further when an audience lies beyond the field, or a small clique is counted many times over.
const mostDemoted, mostPromoted = 3, 2

// refinesWell reports whether message passing under the table's own vector leaves its first vertices about where they are.
func (b *Builder) refinesWell(t *Table, vector []float32) bool {
	tree := NewTree([][]float32{vector}, []Table{*t}, 1, b.Degrees, b.Model)
	r := &b.ranker
	r.Load(tree, tree.mixes[0])
	if !r.canRefine() {
		return true
	}
	r.scaleByDegrees(min(t.Len(), Shallow))
	stored := slices.Clone(r.pulls)
	r.refine(&b.projected, Shallow)
	leading := stored[min(reliablePrefix, len(stored)-1)]
	for i, pull := range stored {
		if i < narrowField/2 && pull > mostDemoted*r.pulls[i] || r.pulls[i] > max(leading, mostPromoted*pull) {
			return false
		}
	}
	return true
}

// sortedDegrees returns the vertices' expected out-degrees, in falling order.
func (b *Builder) sortedDegrees(vertices []int32) []float32 {
	g, squares := &b.projected, make([]float32, 1)
	b.mu = buf.Sized(b.mu, len(vertices))
	for i, v := range vertices {
		kernel.RowSums(b.mu[i:i+1], squares, &kernel.Rows{Start: g.Start, Dst: g.Dst, P: g.P}, int(v))
	}
	slices.Sort(b.mu)
	slices.Reverse(b.mu)
	return b.mu
}

// leastGain keeps the logarithms of a curve finite.
const leastGain = 1e-9

// fitCurve gives each rank a pull, and sets the curve. From knot to knot the pull falls in
// proportion to influence less 1, unless the degrees fall faster, as they do under saturation.
func (t *Table) fitCurve(scores []float64, degrees []float32, tied []bool) (pulls []float64) {
	gains := scores
	for i, score := range scores {
		gains[i] = min(max(score-1, leastGain), gains[max(0, i-1)])
	}
	pulls = append(make([]float64, 0, len(gains)), float64(degrees[0]))
	t.pulls, t.gains = []float32{degrees[0]}, []float32{float32(gains[0])}
	for lo, hi := 0, 0; hi < len(gains)-1; lo = hi {
		hi = min(nextKnot(lo), len(gains)-1)
		byGain, byDegree := samebits.Log(gains[lo]/gains[hi]), samebits.Log(float64(degrees[lo])/float64(degrees[hi]))
		extra := 0.0
		if byDegree > byGain {
			extra = 1 - byGain/byDegree
		}
		for i := lo + 1; i <= hi; i++ {
			pull := pulls[lo] * gains[i] / gains[lo] * samebits.Pow(float64(degrees[i])/float64(degrees[lo]), extra)
			if i < len(tied) && tied[i] {
				pull = pulls[i-1]
			}
			pulls = append(pulls, pull)
		}
		t.pulls, t.gains = append(t.pulls, float32(pulls[hi])), append(t.gains, float32(gains[hi]))
	}
	return pulls
}
