package graph

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tamics/tamics/internal/events"
)

// randomEnds has weights on its vertices only, a hub, and long stretches of empty rows.
func randomEnds(t *testing.T, r *rand.Rand, vertices, arcs, topics int) *Graph {
	edges, profiles := events.Events{Len: arcs}, events.Events{Len: vertices, Weights: make([][]float32, topics)}
	for range arcs {
		edges.Src.Ints = append(edges.Src.Ints, int64(r.IntN(vertices)/50*50+r.IntN(20))*int64(min(1, r.IntN(8))))
		edges.Dst.Ints = append(edges.Dst.Ints, int64(r.IntN(vertices)))
	}
	for v := range vertices {
		profiles.Src.Ints = append(profiles.Src.Ints, int64(v))
		for topic := range topics {
			profiles.Weights[topic] = append(profiles.Weights[topic], r.Float32()*float32(r.IntN(2)))
		}
	}
	b := NewBuilder(Options{})
	b.SetTopics(topics)
	if err := b.AddEdges(&edges); err != nil {
		t.Fatal(err)
	}
	if err := b.AddVertices(&profiles); err != nil {
		t.Fatal(err)
	}
	return b.Build()
}

func sameArcs(a, b *Uncertain) bool {
	return slices.Equal(a.Start, b.Start) && slices.Equal(a.Dst, b.Dst) && slices.Equal(a.P, b.P)
}

func TestEveryWayToWeighAnArcGivesTheSameBits(t *testing.T) {
	const topics = 19
	r := rand.New(rand.NewPCG(6, 6))
	for _, vertices := range []int{200, 20_000} { // dense and sparse
		g := randomEnds(t, r, vertices, 200_000, topics)
		all := make([]int32, g.Vertices())
		for v := range all {
			all[v] = int32(v)
		}
		var projected, spelled, induced Uncertain
		for _, used := range []int{topics, 1, 2, 3, 8, 9} {
			mix, f := make([]float64, topics), Link{Exp: used%2 == 0, Scale: 0.7}
			for _, topic := range r.Perm(topics)[:used] {
				mix[topic] = 1 / float64(used)
			}
			g.View(mix, f).Project(&projected, 1+used%3)
			g.Spelled(1<<30).View(mix, f).Project(&spelled, 1+used%2)
			g.View(mix, f).Induce(all, &induced)
			if len(projected.Dst) == 0 || !sameArcs(&projected, &spelled) || !sameArcs(&projected, &induced) {
				t.Errorf("%d vertices, %d topics: %d arcs projected, %d spelled and %d induced, or their bits differ",
					vertices, used, len(projected.Dst), len(spelled.Dst), len(induced.Dst))
			}
		}
	}
}
