package rivals

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tamics/tamics/algo/cores"
	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/influence"
)

// These graphs are large enough for the shortcuts that small ones never take.
func largeQuery(seed uint64, n int, density float64) *Query {
	random, g := rand.New(rand.NewPCG(seed, 2)), &graph.Uncertain{Start: []int32{0}}
	for u := range n {
		for v := range n {
			if u != v && random.Float64() < density {
				g.Dst, g.P = append(g.Dst, int32(v)), append(g.P, 0.5)
			}
		}
		g.Start = append(g.Start, int32(len(g.Dst)))
	}
	return &Query{Graph: g, Spreading: g, Allowed: slices.Repeat([]bool{true}, n), Include: -1, Rule: cores.Rule{K: 2, L: 4}, Mix: []float64{1},
		Model: influence.Model{Alpha: 0.1}, Weights: func(visit func(int32, int, float32)) {
			for v := range int32(n) {
				visit(v, 0, 1)
			}
		}}
}

func TestNearestStopsWhereDeletingOneLevelAtATimeWould(t *testing.T) {
	for seed := range uint64(3) {
		q := largeQuery(seed, 200, 0.1)
		q.Include = 0
		words := q.vocabulary()
		h, _, err := q.neighbourhood(t.Context(), tiesOf(merged(q.Graph, words.matches)), words, "")
		if h == nil {
			t.Fatal(err)
		}
		level := func(e tie) int64 { return int64(max(e.u, e.v)) }
		var want []int32
		left := slices.Clone(h.ties)
		for last := int64(200); ; last-- {
			left, _ = h.truss(t.Context(), slices.DeleteFunc(left, func(e tie) bool { return level(e) > last }), h.k)
			members := h.component(left, 0)
			if members == nil {
				break
			}
			want = members
		}
		truss, err := h.nearest(t.Context(), level)
		got := h.component(truss, 0)
		if err != nil || len(h.ties) < 3*firstTies || !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(want))) {
			t.Errorf("seed %d, %d ties: got %v, %v, want %v", seed, len(h.ties), got, err, want)
		}
	}
}

func TestDeletingInBulkKeepsAHeavyCore(t *testing.T) {
	const n, heavy = 1000, 150
	q, weight := largeQuery(1, n, 0.06), make([]float64, n)
	for v := range heavy {
		weight[v] = 1
	}
	a, err := q.bestMean(t.Context(), weight)
	if err != nil || len(a.Members) == 0 || slices.Max(a.Members) >= heavy {
		t.Fatalf("got %+v, %v", a, err)
	}
	var inside graph.Uncertain
	q.Graph.Induce(a.Members, &inside)
	for v := range int32(len(a.Members)) {
		out, _ := inside.Row(v)
		if in, _ := inside.Reversed(new(graph.Uncertain)).Row(v); len(in) < q.Rule.K || len(out) < q.Rule.L {
			t.Errorf("member %d has %d arcs in and %d out", a.Members[v], len(in), len(out))
		}
	}
}

func TestTopLSaysWhenItLeavesCentresUntried(t *testing.T) {
	if a, err := TopL(t.Context(), largeQuery(1, 200, 0.1)); err != nil || len(a.Members) == 0 || !strings.Contains(a.Note, "of 200 centres") {
		t.Errorf("got %+v, %v", a, err)
	}
}
