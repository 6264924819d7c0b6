package influence

import (
	"container/heap"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/internal/memory"
)

// sets is a collection of reverse reachable sets. Most hold only their root, and are just counted.
type sets struct {
	stopped int     // the sets that were cut short at a seed which every choice has
	alone   []int32 // by vertex
	members []int32
	ends    []int // set i is members[ends[i]:ends[i+1]]
}

// A haul is the sets that one thread has drawn in a batch, but for those that hold only their root.
type haul struct {
	roots          []int32 // also of the stopped ones
	members, sizes []int32
	stopped        int
}

func (h *haul) clear() { *h = haul{h.roots[:0], h.members[:0], h.sizes[:0], 0} }

func (s *sets) reset(vertices int) {
	*s = sets{alone: buf.Zeroed(s.alone, vertices), members: s.members[:0], ends: append(s.ends[:0], 0)}
}

// add copies a haul. rooted says how often each vertex was a root in its batch.
// The order of the sets depends on the threads, but no choice depends on that order.
func (s *sets) add(h *haul, rooted []int32) {
	for v, times := range rooted {
		s.alone[v] += times
	}
	for _, root := range h.roots {
		s.alone[root]--
	}
	s.members, s.ends = append(memory.Grow(s.members, len(h.members)), h.members...), memory.Grow(s.ends, len(h.sizes))
	for _, size := range h.sizes {
		s.ends = append(s.ends, s.ends[len(s.ends)-1]+int(size))
	}
	s.stopped += h.stopped
}

func (s *sets) set(i int32) []int32 { return s.members[s.ends[i]:s.ends[i+1]] }

// byVertex lists the sets that hold each vertex: v's are holding[first[v]:first[v+1]]. It reuses the memory of both.
func (s *sets) byVertex(first []int, holding []int32) ([]int, []int32) {
	first, holding = buf.Zeroed(first, len(s.alone)+2), buf.Sized(holding, len(s.members))
	for _, v := range s.members {
		first[v+2]++
	}
	for v := 2; v < len(first); v++ {
		first[v] += first[v-1]
	}
	for i := range int32(len(s.ends) - 1) {
		for _, v := range s.set(i) {
			holding[first[v+1]] = i
			first[v+1]++
		}
	}
	return first, holding
}

// A cover is a choice of seeds in the making.
type cover struct {
	sets     *sets
	first    []int
	holding  []int32   // see byVertex
	gain     []int32   // by vertex: the sets that it would add
	taken    []bool    // by set
	scales   []float32 // by vertex, if set: corrects its gain for the luck of its hits
	seeds    []int32
	covered  int
	lastGain float64 // of the last seed
}

func (c *cover) load(s *sets) {
	c.sets, c.gain, c.taken = s, buf.Sized(c.gain, len(s.alone)), buf.Sized(c.taken, len(s.ends))
	c.scales = c.scales[:0]
	c.first, c.holding = s.byVertex(c.first, c.holding)
}

// restart leaves only the given seeds.
func (c *cover) restart(seeds []int32) {
	for v := range c.gain {
		c.gain[v] = c.sets.alone[v] + int32(c.first[v+1]-c.first[v])
	}
	clear(c.taken)
	c.seeds, c.covered = nil, c.sets.stopped
	for _, v := range seeds {
		c.pick(v)
	}
}

func (c *cover) pick(v int32) {
	c.seeds, c.covered, c.lastGain = append(c.seeds, v), c.covered+int(c.gain[v]), c.gainOf(v)
	for _, i := range c.holding[c.first[v]:c.first[v+1]] {
		if !c.taken[i] {
			c.taken[i] = true
			for _, u := range c.sets.set(i) {
				c.gain[u]--
			}
		}
	}
	c.gain[v] = 0
}

func (c *cover) gainOf(v int32) float64 {
	if len(c.scales) > 0 {
		return float64(float64(c.scales[v]) * float64(c.gain[v]))
	}
	return float64(c.gain[v])
}

// offers makes a heap of some vertices, by their gains.
func (c *cover) offers(vertices []int32) offers {
	queue := make(offers, len(vertices))
	for i, v := range vertices {
		queue[i] = offer{c.gainOf(v), v}
	}
	heap.Init(&queue)
	return queue
}

// greedy picks the seeds one by one by the sets that they add, and bounds what any choice could cover.
// If sets were stopped at some seeds, those are first, and the forced ones are among them.
func (c *cover) greedy(goal SeedGoal, first []int32) (seeds []int32, bound float64) {
	if goal.Cost != nil {
		return c.withinBudget(goal)
	}
	if len(first) == 0 {
		first = goal.Forced
	}
	c.restart(first)
	queue := c.offers(without(goal.Candidates, first))
	bound = math.Inf(1)
	for picked, look := 0, 0; ; picked++ {
		done := len(c.seeds) >= goal.Count || len(queue) == 0
		if picked == look || done { // a look after every pick would take quadratic time
			bound, look = min(bound, c.mostCovered(&queue, goal.Count-len(goal.Forced))), 2*look+1
		}
		if done {
			break
		}
		c.pick(queue.best(c.gainOf))
	}
	if len(first) == len(goal.Forced) { // every pick was greedy
		bound = min(bound, float64(c.covered)/(1-1/math.E))
	}
	return c.seeds, bound
}

// mostCovered bounds any choice of n more seeds than the forced ones. By submodularity, none beats
// the present seeds plus the n largest gains that are left.
func (c *cover) mostCovered(queue *offers, n int) float64 {
	most, largest := float64(c.covered), make([]int32, 0, max(0, min(n, len(*queue))))
	for len(largest) < cap(largest) {
		largest = append(largest, queue.best(c.gainOf))
	}
	for _, v := range largest {
		most += c.gainOf(v)
		heap.Push(queue, offer{c.gainOf(v), v})
	}
	return most
}

// without returns a copy of some vertices, less the unwanted.
func without(vertices, unwanted []int32) []int32 {
	unwanted = slices.Sorted(slices.Values(unwanted))
	return slices.DeleteFunc(slices.Clone(vertices), func(v int32) bool {
		_, found := slices.BinarySearch(unwanted, v)
		return found
	})
}

type offer struct {
	worth float64
	v     int32
}

// offers is a heap with the greatest worth first.
type offers []offer

// best removes the vertex of greatest worth. Worth only falls, so an offer that is still first when
// brought up to date is the best.
func (o *offers) best(worth func(int32) float64) int32 {
	for first := &(*o)[0]; first.worth != worth(first.v); heap.Fix(o, 0) {
		first.worth = worth(first.v)
	}
	return heap.Pop(o).(offer).v
}

func (o offers) Len() int      { return len(o) }
func (o offers) Swap(i, j int) { o[i], o[j] = o[j], o[i] }
func (o offers) Less(i, j int) bool {
	return o[i].worth > o[j].worth || o[i].worth == o[j].worth && o[i].v < o[j].v
}
func (o *offers) Push(x any) { *o = append(*o, x.(offer)) }
func (o *offers) Pop() any {
	last := (*o)[len(*o)-1]
	*o = (*o)[:len(*o)-1]
	return last
}
