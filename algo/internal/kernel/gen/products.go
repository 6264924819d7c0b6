package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func products(s isa) {
	function("products"+s.name, "func(out []float32, terms *byte, count int)")
	out, n, termsEnd, i := base("out"), length("out"), endOfTerms(), zero()
	loop("values", i, n, 16, func() {
		sums, term := []VecVirtual{s.zeros(), s.zeros()}, word("terms")
		loop("terms", term, termsEnd, termBytes, func() {
			column := GP64()
			MOVQ(Mem{Base: term}, column)
			own, factor := s.broadcast(Mem{Base: term, Disp: numbersOffset}), s.broadcast(Mem{Base: term, Disp: numbersOffset + 4})
			for half, sum := range sums {
				x := s.vec()
				VMULPS(at(column, i).Offset(32*half), own, x)
				VMULPS(factor, x, x)
				VADDPS(x, sum, sum)
			}
		})
		for half, sum := range sums {
			VMOVUPS(sum, at(out, i).Offset(32*half))
		}
	})
	finish()
}

// addPairs multiplies eight arcs' octets, and transposes them, so that the topics are added in order.
func addPairs(s isa) {
	function("addPairs"+s.name, "func(xs []float32, tails, heads []int32, weights, factors *float32)")
	xs, n, tails, heads, weights, factors := base("xs"), length("xs"), base("tails"), base("heads"), word("weights"), word("factors")
	i := zero()
	loop("arcs", i, n, 8, func() {
		octet := func(vertices Register, arc int) Mem {
			v := GP64()
			MOVLQSX(at(vertices, i).Offset(4*arc), v)
			SHLQ(U8(5), v)
			return Mem{Base: weights, Index: v, Scale: 1}
		}
		var rows [8]VecVirtual
		for arc := range rows {
			rows[arc] = s.vec()
			VMOVUPS(octet(tails, arc), rows[arc])
			VMULPS(octet(heads, arc), rows[arc], rows[arc])
			VMULPS(Mem{Base: factors}, rows[arc], rows[arc])
		}
		first, second, sum := transposeHalves(rows[:4]), transposeHalves(rows[4:]), s.vec()
		VMOVUPS(at(xs, i), sum)
		for topic := range 8 {
			column := s.vec()
			VPERM2F128(U8(0x20+0x11*(topic/4)), second[topic%4], first[topic%4], column)
			VADDPS(column, sum, sum)
		}
		VMOVUPS(sum, at(xs, i))
	})
	finish()
}

// transposeHalves transposes the two 4×4 blocks that four registers hold.
func transposeHalves(rows []VecVirtual) (columns [4]VecVirtual) {
	for pair, unpack := range []func(...Op){VUNPCKLPS, VUNPCKHPS} {
		upper, lower := YMM(), YMM()
		unpack(rows[1], rows[0], upper)
		unpack(rows[3], rows[2], lower)
		columns[2*pair], columns[2*pair+1] = YMM(), YMM()
		VUNPCKLPD(lower, upper, columns[2*pair])
		VUNPCKHPD(lower, upper, columns[2*pair+1])
	}
	return columns
}
