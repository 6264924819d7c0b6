package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// sift tests 16 heads at a time against a Set's two filters, each held in two registers.
func sift(s isa) {
	function("sift"+s.name, "func(out, heads []int32, filters *uint32, lanes *int32) int")
	out, heads, count, filters := base("out"), base("heads"), length("heads"), word("filters")
	var halves [4]VecVirtual
	for i := range halves {
		halves[i] = s.vec()
		VMOVUPS(Mem{Base: filters, Disp: 64 * i}, halves[i])
	}
	position, end := s.vec(), s.spread(count.(GPVirtual).As32())
	VMOVUPS(Mem{Base: word("lanes")}, position)
	width, one, multiplier := s.constant(uint32(s.lanes)), s.constant(1), s.constant(stride)
	i, n := zero(), zero()
	loop("heads", i, count, s.lanes, func() {
		k, keys, hits := K(), [2]VecVirtual{s.vec(), s.vec()}, GP64()
		VPCMPGTD(position, end, k)
		VMOVDQU32_Z(at(heads, i), k, keys[0])
		VPMULLD(multiplier, keys[0], keys[1])
		VPSRLD(U8(22), keys[1], keys[1])
		for f, key := range keys {
			words := s.vec()
			VPSRLD(U8(5), key, words)
			VPERMI2D(halves[2*f+1], halves[2*f], words)
			VPRORVD(key, words, key)
		}
		VPANDD(keys[1], keys[0], keys[0])
		VPTESTMD(one, keys[0], k, k)
		KMOVW(k, hits.As32())
		VPCOMPRESSD(position, k, keys[0])
		appendPacked(keys[0], hits, out, n)
		VPADDD(width, position, position)
	})
	Store(n, ReturnIndex(0))
	finish()
}

func marked(s isa) {
	function("marked"+s.name, "func(out, heads, marks []int32, lanes *int32, order *uint64) int")
	out, heads, count, marks := base("out"), base("heads"), length("heads"), base("marks")
	position, width, zeros := s.vec(), s.constant(uint32(s.lanes)), s.zeros()
	VMOVUPS(Mem{Base: word("lanes")}, position)
	i, n := zero(), zero()
	loop("heads", i, count, s.lanes, func() {
		ids, found, all, hits := s.vec(), s.zeros(), s.vec(), GP64()
		VMOVUPS(at(heads, i), ids)
		VPCMPEQD(zeros, zeros, all)
		VPGATHERDD(all, at(marks, ids), found)
		VPCMPGTD(zeros, found, found)
		VMOVMSKPS(found, hits.As32())
		VPERMD(position, packOrder(word("order"), hits), found)
		appendPacked(found, hits, out, n)
		VPADDD(width, position, position)
	})
	Store(n, ReturnIndex(0))
	finish()
}
