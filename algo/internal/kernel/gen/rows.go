package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// eachRow emits a loop over the rows that go with the slice out. For each eight arcs, add gets
// their position, mask and p, and adds to the sums; each sum is then folded into its array.
func eachRow(outs []string, add func(arc Register, mask, ps VecVirtual, sums []VecVirtual)) {
	start, p, rows, lanes := base("start"), base("p"), length(outs[0]), YMM()
	VMOVUPS(Mem{Base: word("lanes")}, lanes)
	i := zero()
	loop("rows", i, rows, 1, func() {
		arc, end := rowBounds(start, i)
		var sums []VecVirtual
		for range outs {
			sums = append(sums, isa{vec: YMM}.zeros())
		}
		Label("arcs")
		mask, ps := inRow(arc, end, lanes), YMM()
		VMASKMOVPS(at(p, arc), mask, ps)
		add(arc, mask, ps, sums)
		ADDQ(U8(8), arc)
		CMPQ(arc, end)
		JL(LabelRef("arcs"))
		for j, sum := range sums {
			low, high := sum.AsX(), XMM()
			VEXTRACTF128(U8(1), sum, high)
			VADDPS(high, low, low)
			VMOVHLPS(low, low, high)
			VADDPS(high, low, low)
			VMOVSHDUP(low, high)
			VADDSS(high, low, low)
			VMOVSS(low, at(base(outs[j]), i))
		}
	})
	finish()
}

func rowDots() {
	function("rowDotsAVX2", "func(out []float32, start, dst []int32, p, x []float32, lanes *int32)")
	dst, x := base("dst"), base("x")
	eachRow([]string{"out"}, func(arc Register, mask, ps VecVirtual, sums []VecVirtual) {
		heads, xs := YMM(), isa{vec: YMM}.zeros()
		VMASKMOVPS(at(dst, arc), mask, heads)
		VGATHERDPS(mask, at(x, heads), xs)
		VMULPS(xs, ps, ps)
		VADDPS(ps, sums[0], sums[0])
	})
}

func rowSums() {
	function("rowSumsAVX2", "func(sums, squares []float32, start []int32, p []float32, lanes *int32)")
	eachRow([]string{"sums", "squares"}, func(_ Register, _, ps VecVirtual, sums []VecVirtual) {
		VADDPS(ps, sums[0], sums[0])
		VMULPS(ps, ps, ps)
		VADDPS(ps, sums[1], sums[1])
	})
}
