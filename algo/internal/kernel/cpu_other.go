//go:build !amd64

package kernel

func supported() level { return portable }

func packsBytes() bool { return false }

// The vector forms are never picked here; these only let the dispatch compile.

func addScaledAVX2(sum []float32, column []float32, c float32) {
	panic("unreachable")
}

func productsAVX2(out []float32, terms *byte, count int) {
	panic("unreachable")
}

func addPairsAVX2(xs []float32, tails []int32, heads []int32, weights *float32, factors *float32) {
	panic("unreachable")
}

func markedAVX2(out []int32, heads []int32, marks []int32, lanes *int32, order *uint64) int {
	panic("unreachable")
}

func rowSumsAVX2(sums []float32, squares []float32, start []int32, p []float32, lanes *int32) {
	panic("unreachable")
}

func accumulateAVX2(sums []int64, sum int64, dst []int32, later []int32, p []float32, xs *float32, scale float32) int64 {
	panic("unreachable")
}

func greatestAVX2(xs []uint32) uint32 {
	panic("unreachable")
}

func gradeAVX2(grades []uint8, p []float32, scale float32) {
	panic("unreachable")
}

func oneMinusExpAVX2(xs []float32, constants *float32) {
	panic("unreachable")
}

func projectAVX2(keptDst []int32, keptP []float32, kept []byte, dst []int32, terms *byte, count int, exp bool, constants *float32, order *uint64) int {
	panic("unreachable")
}

func tailsAVX2(tails *float32, levels int, arcs *float32, rows int) {
	panic("unreachable")
}

func shortlistAVX2(start []int32, grades []uint8, from []int32, salts []uint32, tails []int32, arcs []int32, saltMask int, row int, n int, first int32, offset uint32, mask uint32, lanes *int32) (nextRow int, end int) {
	panic("unreachable")
}

func confirmAVX2(tails []int32, arcs []int32, dst []int32, p []float32, salts []uint32, saltMask int, first int32, scale float32, offset uint32, mask uint32, lanes *int32, order *uint64) int {
	panic("unreachable")
}

func siftAVX512(out []int32, heads []int32, filters *uint32, lanes *int32) int {
	panic("unreachable")
}

func oneMinusExpAVX512(xs []float32, constants *float32) {
	panic("unreachable")
}

func projectAVX512(keptDst []int32, keptP []float32, kept []byte, dst []int32, terms *byte, count int, exp bool, constants *float32) int {
	panic("unreachable")
}

func tailsAVX512(tails *float32, levels int, arcs *float32, rows int) {
	panic("unreachable")
}

func shortlistAVX512(start []int32, grades []uint8, from []int32, salts []uint32, tails []int32, arcs []int32, saltMask int, row int, n int, first int32, offset uint32, mask uint32, lanes *int32, bytes *uint8) (nextRow int, end int) {
	panic("unreachable")
}

func confirmAVX512(tails []int32, arcs []int32, dst []int32, p []float32, salts []uint32, saltMask int, first int32, scale float32, offset uint32, mask uint32, lanes *int32) int {
	panic("unreachable")
}
