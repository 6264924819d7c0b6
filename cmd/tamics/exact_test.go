package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tamics/tamics/internal/clitest"
)

type exactCase struct {
	Name        string
	Alpha       float64
	Edges       []json.RawMessage
	Query       map[string]any
	Influence   map[string]float64
	Core        []string
	Communities []struct {
		Members   []string
		Influence float64
	}
}

func TestExactCases(t *testing.T) {
	data, err := os.ReadFile("../../testdata/exact.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range decodeLines[exactCase](t, string(data)) {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			c.check(t)
		})
	}
}

func (c exactCase) check(t *testing.T) {
	const epsilon = 0.002
	var edges, queries strings.Builder
	for _, edge := range c.Edges {
		fmt.Fprintf(&edges, "%s\n", edge)
	}
	for _, ask := range []map[string]any{
		{"id": "best"}, {"id": "all", "top": 100}, {"id": "cores", "kind": "cores"}, {"id": "influencers", "kind": "influencers", "top": 100},
	} {
		query := maps.Clone(c.Query)
		maps.Copy(query, ask)
		if err := json.NewEncoder(&queries).Encode(query); err != nil {
			t.Fatal(err)
		}
	}
	dir := clitest.Dir(t, map[string]string{"edges.jsonl": edges.String()})
	line := fmt.Sprintf("query --edges edges.jsonl --queries - --format jsonl --alpha %v --epsilon %v", c.Alpha, epsilon)
	answers := map[string][]row{}
	for _, r := range decodeLines[row](t, succeed(t, dir, queries.String(), line).Stdout) {
		answers[r.QueryID] = append(answers[r.QueryID], r)
	}
	near := func(got, want float64) bool { return math.Abs(got-want) <= epsilon*float64(len(c.Influence)) }

	for id, most := range map[string]int{"best": 1, "all": 100} {
		got, want := answers[id], c.Communities[:min(most, len(c.Communities))]
		if len(got) != max(len(want), 1) || len(want) == 0 && got[0].Status != "empty" {
			t.Fatalf("%s: got %+v, want %+v", id, got, want)
		}
		for i, w := range want {
			if !slices.Equal(slices.Sorted(slices.Values(got[i].Members)), w.Members) || !near(got[i].Influence, w.Influence) {
				t.Errorf("%s, rank %d: got %+v, want %+v", id, i+1, got[i], w)
			}
		}
	}

	var core []string
	for _, r := range answers["cores"] {
		core = append(core, r.Members...)
	}
	if slices.Sort(core); !slices.Equal(core, c.Core) || len(answers["cores"]) == 0 {
		t.Errorf("cores: got %v, want %v", answers["cores"], c.Core)
	}

	top := answers["influencers"][0]
	if !slices.Equal(slices.Sorted(slices.Values(top.Members)), slices.Sorted(maps.Keys(c.Influence))) {
		t.Errorf("influencers: got %v, want those of %v", top.Members, c.Influence)
	}
	for i, vertex := range top.Members {
		if got := top.MemberInfluence[i]; !near(got, c.Influence[vertex]) || i > 0 && got > top.MemberInfluence[i-1] {
			t.Errorf("influencer %d, %s: got %v, want %v, in falling order", i+1, vertex, got, c.Influence[vertex])
		}
	}
}
