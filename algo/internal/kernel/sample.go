package kernel

// Rows is a graph in compressed rows: v's arcs are Start[v] to Start[v+1] of Dst and P.
// The kernels trust it: Start never falls, and every Dst is a row.
type Rows struct {
	Start, Dst []int32
	P          []float32
}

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
func (w World) Draw(i int32) int32 {
	h := (uint32(i) + w.Offset) * stride
	h = (h ^ h>>16 ^ w.Mask) * mix1
	h = (h ^ h>>15) * mix2
	return int32(h >> 1)
}

// Sample writes to live[n:] the heads of the arcs that are live in w, each with probability
// alpha·p, for the rows in from; ends[i] is where those of from[i] end. It stops before a row that
// might not fit with Lanes to spare, and returns the number of rows done and the new n.
func Sample(g *Rows, w World, alpha float32, from, ends, live []int32, n int) (done, end int) {
	ends = ends[:len(from)]
	scale := alpha * Span
	switch active {
	case avx512:
		return sampleAVX512(g.Start, g.Dst, g.P, from, ends, live, n, scale, w.Offset, w.Mask, &laneNumbers[0])
	case avx2:
		return sampleAVX2(g.Start, g.Dst, g.P, from, ends, live, n, scale, w.Offset, w.Mask, &laneNumbers[0], &packOrder[0])
	}
	for i, v := range from {
		lo, hi := g.Start[v], g.Start[v+1]
		if n+int(hi-lo)+Lanes > len(live) {
			return i, n
		}
		for j, p := range g.P[lo:hi] {
			if arc := lo + int32(j); float32(w.Draw(arc)) <= p*scale {
				live[n] = g.Dst[arc]
				n++
			}
		}
		ends[i] = int32(n)
	}
	return len(from), n
}

var laneNumbers = [Lanes]int32{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15}
