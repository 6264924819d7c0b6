package learn

import (
	"math/bits"

	"github.com/tamics/tamics/internal/memory"
)

// A side holds the users' factors as sources, or as listeners. Its tables have a value for each
// user and topic.
//
// A user's prior is what is usual among those of about the same degree. Someone who follows a
// thousand people heeds each less than someone who follows ten, and a large audience is a looser
// one. With one prior for all, a hub's many untried edges would inflate its forecast.
type side struct {
	priorHits float64

	class   []uint8 // the number of binary digits in each user's degree
	usual   [bits.UintSize + 1]float32
	overall []float32 // each user's factor on all topics

	interest []float32 // the prior of a user's factor on a topic, over the overall one
	hits     []float32
	factor   []float32 // the overall factor times the one on the topic
}

func newSide(degrees []int, interest []float32, priorHits float64) side {
	s := side{priorHits: priorHits, class: memory.Make[uint8](len(degrees)), overall: ones(len(degrees)),
		interest: interest, hits: memory.Make[float32](len(interest)), factor: memory.Append(nil, interest...)}
	for u, degree := range degrees {
		s.class[u] = uint8(bits.Len(uint(degree)))
	}
	copy(s.usual[:], ones(len(s.usual)))
	return s
}

// fit fits the classes' factors, then the users' overall ones, then those on each topic.
func (s *side) fit(exposure []float64, rates []float32) {
	topics := len(rates)
	hits, expected := memory.Make[float64](len(s.class)), memory.Make[float64](len(s.class))
	for u := range s.class {
		for topic, rate := range rates {
			at := u*topics + topic
			hits[u] += float64(s.hits[at])
			expected[u] += float64(exposure[at] * float64(rate*s.factor[at]))
		}
		expected[u] /= float64(s.overall[u])
	}
	s.fitClasses(hits, expected)
	for u, class := range s.class {
		usual := s.usual[class]
		s.overall[u] = usual * shrunk(hits[u], expected[u]*float64(usual), s.priorHits)
		for topic, rate := range rates {
			at := u*topics + topic
			prior := s.overall[u] * s.interest[at]
			s.factor[at] = prior * shrunk(float64(s.hits[at]), exposure[at]*float64(rate*prior), s.priorHits)
		}
	}
}

// fitClasses takes a step towards the most likely mean of each class. The weights are those of a
// negative binomial's score, so that one very busy user counts for little more than any other.
func (s *side) fitClasses(hits, expected []float64) {
	var classHits, classExpected [len(s.usual)]float64
	for u, class := range s.class {
		mean := float64(expected[u] * float64(s.usual[class]))
		weight := s.priorHits / (s.priorHits + mean)
		classHits[class] += float64(weight * hits[u])
		classExpected[class] += float64(weight * mean)
	}
	for class := range s.usual {
		s.usual[class] *= shrunk(classHits[class], classExpected[class], s.priorHits)
	}
}
