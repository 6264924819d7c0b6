package kernel

import (
	"math"
	"unsafe"
)

// Rows is a graph in compressed rows: v's arcs are Start[v] to Start[v+1] of Dst and P.
// The kernels trust it: Start never falls, and every Dst is a row.
type Rows struct {
	Start, Dst []int32
	P          []float32
}

const (
	// leastUncached vertices, at four bytes each, fill a processor's second cache.
	leastUncached = 1 << 18
	// fetchAhead arcs take about as long as one fetch from memory.
	fetchAhead = 96
)

// RowDots sets out[i] to Σ p·x[dst] over row first+i, which must not exceed most.
//
// It keeps one running sum in fixed point, and takes its differences at the rows' ends. With no
// branch for a row, the fetches of x overlap: that beats vector gathers, most of all past the cache.
func RowDots(out []float32, g *Rows, first int, x []float32, most float32) {
	const strip = 1024
	var sums [strip + 1]int64 // they may wrap round
	_, exponent := math.Frexp(float64(most))
	scale := float32(math.Ldexp(1, min(61-exponent, 100)))
	ends, xs := g.Start[first+1:][:len(out)], unsafe.Pointer(unsafe.SliceData(x[:len(g.Start)-1]))
	var before int64
	for row, lo, last, unit := 0, g.Start[first], g.Start[first+len(out)], 1/scale; row < len(out); {
		hi := lo + min(last-lo, strip)
		var sum int64
		if active != portable && len(x) >= leastUncached && int(hi)+fetchAhead <= len(g.Dst) {
			sum = accumulateAVX2(sums[1:], sums[0], g.Dst[lo:hi], g.Dst[lo+fetchAhead:], g.P[lo:hi], (*float32)(xs), scale)
		} else {
			sum = accumulate(sums[1:], sums[0], g.Dst[lo:hi], g.P[lo:hi], xs, scale)
		}
		for ; row < len(ends) && ends[row] <= hi; row++ {
			after := sums[ends[row]-lo]
			out[row], before = float32(after-before)*unit, after
		}
		lo, sums[0] = hi, sum
	}
}

//go:noinline
func accumulate(sums []int64, sum int64, dst []int32, p []float32, xs unsafe.Pointer, scale float32) int64 {
	sums, p = sums[:len(dst)], p[:len(dst)]
	for i, v := range dst {
		sum += int64(p[i] * scale * *(*float32)(unsafe.Add(xs, 4*uintptr(uint32(v)))))
		sums[i] = sum
	}
	return sum
}

// RowSums sets sums[i] to Σ p and squares[i] to Σ p² over row first+i. The terms of a row go round
// eight partial sums, as in a vector register.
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
