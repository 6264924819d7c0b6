package graph

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"sync/atomic"

	"github.com/tamics/tamics/algo/internal/column"
	"github.com/tamics/tamics/internal/flat"
)

// header starts an encoded graph. The arrays follow in the order of WriteTo, each padded to 8 bytes.
type header struct {
	Version, Flags, Topics, Vertices, Sorted, Arcs, NameBytes uint64
}

// timeHeader follows the header from version 2 on.
type timeHeader struct {
	Clock     clock
	Numbering uint64
}

// A graph is written in the lowest version that can hold it, so that its fingerprint stays the one that
// stored indexes know.
const (
	plainVersion  = 1
	timedVersion  = 2 // it fades or normalizes
	listedVersion = 3 // it has listed columns
)

const (
	flagUndirected = 1 << iota
	flagWeights
	flagDerived
	flagProfiles
	flagHidden
	flagNormalized
)

var errByteOrder = errors.New("stored graphs need a little-endian processor")

// An encoder counts what it writes. Its bufio.Writer keeps the first error.
type encoder struct {
	*bufio.Writer
	n int64
}

func (e *encoder) put(b []byte) {
	n, _ := e.Write(b)
	e.n += int64(n)
}

func (e *encoder) array(b []byte) {
	e.put(b)
	e.put(make([]byte, -e.n&7))
}

// From version 3, a column begins with the length of its list, or with denseMark.
const denseMark = math.MaxUint64

func (e *encoder) markDense(withLists bool) {
	if withLists {
		e.array(flat.Bytes([]uint64{denseMark}))
	}
}

func (e *encoder) list(c column.Column) {
	e.array(flat.Bytes([]uint64{uint64(len(c.Places))}))
	e.array(flat.Bytes(c.Places))
	e.array(flat.Bytes(c.Values))
}

// packedList returns a listed column of weights as it is when the rows start at the given offsets.
func (g *Graph) packedList(c *column.Column, offsets []int32) (packed column.Column) {
	if g.gapless {
		return *c
	}
	arcs := g.appendInUse(nil, c)
	sortArcs(arcs)
	for _, a := range arcs {
		packed.Places, packed.Values = append(packed.Places, offsets[a.Tail]+a.Index), append(packed.Values, a.Weight)
	}
	return packed
}

// putRows writes a column's rows in use, in vertex order, joining those that lie together.
func putRows[T flat.Number](e *encoder, g *Graph, column []T) {
	lo, hi := int32(0), int32(0)
	for v, start := range g.start {
		if start != hi {
			e.put(flat.Bytes(column[lo:hi]))
			lo = start
		}
		hi = g.end[v]
	}
	e.array(flat.Bytes(column[lo:hi]))
}

// WriteTo writes g in the form that Decode maps without copying. It adds no checksum.
func (g *Graph) WriteTo(w io.Writer) (int64, error) {
	return g.write(w, g.weights.HasListed() || g.given.HasListed())
}

// WriteDenseTo is WriteTo in format 1 or 2, which have a weight for every topic, however many are zero.
func (g *Graph) WriteDenseTo(w io.Writer) (int64, error) { return g.write(w, false) }

func (g *Graph) write(w io.Writer, withLists bool) (int64, error) {
	if !flat.LittleEndian() {
		return 0, errByteOrder
	}
	h := header{Version: plainVersion, Topics: uint64(g.topics), Vertices: uint64(g.Vertices()),
		Sorted: uint64(g.names.sorted), Arcs: uint64(g.arcs), NameBytes: uint64(len(g.names.text))}
	for bit, set := range []bool{g.undirected, len(g.weights) > 0, len(g.derived) > 0, g.HasProfiles(), len(g.hidden) > 0, g.normalized} {
		if set {
			h.Flags |= 1 << bit
		}
	}
	offsets := make([]int32, g.Vertices()+1)
	for v, start := range g.start {
		offsets[v+1] = offsets[v] + g.end[v] - start
	}
	e := &encoder{Writer: bufio.NewWriterSize(w, 1<<16)}
	if withLists {
		h.Version = listedVersion
	} else if g.clock.HalfLife > 0 || g.normalized {
		h.Version = timedVersion
	}
	head, _ := binary.Append(nil, binary.LittleEndian, h) // fails only on a type of no fixed size
	if h.Version >= timedVersion {
		head, _ = binary.Append(head, binary.LittleEndian, timeHeader{g.clock, g.numbering})
	}
	e.array(head)
	e.array(flat.Bytes(g.names.ends))
	e.array(g.names.text)
	e.array(flat.Bytes(offsets))
	putRows(e, g, g.dst)
	for _, c := range g.weights {
		if withLists && !c.Dense {
			e.list(g.packedList(&c, offsets))
			continue
		}
		e.markDense(withLists)
		putRows(e, g, c.Spread(len(g.dst)).Values)
	}
	if len(g.derived) > 0 {
		putRows(e, g, g.derived)
	}
	for _, c := range g.given {
		if withLists && !c.Dense {
			e.list(c)
			continue
		}
		e.markDense(withLists)
		e.array(flat.Bytes(c.Spread(g.Vertices()).Values))
	}
	e.array(g.hidden)
	return e.n, e.Flush()
}

