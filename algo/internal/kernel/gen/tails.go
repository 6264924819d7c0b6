package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

const rowBytes = 64

func tails(s isa) {
	function("tails"+s.name, "func(tails *float32, levels int, arcs *float32, rows int)")
	first, last, arcs, rows := word("tails"), word("levels"), word("arcs"), word("rows")
	DECQ(last)
	SHLQ(U8(6), last)
	ADDQ(first, last)
	loop("arcs", zero(), rows, 1, func() {
		var ps []VecVirtual
		for offset := 0; offset < rowBytes; offset += 4 * s.lanes {
			p := s.vec()
			VMOVUPS(Mem{Base: arcs, Disp: offset}, p)
			ps = append(ps, p)
		}
		level := GP64()
		MOVQ(last, level)
		Label("levels")
		for part, p := range ps {
			here, t, step := Mem{Base: level, Disp: part * 4 * s.lanes}, s.vec(), s.vec()
			VMOVUPS(here, t)
			VMOVUPS(here.Offset(-rowBytes), step)
			VSUBPS(t, step, step)
			VMULPS(p, step, step)
			VADDPS(step, t, t)
			VMOVUPS(t, here)
		}
		SUBQ(U8(rowBytes), level)
		CMPQ(level, first)
		JNE(LabelRef("levels"))
		ADDQ(U8(rowBytes), arcs)
	})
	finish()
}
