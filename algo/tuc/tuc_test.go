package tuc

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"github.com/tamics/tamics/algo/cores"
	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/internal/events"
	"github.com/tamics/tamics/internal/testing/oracle"
)

var clamp = graph.Link{Scale: 1}

type edge struct {
	Src, Dst string
	Weights  []float32
}

func build(t *testing.T, edges []edge, undirected bool) *graph.Graph {
	t.Helper()
	b := graph.NewBuilder(graph.Options{Undirected: undirected})
	id := func(name string) events.IDs {
		return events.IDs{Text: []byte(name), Offsets: []int32{0, int32(len(name))}}
	}
	for _, e := range edges {
		event := events.Events{Len: 1, Src: id(e.Src), Dst: id(e.Dst)}
		for _, w := range e.Weights {
			event.Weights = append(event.Weights, []float32{w})
		}
		b.SetTopics(len(e.Weights))
		if err := b.AddEdges(&event); err != nil {
			t.Fatal(err)
		}
	}
	return b.Build()
}

// random has three topics, and weights that are often 0 or certain.
func random(t *testing.T, r *rand.Rand, n, m int, undirected bool) *graph.Graph {
	edges, strength := make([]edge, m), []float32{0.2, 0.7, 1.3}[r.IntN(3)]
	for i := range edges {
		edges[i] = edge{string(rune('A' + r.IntN(n))), string(rune('A' + r.IntN(1+r.IntN(n)))), make([]float32, 3)}
		for range 3 {
			edges[i].Weights[r.IntN(3)] = strength * r.Float32()
		}
	}
	return build(t, edges, undirected)
}

func thresholds(t *testing.T, g *graph.Graph, k, l int) []float64 {
	etas, err := NewSupergraph(g, clamp, 1).thresholds(t.Context(), k, l)
	if err != nil {
		t.Fatal(err)
	}
	return etas
}