func takeTable(d *flat.Reader, h header, places uint64) column.Table {
	t := make(column.Table, h.Topics)
	for topic := range t {
		length := uint64(denseMark)
		if h.Version >= listedVersion {
			if word := flat.Take[uint64](d, 1); d.OK() {
				length = word[0]
			}
		}
		if length == denseMark {
			t[topic] = column.Column{Dense: true, Values: flat.Take[float32](d, places)}
		} else {
			t[topic] = column.Column{Places: flat.Take[int32](d, length), Values: flat.Take[float32](d, length)}
		}
		d.Require(t[topic].Fits(int(places)))
	}
	return t
}

func takeHeaders(d *flat.Reader) (h header, timing timeHeader, err error) {
	take := func(into any) bool {
		_, err := binary.Decode(flat.Take[byte](d, uint64(binary.Size(into))), binary.LittleEndian, into)
		return err == nil
	}
	if !take(&h) || h.Version >= timedVersion && h.Version <= listedVersion && !take(&timing) {
		return h, timing, errors.New("the graph is cut short")
	}
	if h.Version < plainVersion || h.Version > listedVersion {
		return h, timing, fmt.Errorf("the graph has format version %d, and this program reads versions up to %d", h.Version, listedVersion)
	}
	c := timing.Clock
	age := c.halfLives(c.Landmark, c.Now)
	if h.Flags >= flagNormalized<<1 || h.Topics > 1<<16 || h.Vertices > maxArcs || h.Arcs > maxArcs || h.Sorted > h.Vertices ||
		c.HalfLife < 0 || age < 0 || age > sweepEvery {
		return h, timing, errors.New("the graph's header is damaged")
	}
	return h, timing, nil
}

// Decode reads what WriteTo wrote. The graph uses data's memory, which must not change.
// It checks all that safe use depends on, so no input can crash a query.
func Decode(data []byte) (*Graph, error) {
	if !flat.LittleEndian() {
		return nil, errByteOrder
	}
	d := flat.NewReader(data)
	h, timing, err := takeHeaders(d)
	if err != nil {
		return nil, err
	}
	g := &Graph{topics: int(h.Topics), arcs: int(h.Arcs), gapless: true, rowsByPlace: new(atomic.Pointer[placedRows]), numbering: timing.Numbering,
		undirected: h.Flags&flagUndirected != 0, normalized: h.Flags&flagNormalized != 0}
	g.setClock(timing.Clock)
	g.names.ends, g.names.text, g.names.sorted = flat.Take[int64](d, h.Vertices), flat.Take[byte](d, h.NameBytes), int32(h.Sorted)
	offsets := flat.Take[int32](d, h.Vertices+1)
	g.dst = flat.Take[int32](d, h.Arcs)
	if h.Flags&flagWeights != 0 {
		g.weights = takeTable(d, h, h.Arcs)
	}
	if h.Flags&flagDerived != 0 {
		g.derived = flat.Take[byte](d, h.Arcs)
	}
	if h.Flags&flagProfiles != 0 {
		g.profiles = takeTable(d, h, h.Vertices)
	}
	if h.Flags&flagHidden != 0 {
		g.hidden = flat.Take[byte](d, h.Vertices)
	}
	if d.Close() != nil {
		return nil, errors.New("the graph's length does not match its header")
	}
	g.start, g.end = offsets[:h.Vertices], offsets[1:]
	if offsets[0] != 0 || int(offsets[h.Vertices]) != g.arcs || !g.wellFormed() {
		return nil, errors.New("the graph is damaged")
	}
	g.names.indexLate()
	g.setProfiles(g.profiles)
	return g, nil
}

func (g *Graph) wellFormed() bool {
	nameEnd := int64(0)
	for v, end := range g.names.ends {
		if end < nameEnd || g.end[v] < g.start[v] || int(g.end[v]) > g.arcs {
			return false
		}
		nameEnd = end
		previous := int32(-1)
		for _, head := range g.Heads(int32(v)) {
			if head <= previous || int(head) == v {
				return false
			}
			previous = head
		}
		if int(previous) >= g.Vertices() {
			return false
		}
	}
	for _, table := range []column.Table{g.weights, g.profiles} {
		for _, c := range table {
			var largest uint32 // as bits, negative numbers and NaNs are above infinity
			for _, w := range c.Values {
				largest = max(largest, math.Float32bits(w))
			}
			if largest > math.Float32bits(math.MaxFloat32) {
				return false
			}
		}
	}
	return nameEnd == int64(len(g.names.text))
}
