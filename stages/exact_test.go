package stages_test

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/stages"
)

// apply feeds JSON lines to a graph, and fails on any bad row.
func apply(t testing.TB, g *stages.Supergraph, role formats.Role, lines string) {
	t.Helper()
	err := formats.ReadJSONL(strings.NewReader(lines), formats.ReadOptions{Role: role}, func(b formats.Batch) error {
		bad, err := g.Apply(b, role)
		if len(bad) > 0 {
			return bad[0]
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func supergraph(t testing.TB, m stages.Model, edges string) *stages.Supergraph {
	t.Helper()
	g, err := stages.NewSupergraph(m)
	if err != nil {
		t.Fatal(err)
	}
	apply(t, g, formats.Edges, edges)
	return g
}

func finish(t testing.TB, task *stages.Task) []formats.Result {
	t.Helper()
	if _, err := (stages.Select{}).Process(t.Context(), task); err != nil {
		t.Fatal(err)
	}
	rows, _ := task.Results()
	return rows
}

func ask(t testing.TB, s *stages.Snapshot, q formats.Query, seed uint64) []formats.Result {
	t.Helper()
	return finish(t, stages.NewTask(s, formats.Request{Query: q}, stages.Options{Seed: seed}))
}

func sorted(members []string) []string { return slices.Sorted(slices.Values(members)) }

type exactCase struct {
	Name  string
	Alpha float64
	Edges []json.RawMessage
	Query struct {
		Topics []float64
		K, L   int
		Eta    float64
	}
	Communities []struct {
		Members   []string
		Influence float64
	}
}

// At the default precision the best community must be all but right, and its interval honest.
func TestExactCasesAtTheDefaultPrecision(t *testing.T) {
	data, err := os.ReadFile("../testdata/exact.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	runs, covered, same := 0, 0, 0
	for line := range bytes.Lines(data) {
		var c exactCase
		if err := json.Unmarshal(line, &c); err != nil {
			t.Fatal(err)
		}
		var edges strings.Builder
		for _, e := range c.Edges {
			edges.WriteString(string(e) + "\n")
		}
		m, q := stages.DefaultModel(), formats.DefaultQuery()
		m.Alpha, q.Topics.Weights, q.K, q.L, q.Eta = c.Alpha, c.Query.Topics, c.Query.K, c.Query.L, c.Query.Eta
		s := supergraph(t, m, edges.String()).Snapshot()
		for seed := range uint64(10) {
			row := ask(t, s, q, seed)[0]
			if len(c.Communities) == 0 {
				if row.Status != "empty" || len(row.Warnings) == 0 {
					t.Errorf("%s: got %+v, want an empty row with advice", c.Name, row)
				}
				continue
			}
			want := c.Communities[0]
			if row.Status != "ok" || math.Abs(*row.Influence/want.Influence-1) > 0.1 {
				t.Fatalf("%s: got %+v, want %+v", c.Name, row, want)
			}
			if runs++; slices.Equal(sorted(row.Members), want.Members) {
				same++
			}
			if *row.InfluenceLow <= want.Influence+1e-9 && want.Influence-1e-9 <= *row.InfluenceHigh {
				covered++
			}
		}
	}
	t.Logf("of %d runs, %d had the exact members and %d covered the exact influence", runs, same, covered)
	if same < runs*95/100 || covered < runs*90/100 {
		t.Fail()
	}
}
