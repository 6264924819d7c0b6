package rivals

import (
	"slices"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/internal/memory"
)

// keywords is a set of topics, each as its number plus 1. They rise, and zeros fill the rest.
type keywords [3]int32

// A podium holds the topics of greatest weight so far, heaviest first, each as its number plus 1.
type podium[T float32 | float64] struct {
	words   keywords
	weights [len(keywords{})]T
}

// offer takes a topic if its weight is above 0 and among the greatest. Of equals it keeps the earlier.
func (p *podium[T]) offer(topic int, w T) {
	for i, held := range p.weights {
		if w > held {
			copy(p.words[i+1:], p.words[i:])
			copy(p.weights[i+1:], p.weights[i:])
			p.words[i], p.weights[i] = int32(topic+1), w
			return
		}
	}
}

func (p *podium[T]) keywords() keywords {
	words := p.words
	slices.Sort(words[:words.size()])
	return words
}

// heaviest returns the keywords of a weight for each topic.
func heaviest[T float32 | float64](weights []T) keywords {
	var p podium[T]
	for topic, w := range weights {
		p.offer(topic, w)
	}
	return p.keywords()
}

func (a keywords) size() int {
	if n := slices.Index(a[:], 0); n >= 0 {
		return n
	}
	return len(a)
}

// shared is the intersection.
func (a keywords) shared(b keywords) (both keywords) {
	n := 0
	for _, word := range a {
		if word != 0 && (word == b[0] || word == b[1] || word == b[2]) {
			both[n] = word
			n++
		}
	}
	return both
}

// farthest is the distance between sets with nothing in common. Every size of a union divides it, so
// distances are whole numbers.
const farthest = 60

// distance is Jaccard's, from 0 to farthest. The sets must not both be empty.
func (a keywords) distance(b keywords) int {
	both := a.shared(b).size()
	return farthest - farthest*both/(a.size()+b.size()-both)
}

// A vocabulary is what the methods that go by keywords know of the vertices.
type vocabulary struct {
	asked keywords
	of    []keywords
	// relevance is a vertex's weight on those of its keywords that were asked for, over the greatest
	// such. It is 0 for a vertex that has none of them or may not be a member.
	relevance []float64
}

func (q *Query) vocabulary() *vocabulary {
	n := q.Graph.Vertices()
	podiums := memory.Make[podium[float32]](n)
	q.Weights(func(v int32, topic int, w float32) { podiums[v].offer(topic, w) })
	words := &vocabulary{asked: heaviest(q.Mix), of: make([]keywords, n), relevance: make([]float64, n)}
	most := 0.0
	for v, allowed := range q.Allowed {
		if !allowed {
			continue
		}
		own := &podiums[v]
		words.of[v] = own.keywords()
		matched := words.of[v].shared(words.asked)
		for _, word := range matched[:matched.size()] {
			words.relevance[v] += float64(own.weights[slices.Index(own.words[:], word)])
		}
		most = max(most, words.relevance[v])
	}
	for v, r := range words.relevance {
		if r > 0 {
			words.relevance[v] = r / most
		}
	}
	return words
}

func (w *vocabulary) matches(v int32) bool { return w.relevance[v] > 0 }

// VertexWeights is Query.Weights for a graph. A vertex with no weights of its own gets the sums over its edges.
func VertexWeights(g *graph.Graph, visit func(v int32, topic int, w float32)) {
	s := edgeSums{graph: g, profiled: g.Profiled(), sums: make([]float32, g.Vertices())}
	someBare := slices.Contains(s.profiled, false)
	for topic := range g.Topics() {
		for v, w := range g.Profiles(topic) {
			visit(v, topic, w)
		}
		if someBare {
			s.addTopic(topic)
		}
		for _, v := range s.credited {
			visit(v, topic, s.sums[v])
			s.sums[v] = 0
		}
		s.credited = s.credited[:0]
	}
}

// edgeSums adds up one topic's weights, for the vertices that have none of their own.
type edgeSums struct {
	graph    *graph.Graph
	profiled []bool
	sums     []float32
	credited []int32 // the vertices whose sums are above 0

	arcs []graph.WeightedArc
	row  []float32
}

func (s *edgeSums) credit(v int32, w float32) {
	if w > 0 && !s.profiled[v] {
		if s.sums[v] == 0 {
			s.credited = append(s.credited, v)
		}
		s.sums[v] += w
	}
}

func (s *edgeSums) addTopic(topic int) {
	g, rowSum := s.graph, float32(0)
	add := func(head int32, w float32) {
		if rowSum += w; !g.Undirected() { // if it is, the head's own row holds this edge too
			s.credit(head, w)
		}
	}
	endRow := func(tail int32) {
		s.credit(tail, rowSum)
		rowSum = 0
	}
	if g.Listed(topic) {
		s.arcs = g.ListArcs(s.arcs, topic)
		for i, arc := range s.arcs {
			if add(g.Heads(arc.Tail)[arc.Index], arc.Weight); i+1 == len(s.arcs) || s.arcs[i+1].Tail != arc.Tail {
				endRow(arc.Tail)
			}
		}
		return
	}
	isBare := func(v int32) bool { return !s.profiled[v] }
	for v := range int32(g.Vertices()) {
		if heads := g.Heads(v); isBare(v) || !g.Undirected() && slices.ContainsFunc(heads, isBare) {
			s.row = g.RowWeights(s.row, v, topic)
			for i, w := range s.row {
				add(heads[i], w)
			}
			endRow(v)
		}
	}
}
