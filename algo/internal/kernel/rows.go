package kernel

// RowDots sets out[i] to Σ p·x[dst] over row first+i. The terms of a row go round eight partial
// sums, as in a vector register. AVX-512 is no faster here: the time goes to fetching x.
func RowDots(out []float32, g *Rows, first int, x []float32) {
	start := g.Start[first : first+len(out)+1]
	x = x[:len(g.Start)-1]
	if active != portable {
		rowDotsAVX2(out, start, g.Dst, g.P, x, &laneNumbers[0])
		return
	}
	for i := range out {
		dst, p := g.Dst[start[i]:start[i+1]], g.P[start[i]:start[i+1]]
		var s [8]float32
		for j, v := range dst {
			s[j&7] += float32(p[j] * x[v])
		}
		out[i] = fold(&s)
	}
}

// RowSums sets sums[i] to Σ p and squares[i] to Σ p² over row first+i.
func RowSums(sums, squares []float32, g *Rows, first int) {
	start, squares := g.Start[first:first+len(sums)+1], squares[:len(sums)]
	if active != portable {
		rowSumsAVX2(sums, squares, start, g.P, &laneNumbers[0])
		return
	}
	for i := range sums {
		var s, q [8]float32
		for j, p := range g.P[start[i]:start[i+1]] {
			s[j&7] += p
			q[j&7] += float32(p * p)
		}
		sums[i], squares[i] = fold(&s), fold(&q)
	}
}

func fold(s *[8]float32) float32 {
	return ((s[0] + s[4]) + (s[2] + s[6])) + ((s[1] + s[5]) + (s[3] + s[7]))
}
