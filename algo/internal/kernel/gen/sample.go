package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The multipliers of kernel.World.Draw.
const (
	stride = 0x9e3779b1
	mix1   = 0x85ebca6b
	mix2   = 0xc2b2ae35
)

func sample(s isa) {
	params := "start, dst []int32, p []float32, from, ends, live []int32, n int, scale float32, offset, mask uint32, lanes *int32"
	if !s.wide() {
		params += ", order *uint64"
	}
	function("sample"+s.name, "func("+params+") (done, end int)")
	dst, p, live, n, rows := base("dst"), base("p"), base("live"), word("n"), length("from")
	scale, worldMask := s.broadcast(Load(Param("scale"), XMM())), s.spread(Load(Param("mask"), GP32()))
	m1, m2, strides := s.constant(mix1), s.constant(mix2), s.constant(stride)
	step := s.constant(uint32(uint64(s.lanes) * stride))
	lanes, offsets := s.vec(), s.spread(Load(Param("offset"), GP32()))
	VMOVUPS(Mem{Base: word("lanes")}, lanes)
	VPADDD(lanes, offsets, offsets)

	i := zero()
	loop("rows", i, rows, 1, func() {
		prefetch(i, rows, dst, p)
		v := GP64()
		MOVLQSX(at(base("from"), i), v)
		arc, end := rowBounds(base("start"), v)
		need := GP64()
		LEAQ(Mem{Base: n, Index: end, Scale: 1, Disp: 16}, need)
		SUBQ(arc, need)
		CMPQ(need, length("live"))
		JG(LabelRef("rows_done"))

		counter, position, ends := s.spread(arc.As32()), s.spread(arc.As32()), s.spread(end.As32())
		VPADDD(lanes, position, position)
		VPADDD(offsets, counter, counter)
		VPMULLD(strides, counter, counter)
		width := s.constant(uint32(s.lanes))
		// An empty row takes one turn with every lane masked, which saves a branch.
		Label("arcs")
		draws := draw(s, counter, worldMask, m1, m2)
		ps, heads, hits := s.vec(), s.vec(), GP64()
		if s.wide() {
			k := K()
			VPCMPGTD(position, ends, k)
			VMULPS_Z(at(p, arc), scale, k, ps)
			VMOVDQU32_Z(at(dst, arc), k, heads)
			VCMPPS(U8(lessOrEqual), ps, draws, k, k)
			KMOVW(k, hits.As32())
			VPCOMPRESSD(heads, k, heads)
		} else {
			inside := YMM()
			VPCMPGTD(position, ends, inside)
			VMASKMOVPS(at(p, arc), inside, ps)
			VMASKMOVPS(at(dst, arc), inside, heads)
			VMULPS(scale, ps, ps)
			VCMPPS(U8(lessOrEqual), ps, draws, ps)
			VANDPS(inside, ps, ps)
			VMOVMSKPS(ps, hits.As32())
			VPERMD(heads, packOrder(word("order"), hits), heads)
		}
		appendPacked(heads, hits, live, n)
		VPADDD(step, counter, counter)
		VPADDD(width, position, position)
		ADDQ(U8(s.lanes), arc)
		CMPQ(arc, end)
		JL(LabelRef("arcs"))
		MOVL(n.(GPVirtual).As32(), at(base("ends"), i))
	})
	Store(i, Return("done"))
	Store(n, Return("end"))
	finish()
}

// draw hashes the counters, and gives the results as floats.
func draw(s isa, counter, worldMask, m1, m2 VecVirtual) VecVirtual {
	h, shifted := s.vec(), s.vec()
	VPSRLD(U8(16), counter, shifted)
	VXORPS(worldMask, counter, h)
	VXORPS(shifted, h, h)
	VPMULLD(m1, h, h)
	VPSRLD(U8(15), h, shifted)
	VXORPS(shifted, h, h)
	VPMULLD(m2, h, h)
	VPSRLD(U8(1), h, h)
	VCVTDQ2PS(h, h)
	return h
}

// prefetch asks for the arcs of a row a few turns ahead: rows are short and far apart.
func prefetch(i, rows, dst, p Register) {
	ahead := GP64()
	LEAQ(Mem{Base: i, Disp: 6}, ahead)
	CMPQ(ahead, rows)
	CMOVQGE(i, ahead)
	MOVLQSX(at(base("from"), ahead), ahead)
	MOVLQSX(at(base("start"), ahead), ahead)
	for _, offset := range []int{0, 64} {
		PREFETCHT0(at(p, ahead).Offset(offset))
		PREFETCHT0(at(dst, ahead).Offset(offset))
	}
}
