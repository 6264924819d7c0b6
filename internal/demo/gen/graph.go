package gen

import (
	"math"
	"math/rand/v2"
	"sort"

	"github.com/tamics/tamics/internal/memory"
)

// A community's most active members form a club, with strong ties among them. Clubs are what gives
// even a sparse graph (2, 5, 0.2)-cores.
const (
	clubDegree  = 8 // the out-degree that it takes to join
	leastClub   = 10
	mostClub    = 24
	clubDensity = 0.9
)

// A vertex is known by its rank in out-degree. What an edge needs of its head shares a cache line.
type vertex struct {
	id        int32
	community int32
	linked    int32 // 1 + the last vertex that was given an edge to this one
}

type interest struct {
	topic  int
	weight float32
}

type community struct {
	members   []int32 // by falling out-degree
	club      int     // the first so many members
	interests []interest
}

func (c *community) addInterests(weights []float32, scale float32) {
	for _, in := range c.interests {
		weights[in.topic] += scale * in.weight
	}
}

type graph struct {
	Options
	degrees     []int32
	vertices    []vertex
	communities []community
}

func between(rng *rand.Rand, low, high float32) float32 { return low + (high-low)*rng.Float32() }

func newGraph(o Options) *graph {
	g := &graph{Options: o, degrees: outDegrees(o), vertices: memory.Make[vertex](o.Vertices)}
	rng := random(o.Seed, 1)
	for v := range g.vertices {
		g.vertices[v].id = int32(v)
	}
	rng.Shuffle(o.Vertices, func(u, v int) { g.vertices[u].id, g.vertices[v].id = g.vertices[v].id, g.vertices[u].id })
	g.divide(rng)
	g.pickInterests(rng)
	return g
}

// divide deals the vertices into communities of heavy-tailed sizes, each with its share of the
// vertices that are active enough for a club, and that share large enough to make one.
func (g *graph) divide(rng *rand.Rand) {
	n := g.Vertices
	active := sort.Search(n, func(v int) bool { return g.degrees[v] < clubDegree })
	least := max(20, (leastClub+2)*n/max(active, 1))
	most := max(least, min(n/8, 5000))
	labels := memory.Make[int32](n)[:0] // the community of each rank, once shuffled
	var sizes []int
	for left := n; left > 0; {
		size := int(min(float64(most), float64(least)*math.Pow(1-rng.Float64(), -0.6)))
		if left-size < least {
			size = left
		}
		sizes, left = append(sizes, size), left-size
	}
	share := func(before int) int { return int(int64(before) * int64(active) / int64(n)) }
	for _, wantActive := range []bool{true, false} {
		first, before := len(labels), 0
		for c, size := range sizes {
			count := share(before+size) - share(before)
			if !wantActive {
				count = size - count
			}
			for range count {
				labels = append(labels, int32(c))
			}
			before += size
		}
		part := labels[first:]
		rng.Shuffle(len(part), func(i, j int) { part[i], part[j] = part[j], part[i] })
	}
	g.communities = memory.Make[community](len(sizes))
	clubs := make([]int, len(sizes))
	for c, size := range sizes {
		g.communities[c].members = memory.Make[int32](size)[:0]
		clubs[c] = leastClub + rng.IntN(mostClub-leastClub+1)
	}
	for v, label := range labels {
		c := &g.communities[label]
		g.vertices[v].community = label
		c.members = append(c.members, int32(v))
		if v < active && c.club < clubs[label] {
			c.club++
		}
	}
}

// pickInterests gives every topic to some community as a main one. The topics lie on a ring, and a
// community also likes its main topic's two neighbours, which correlates them, and one at random.
func (g *graph) pickInterests(rng *rand.Rand) {
	z := g.Topics
	mains := (z + len(g.communities) - 1) / len(g.communities)
	weights := make([]float32, z)
	for c := range g.communities {
		clear(weights)
		first := c * mains % z
		weights[rng.IntN(z)] = between(rng, 0, 0.4)
		weights[(first+z-1)%z] = between(rng, 0.1, 0.7)
		weights[(first+mains)%z] = between(rng, 0.1, 0.7)
		for t := range mains {
			weights[(first+t)%z] = between(rng, 0.9, 1)
		}
		for t, w := range weights {
			if w > 0 {
				g.communities[c].interests = append(g.communities[c].interests, interest{t, w})
			}
		}
	}
}

// interests adds a row for each vertex: its community's interests, as keen as the vertex is.
func (g *graph) interests(out *table) error {
	rng := random(g.Seed, 3)
	weights := make([]float32, g.Topics)
	for _, c := range g.communities {
		for place, v := range c.members {
			keenness := between(rng, 0.1, 0.8)
			if place < c.club {
				keenness = between(rng, 0.9, 1)
			}
			clear(weights)
			for _, in := range c.interests {
				// The root, because an edge takes the product of its ends' weights.
				weights[in.topic] = keenness * between(rng, 0.95, 1) * float32(math.Sqrt(float64(in.weight)))
			}
			if err := out.add(weights, g.vertices[v].id); err != nil {
				return err
			}
		}
	}
	return nil
}
