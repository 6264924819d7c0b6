package tie

import (
	"math"

	"github.com/tamics/tamics/algo/influence"
	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/algo/tuc"
)

// closeMatch is the cosine from which a vector serves even where influence is sensitive to the mix.
const closeMatch = 0.97

// leeway is how much cosine find gives up for a vector of more like strength.
const leeway = 0.25

// A Tree finds the table for a mix. It is safe for concurrent use.
type Tree struct {
	cones   *cones
	tables  []Table
	mixes   [][]float64 // the vectors, summing to 1
	degrees *tuc.Degrees
	model   influence.Model

	strengths []float64 // by topic
	scaled    table     // the mixes times the strengths
	squares   []float32 // their squared lengths
}

// NewTree takes some unit vectors and their tables.
func NewTree(vectors [][]float32, tables []Table, leafSize int, d *tuc.Degrees, m influence.Model) *Tree {
	t := &Tree{newCones(vectors, leafSize), tables, nil, d, m, d.Strengths(), newTable(vectors), make([]float32, len(vectors))}
	for i, vector := range vectors {
		t.mixes = append(t.mixes, mixOf(vector))
		for topic, share := range t.mixes[i] {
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

// find returns the vector for a mix, and the cosine to it. That is the nearest by angle, unless
// it is not close and influence is sensitive. A little more of a strong topic can then multiply every
// cascade, so it is the nearest when each topic counts by its strength. spare has a value for each vector.
func (t *Tree) find(mix []float64, spare []float32) (int, float64) {
	nearest, cos := t.cones.nearest(mix)
	if cos < closeMatch {
		other, otherCos := t.likest(mix, spare), 0.0
		for topic, x := range t.cones.vectors[other] {
			otherCos += float64(float64(x) * mix[topic])
		}
		otherCos /= length(mix)
		if otherCos >= cos-leeway && (t.tables[nearest].sensitiveAtTop(t.model.Alpha) || t.tables[other].sensitiveAtTop(t.model.Alpha)) {
			nearest, cos = other, otherCos
		}
	}
	return nearest, min(1, cos)
}

func (t *Tree) likest(mix []float64, distances []float32) (best int) {
	copy(distances, t.squares) // the squared distances, less the mix's own square
	for topic, share := range mix {
		if share > 0 {
			kernel.AddScaled(distances, t.scaled[topic], float32(-2*share*t.strengths[topic]))
		}
	}
	least := float32(math.Inf(1))
	for i, x := range distances {
		if x < least {
			best, least = i, x
		}
	}
	return best
}
