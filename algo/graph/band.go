package graph

import (
	"runtime"

	"github.com/tamics/tamics/algo/internal/par"
	"github.com/tamics/tamics/internal/memory"
)

// bulkBands is how many bands a large log is dealt into. A merge frees each band once it has written
// its rows, so it holds only about one band more than the larger of the log and the graph.
const bulkBands = 8

// A band is the rows lo to hi, with the events that touch them.
type band struct {
	lo, hi int32
	history
	bothWays bool // each event also touches the arc from its dst to its src

	// Once grouped, the events of row v are keys[first[v-lo]:first[v-lo+1]]. Each is head<<32 | number, so
	// that sorting them brings an arc's events together and in order.
	first []int32
	keys  []uint64
}

func (b *band) keysOf(v int32) []uint64 { return b.keys[b.first[v-b.lo]:b.first[v-b.lo+1]] }

func headOf(key uint64) int32 { return int32(key >> 32) }

// group orders the events by the tail of the arc that they touch, and leaves out self-loops.
func (b *band) group() {
	rows := b.hi - b.lo
	first := memory.MakeLasting[int32](int(rows) + 2)
	for _, c := range b.history {
		for i, u := range c.src {
			if v := c.dst[i]; u != v {
				first[u-b.lo+2]++
				if b.bothWays {
					first[v-b.lo+2]++
				}
			}
		}
	}
	for v := 2; v < len(first); v++ {
		first[v] += first[v-1]
	}
	keys := memory.MakeLasting[uint64](int(first[rows+1]))
	for n, c := range b.history {
		for i, u := range c.src {
			v, number := c.dst[i], uint64(n<<chunkBits|i)
			if u == v {
				continue
			}
			keys[first[u-b.lo+1]] = uint64(v)<<32 | number
			first[u-b.lo+1]++
			if b.bothWays {
				keys[first[v-b.lo+1]] = uint64(u)<<32 | number
				first[v-b.lo+1]++
			}
		}
		c.src, c.dst = nil, nil
	}
	b.first, b.keys = first[:rows+1], keys
}

// deal moves the events of the band of all rows into bands with about as many events each.
func (b *band) deal(threads int) []*band {
	bands, bandOf := b.cut()
	// A chunk gives each band a piece for each direction in which its events are read.
	pieces := make([][bulkBands][]*chunk, len(b.history))
	places := make([][bulkBands][]int32, threads)
	for step, done := len(pieces)/(2*bulkBands)+1, 0; done < len(pieces); done += step {
		par.For(threads, min(step, len(pieces)-done), func(worker, i int) {
			c, mine := b.history[done+i], &places[worker]
			for at, u := range c.src {
				to := bandOf[u/rowsPerJob]
				mine[to] = append(mine[to], int32(at))
				if b.bothWays {
					to = bandOf[c.dst[at]/rowsPerJob]
					mine[to] = append(mine[to], ^int32(at))
				}
			}
			for to, picks := range mine {
				for ; len(picks) > 0; picks = picks[min(len(picks), chunkSize):] {
					pieces[done+i][to] = append(pieces[done+i][to], c.pick(picks[:min(len(picks), chunkSize)]))
				}
				mine[to] = mine[to][:0]
			}
			*c = chunk{}
		})
		runtime.GC() // the next pieces take the memory of these chunks
	}
	for to, band := range bands {
		for i := range pieces {
			band.history = append(band.history, pieces[i][to]...)
		}
	}
	return bands
}

// cut returns empty bands, and the one that each block of rowsPerJob rows is in.
func (b *band) cut() (bands []*band, bandOf []uint8) {
	counts, total := make([]int, (b.hi+rowsPerJob-1)/rowsPerJob), 0
	for _, c := range b.history {
		for i, u := range c.src {
			counts[u/rowsPerJob]++
			if b.bothWays {
				counts[c.dst[i]/rowsPerJob]++
			}
		}
	}
	for _, n := range counts {
		total += n
	}
	before := 0
	for block, n := range counts {
		if lo := int32(block * rowsPerJob); len(bands) < bulkBands && before*bulkBands >= total*len(bands) {
			bands = append(bands, &band{lo: lo})
		}
		bands[len(bands)-1].hi = min(b.hi, int32((block+1)*rowsPerJob))
		bandOf, before = append(bandOf, uint8(len(bands)-1)), before+n
	}
	return bands, bandOf
}

// pick returns some of c's events as a chunk. A place with its bits flipped gives the event turned round.
// It spoils the places.
func (c *chunk) pick(places []int32) *chunk {
	p := &chunk{src: make([]int32, len(places)), dst: make([]int32, len(places)), op: c.op, scope: c.scope, width: c.width}
	for i, at := range places {
		if at >= 0 {
			p.src[i], p.dst[i] = c.src[at], c.dst[at]
		} else {
			p.src[i], p.dst[i], places[i] = c.dst[^at], c.src[^at], ^at
		}
	}
	p.ops, p.scopes, p.times = picked(c.ops, places, 1), picked(c.scopes, places, 1), picked(c.times, places, 1)
	if c.width != listed {
		p.values = picked(c.values, places, c.width)
		return p
	}
	p.starts = make([]int32, len(places)+1)
	for i, at := range places {
		p.starts[i+1] = p.starts[i] + c.starts[at+1] - c.starts[at]
	}
	p.topics, p.values = make([]int32, 0, p.starts[len(places)]), make([]float32, 0, p.starts[len(places)])
	for _, at := range places {
		lo, hi := c.starts[at], c.starts[at+1]
		p.topics, p.values = append(p.topics, c.topics[lo:hi]...), append(p.values, c.values[lo:hi]...)
	}
	return p
}

// picked returns some rows of the given width. Nil stays nil.
func picked[T any](rows []T, places []int32, width int) []T {
	if rows == nil {
		return nil
	}
	out := memory.MakeLasting[T](len(places) * width)
	for i, at := range places {
		copy(out[i*width:(i+1)*width], rows[int(at)*width:])
	}
	return out
}
