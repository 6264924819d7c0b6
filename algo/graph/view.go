package graph

import (
	"math"

	"github.com/tamics/tamics/internal/samebits"
)

// A Link is the paper's f: it turns a weight x into the probability min(1, x/Scale), or under Exp
// 1 − e^(−x/Scale).
type Link struct {
	Exp   bool
	Scale float64
}

// A View is the interaction graph G_q, not yet computed: Project gives all of it, and Induce only
// the part asked for. Both give an arc the same bits.
type View struct {
	graph *Graph
	link  Link
	terms []term

	// These say which terms have a listed column.
	allListed, someWeightsListed, someProfilesListed bool
}

// A term is a topic of the mix, with its share over the link's scale.
type term struct {
	topic  int
	factor float32 // for profiles, which do not fade
	faded  float32 // for the arcs' own weights
}

// View looks at g through a mix, which has a share for each topic and sums to 1.
func (g *Graph) View(mix []float64, f Link) *View {
	v := &View{graph: g, link: f}
	var sum float32
	largest := 0
	for topic, share := range mix {
		if factor := float32(share / f.Scale); factor > 0 {
			if len(v.terms) > 0 && factor > v.terms[largest].factor {
				largest = len(v.terms)
			}
			v.terms = append(v.terms, term{topic: topic, factor: factor})
			sum += factor
		}
	}
	// Rounded shares can sum to just under 1, and an edge of full weight must stay certain.
	for try := 0; try < 64 && len(v.terms) > 0 && sum < float32(1/f.Scale); try++ {
		v.terms[largest].factor = math.Nextafter32(v.terms[largest].factor, math.MaxFloat32)
		sum = 0
		for _, t := range v.terms {
			sum += t.factor
		}
	}
	v.allListed = true
	for i, t := range v.terms {
		v.terms[i].faded = t.factor * g.fade
		v.allListed = v.allListed && g.Listed(t.topic)
		v.someWeightsListed = v.someWeightsListed || len(g.weights) > 0 && !g.weights[t.topic].Dense
		v.someProfilesListed = v.someProfilesListed || g.HasProfiles() && !g.profiles[t.topic].Dense
	}
	return v
}

// Relevance is f(⟨ω(v), q⟩), the paper's topic similarity of one vertex.
func (v *View) Relevance(vertex int32) float64 {
	x := 0.0
	for _, t := range v.terms {
		x += float64(float64(t.factor) * float64(v.graph.Profile(vertex, t.topic)))
	}
	if v.link.Exp {
		return -samebits.Expm1(-x)
	}
	return min(1, x)
}
