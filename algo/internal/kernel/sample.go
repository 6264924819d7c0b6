package kernel

import (
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
)

// A World keys the random numbers of one possible world. An arc's number is a hash of its
// position and the key, so it is the same whoever asks, and in whatever order.
type World struct{ Offset, Mask uint32 }

// The odd multipliers of the hash.
const (
	stride = 0x9e3779b1
	mix1   = 0x85ebca6b
	mix2   = 0xc2b2ae35
)

// Span is the number of values that Draw takes.
const Span = 1 << 31

// Draw returns the world's random number for position i, from 0 to Span − 1.
func (w World) Draw(i int32) int32 { return int32(hash(uint32(i)+w.Offset, w.Mask) >> 1) }

func hash(counter, mask uint32) uint32 {
	h := counter * stride
	h = (h ^ h>>16 ^ mask) * mix1
	return (h ^ h>>15) * mix2
}

// Chances are rows whose arcs are each live with probability alpha·p.
//
// Most arcs are not live, so they are tried in two steps. The first reads one byte for an arc, and
// shortlists it with its chance rounded up to a multiple of 1/256. The second keeps a shortlisted
// arc with the true chance over that one.
type Chances struct {
	Rows
	scale  float32 // 256·alpha
	grades []uint8 // by arc: 256 times its chance, rounded down, and at most 255
}

// block is the most arcs that the first step takes at once.
const block = 64

// Load starts on some rows, and reuses c's memory.
func (c *Chances) Load(rows Rows, alpha float32) {
	c.Rows, c.scale, c.grades = rows, 256*alpha, buf.Sized(c.grades, len(rows.P)+block)
	done := whole(len(rows.P))
	if done > 0 {
		gradeAVX2(c.grades, rows.P[:done], c.scale)
	}
	for arc := done; arc < len(rows.P); arc++ {
		c.grades[arc] = uint8(min(255, int32(rows.P[arc]*c.scale)))
	}
}

// Arcs lists the live arcs of a world.
type Arcs struct{ Tails, Heads []int32 }

// Clear keeps the memory.
func (a *Arcs) Clear() { a.Tails, a.Heads = a.Tails[:0], a.Heads[:0] }

var unsalted = []uint32{0}

// Sample appends to live the arcs of the given rows that are live in w. The tail of an arc of
// from[i] is given as first + i. If there are salts, row i is drawn in a world of its own, which salts[i] names.
func (c *Chances) Sample(live *Arcs, w World, from []int32, first int32, salts []uint32) {
	saltMask := -1
	if salts == nil {
		salts, saltMask = unsalted, 0
	} else {
		salts = salts[:len(from)]
	}
	// The first step swaps the halves of the key, so that its numbers owe nothing to the second's.
	l := shortlist{c.Start, c.grades, from, salts, saltMask, first, World{w.Mask, w.Offset}}
	before := len(live.Heads)
	for row := 0; ; {
		room := min(cap(live.Tails), cap(live.Heads))
		var n int
		row, n = l.fill(live.Tails[:room], live.Heads[:room], row, len(live.Heads))
		if live.Tails, live.Heads = live.Tails[:n], live.Heads[:n]; row == len(from) {
			break
		}
		more := room + int(c.Start[from[row]+1]-c.Start[from[row]]) + block
		live.Tails, live.Heads = slices.Grow(live.Tails, more), slices.Grow(live.Heads, more)
	}
	n := before + c.confirm(live.Tails[before:], live.Heads[before:], w, &l)
	live.Tails, live.Heads = live.Tails[:n], live.Heads[:n]
}

// A shortlist holds the arguments of the first step.
type shortlist struct {
	start    []int32
	grades   []uint8
	from     []int32
	salts    []uint32
	saltMask int // 0 if all rows have the first salt
	first    int32
	world    World
}

// fill writes the tails and positions of shortlisted arcs from index n on, starting at a row. It stops
// before a row that might not fit with a block to spare, and returns that row and the new n.
func (l *shortlist) fill(tails, arcs []int32, row, n int) (nextRow, end int) {
	switch {
	case active == avx512 && packsBytes():
		return shortlistAVX512(l.start, l.grades, l.from, l.salts, tails, arcs, l.saltMask, row, n, l.first, l.world.Offset, l.world.Mask, &laneNumbers[0], &byteNumbers[0])
	case active != portable:
		return shortlistAVX2(l.start, l.grades, l.from, l.salts, tails, arcs, l.saltMask, row, n, l.first, l.world.Offset, l.world.Mask, &laneNumbers[0])
	}
	for ; row < len(l.from); row++ {
		lo, hi := l.start[l.from[row]], l.start[l.from[row]+1]
		if n+int(hi-lo)+block > len(arcs) {
			break
		}
		offset := l.world.Offset + l.salts[row&l.saltMask]
		for base := lo &^ 3; base < hi; base += 8 {
			counter := uint32(base>>2) + offset
			draws := uint64(fourDraws(counter, l.world.Mask)) | uint64(fourDraws(counter+1, l.world.Mask))<<32
			for hits := bytesAtMost(draws, binary.LittleEndian.Uint64(l.grades[base:])); hits != 0; hits &= hits - 1 {
				if arc := base + int32(bits.TrailingZeros64(hits)/8); uint32(arc-lo) < uint32(hi-lo) {
					tails[n], arcs[n] = l.first+int32(row), arc
					n++
				}
			}
		}
	}
	return row, n
}

// fourDraws gives a random byte to each of four neighbouring arcs. A product's low bits are poor, so the high ones are mixed in.
func fourDraws(counter, mask uint32) uint32 {
	h := hash(counter, mask)
	return h ^ h>>16
}

// bytesAtMost sets the top bit of each byte in which a ≤ b.
func bytesAtMost(a, b uint64) uint64 {
	const tops = 0x8080808080808080
	lowAtMost := (b | tops) - (a &^ tops)
	return (b&^a | lowAtMost&^(a^b)) & tops
}

// fewestForVectors is the length of shortlist from which vector gathers repay their delay.
const fewestForVectors = 5

// confirm is the second step. It keeps the live arcs at the front, with heads for positions, and returns
// their number. There must be room for Lanes values past the end.
func (c *Chances) confirm(tails, arcs []int32, w World, l *shortlist) (n int) {
	switch {
	case active == portable || len(arcs) < fewestForVectors:
	case active == avx512:
		return confirmAVX512(tails, arcs, c.Dst, c.P, l.salts, l.saltMask, l.first, c.scale, w.Offset, w.Mask, &laneNumbers[0])
	default:
		return confirmAVX2(tails, arcs, c.Dst, c.P, l.salts, l.saltMask, l.first, c.scale, w.Offset, w.Mask, &laneNumbers[0], &packOrder[0])
	}
	for i, arc := range arcs {
		tail, own := tails[i], World{w.Offset + l.salts[int(tails[i]-l.first)&l.saltMask], w.Mask}
		tails[n], arcs[n] = tail, c.Dst[arc]
		if float32(own.Draw(arc))*(float32(c.grades[arc])+1) <= float32(c.P[arc]*c.scale)*Span {
			n++
		}
	}
	return n
}

var laneNumbers = [Lanes]int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}

var byteNumbers = func() (numbers [block]uint8) {
	for i := range numbers {
		numbers[i] = uint8(i)
	}
	return numbers
}()
