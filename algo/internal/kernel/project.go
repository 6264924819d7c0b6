package kernel

import (
	"math"
	"unsafe"
)

// AddScaled adds c·column to sum, element by element.
func AddScaled(sum, column []float32, c float32) {
	column = column[:len(sum)]
	n := whole(len(sum))
	if active != portable { // AVX-512 measures no faster
		addScaledAVX2(sum[:n], column, c)
	}
	for i := n; i < len(sum); i++ {
		sum[i] += float32(c * column[i])
	}
}

// Probabilities replaces each x ≥ 0 by f(x): 1 − e^−x with exp, else min(1, x).
func Probabilities(xs []float32, exp bool) {
	if exp {
		OneMinusExp(xs)
		return
	}
	for i, x := range xs {
		xs[i] = math.Float32frombits(min(math.Float32bits(x), oneBits)) // floats ≥ 0 order as their bits do
	}
}

const oneBits = 0x3f800000

// expConstants are the constants of OneMinusExp, in the order that the assembly loads them.
var expConstants = [...]float32{
	20,                                                       // from here on the result rounds to 1
	math.Log2E,                                               //
	0.5,                                                      //
	0.693359375,                                              // ln 2, in a part whose small multiples are exact,
	math.Ln2 - 0.693359375,                                   // and the rest
	1.0 / 5040, 1.0 / 720, 1.0 / 120, 1.0 / 24, 1.0 / 6, 0.5, // e^r − 1 = r + r²·P(r)
	1,
}

// OneMinusExp replaces each x ≥ 0 by 1 − e^−x, to a relative error of 2e-7, tiny x included.
func OneMinusExp(xs []float32) {
	n := whole(len(xs))
	switch active {
	case avx512:
		oneMinusExpAVX512(xs[:n], &expConstants[0])
	case avx2:
		oneMinusExpAVX2(xs[:n], &expConstants[0])
	}
	t := &expConstants
	for i := n; i < len(xs); i++ {
		x := xs[i]
		if x == 0 {
			continue
		}
		x = min(x, t[0])
		halvings := int32(float32(x*t[1]) + t[2])
		h := float32(halvings)
		r := float32(h*t[3]) - x + float32(h*t[4]) // e^−x = 2^−h·e^r, with |r| ≤ ln 2 / 2
		poly := t[5]
		for _, c := range t[6:11] {
			poly = float32(poly*r) + c
		}
		scale := math.Float32frombits(uint32(oneBits - halvings<<23))
		xs[i] = (1 - scale) - float32(scale*(float32(float32(poly*r)*r)+r))
	}
}

// A Term is a column of weights and what it is multiplied by.
type Term struct {
	Column []float32
	Factor float32
}

// Project gives arc i the probability f(Σ Factor·Column[i]), with f as in Probabilities, copies
// the arcs with p > 0 to keptDst and keptP, and returns their number. Bit i of kept says whether arc
// i was one. keptP may be a term's column. It is a single pass, so that the arithmetic hides behind the wait for memory.
func Project(keptDst []int32, keptP []float32, kept []byte, dst []int32, terms []Term, exp bool) (n int) {
	keptDst, keptP, kept = keptDst[:len(dst)], keptP[:len(dst)], kept[:(len(dst)+7)/8]
	for _, t := range terms {
		_ = t.Column[:len(dst)]
	}
	done, first := whole(len(dst)), (*byte)(unsafe.Pointer(unsafe.SliceData(terms)))
	switch active {
	case avx512:
		n = projectAVX512(keptDst, keptP, kept, dst[:done], first, len(terms), exp, &expConstants[0])
	case avx2:
		n = projectAVX2(keptDst, keptP, kept, dst[:done], first, len(terms), exp, &expConstants[0], &packOrder[0])
	}
	var strip [256]float32
	for ; done < len(dst); done += len(strip) {
		ps := strip[:min(len(strip), len(dst)-done)]
		clear(ps)
		for _, t := range terms {
			AddScaled(ps, t.Column[done:], t.Factor)
		}
		Probabilities(ps, exp)
		n += compact(keptDst[n:], keptP[n:], kept[done/8:], dst[done:], ps)
	}
	return n
}

func compact(keptDst []int32, keptP []float32, kept []byte, dst []int32, ps []float32) (n int) {
	for done := 0; done < len(ps); done += 8 {
		var mask uint32
		for i := done; i < min(done+8, len(ps)); i++ {
			keptDst[n], keptP[n] = dst[i], ps[i]
			positive := -math.Float32bits(ps[i]) >> 31
			mask |= positive << (i & 7)
			n += int(positive)
		}
		kept[done/8] = byte(mask)
	}
	return n
}

// packOrder lists, a byte each, the set bits of every 8-bit mask. AVX2 has no compress instruction.
var packOrder = func() (table [256]uint64) {
	for mask := range table {
		for bit := 7; bit >= 0; bit-- {
			if mask>>bit&1 == 1 {
				table[mask] = table[mask]<<8 | uint64(bit)
			}
		}
	}
	return table
}()
