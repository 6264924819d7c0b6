package stages_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tamics/tamics/stages"
)

// Everyone reaches everyone, so all tie, though the prior's favourites hold a core of their own.
func TestACertainCascadeTiesTheWholeCore(t *testing.T) {
	const n = 1500
	r := rand.New(rand.NewPCG(1, 2))
	var edges strings.Builder
	for u := range n {
		for _, v := range []int{(u + 1) % n, r.IntN(n), r.IntN(n), r.IntN(n)} {
			edges.WriteString(edge(fmt.Sprint(u), fmt.Sprint(v), 1))
		}
	}
	m := stages.DefaultModel()
	m.Alpha, m.Undirected = 1, true
	row := ask(t, supergraph(t, m, edges.String()).Snapshot(), newsQuery(unchanged), 0)[0]
	if len(row.Members) != n {
		t.Errorf("got %d members, want %d", len(row.Members), n)
	}
}
