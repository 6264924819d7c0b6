package kernel

// A Row holds one value for each of Lanes vertices.
type Row = [Lanes]float32

// Tails runs the degree DP for Lanes vertices at once. tails[i] is Pr[degree ≥ i], so it starts as
// a row of ones over rows of zeros; each row of arcs adds one arc to every vertex, 0 for none.
func Tails(tails, arcs []Row) {
	if len(tails) < 2 || len(arcs) == 0 {
		return
	}
	switch active {
	case avx512:
		tailsAVX512(&tails[0][0], len(tails), &arcs[0][0], len(arcs))
	case avx2:
		tailsAVX2(&tails[0][0], len(tails), &arcs[0][0], len(arcs))
	default:
		for a := range arcs {
			p := &arcs[a]
			for i := len(tails) - 1; i > 0; i-- {
				t, below := &tails[i], &tails[i-1]
				for lane := range Lanes {
					t[lane] += float32(p[lane] * (below[lane] - t[lane]))
				}
			}
		}
	}
}

// AddArc is one step of the same DP for one vertex, in float64. Here tails[i] is Pr[degree > i], so it starts as zeros.
func AddArc(tails []float64, p float64) {
	below := 1.0
	for i, was := range tails {
		tails[i], below = was+float64(p*(below-was)), was
	}
}
