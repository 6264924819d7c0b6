package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

const (
	oneBits     = 0x3f800000
	lessOrEqual = 2
	greater     = 14
)

func addScaled(s isa) {
	function("addScaled"+s.name, "func(sum, column []float32, c float32)")
	sum, column, n := base("sum"), base("column"), length("sum")
	c, i := s.broadcast(Load(Param("c"), XMM())), zero()
	loop("values", i, n, 16, func() {
		for offset := 0; offset < 64; offset += 4 * s.lanes {
			v := s.vec()
			VMULPS(at(column, i).Offset(offset), c, v)
			VADDPS(at(sum, i).Offset(offset), v, v)
			VMOVUPS(v, at(sum, i).Offset(offset))
		}
	})
	finish()
}

func clamp(s isa) {
	function("clamp"+s.name, "func(xs []float32)")
	xs, n, one, i := base("xs"), length("xs"), s.constant(oneBits), zero()
	loop("values", i, n, s.lanes, func() {
		v := s.vec()
		VMINPS(at(xs, i), one, v)
		VMOVUPS(v, at(xs, i))
	})
	finish()
}

func oneMinusExp(s isa) {
	function("oneMinusExp"+s.name, "func(xs []float32, terms *float32)")
	xs, n, terms, i := base("xs"), length("xs"), word("terms"), zero()
	term := func(t int) Op { return s.broadcast(Mem{Base: terms, Disp: 4 * t}) }
	limit, log2e, half, ln2High, ln2Low, one := term(0), term(1), term(2), term(3), term(4), term(11)
	loop("values", i, n, s.lanes, func() {
		x, halvings, h, r := s.vec(), s.vec(), s.vec(), s.vec()
		VMINPS(at(xs, i), limit, x)
		VMULPS(x, log2e, h)
		VADDPS(h, half, h)
		VCVTTPS2DQ(h, halvings)
		VCVTDQ2PS(halvings, h)
		VMULPS(h, ln2High, r)
		VSUBPS(x, r, r)
		VMULPS(h, ln2Low, h)
		VADDPS(h, r, r)
		poly := term(5)
		for t := 6; t < 11; t++ {
			VMULPS(r, poly, poly)
			VADDPS(term(t), poly, poly)
		}
		VMULPS(r, poly, poly)
		VMULPS(r, poly, poly)
		VADDPS(r, poly, poly)
		scale := s.vec()
		VPSLLD(U8(23), halvings, halvings)
		VPSUBD(halvings, one, scale)
		VMULPS(scale, poly, poly)
		VSUBPS(scale, one, x)
		VSUBPS(poly, x, x)
		VMOVUPS(x, at(xs, i))
	})
	finish()
}

func compact(s isa) {
	params := "keptDst []int32, keptP []float32, kept []byte, dst []int32, p []float32"
	if !s.wide() {
		params += ", order *uint64"
	}
	function("compact"+s.name, "func("+params+") int")
	keptDst, keptP, kept, dst, p, count := base("keptDst"), base("keptP"), base("kept"), base("dst"), base("p"), length("p")
	zeros, i, n := s.zeros(), zero(), zero()
	loop("arcs", i, count, s.lanes, func() {
		ps, ds, mask := s.vec(), s.vec(), GP64()
		VMOVUPS(at(p, i), ps)
		VMOVUPS(at(dst, i), ds)
		if s.wide() {
			k := K()
			VCMPPS(U8(greater), zeros, ps, k)
			KMOVW(k, mask.As32())
			MOVW(mask.As16(), Mem{Base: kept})
			// Compressing straight to memory is far slower on AMD processors.
			VPCOMPRESSD(ps, k, ps)
			VPCOMPRESSD(ds, k, ds)
		} else {
			positive := YMM()
			VCMPPS(U8(greater), zeros, ps, positive)
			VMOVMSKPS(positive, mask.As32())
			MOVB(mask.As8(), Mem{Base: kept})
			order := packOrder(word("order"), mask)
			VPERMD(ps, order, ps)
			VPERMD(ds, order, ds)
		}
		VMOVUPS(ps, at(keptP, n))
		VMOVUPS(ds, at(keptDst, n))
		ADDQ(U8(s.lanes/8), kept)
		POPCNTL(mask.As32(), mask.As32())
		ADDQ(mask, n)
	})
	Store(n, ReturnIndex(0))
	finish()
}

func addProducts() {
	function("addProductsAVX2", "func(sum []float32, heads, ends []int32, tails, w []float32, first int, c float32, lanes *int32)")
	s := isa{lanes: 8, vec: YMM}
	sum, count, heads, ends, tails, w := base("sum"), length("sum"), base("heads"), base("ends"), base("tails"), base("w")
	first, rows, c, lanes := word("first"), length("ends"), s.broadcast(Load(Param("c"), XMM())), YMM()
	VMOVUPS(Mem{Base: word("lanes")}, lanes)
	row, end := zero(), zero()
	loop("rows", row, rows, 1, func() {
		arc := GP64()
		MOVQ(end, arc)
		MOVLQSX(at(ends, row), end)
		SUBQ(first, end)
		CMPQ(end, count)
		CMOVQGT(count, end)
		CMPL(at(tails, row), U8(0))
		JE(LabelRef("next"))
		own := s.broadcast(at(tails, row))
		Label("arcs")
		mask, pending, ids, x, old := inRow(arc, end, lanes), YMM(), YMM(), s.zeros(), YMM()
		VMOVUPS(mask, pending)
		VMASKMOVPS(at(heads, arc), mask, ids)
		VGATHERDPS(pending, at(w, ids), x)
		VMULPS(own, x, x)
		VMULPS(c, x, x)
		VMASKMOVPS(at(sum, arc), mask, old)
		VADDPS(old, x, x)
		VMASKMOVPS(x, mask, at(sum, arc))
		ADDQ(U8(8), arc)
		CMPQ(arc, end)
		JL(LabelRef("arcs"))
		Label("next")
	})
	finish()
}
