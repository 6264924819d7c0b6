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

// accumulate is scalar. It is here for the prefetch, which Go lacks.
func accumulate(s isa) {
	function("accumulate"+s.name, "func(sums []int64, sum int64, dst, later []int32, p []float32, xs *float32, scale float32) int64")
	sums, sum, dst, later, p, xs := base("sums"), word("sum"), base("dst"), base("later"), base("p"), word("xs")
	scale, i := Load(Param("scale"), XMM()), zero()
	loop("arcs", i, length("dst"), 1, func() {
		ahead, head, term := GP64(), GP64(), XMM()
		MOVLQSX(at(later, i), ahead)
		PREFETCHT0(at(xs, ahead))
		MOVLQSX(at(dst, i), head)
		VMULSS(at(p, i), scale, term)
		VMULSS(at(xs, head), term, term)
		VCVTTSS2SIQ(term, head)
		ADDQ(head, sum)
		MOVQ(sum, Mem{Base: sums, Index: i, Scale: 8})
	})
	Store(sum, ReturnIndex(0))
	finish()
}

func greatest(s isa) {
	function("greatest"+s.name, "func(xs []uint32) uint32")
	xs, i, most, other := base("xs"), zero(), s.zeros(), s.zeros()
	loop("values", i, length("xs"), 2*s.lanes, func() {
		VPMAXUD(at(xs, i), most, most)
		VPMAXUD(at(xs, i).Offset(4*s.lanes), other, other)
	})
	VPMAXUD(other, most, most)
	low, high, result := most.AsX(), XMM(), GP32()
	VEXTRACTI128(U8(1), most, high)
	VPMAXUD(high, low, low)
	for _, swap := range []U8{0b01_00_11_10, 0b10_11_00_01} { // the halves, and then the neighbours
		VPSHUFD(swap, low, high)
		VPMAXUD(high, low, low)
	}
	VMOVD(low, result)
	Store(result, ReturnIndex(0))
	finish()
}
