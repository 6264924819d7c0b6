package stages_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/stages"
)

// With so few vectors most mixes are far from a stored one, and at this alpha cascades run for several steps.
func TestIndexedIntervalsHoldAndModeAutoMeasuresRoughFigures(t *testing.T) {
	const queries = 40
	s := indexed(t, societyAt(t, 3, 300, 6, 0.2).Snapshot(), 8, 8)
	r := rand.New(rand.NewPCG(1, 8))
	held, kept, simulated := 0, 0, 0
	for range queries {
		q := formats.DefaultQuery()
		q.Topics.Weights, q.K, q.L, q.Eta = []float64{r.Float64(), r.Float64(), r.Float64()}, 1, 2, 0.05
		stored, auto := ask(t, s, withMode(q, "index"), 1)[0], ask(t, s, q, 1)[0]
		q.Kind, q.Members, q.Precision = "group", stored.Members, 0.04
		if truth := *ask(t, s, q, 1)[0].Influence; *stored.InfluenceLow <= truth && truth <= *stored.InfluenceHigh {
			held++
		}
		if *auto.InfluenceHigh-*auto.InfluenceLow > 0.2**auto.Influence {
			t.Errorf("mode auto gave %g in [%g, %g]", *auto.Influence, *auto.InfluenceLow, *auto.InfluenceHigh)
		}
		if *auto.Influence == *stored.Influence {
			kept++
		} else if auto.Mode == "index" {
			simulated++
		}
	}
	if held < queries*9/10 || simulated == 0 {
		t.Errorf("of %d intervals, %d hold; mode auto kept %d figures and simulated %d", queries, held, kept, simulated)
	}
}

func TestFiguresOfAChangedGraphAreMeasuredOrWarnedOf(t *testing.T) {
	g := supergraph(t, stages.DefaultModel(), club(10, "a", "b", "c"))
	old := indexed(t, g.Snapshot(), 1, 8).Index()
	apply(t, g, formats.Edges, fans("a", 100)+fans("b", 100)+fans("c", 100))
	s, q := g.Snapshot().WithIndex(old), newsQuery(unchanged)
	online, auto, stored := ask(t, s, withMode(q, "online"), 1)[0], ask(t, s, q, 1)[0], ask(t, s, withMode(q, "index"), 1)[0]
	if !near(*auto.Influence, *online.Influence, 0.1) || len(auto.Warnings) != len(online.Warnings) || !warns(stored, "those of epoch 1") {
		t.Errorf("online %+v\nauto %+v\nindex %+v", online, auto, stored)
	}
}

// Club b lies below the part of the ranking that the build checked. It then gains fans, so that its simulated row comes first.
func TestNotRuledOutStaysWithItsGroupWhenRowsAreSorted(t *testing.T) {
	edges := club(400, "a1", "a2", "a3") + club(2, "b1", "b2", "b3")
	for i := range 80 {
		edges += fans(fmt.Sprint("star", i), 100+i)
	}
	g := supergraph(t, stages.DefaultModel(), edges)
	old := indexed(t, g.Snapshot(), 1, 8).Index()
	apply(t, g, formats.Edges, fans("b1", 800)+fans("b2", 800)+fans("b3", 800))
	rows := ask(t, g.Snapshot().WithIndex(old), newsQuery(func(q *formats.Query) { q.Top = 2 }), 1)
	if len(rows) != 2 || rows[0].Mode != "index" || !slices.Contains(rows[0].Members, "b1") || !warns(rows[0], "not ruled out") || warns(rows[1], "not ruled out") {
		t.Errorf("%+v", rows)
	}
}
