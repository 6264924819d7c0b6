package tie

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/algo/internal/par"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/samebits"
)

const (
	// samplesPerVector is how many mixes are clustered for each vector: enough for a centre to be a mean of several.
	samplesPerVector = 12
	// lloydRounds move the centres toward their clusters' means. The first few do nearly all the good.
	lloydRounds = 4
	// sameDirection is the 1 − cosine below which float32 cannot tell two vectors apart.
	sameDirection = 2e-6
)

// Choose picks h unit vectors that cover the likely queries. First come the one-hot vectors, even
// if they are more than h; then the centres that k-means++ finds in the log; if the log has too few
// distinct mixes, those in the graph's own profiles; and if these are too few as well, in random mixes.
func Choose(g *graph.Graph, log [][]float64, h int, seed uint64, threads int) [][]float32 {
	z, r, samples := g.Topics(), rand.New(rand.NewPCG(seed, 1)), samplesPerVector*h
	vectors := make([][]float32, z)
	for topic := range vectors {
		vectors[topic] = make([]float32, z)
		vectors[topic][topic] = 1
	}
	logged, vertices, profiles := r.Perm(len(log)), r.Perm(g.Vertices()), newProfiler(g)
	for _, source := range []struct {
		size int
		fill func(i int, mix []float64)
	}{
		{len(log), func(i int, mix []float64) { copy(mix, log[logged[i]]) }},
		{len(vertices), func(i int, mix []float64) { profiles.fill(int32(vertices[i]), r, mix) }},
		{samples, func(_ int, mix []float64) { fillAtRandom(r, mix) }},
	} {
		var points [][]float32
		mix := make([]float64, z)
		for i := 0; i < source.size && len(points) < samples && len(vectors) < h; i++ {
			clear(mix)
			if source.fill(i, mix); slices.ContainsFunc(mix, func(x float64) bool { return x > 0 }) {
				points = append(points, unit(mix))
			}
		}
		fixed := len(vectors)
		if vectors = spread(vectors, points, h, r); len(vectors) == h && h > fixed {
			for range lloydRounds {
				recentre(vectors, fixed, points, threads)
			}
		}
	}
	return vectors
}

// Probes draws n mixes on which to measure the errors of the vectors that Choose picked. In turn they
// are a single topic, a profile, a mix of the log or another profile, one more such, and a random mix.
func Probes(g *graph.Graph, log [][]float64, n int, seed uint64) [][]float64 {
	r, mixes, profiles := rand.New(rand.NewPCG(seed, 2)), make([][]float64, n), newProfiler(g)
	for i := range mixes {
		mix := make([]float64, g.Topics())
		switch turn := i % 5; {
		case turn == 0:
			mix[i/5%len(mix)] = 1
		case turn == 4:
		case turn > 1 && len(log) > 0:
			copy(mix, log[r.IntN(len(log))])
		case g.Vertices() > 0:
			profiles.fill(r.Int32N(int32(g.Vertices())), r, mix)
		}
		if slices.Max(mix) == 0 {
			fillAtRandom(r, mix)
		}
		mixes[i] = mixOf(unit(mix))
	}
	return mixes
}

// fillAtRandom gives weight to between two and five topics, as campaigns do.
func fillAtRandom(r *rand.Rand, mix []float64) {
	for range min(len(mix), 2+r.IntN(4)) {
		mix[r.IntN(len(mix))] -= samebits.Log(1 - float64(r.Float64()))
	}
}

// A profiler reads mixes off a graph.
type profiler struct {
	graph    *graph.Graph
	profiled []bool // by vertex, so that those with no weights cost no search in each topic's column
	row      []float32
}

func newProfiler(g *graph.Graph) *profiler { return &profiler{graph: g, profiled: g.Profiled()} }

