package memory

import (
	"math"
	"runtime/metrics"
)

// A limit is one bound on the process's memory, as it stood when it was read. Sizes are in bytes.
type limit struct {
	source   string // for messages, such as "the address-space limit of ulimit -v"
	bytes    int64  // as it was set
	capacity int64  // the part that Go's heap and its bookkeeping can have
	outside  string // what has the rest
	used     int64  // of the capacity

	// lacksArray is nil unless the limit counts addresses. Go never gives those back, so an array needs
	// new ones or a gap among the old. It returns how much higher the limit must be for that, or 0.
	lacksArray func(bytes int64) int64
}

// The margin is left for what is allocated without asking: batches in flight, stacks and page tables.
// It is a fixed part and a share of the capacity, but never so much that a small limit is of no use.
const (
	fixedMargin = 32 << 20
	marginShare = 64
	mostShare   = 8
)

func (l limit) usable() int64 {
	return l.capacity - min(fixedMargin+l.capacity/marginShare, l.capacity/mostShare)
}

// smallArray is the size up to which an array is taken to fit in some gap of the heap.
const smallArray = 2 << 20

// lacks returns how much higher the limit must be for a request, or 0.
func (l limit) lacks(r request) int64 {
	lacking := max(0, l.used+r.bytes-l.usable())
	if r.whole && r.bytes > smallArray && l.lacksArray != nil {
		lacking = max(lacking, l.lacksArray(r.bytes))
	}
	return lacking
}

type limits []limit

func (all limits) room() int64 {
	room := int64(math.MaxInt64)
	for _, l := range all {
		room = min(room, l.usable()-l.used)
	}
	return max(room, 0)
}

// refuse returns the error of the limit that lacks most, or nil.
func (all limits) refuse(r request) (refusal *Error) {
	for _, l := range all {
		if lacking := l.lacks(r); lacking > 0 && (refusal == nil || lacking > refusal.lacking) {
			refusal = &Error{limit: l, asked: r.bytes, lacking: lacking}
		}
	}
	return refusal
}

// A heap is what Go's runtime has mapped, in bytes.
type heap struct {
	mapped   int64
	free     int64 // of that, unused but still resident
	released int64 // of that, given back to the system
	traded   int64 // see Trade
}

func readHeap() heap {
	samples := [...]metrics.Sample{
		{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/free:bytes"}, {Name: "/memory/classes/heap/released:bytes"},
	}
	metrics.Read(samples[:])
	return heap{mapped: int64(samples[0].Value.Uint64()), free: int64(samples[1].Value.Uint64()), released: int64(samples[2].Value.Uint64())}
}

// committed is resident, or will be once it is written to.
func (h heap) committed() int64 { return h.mapped - h.released }

func (h heap) inUse() int64 { return h.mapped - h.released - h.free }
