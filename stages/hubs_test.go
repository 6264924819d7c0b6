package stages_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/stages"
)

// hubs has a club of genuine hubs for topic a, and a farm for topic b. Their rows are so long that the
// index keeps an excerpt, and samples for the captive share. One listener in five hears only the club.
func hubs(t *testing.T) *stages.Snapshot {
	const size, listeners = 16, 36_000
	r, text := rand.New(rand.NewPCG(7, 7)), new(strings.Builder)
	text.WriteString("src,dst,a,b\n")
	for u := range size {
		for v := range size {
			fmt.Fprintf(text, "hub%d,hub%d,%.2f,0\nfake%d,fake%d,0,%.2f\n", u, v, 0.7+0.3*r.Float64(), u, v, 0.7+0.3*r.Float64())
		}
		for v := range listeners {
			fmt.Fprintf(text, "hub%d,%d,%.2f,0\nfake%d,%d,0,0.5\n", u, v, r.Float64(), u, listeners+v)
		}
	}
	for v := range listeners * 4 / 5 {
		fmt.Fprintf(text, "radio%d,%d,0.1,0\n", v/4, v)
	}
	g, err := stages.NewSupergraph(modelWith(func(m *stages.Model) { m.Alpha = 0.001 }))
	if err == nil {
		err = formats.ReadCSV(strings.NewReader(text.String()), formats.ReadOptions{}, func(b formats.Batch) error {
			_, err := g.Apply(b, formats.Edges)
			return err
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	return g.Snapshot()
}

func TestAnIndexOfHubsDescribesItsGroupsAsOnline(t *testing.T) {
	s := hubs(t)
	built, err := stages.BuildIndex(t.Context(), s, indexOptions(2, 1))
	loaded, err := stages.LoadIndex(encoded(t, built, err), s)
	if err != nil {
		t.Fatal(err)
	}
	for topic, want := range map[string]struct {
		prefix       string
		share, error float64
	}{"a": {"hub", 0.2, 0.04}, "b": {"fake", 1, 0}} {
		for _, k := range []int{2, 10} { // a small group's arcs are all judged
			q := formats.DefaultQuery()
			q.Topics, q.K, q.L = formats.Mix{Names: []string{topic}, Weights: []float64{1}}, k, k
			row := ask(t, s.WithIndex(loaded), withMode(q, "index"), 0)[0]
			q.Kind, q.Members = "group", row.Members
			group := ask(t, s, q, 0)[0]
			if row.Mode != "index" || !strings.HasPrefix(row.Members[0], want.prefix) || !near(*row.Cohesion, *group.Cohesion, 1e-9) || *row.Density != 1 {
				t.Fatalf("topic %s, k = %d:\ngot %+v\nas a group %+v", topic, k, row, group)
			}
			if math.Abs(*row.CaptiveShare-want.share) > want.error || math.Abs(*group.CaptiveShare-want.share) > 0.01 || warns(row, "captive") != (want.share == 1) {
				t.Errorf("topic %s, k = %d: the captive share is %g, and %g online; warnings: %q", topic, k, *row.CaptiveShare, *group.CaptiveShare, row.Warnings)
			}
		}
	}
}
