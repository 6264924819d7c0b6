// Command gen writes the amd64 kernels. It is a module of its own, to keep avo out of users' builds.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// An isa is one vector width.
type isa struct {
	name  string
	lanes int
	vec   func() VecVirtual
}

func (s isa) wide() bool { return s.lanes == 16 }

func main() {
	for _, s := range []isa{{"AVX2", 8, YMM}, {"AVX512", 16, ZMM}} {
		if s.wide() {
			sift(s)
		} else {
			addScaled(s)
			products(s)
			addPairs(s)
			marked(s)
			rowSums(s)
			accumulate(s)
			greatest(s)
			grade(s)
		}
		oneMinusExp(s)
		project(s)
		tails(s)
		shortlist(s)
		confirm(s)
	}
	Generate()
}

func function(name, signature string) {
	TEXT(name, NOSPLIT, signature)
	Pragma("noescape")
}

func base(param string) Register   { return Load(Param(param).Base(), GP64()) }
func length(param string) Register { return Load(Param(param).Len(), GP64()) }
func word(param string) Register   { return Load(Param(param), GP64()) }

// at addresses element i of an array of 4-byte values.
func at(array, i Register) Mem { return Mem{Base: array, Index: i, Scale: 4} }

func zero() GPVirtual {
	r := GP64()
	XORQ(r, r)
	return r
}

func (s isa) broadcast(from Op) VecVirtual {
	v := s.vec()
	VBROADCASTSS(from, v)
	return v
}

func (s isa) spread(from Register) VecVirtual {
	if s.wide() {
		v := ZMM()
		VPBROADCASTD(from, v)
		return v
	}
	x := XMM()
	VMOVD(from, x)
	return s.broadcast(x)
}

func (s isa) constant(bits uint32) VecVirtual {
	r := GP32()
	MOVL(U32(bits), r)
	return s.spread(r)
}

func (s isa) zeros() VecVirtual {
	v := s.vec()
	VXORPS(v, v, v)
	return v
}

// loop emits: for ; i < n; i += step { body }. The body may jump to name+"_done".
func loop(name string, i, n Register, step int, body func()) {
	Label(name)
	CMPQ(i, n)
	JGE(LabelRef(name + "_done"))
	body()
	ADDQ(U8(step), i)
	JMP(LabelRef(name))
	Label(name + "_done")
}

func finish() {
	VZEROUPPER()
	RET()
}

// packOrder loads the permutation that moves the lanes in mask to the front.
func packOrder(table Register, mask GPVirtual) VecVirtual {
	order := YMM()
	VPMOVZXBD(Mem{Base: table, Index: mask, Scale: 8}, order)
	return order
}

// appendPacked stores a whole register at out[n], and advances n by the number of bits in hits.
func appendPacked(values VecVirtual, hits GPVirtual, out, n Register) {
	VMOVUPS(values, at(out, n))
	POPCNTL(hits.As32(), hits.As32())
	ADDQ(hits, n)
}

// inRow gives the AVX2 mask of the lanes that lie before the row's end.
func inRow(arc, end Register, laneNumbers VecVirtual) VecVirtual {
	left := GP64()
	MOVQ(end, left)
	SUBQ(arc, left)
	mask := isa{vec: YMM}.spread(left.As32())
	VPCMPGTD(laneNumbers, mask, mask)
	return mask
}

func rowBounds(start, row Register) (lo, hi GPVirtual) {
	lo, hi = GP64(), GP64()
	MOVLQSX(at(start, row), lo)
	MOVLQSX(at(start, row).Offset(4), hi)
	return lo, hi
}
