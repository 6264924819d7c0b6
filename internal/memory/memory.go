// Package memory stops work with an error before the process runs out of memory.
//
// Go cannot recover from an allocation that fails, nor from the kernel's killer. So code that allocates
// in proportion to its input asks first: with Make or Grow for an array, and with Need for much that is
// small. Each compares what the process holds with the limits that the system sets, and collects
// garbage before it refuses. What is allocated without asking must fit in a margin.
//
// The limits are read on Linux only. Elsewhere nothing is refused.
package memory

import (
	"os"
	"unsafe"
)

// Make is make([]T, n). It panics with an *Error if there is no room, so that algorithms need no error
// paths. Recover turns that into an error.
func Make[T any](n int) []T { return allocate[T](n, n, reserve) }

// Grow is slices.Grow, and panics as Make does.
func Grow[T any](s []T, n int) []T { return grow(s, n, reserve) }

// Append is append, and panics as Make does.
func Append[T any](s []T, values ...T) []T {
	if len(values) > cap(s)-len(s) {
		s = Grow(s, len(values))
	}
	return append(s, values...)
}

// MakeLasting is Make for memory that comes before that of queries, as a graph's does. If there is no
// room, it waits for the work in the open Gates to end, so that work itself must not call it.
func MakeLasting[T any](n int) []T { return allocate[T](n, n, reserveLasting) }

// GrowLasting is to Grow what MakeLasting is to Make.
func GrowLasting[T any](s []T, n int) []T { return grow(s, n, reserveLasting) }

// Need returns an *Error unless there is room for about so many bytes, in small pieces. It is cheap
// enough to call for each batch or query.
func Need(bytes int) error { return reserve(request{bytes: int64(bytes)}, func() {}) }

// BatchBytes stands for what is kept of one batch of input. Asking for it also notices what earlier ones took.
const BatchBytes = checkEvery

// NeedLasting is to Need what MakeLasting is to Make.
func NeedLasting(bytes int) error { return reserveLasting(request{bytes: int64(bytes)}, func() {}) }

// NeedArray is NeedLasting for one array, which other code is about to allocate.
func NeedArray(bytes int64) error {
	return reserveLasting(request{bytes: bytes, whole: true}, func() {})
}

// Trade says, until end is called, that so many bytes in use will be given back as fast as new arrays are
// written to. Limits on resident memory then do not count both.
func Trade(bytes int64) (end func()) {
	process.traded.Add(bytes)
	return func() { process.traded.Add(-bytes) }
}

// Room returns the bytes that could be had now, with garbage counted as in use. It reads the limits
// anew, which takes a fraction of a millisecond.
func Room() int64 {
	process.Lock()
	defer process.Unlock()
	return process.look().room()
}

// A request is for some bytes.
type request struct {
	bytes int64
	whole bool // they must lie side by side
}

// A reserver calls take if there is room for a request.
type reserver func(r request, take func()) error

// checkedArray is the size below which an array is made without asking. It keeps small graphs fast.
const checkedArray = 16 << 10

func allocate[T any](length, capacity int, reserve reserver) []T {
	bytes := int64(capacity) * int64(unsafe.Sizeof(*new(T)))
	if bytes < checkedArray {
		return make([]T, length, capacity)
	}
	return allocateLarge[T](length, capacity, bytes, reserve)
}

// leastOnHugePages is about the size at which an array's pages outnumber the addresses that a processor caches.
const leastOnHugePages = 4 << 20

func allocateLarge[T any](length, capacity int, bytes int64, reserve reserver) (s []T) {
	err := reserve(request{bytes: bytes, whole: true}, func() {
		s = make([]T, length, capacity)
		if raw := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), bytes); process.seeksGaps.Load() {
			touch(raw)
		} else if bytes >= leastOnHugePages {
			preferHugePages(raw)
		}
	})
	if err != nil {
		panic(err)
	}
	return s
}

// touch makes new memory resident, so that it is not taken for a gap in the heap.
func touch(zeros []byte) {
	for i, page := 0, os.Getpagesize(); i < len(zeros); i += page {
		zeros[i] = 0
	}
}

// doubledUpTo is the length up to which a slice doubles. Beyond it a slice gains a quarter, as with append.
const doubledUpTo = 1024

func grow[T any](s []T, n int, reserve reserver) []T {
	if n <= cap(s)-len(s) {
		return s
	}
	grown := allocate[T](len(s), max(len(s)+n, cap(s)+max(cap(s)/4, min(cap(s), doubledUpTo))), reserve)
	copy(grown, s)
	return grown
}
