package graph

import (
	"iter"
	"math"

	"github.com/tamics/tamics/algo/internal/column"
)

// Weights sums up one topic's weights, over the arcs that are not hidden.
type Weights struct {
	Arcs     int // with a weight above 0
	Sum, Max float64
}

// Weights reads all of one topic's column.
func (g *Graph) Weights(topic int) Weights {
	var (
		w       Weights
		largest uint32
	)
	add := func(x float32) {
		bits := math.Float32bits(x)
		w.Arcs, w.Sum, largest = w.Arcs+int(-bits>>31), w.Sum+float64(x), max(largest, bits)
	}
	plain := len(g.derived) == 0 && len(g.hidden) == 0
	switch {
	case plain && len(g.weights) > 0 && len(g.dst) == g.arcs:
		for _, x := range g.weights[topic].Values {
			add(float32(x * g.fade))
		}
	case g.Listed(topic):
		for _, arc := range g.ListArcs(nil, topic) {
			add(arc.Weight)
		}
	default:
		for v := range int32(g.Vertices()) {
			if len(g.weights) > 0 || g.Profile(v, topic) != 0 {
				for i := range g.Heads(v) {
					add(g.Weight(v, i, topic))
				}
			}
		}
	}
	w.Max = float64(math.Float32frombits(largest))
	return w
}

// Profiles yields the vertices that have a weight on a topic, in rising order, with those weights.
func (g *Graph) Profiles(topic int) iter.Seq2[int32, float32] {
	if !g.HasProfiles() {
		return new(column.Column).All()
	}
	return g.profiles[topic].All()
}

// Profiled says, for each vertex, whether it has a weight on some topic.
func (g *Graph) Profiled() []bool {
	profiled := make([]bool, g.Vertices())
	for _, c := range g.profiles {
		for v := range c.All() {
			profiled[v] = true
		}
	}
	return profiled
}
