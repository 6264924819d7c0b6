package tie

import (
	"slices"
	"testing"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/influence"
	"github.com/tamics/tamics/algo/tuc"
	"github.com/tamics/tamics/internal/events"
)

// A tree is as strong under any mix, and a clique grows with the second topic, far faster than its degrees do.
func TestAClusterThatTheMixFavoursOvertakesATree(t *testing.T) {
	const clique, root, children, leaves = 40, 40, 40, 20
	batch := events.Events{Weights: make([][]float32, 2)}
	arc := func(u, v int64, first float32) {
		batch.Src.Ints, batch.Dst.Ints, batch.Len = append(batch.Src.Ints, u), append(batch.Dst.Ints, v), batch.Len+1
		batch.Weights[0], batch.Weights[1] = append(batch.Weights[0], first), append(batch.Weights[1], 1)
	}
	for i := range int64(clique * clique) {
		arc(i/clique, i%clique, 0)
	}
	for child := range int64(children) {
		arc(root, 100+child, 1)
		for leaf := range int64(leaves) {
			arc(100+child, 200+child*leaves+leaf, 1)
		}
	}
	b := graph.NewBuilder(graph.Options{})
	b.SetTopics(2)
	if err := b.AddEdges(&batch); err != nil {
		t.Fatal(err)
	}
	g, link, model := b.Build(), graph.Link{Scale: 1}, influence.Model{Alpha: 0.03}
	degrees, vector := tuc.NewSupergraph(g, link, 1).Degrees(g, link, 1), unit([]float64{0.7, 0.3})
	builder := Builder{Graph: g, Link: link, Model: model, Degrees: degrees, Linked: make([]bool, g.Vertices()), Depth: Shallow}
	table, err := builder.Table(t.Context(), vector)
	if err != nil {
		t.Fatal(err)
	}
	tree := NewTree([][]float32{vector}, []Table{table}, 1, degrees, model)
	// The root reaches 2.9. A member reaches 1.5 at a share of 0.3 and over 5 at 0.9, where its degree alone gives 2.6.
	for share, want := range map[float64]int{0.3: 0, 0.9: clique} {
		var r Ranker
		mix := []float64{1 - share, share}
		r.Load(tree, mix)
		r.Rank(g.View(mix, link), nil, true)
		if got := slices.Index(r.Top(r.Len()).Order, root); got != want {
			t.Errorf("at a share of %g, %d vertices are ahead of the root, want %d", share, got, want)
		}
	}
}