// fill gives a mix of zeros v's own weights or, in a graph without them, those of one or all of its arcs.
func (p *profiler) fill(v int32, r *rand.Rand, mix []float64) {
	g, degree, only := p.graph, len(p.graph.Heads(v)), -1
	if degree > 0 && r.IntN(2) == 0 {
		only = r.IntN(degree)
	}
	if g.HasProfiles() && !p.profiled[v] || !g.HasProfiles() && degree == 0 {
		return
	}
	for topic := range mix {
		switch {
		case g.HasProfiles():
			mix[topic] = float64(g.Profile(v, topic))
		case only >= 0:
			mix[topic] = float64(g.Weight(v, only, topic))
		default:
			p.row = g.RowWeights(p.row, v, topic)
			for _, w := range p.row {
				mix[topic] += float64(w)
			}
		}
	}
}

func unit(mix []float64) []float32 {
	norm, u := length(mix), make([]float32, len(mix))
	for i, x := range mix {
		u[i] = float32(x / norm)
	}
	return u
}

func length[T float32 | float64](v []T) (norm float64) {
	for _, x := range v {
		norm += float64(float64(x) * float64(x))
	}
	return math.Sqrt(norm)
}

// A table holds unit vectors by topic, to compare one vector with them all.
type table [][]float32

func newTable(vectors [][]float32) table {
	t := make(table, len(vectors[0]))
	for topic := range t {
		t[topic] = memory.Make[float32](len(vectors))
	}
	for i, v := range vectors {
		for topic, x := range v {
			if x != 0 {
				t[topic][i] = x
			}
		}
	}
	return t
}

func (t table) cosines(out, v []float32) {
	clear(out)
	for topic, x := range v {
		if x > 0 {
			kernel.AddScaled(out, t[topic], x)
		}
	}
}

// spread is the seeding of k-means++: it adds points, with chances by their squared distances from
// the vectors so far, until there are h vectors or no point is new.
func spread(vectors, points [][]float32, h int, r *rand.Rand) [][]float32 {
	if len(points) == 0 {
		return vectors
	}
	t, cosines, nearest := newTable(points), make([]float32, len(points)), make([]float32, len(points))
	gaps := make([]float64, len(points)) // running sums
	for seen := 0; len(vectors) < h; {
		for ; seen < len(vectors); seen++ {
			t.cosines(cosines, vectors[seen])
			for i, c := range cosines {
				if c > nearest[i] {
					nearest[i] = c
				}
			}
		}
		total := 0.0
		for i, c := range nearest {
			if 1-c > sameDirection {
				total += float64(1 - c)
			}
			gaps[i] = total
		}
		if total == 0 {
			break
		}
		i, _ := slices.BinarySearch(gaps, total*(1-float64(r.Float64())))
		vectors, nearest[i] = append(vectors, points[i]), 1
	}
	return vectors
}

// recentre is a round of Lloyd's: each vector but the fixed ones moves to the mean of its points.
func recentre(vectors [][]float32, fixed int, points [][]float32, threads int) {
	const strip = 256
	t, owners := newTable(vectors), make([]int, len(points))
	par.For(threads, (len(points)+strip-1)/strip, func(_, job int) {
		cosines := make([]float32, len(vectors))
		for i := job * strip; i < min(len(points), (job+1)*strip); i++ {
			t.cosines(cosines, points[i])
			best := float32(0)
			for j, c := range cosines {
				if c > best {
					best, owners[i] = c, j
				}
			}
		}
	})
	sums := make([][]float64, len(vectors))
	for i, owner := range owners {
		if sums[owner] == nil {
			sums[owner] = make([]float64, len(t))
		}
		for topic, x := range points[i] {
			sums[owner][topic] += float64(x)
		}
	}
	for j := fixed; j < len(vectors); j++ {
		if sums[j] == nil {
			continue
		}
		// Faint topics cost a column each to project, and barely turn the vector.
		faint := 0.04 * slices.Max(sums[j])
		for topic, x := range sums[j] {
			if x < faint {
				sums[j][topic] = 0
			}
		}
		vectors[j] = unit(sums[j])
	}
}
