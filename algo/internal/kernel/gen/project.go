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

// stripBytes is how far ahead projection asks for memory. It hops from column to column in strips
// of this size, which the processor's own prefetcher does not follow.
const stripBytes = 2048

func addScaled(s isa) {
	function("addScaled"+s.name, "func(sum, column []float32, c float32)")
	sum, column, n := base("sum"), base("column"), length("sum")
	c, i := s.broadcast(Load(Param("c"), XMM())), zero()
	loop("values", i, n, 16, func() {
		PREFETCHT1(at(column, i).Offset(stripBytes))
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
		for _, stream := range []Mem{at(dst, i), at(keptDst, n), at(keptP, n)} {
			PREFETCHT1(stream.Offset(stripBytes))
		}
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
