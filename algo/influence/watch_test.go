package influence

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/internal/testing/oracle"
)

func TestCreditsAreUnbiasedAndKnowTheirNoise(t *testing.T) {
	for name, m := range models {
		var errors moments // in standard errors
		eachTinyGraph(m, 10, func(s *Simulator, truth oracle.Spread) {
			c, _ := s.startMeasuringCensus(nil)
			c.watch.set(firstN(5), s.forward.graph, s.forward.alpha)
			if err := s.take(t.Context(), c, 4000, math.Inf(1)); err != nil {
				t.Fatal(err)
			}
			for v, x := range c.watch.credits[:5] {
				if gain := truth[1<<v] - 1; gain > 1e-9 {
					errors.add((x.sum - gain*x.exposure) / math.Sqrt(x.squares))
				}
			}
		})
		if meanSquare := errors.sumSquares / errors.count; errors.count < 25 || !(meanSquare < 1.3) {
			t.Errorf("%s: %g credits are off by %g standard errors, squared", name, errors.count, meanSquare)
		}
	}
}

func TestAWatchSparesMostOfACensus(t *testing.T) {
	g := oracle.Random(rand.New(rand.NewPCG(1, 8)), 500, 20_000, false).Graph()
	s := loaded(g, Model{Alpha: 0.03, Threshold: true}, 1)
	got := must(s.Measure(t.Context(), [][]int32{firstN(300)}, Goal{Precision: 0.02, Everyone: true}))[0]
	c := &s.measuring
	if plain := c.exposureFor(got.Weakest.Value, 0.02/z95); got.Rough || s.work > 0 || c.exposure > plain/3 {
		t.Errorf("an exposure of %g, where hits need %g, and %g visits forward", c.exposure, plain, s.work)
	}
}

// The weights are far from equal, so most stretches are not where the search first looks.
func TestAThresholdVertexPicksEachTailByItsWeight(t *testing.T) {
	const tails, draws = 100, 200_000
	var k sketch
	head, total := k.add(1), 0.0
	weight := func(tail int32) float32 { return 1 / float32(1+(tail-30)*(tail-30)/8) }
	for range tails {
		tail := k.add(1)
		k.arc(tail, head, weight(tail))
		total += float64(weight(tail))
	}
	for _, alpha := range []float64{0.05, 1} {
		s := loaded(k.graph(), Model{Alpha: alpha, Threshold: true}, 1)
		var picked [1 + tails]float64
		var live kernel.Arcs
		for i := range draws {
			s.backward().sample(&live, s.key(covering, i), []int32{head}, 0, nil)
		}
		for _, tail := range live.Heads {
			picked[tail]++
		}
		for tail := int32(1); tail <= tails; tail++ {
			if want := draws * alpha * float64(weight(tail)) / max(1, alpha*total); math.Abs(picked[tail]-want) > 4.5*math.Sqrt(want) {
				t.Errorf("alpha %g: tail %d was picked %g times, want about %.0f", alpha, tail, picked[tail], want)
			}
		}
	}
}