func TestThresholdsOfTheExactCases(t *testing.T) {
	data, err := os.ReadFile("../../testdata/exact.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	checked := 0
	for line := range bytes.Lines(data) {
		var c struct {
			Name  string
			Edges []edge
			Query struct{ K, L int }
			Want  map[string]float64 `json:"supergraph_eta_threshold"`
		}
		if err := json.Unmarshal(line, &c); err != nil {
			t.Fatal(err)
		}
		g := build(t, c.Edges, false)
		for v, eta := range thresholds(t, g, c.Query.K, c.Query.L) {
			if want, ok := c.Want[g.Name(int32(v))]; !ok || math.Abs(eta-want) > 1e-6 {
				t.Errorf("%s, vertex %s: got %v, want %v", c.Name, g.Name(int32(v)), eta, want)
			}
			checked++
		}
	}
	if checked < 100 {
		t.Errorf("only %d thresholds were checked", checked)
	}
}

// slowThresholds is the paper's procedure, with every cohesion recomputed at every step.
func slowThresholds(g *graph.Graph, k, l int) []float64 {
	m, etas, gone := oracle.Empty(g.Vertices()), make([]float64, g.Vertices()), make([]bool, g.Vertices())
	for v := range int32(len(m)) {
		for i, head := range g.Heads(v) {
			m[v][head] = min(1, max(g.Weight(v, i, 0), g.Weight(v, i, 1), g.Weight(v, i, 2)))
		}
	}
	level := 0.0
	for range m {
		weakest, least := 0, math.Inf(1)
		for v := range m {
			if gone[v] {
				continue
			}
			if c := m.Cohesion(v, func(u int) bool { return !gone[u] }, k, l); c < least {
				weakest, least = v, c
			}
		}
		level = max(level, least)
		etas[weakest], gone[weakest] = level, true
	}
	return etas
}

func list(t *testing.T, g *graph.Graph, f graph.Link, most int) *List {
	s := NewSupergraph(g, f, 2)
	list := &List{Degrees: s.Degrees(g, f, 2), Most: most}
	for k := 1; k <= min(most, s.KMax); k++ {
		row, err := s.Row(t.Context(), list.Degrees, k, most)
		if err != nil {
			t.Fatal(err)
		}
		list.Rows = append(list.Rows, row)
	}
	return list
}

func TestThresholdsAndCellsMatchThePapersProcedure(t *testing.T) {
	between := 0
	for seed := range uint64(80) {
		r := rand.New(rand.NewPCG(seed, 1))
		n, k, l := 5+r.IntN(35), 1+r.IntN(4), 1+r.IntN(4)
		g := random(t, r, n, n*(2+r.IntN(40)), seed%2 == 0)
		want, cells := slowThresholds(g, k, l), list(t, g, clamp, 4)
		var s Screen
		s.Load(cells, []float64{1, 0, 0}, cores.Rule{K: k, L: l, Eta: 0.5})
		for v, eta := range thresholds(t, g, k, l) {
			stored := 0.0
			if slot := int(cells.Degrees.Slot(int32(v))); slot < len(s.cell) {
				stored = float64(s.cell[slot]) / math.MaxUint16
			}
			if math.Abs(eta-want[v]) > 2e-7 || stored < want[v]-1e-12 || stored > want[v]+1.6e-5 {
				t.Fatalf("seed %d, vertex %d: got %v and stored %v, want %v", seed, v, eta, stored, want[v])
			}
			if eta > 0 && eta < 1 {
				between++
			}
		}
	}
	if between < 500 {
		t.Errorf("only %d thresholds were between 0 and 1", between)
	}
}

func TestRoughLevelsAreNeverTooLowAndPassNoTenth(t *testing.T) {
	rough := 0
	for seed := range uint64(20) {
		g := random(t, rand.New(rand.NewPCG(seed, 2)), 60, 300+40*int(seed), seed%2 == 0)
		s, exact := NewSupergraph(g, clamp, 1), list(t, g, clamp, 5)
		for k, want := range exact.Rows {
			got, err := s.row(t.Context(), exact.Degrees, k+1, exact.Most, int(seed))
			if err != nil || len(got) < len(want) {
				t.Fatalf("seed %d, k = %d: %d cells for %d, and %v", seed, k+1, len(got), len(want), err)
			}
			for l, cell := range want {
				for slot, level := range cell {
					stored := got[l][slot]
					if int(stored) < int(level)-1 || float64(stored)/math.MaxUint16 > math.Ceil(float64(level)/math.MaxUint16*10+0.011)/10 {
						t.Fatalf("seed %d, k = %d, cell %d, slot %d: level %d, and exactly %d", seed, k+1, l, slot, stored, level)
					}
					if int(stored) > int(level)+1 {
						rough++
					}
				}
			}
		}
	}
	if rough < 100 {
		t.Errorf("only %d levels were rough", rough)
	}
}

func TestTheScreenKeepsEveryCoreAndLittleElse(t *testing.T) {
	var s Screen
	var finder cores.Finder
	var projected graph.Uncertain
	inCores, kept, all := 0, 0, 0
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 2))
		f := graph.Link{Exp: seed%3 == 0, Scale: []float64{0.5, 1, 2}[r.IntN(3)]}
		g := random(t, r, 200, 200*(3+r.IntN(12)), seed%2 == 0)
		cells := list(t, g, f, 3)
		for range 20 {
			a, b := r.Float64()*float64(r.IntN(2)), r.Float64()*float64(r.IntN(2))
			mix := []float64{a, (1 - a) * b, (1 - a) * (1 - b)}
			rule := cores.Rule{K: 1 + r.IntN(4), L: 1 + r.IntN(5), Eta: []float64{1e-9, 0.05, 0.2, 0.5, 1}[r.IntN(5)]}
			view := g.View(mix, f)
			view.Project(&projected, 1)
			s.Load(cells, mix, rule)
			got, complete := s.Candidates(g, view, 1)
			for limit := 3; !complete; limit *= 3 {
				got, complete = s.Candidates(g, view, limit)
			}
			mu := cells.Degrees.All(nil, mix)
			for _, v := range finder.Maximal(&projected, rule, nil) {
				if slot := cells.Degrees.Slot(v); !slices.Contains(got, v) || !s.Admits(slot, mu[slot]) {
					t.Fatalf("seed %d, %+v, mix %v: vertex %d was ruled out", seed, rule, mix, v)
				}
				inCores++
			}
			kept, all = kept+len(got), all+g.Vertices()
		}
	}
	if t.Logf("%d in cores, %d kept, of %d", inCores, kept, all); inCores < all/10 || kept-inCores > (all-inCores)/4 {
		t.Fail()
	}
}

func TestKMaxAndLMax(t *testing.T) {
	// Three vertices form a cycle, and all point to two more that point at each other.
	var edges []edge
	for _, pair := range []string{"ab", "bc", "ca", "ax", "bx", "cx", "ay", "by", "cy", "xy", "yx", "az", "xa", "ya", "xb", "yc"} {
		edges = append(edges, edge{pair[:1], pair[1:], []float32{0.5}})
	}
	g := build(t, edges, false)
	s := NewSupergraph(g, clamp, 1)
	if z, _ := g.Find("z"); s.KMax != 2 || s.LMax != 3 || s.Linked[z] || !s.Linked[0] {
		t.Errorf("got k_max %d, l_max %d, linked %v", s.KMax, s.LMax, s.Linked)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Row(ctx, s.Degrees(g, clamp, 1), 1, 1); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled build gave %v", err)
	}
}

// thresholds returns each vertex's η-threshold: the largest η at which a (k, l, η)-core holds it.
func (s *Supergraph) thresholds(ctx context.Context, k, l int) ([]float64, error) {
	etas := make([]float64, len(s.order))
	slots := make([]int32, len(etas))
	for i := range slots {
		slots[i] = int32(i)
	}
	return etas, newLadder(len(etas)).climb(ctx, s, k, l, 0, slots, func(slot int32, eta float64) { etas[s.order[slot]] = eta })
}
