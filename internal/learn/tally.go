package learn

import (
	"slices"

	"github.com/tamics/tamics/internal/memory"
)

// A network is who influences whom. Users are numbered in the order of their ids, and the edges of
// user u are start[u] to start[u+1]-1, by rising dst, so nothing depends on the order of the input.
type network struct {
	users []string
	start []int
	dst   []int32
}

// followers returns those whom u influences.
func (n *network) followers(u int) []int32 { return n.dst[n.start[u]:n.start[u+1]] }

// A pair is an edge as one number, which sorts by src and then by dst.
type pair uint64

func newPair(src, dst int32) pair { return pair(src)<<32 | pair(dst) }
func (p pair) src() int32         { return int32(p >> 32) }
func (p pair) dst() int32         { return int32(p) }

// newNetwork takes edges in any order, and with repeats. It reorders them.
func newNetwork(users []string, edges []pair) *network {
	slices.Sort(edges)
	edges = slices.Compact(edges)
	n := &network{users: users, start: memory.Make[int](len(users) + 1), dst: memory.Make[int32](len(edges))}
	for i, e := range edges {
		n.start[e.src()+1]++
		n.dst[i] = e.dst()
	}
	accumulate(n.start)
	return n
}

// accumulate turns sizes into running totals.
func accumulate(sizes []int) {
	for i := 1; i < len(sizes); i++ {
		sizes[i] += sizes[i-1]
	}
}

// A cell counts the exposures along one edge on one topic, and the credit that they earned.
type cell struct{ tries, hits float32 }

// negligible is the count below which a cell is empty. Counts that have faded further would become
// subnormal numbers, on which processors are many times slower.
const negligible = 1e-12

func newCell(tries, hits float64) cell {
	switch {
	case tries < negligible:
		return cell{}
	case hits < negligible:
		return cell{tries: float32(tries)}
	}
	return cell{float32(tries), float32(hits)}
}

// A block holds the cells of one source: a row for each follower, and in it a cell for each topic
// that the source has posted on.
type block struct {
	topics []int32
	cells  []cell
}

// row returns the cells of the source's i-th follower.
func (b block) row(i int) []cell { return b.cells[i*len(b.topics) : (i+1)*len(b.topics)] }

// A tally is all that the model is fitted to: a block for each user.
type tally struct {
	*network
	topics []string
	blocks []block
}

// hits sums the credit of all cells.
func (t *tally) hits() (total float64) {
	for _, b := range t.blocks {
		for _, c := range b.cells {
			total += float64(c.hits)
		}
	}
	return total
}

func sum[T float32 | float64](values []T) (total float64) {
	for _, v := range values {
		total += float64(v)
	}
	return total
}
