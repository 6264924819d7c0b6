package tie

import (
	"math"
	"slices"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/search"
	"github.com/tamics/tamics/algo/tuc"
)

// A Ranker orders a table's vertices for one query, sorting only as far as it is asked. The zero
// value is ready for Load, and reuses its memory.
type Ranker struct {
	table   *Table
	degrees *tuc.Degrees
	mix     []float64

	mu, pulls []float32 // by place in the table
	keys      []uint64  // see keyOf; the first len(ranking.Order) are sorted, and below the others
	ranking   search.Ranking

	all, xs []float32
	picks   []int32
	bySlot  []float32 // all zero between uses
}

// keyOf sorts by falling pull, then by vertex.
func keyOf(pull float32, v int32) uint64 { return uint64(^math.Float32bits(pull))<<32 | uint64(v) }

// tie is how near in pull two neighbours in a table must be to count as equal: the error of two rates.
const tie = 1e-3

// Load corrects a table toward a mix. It leaves out the vertices that screen rules out, if there is one.
func (r *Ranker) Load(t *Table, d *tuc.Degrees, mix []float64, screen *tuc.Screen) {
	r.table, r.degrees, r.mix = t, d, mix
	r.mu, r.pulls = d.At(r.mu, mix, t.slots), buf.Sized(r.pulls, len(t.slots))
	r.restart()
	var last float32
	for i, slot := range t.slots {
		pull := unpackRate(t.rates[i]) * r.mu[i]
		if gap := pull - last; !(gap*gap <= tie*tie*last*last) {
			last = pull
		}
		if r.pulls[i] = last; last > 0 && (screen == nil || screen.Admits(slot, r.mu[i])) {
			r.keys = append(r.keys, keyOf(last, d.Vertex(slot)))
		}
	}
}

func (r *Ranker) restart() {
	r.keys, r.ranking = r.keys[:0], search.Ranking{Order: r.ranking.Order[:0], Tied: r.ranking.Tied[:0]}
}

// Len is the number of vertices left in.
func (r *Ranker) Len() int { return len(r.keys) }

// Drop leaves out some more vertices.
func (r *Ranker) Drop(unwanted func(v int32) bool) {
	keys := slices.DeleteFunc(r.keys, func(key uint64) bool { return unwanted(int32(uint32(key))) })
	r.restart()
	r.keys = keys
}

// Top returns a prefix of the ranking that splits no tie: all of it, or at least n vertices and
// seldom twice as many. It is valid until the next call.
func (r *Ranker) Top(n int) search.Ranking {
	for from := len(r.ranking.Order); from < min(n, len(r.keys)); from = len(r.ranking.Order) {
		head := smallest(r.keys[from:], n-from)
		slices.Sort(head)
		for i, key := range head {
			r.ranking.Order = append(r.ranking.Order, int32(uint32(key)))
			r.ranking.Tied = append(r.ranking.Tied, i > 0 && key>>32 == head[i-1]>>32)
		}
	}
	return r.ranking
}

// smallest moves some of the least keys to the front, about n, and returns them. Equal pulls stay together.
func smallest(keys []uint64, n int) []uint64 {
	for len(keys) > n+n/2+8 {
		var sample [15]uint64
		for i := range sample {
			sample[i] = keys[i*len(keys)/len(sample)]
		}
		slices.Sort(sample[:])
		pivot, below := sample[min(n*len(sample)/len(keys)+1, len(sample)-1)]>>32, 0
		for i, key := range keys { // no branch: it would often be wrong
			keys[i], keys[below] = keys[below], key
			below += int((key>>32 - pivot - 1) >> 63)
		}
		if below == len(keys) {
			break
		}
		keys = keys[:below]
	}
	return keys
}

// Influences estimates those of some vertices, which must be in the order of the last Top.
func (r *Ranker) Influences(members []int32) []float64 {
	influences, rank := make([]float64, len(members)), 0
	for i, v := range members {
		rank += slices.Index(r.ranking.Order[rank:], v)
		influences[i] = r.table.Influence(math.Float32frombits(^uint32(r.keys[rank] >> 32)))
	}
	return influences
}

// Extend ranks the given vertices instead, of which the table may lack some. Such a vertex's pull
// comes from the degrees two steps out, at the ratio that the table's last vertices show.
func (r *Ranker) Extend(g *graph.Graph, view *graph.View, alpha float64, vertices []int32) {
	t, d := r.table, r.degrees
	r.all, r.bySlot = d.All(r.all, r.mix), buf.Sized(r.bySlot, d.Vertices())
	var stored, guessed float64
	for i, slot := range t.slots {
		if r.bySlot[slot] = r.pulls[i]; i >= len(t.slots)-32 {
			stored, guessed = stored+float64(r.pulls[i]), guessed+float64(r.twoSteps(g, view, float32(alpha), d.Vertex(slot)))
		}
	}
	ratio := float32(1)
	if stored > 0 && guessed > 0 {
		ratio = float32(stored / guessed)
	}
	r.restart()
	for _, v := range vertices {
		if slot := d.Slot(v); slot >= 0 && r.bySlot[slot] > 0 {
			r.keys = append(r.keys, keyOf(r.bySlot[slot], v))
		} else {
			r.keys = append(r.keys, keyOf(ratio*r.twoSteps(g, view, float32(alpha), v), v))
		}
	}
	for _, slot := range t.slots {
		r.bySlot[slot] = 0
	}
}

func (r *Ranker) twoSteps(g *graph.Graph, view *graph.View, alpha float32, v int32) float32 {
	heads := g.Heads(v)
	r.picks, r.xs = buf.Sized(r.picks, len(heads)), buf.Sized(r.xs, len(heads))
	for i := range r.picks {
		r.picks[i] = int32(i)
	}
	view.Bounds(v, r.picks, r.xs)
	sum := 0.0
	for i, head := range heads {
		worth := float32(1)
		if slot := r.degrees.Slot(head); slot >= 0 {
			worth += float32(alpha * min(r.all[slot], float32(len(r.all))))
		}
		sum += float64(min(1, r.xs[i]) * worth)
	}
	return float32(sum)
}
