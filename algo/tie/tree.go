package tie

import (
	"math"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/algo/tuc"
)

// CloseMatch is the cosine from which a vector serves even where influence is sensitive to the mix.
const CloseMatch = 0.97

// leeway is how much cosine Find gives up for a vector of more like strength.
const leeway = 0.25

// A Tree finds the table for a mix. It is safe for concurrent use.
type Tree struct {
	cones  *Cones
	tables []Table
	alpha  float64

	strengths []float64 // by topic
	scaled    table     // the vectors, summing to 1, times the strengths
	squares   []float32 // their squared lengths
}

// NewTree takes some unit vectors and their tables.
func NewTree(vectors [][]float32, tables []Table, leafSize int, d *tuc.Degrees, alpha float64) *Tree {
	t := &Tree{NewCones(vectors, leafSize), tables, alpha, d.Strengths(), newTable(vectors), make([]float32, len(vectors))}
	for i, vector := range vectors {
		for topic, share := range mixOf(vector) {
			x := float32(share * t.strengths[topic])
			t.scaled[topic][i], t.squares[i] = x, t.squares[i]+float32(x*x)
		}
	}
	return t
}

func mixOf(vector []float32) []float64 {
	mix, total := make([]float64, len(vector)), 0.0
	for _, x := range vector {
		total += float64(x)
	}
	for topic, x := range vector {
		mix[topic] = float64(x) / total
	}
	return mix
}

// Find returns the table for a mix, and the cosine to its vector. That is the nearest by angle, unless
// it is not close and influence is sensitive. A little more of a strong topic can then multiply every
// cascade, so it is the nearest when each topic counts by its strength. r lends its memory.
func (t *Tree) Find(mix []float64, r *Ranker) (*Table, float64) {
	nearest, cos := t.cones.Nearest(mix)
	if cos < CloseMatch {
		other, otherCos := t.likest(mix, r), 0.0
		for topic, x := range t.cones.vectors[other] {
			otherCos += float64(float64(x) * mix[topic])
		}
		otherCos /= length(mix)
		if otherCos >= cos-leeway && (t.tables[nearest].sensitiveAtTop(t.alpha) || t.tables[other].sensitiveAtTop(t.alpha)) {
			nearest, cos = other, otherCos
		}
	}
	return &t.tables[nearest], min(1, cos)
}

func (t *Tree) likest(mix []float64, r *Ranker) (best int) {
	r.xs = buf.Sized(r.xs, len(t.squares))
	copy(r.xs, t.squares) // the squared distances, less the mix's own square
	for topic, share := range mix {
		if share > 0 {
			kernel.AddScaled(r.xs, t.scaled[topic], float32(-2*share*t.strengths[topic]))
		}
	}
	least := float32(math.Inf(1))
	for i, x := range r.xs {
		if x < least {
			best, least = i, x
		}
	}
	return best
}
