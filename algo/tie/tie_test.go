package tie

import (
	"cmp"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/influence"
	"github.com/tamics/tamics/algo/tuc"
	"github.com/tamics/tamics/internal/events"
)

func randomMix(r *rand.Rand, z int) []float64 {
	mix := make([]float64, z)
	for range 1 + r.IntN(z) {
		mix[r.IntN(z)] += float64(1+r.IntN(3)) + r.Float64()*float64(r.IntN(2))
	}
	return mix
}

func TestConesAgreeWithALinearScan(t *testing.T) {
	for seed := range uint64(100) {
		r := rand.New(rand.NewPCG(seed, 1))
		z, mixes, vectors := 1+r.IntN(40), make([][]float64, 1+r.IntN(300)), [][]float32{}
		for i := range mixes {
			mixes[i] = randomMix(r, z)
			vectors = append(vectors, unit(mixes[i]))
		}
		leaf := 1 + r.IntN(8)
		cones := newCones(vectors, leaf)
		if slices.ContainsFunc(cones.nodes, func(n cone) bool { return n.left == 0 && int(n.hi-n.lo) > leaf }) {
			t.Fatalf("seed %d: a leaf has more than %d vectors", seed, leaf)
		}
		for range 25 {
			mix := randomMix(r, z)
			if r.IntN(4) == 0 {
				mix = mixes[r.IntN(len(mixes))]
			}
			norm := length(mix)
			cosine := func(v []float32) (sum float64) {
				for topic, x := range v {
					sum += mix[topic] / norm * float64(x)
				}
				return sum
			}
			want := cosine(slices.MaxFunc(vectors, func(a, b []float32) int { return cmp.Compare(cosine(a), cosine(b)) }))
			if id, cos := cones.nearest(mix); math.Abs(cos-want) > 1e-12 || math.Abs(cosine(vectors[id])-want) > 1e-12 {
				t.Fatalf("seed %d: got cosine %v, want %v", seed, cos, want)
			}
		}
	}
}

func TestChooseHasTheOneHotVectorsAndFindsClusters(t *testing.T) {
	b := graph.NewBuilder(graph.Options{})
	b.SetTopics(4)
	g, r := b.Build(), rand.New(rand.NewPCG(1, 2))
	centres := [][]float64{{1, 1, 0, 0}, {0, 1, 1, 1}, {1, 0, 0, 1}}
	var log [][]float64
	for i := range 900 {
		mix := slices.Clone(centres[i%3])
		for topic := range mix {
			mix[topic] *= 0.95 + 0.1*r.Float64()
		}
		log = append(log, mix)
	}
	vectors := Choose(g, log, 7, 1, 1)
	cones := newCones(vectors, 2)
	for _, mix := range append(centres, []float64{1, 0, 0, 0}, []float64{0, 0, 0, 1}) {
		if _, cos := cones.nearest(mix); cos < 0.9999 {
			t.Errorf("the nearest vector to %v is at cosine %v", mix, cos)
		}
	}
	if !reflect.DeepEqual(vectors, Choose(g, log, 7, 1, 3)) {
		t.Error("the vectors depend on the threads")
	}
	for h, want := range map[int]int{1: 4, 7: 7, 50: 50} {
		if got := Choose(g, log[:1], h, 1, 1); len(got) != want || slices.ContainsFunc(got, func(v []float32) bool { return !IsUnit(v) }) {
			t.Errorf("asked for %d vectors, got %v", h, got)
		}
	}
}

func TestTopIsASortedPrefixThatSplitsNoTie(t *testing.T) {
	for seed := range uint64(100) {
		r := rand.New(rand.NewPCG(seed, 3))
		var ranker Ranker
		distinct := 1 + r.IntN(2000)
		for v := range int32(r.IntN(2000)) {
			ranker.keys = append(ranker.keys, keyOf(float32(r.IntN(distinct)), v))
		}
		want := slices.Sorted(slices.Values(ranker.keys))
		for n := 1; n < 5000; n *= 3 {
			top := ranker.Top(n)
			end := min(n, len(want))
			for end < len(want) && want[end]>>32 == want[end-1]>>32 {
				end++
			}
			if len(top.Order) != end {
				t.Fatalf("seed %d: Top(%d) has %d vertices, want %d", seed, n, len(top.Order), end)
			}
			for i, v := range top.Order {
				if v != int32(uint32(want[i])) || top.Tied[i] != (i > 0 && want[i]>>32 == want[i-1]>>32) {
					t.Fatalf("seed %d: Top(%d) is wrong at %d", seed, n, i)
				}
			}
		}
	}
}

func TestWhereInfluenceIsSensitiveTheStrongTopicPicksTheTable(t *testing.T) {
	b := graph.NewBuilder(graph.Options{})
	b.SetTopics(3)
	err := b.AddEdges(&events.Events{Len: 1, Src: events.IDs{Ints: []int64{1}}, Dst: events.IDs{Ints: []int64{2}}, Weights: [][]float32{{1}, {0.01}, {0.01}}})
	if err != nil {
		t.Fatal(err)
	}
	g, link := b.Build(), graph.Link{Scale: 1}
	degrees := tuc.NewSupergraph(g, link, 1).Degrees(g, link, 1)
	vectors := [][]float32{unit([]float64{0, 0.7, 0.3}), unit([]float64{0.2, 0.25, 0.55})}
	table := Table{pulls: []float32{10, 5}, gains: []float32{8, 4}}
	for alpha, want := range map[float64]int{0.5: 0, 0.01: 1} {
		tables := []Table{table, table}
		got, cos := NewTree(vectors, tables, 1, degrees, influence.Model{Alpha: alpha}).find([]float64{0.2, 0.5, 0.3}, make([]float32, 2))
		if got != want || math.Abs(cos-dot(vectors[want], unit([]float64{0.2, 0.5, 0.3}))) > 1e-6 {
			t.Errorf("alpha %v: want table %d, got one at cosine %v", alpha, want, cos)
		}
	}
}

func TestPullKeepsFallingUnderSaturation(t *testing.T) {
	for name, truth := range map[string]func(degree float64) float64{
		"small":     func(degree float64) float64 { return 1 + 0.7*degree },
		"saturated": func(degree float64) float64 { return 1 + 5000*(1-math.Exp(-degree/5)) },
	} {
		var table Table
		var scores []float64
		var degrees []float32
		for rank := range 500 {
			degrees = append(degrees, 1000/float32(rank+1))
			scores = append(scores, truth(float64(degrees[rank])))
		}
		for rank, pull := range table.fitCurve(slices.Clone(scores), degrees, nil) {
			stored := unpackRate(packRate(pull/float64(degrees[rank]))) * degrees[rank]
			if got := table.influence(stored); math.Abs(float64(stored/degrees[rank])-1) > 0.03 || math.Abs(got/scores[rank]-1) > 0.01 {
				t.Fatalf("%s, rank %d: pull %v for degree %v, and influence %v for %v", name, rank, stored, degrees[rank], got, scores[rank])
			}
		}
		if got := table.influence(2000); math.Abs(got/truth(2000)-1) > 0.01 {
			t.Errorf("%s: above the curve, got %v, want %v", name, got, truth(2000))
		}
		if table.saturated(scores[0]) != (name == "saturated") || table.saturated(scores[499]) {
			t.Errorf("%s: wrong about saturation", name)
		}
	}
}
