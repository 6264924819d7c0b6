package main

import (
	"math"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// The multipliers of kernel's hash.
const (
	stride = 0x9e3779b1
	mix1   = 0x85ebca6b
	mix2   = 0xc2b2ae35
)

func grade(s isa) {
	function("grade"+s.name, "func(grades []uint8, p []float32, scale float32)")
	grades, p, scale, i := base("grades"), base("p"), s.broadcast(Load(Param("scale"), XMM())), zero()
	loop("arcs", i, length("p"), 2*s.lanes, func() {
		first, second, high := s.vec(), s.vec(), XMM()
		for half, v := range []VecVirtual{first, second} {
			VMULPS(at(p, i).Offset(4*s.lanes*half), scale, v)
			VCVTTPS2DQ(v, v)
		}
		VPACKUSDW(second, first, first)
		VPERMQ(U8(0b11_01_10_00), first, first) // packing interleaves the halves
		VEXTRACTI128(U8(1), first, high)
		VPACKUSWB(high, first.AsX(), high)
		VMOVDQU(high, Mem{Base: grades, Index: i, Scale: 1})
	})
	finish()
}

func shortlist(s isa) {
	params := "start []int32, grades []uint8, from []int32, salts []uint32, tails, arcs []int32, saltMask, row, n int, first int32, offset, mask uint32, lanes *int32"
	if s.wide() {
		params += ", bytes *uint8"
	}
	function("shortlist"+s.name, "func("+params+") (nextRow, end int)")
	width := 4 * s.lanes // a lane's hash serves four arcs
	grades, tails, arcs, i, n := base("grades"), base("tails"), base("arcs"), word("row"), word("n")
	worldMask, m1, m2 := s.spread(Load(Param("mask"), GP32())), s.constant(mix1), s.constant(mix2)
	step, laneSteps, bytes := s.constant(uint32(uint64(s.lanes)*stride)), s.constant(stride), s.vec()
	VPMULLD(Mem{Base: word("lanes")}, laneSteps, laneSteps)
	if s.wide() {
		VMOVUPS(Mem{Base: word("bytes")}, bytes)
	}

	rows := length("from")
	loop("rows", i, rows, 1, func() {
		prefetch(i, rows, grades)
		v := GP64()
		MOVLQSX(at(base("from"), i), v)
		arc, left := rowBounds(base("start"), v)
		need := GP64()
		LEAQ(Mem{Base: n, Index: left, Scale: 1, Disp: 64}, need)
		SUBQ(arc, need)
		CMPQ(need, length("arcs"))
		JG(LabelRef("rows_done"))

		// A block starts at a multiple of four, so the first may begin with arcs of the row before.
		inside, lead := GP64(), GP64()
		MOVQ(arc, lead)
		ANDQ(U8(3), lead)
		MOVQ(I32(-1), inside)
		SHLXQ(lead, inside, inside)
		SUBQ(lead, arc)
		SUBQ(arc, left)

		group, salt := GP64(), word("saltMask")
		ANDQ(i, salt)
		MOVQ(arc, group)
		SHRQ(U8(2), group)
		ADDL(at(base("salts"), salt), group.As32())
		ADDL(Load(Param("offset"), GP32()), group.As32())
		IMUL3L(U32(stride), group.As32(), group.As32())
		counter := s.spread(group.As32())
		VPADDD(laneSteps, counter, counter)
		tail := Load(Param("first"), GP32())
		ADDL(i.(GPVirtual).As32(), tail)
		tailInLanes := s.spread(tail)

		// An empty row takes one turn with every byte masked, which saves a branch.
		Label("blocks")
		draws, high, hits, count := hash(s, counter, worldMask, m1, m2), s.vec(), GP64(), GP64()
		VPSRLD(U8(16), draws, high)
		VXORPS(high, draws, draws)
		MOVQ(U32(width), count)
		CMPQ(left, count)
		CMOVQLT(left, count)
		BZHIQ(count, inside, inside)
		these, k := Mem{Base: grades, Index: arc, Scale: 1}, K()
		few := 4
		if s.wide() {
			few = s.lanes
			KMOVQ(inside, k)
			VPCMPUB(U8(lessOrEqual), these, draws, k, k)
			KMOVQ(k, hits)
		} else {
			least := s.vec()
			VPMINUB(these, draws, least)
			VPCMPEQB(least, draws, least)
			VPMOVMSKB(least, hits.As32())
			ANDQ(inside, hits)
		}
		POPCNTQ(hits, count)
		CMPQ(count, U8(few))
		JG(LabelRef("many"))
		if s.wide() {
			found := ZMM()
			VPCOMPRESSB(bytes, k, draws) // merging into a finished register is quicker than zeroing
			VPMOVZXBD(draws.AsX(), found)
			VPADDD(s.spread(arc.As32()), found, found)
			VMOVUPS(found, at(arcs, n))
		} else {
			for j := range few {
				takeFirst(hits, arc, at(arcs, n).Offset(4*j))
			}
		}
		VMOVUPS(tailInLanes, at(tails, n))
		ADDQ(count, n)
		JMP(LabelRef("next"))

		Label("many")
		VMOVD(tailInLanes.AsX(), at(tails, n))
		takeFirst(hits, arc, at(arcs, n))
		INCQ(n)
		TESTQ(hits, hits)
		JNE(LabelRef("many"))

		Label("next")
		VPADDD(step, counter, counter)
		MOVQ(I32(-1), inside)
		ADDQ(U8(width), arc)
		SUBQ(U8(width), left)
		JG(LabelRef("blocks"))
	})
	Store(i, Return("nextRow"))
	Store(n, Return("end"))
	finish()
}

// takeFirst stores the position of the lowest bit of hits, counted from arc, and clears that bit.
func takeFirst(hits, arc GPVirtual, to Mem) {
	position := GP64()
	TZCNTQ(hits, position)
	ADDQ(arc, position)
	MOVL(position.As32(), to)
	BLSRQ(hits, hits)
}

func confirm(s isa) {
	params := "tails, arcs, dst []int32, p []float32, salts []uint32, saltMask int, first int32, scale float32, offset, mask uint32, lanes *int32"
	if !s.wide() {
		params += ", order *uint64"
	}
	function("confirm"+s.name, "func("+params+") int")
	tails, arcs, count, saltMask, i, n := base("tails"), base("arcs"), length("arcs"), word("saltMask"), zero(), zero()
	scale, worldMask := s.broadcast(Load(Param("scale"), XMM())), s.spread(Load(Param("mask"), GP32()))
	offsets, m1, m2 := s.spread(Load(Param("offset"), GP32())), s.constant(mix1), s.constant(mix2)
	loop("arcs", i, count, s.lanes, func() {
		left, these, theirTails := GP64(), s.vec(), s.vec()
		MOVQ(count, left)
		SUBQ(i, left)
		var inside Register = K()
		if !s.wide() {
			inside = YMM()
		}
		VPCMPGTD(Mem{Base: word("lanes")}, s.spread(left.As32()), inside)
		VMOVUPS(at(arcs, i), these)
		VMOVUPS(at(tails, i), theirTails)
		chances, heads, counter := s.gather(base("p"), these, inside), s.gather(base("dst"), these, inside), s.vec()
		VPADDD(offsets, these, counter)
		TESTQ(saltMask, saltMask)
		JE(LabelRef("salted"))
		rows := s.spread(Load(Param("first"), GP32()))
		VPSUBD(rows, theirTails, rows)
		VPADDD(s.gather(base("salts"), rows, inside), counter, counter)
		Label("salted")
		VPMULLD(s.constant(stride), counter, counter)
		draws, steps := hash(s, counter, worldMask, m1, m2), s.vec()
		VPSRLD(U8(1), draws, draws)
		VCVTDQ2PS(draws, draws)

		VMULPS(scale, chances, chances)
		VCVTTPS2DQ(chances, steps)
		VPMINSD(s.constant(255), steps, steps)
		VPADDD(s.constant(1), steps, steps)
		VCVTDQ2PS(steps, steps)
		VMULPS(steps, draws, draws)
		VMULPS(s.constant(math.Float32bits(1<<31)), chances, chances)
		hits := GP64()
		if s.wide() {
			VCMPPS(U8(lessOrEqual), chances, draws, inside, inside)
			KMOVW(inside, hits.As32())
			VPCOMPRESSD(heads, inside, heads)
			VPCOMPRESSD(theirTails, inside, theirTails)
		} else {
			VCMPPS(U8(lessOrEqual), chances, draws, draws)
			VANDPS(inside, draws, draws)
			VMOVMSKPS(draws, hits.As32())
			order := packOrder(word("order"), hits)
			VPERMD(heads, order, heads)
			VPERMD(theirTails, order, theirTails)
		}
		VMOVUPS(theirTails, at(tails, n))
		appendPacked(heads, hits, arcs, n)
	})
	Store(n, ReturnIndex(0))
	finish()
}

// gather fetches the values at some places, in the lanes of a mask, and leaves the others zero.
func (s isa) gather(array Register, places VecVirtual, mask Register) VecVirtual {
	values, from := s.zeros(), Mem{Base: array, Index: places, Scale: 4}
	if s.wide() {
		spent := K()
		KMOVW(mask, spent)
		VPGATHERDD(from, spent, values)
	} else {
		spent := YMM()
		VMOVDQU(mask, spent)
		VPGATHERDD(spent, from, values)
	}
	return values
}

// hash takes counters that are already multiplied by the stride.
func hash(s isa, counter, worldMask, m1, m2 VecVirtual) VecVirtual {
	h, shifted := s.vec(), s.vec()
	VPSRLD(U8(16), counter, shifted)
	VXORPS(worldMask, counter, h)
	VXORPS(shifted, h, h)
	VPMULLD(m1, h, h)
	VPSRLD(U8(15), h, shifted)
	VXORPS(shifted, h, h)
	VPMULLD(m2, h, h)
	return h
}

// prefetch asks for the grades of a row a few turns ahead: rows are short and far apart.
func prefetch(i, rows, grades Register) {
	ahead := GP64()
	LEAQ(Mem{Base: i, Disp: 8}, ahead)
	CMPQ(ahead, rows)
	CMOVQGE(i, ahead)
	MOVLQSX(at(base("from"), ahead), ahead)
	MOVLQSX(at(base("start"), ahead), ahead)
	for _, offset := range []int{0, 64} {
		PREFETCHT0(Mem{Base: grades, Index: ahead, Scale: 1, Disp: offset})
	}
}
