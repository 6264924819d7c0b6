// Package buf reuses slices, so that a warm query allocates little.
package buf

import "unsafe"

// hugeBytes is the size from which an array's small pages no longer fit the processor's table of them.
const hugeBytes = 4 << 20

// New is make for arrays that may be large, and read at random.
func New[T any](n, capacity int) []T {
	s := make([]T, n, capacity)
	if size := uintptr(capacity) * unsafe.Sizeof(*new(T)); size >= hugeBytes {
		adviseHuge(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), size))
	}
	return s
}

// Sized returns a slice of n values, in s's memory if they fit. The values are arbitrary.
func Sized[T any](s []T, n int) []T {
	if cap(s) < n {
		return New[T](n, n+n/16)
	}
	return s[:n]
}

// Zeroed is Sized with every value zero.
func Zeroed[T any](s []T, n int) []T {
	if cap(s) < n {
		return Sized(s, n)
	}
	clear(s[:n])
	return s[:n]
}
