package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const (
	oneBits     = 0x3f800000
	lessOrEqual = 2
	greater     = 14
)

// aheadBytes is how far ahead projection asks for memory. The processor's own prefetcher stops at each page.
const aheadBytes = 2048

// The layout of a kernel.Term and of a kernel.Product.
const (
	termBytes     = 32
	numbersOffset = 24
)

func endOfTerms() Register {
	end := word("count")
	IMUL3Q(U8(termBytes), end, end)
	ADDQ(word("terms"), end)
	return end
}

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

// expSteps loads the constants, and returns what emits x = 1 − e^−x.
func (s isa) expSteps() func(x VecVirtual) {
	constants := word("constants")
	constant := func(i int) Op { return s.broadcast(Mem{Base: constants, Disp: 4 * i}) }
	limit, log2e, half, ln2High, ln2Low, one := constant(0), constant(1), constant(2), constant(3), constant(4), constant(11)
	return func(x VecVirtual) {
		halvings, h, r := s.vec(), s.vec(), s.vec()
		VMINPS(x, limit, x)
		VMULPS(x, log2e, h)
		VADDPS(h, half, h)
		VCVTTPS2DQ(h, halvings)
		VCVTDQ2PS(halvings, h)
		VMULPS(h, ln2High, r)
		VSUBPS(x, r, r)
		VMULPS(h, ln2Low, h)
		VADDPS(h, r, r)
		poly := constant(5)
		for i := 6; i < 11; i++ {
			VMULPS(r, poly, poly)
			VADDPS(constant(i), poly, poly)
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
	}
}

func oneMinusExp(s isa) {
	function("oneMinusExp"+s.name, "func(xs []float32, constants *float32)")
	xs, n, steps, i := base("xs"), length("xs"), s.expSteps(), zero()
	loop("values", i, n, s.lanes, func() {
		x := s.vec()
		VMOVUPS(at(xs, i), x)
		steps(x)
		VMOVUPS(x, at(xs, i))
	})
	finish()
}

func project(s isa) {
	params := "keptDst []int32, keptP []float32, kept []byte, dst []int32, terms *byte, count int, exp bool, constants *float32"
	if !s.wide() {
		params += ", order *uint64"
	}
	function("project"+s.name, "func("+params+") int")
	keptDst, keptP, kept, dst, arcs := base("keptDst"), base("keptP"), base("kept"), base("dst"), length("dst")
	termsEnd := endOfTerms()
	steps, one, zeros, i, n := s.expSteps(), s.constant(oneBits), s.zeros(), zero(), zero()
	loop("arcs", i, arcs, s.lanes, func() {
		ps, term := s.zeros(), word("terms")
		loop("terms", term, termsEnd, termBytes, func() {
			column := GP64()
			MOVQ(Mem{Base: term}, column)
			PREFETCHT1(at(column, i).Offset(aheadBytes))
			x := s.broadcast(Mem{Base: term, Disp: numbersOffset})
			VMULPS(at(column, i), x, x)
			VADDPS(x, ps, ps)
		})
		exp := Load(Param("exp"), GP8())
		TESTB(exp, exp)
		JZ(LabelRef("clamp"))
		steps(ps)
		Label("clamp")
		VMINPS(ps, one, ps)

		for _, stream := range []Mem{at(dst, i), at(keptDst, n), at(keptP, n)} {
			PREFETCHT1(stream.Offset(aheadBytes))
		}
		ds, mask := s.vec(), GP64()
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
