package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

func rowSums(s isa) {
	function("rowSums"+s.name, "func(sums, squares []float32, start []int32, p []float32, lanes *int32)")
	start, p, rows, lanes := base("start"), base("p"), length("sums"), s.vec()
	VMOVUPS(Mem{Base: word("lanes")}, lanes)
	i := zero()
	loop("rows", i, rows, 1, func() {
		arc, end := rowBounds(start, i)
		sums, squares := s.zeros(), s.zeros()
		Label("arcs")
		ps := s.vec()
		VMASKMOVPS(at(p, arc), inRow(arc, end, lanes), ps)
		VADDPS(ps, sums, sums)
		VMULPS(ps, ps, ps)
		VADDPS(ps, squares, squares)
		ADDQ(U8(s.lanes), arc)
		CMPQ(arc, end)
		JL(LabelRef("arcs"))
		fold(sums, at(base("sums"), i))
		fold(squares, at(base("squares"), i))
	})
	finish()
}

func fold(sum VecVirtual, to Mem) {
	low, high := sum.AsX(), XMM()
	VEXTRACTF128(U8(1), sum, high)
	VADDPS(high, low, low)
	VMOVHLPS(low, low, high)
	VADDPS(high, low, low)
	VMOVSHDUP(low, high)
	VADDSS(high, low, low)
	VMOVSS(low, to)
}
