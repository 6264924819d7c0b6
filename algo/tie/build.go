package tie

import (
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/influence"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/search"
	"github.com/tamics/tamics/algo/tuc"
)

const (
	// Shallow is the least depth of a table, and how much of a longer one a query looks at first.
	Shallow = 640
	// unsifted is how many of a table's first vertices are kept even if no community can hold them.
	unsifted = 256
	// careful is the least prefix whose order simulation settles. The rest follow the prior, fitted to it.
	careful   = 16
	precision = 0.07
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

	projected  graph.Uncertain
	simulator  influence.Simulator
	candidates []int32
	mu         []float32
}

// Table simulates the graph under a vector. The result does not depend on earlier calls.
func (b *Builder) Table(ctx context.Context, vector []float32) (Table, error) {
	mix := mixOf(vector)
	g := &b.projected
	b.Graph.View(mix, b.Link).Project(g, 1)
	b.simulator.Load(g, b.Model, b.Seed, 1)
	b.candidates = b.candidates[:0]
	for v := range int32(g.Vertices()) {
		if g.Start[v] < g.Start[v+1] {
			b.candidates = append(b.candidates, v)
		}
	}
	// Deep tables are for sparse graphs. There the prior overrates vertices on short cycles, which
	// are just those in communities, so more of the order must be simulated.
	settled := min(careful+max(0, b.Depth-Shallow)/12, unsifted)
	// Near the threshold for a giant cascade, the precision can take a thousand times the usual work.
	budget := 16 * float64(max(b.Graph.Arcs(), 1<<18))
	ranking, err := b.simulator.Rank(ctx, b.candidates, influence.Goal{Precision: precision, Budget: budget},
		func(r search.Ranking) int { return min(settled, len(r.Order)) })
	if err != nil || len(ranking.Order) == 0 {
		return Table{}, err
	}
	var t Table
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
	return t, nil
}

// sortedDegrees returns the vertices' expected out-degrees, in falling order.
func (b *Builder) sortedDegrees(vertices []int32) []float32 {
	b.mu = buf.Zeroed(b.mu, len(vertices))
	for i, v := range vertices {
		_, ps := b.projected.Row(v)
		for _, p := range ps {
			b.mu[i] += p
		}
	}
	slices.Sort(b.mu)
	slices.Reverse(b.mu)
	return b.mu
}

// fitCurve gives each rank a pull, and sets the curve. From knot to knot the pull falls in
// proportion to influence less 1, unless the degrees fall faster, as they do under saturation.
func (t *Table) fitCurve(scores []float64, degrees []float32, tied []bool) (pulls []float64) {
	gains := scores
	for i, score := range scores {
		gains[i] = min(max(score-1, 1e-9), gains[max(0, i-1)])
	}
	pulls = append(make([]float64, 0, len(gains)), float64(degrees[0]))
	t.pulls, t.gains = []float32{degrees[0]}, []float32{float32(gains[0])}
	for lo, hi := 0, 0; hi < len(gains)-1; lo = hi {
		hi = min(nextKnot(lo), len(gains)-1)
		byGain, byDegree := math.Log(gains[lo]/gains[hi]), math.Log(float64(degrees[lo])/float64(degrees[hi]))
		extra := 0.0
		if byDegree > byGain {
			extra = 1 - byGain/byDegree
		}
		for i := lo + 1; i <= hi; i++ {
			pull := pulls[lo] * gains[i] / gains[lo] * math.Pow(float64(degrees[i])/float64(degrees[lo]), extra)
			if i < len(tied) && tied[i] {
				pull = pulls[i-1]
			}
			pulls = append(pulls, pull)
		}
		t.pulls, t.gains = append(t.pulls, float32(pulls[hi])), append(t.gains, float32(gains[hi]))
	}
	return pulls
}
