// Package buf reuses slices, so that a warm query allocates little.
package buf

import "github.com/tamics/tamics/internal/memory"

// Sized returns a slice of n values, in s's memory if they fit. The values are arbitrary. It
// panics as memory.Make does.
func Sized[T any](s []T, n int) []T {
	if cap(s) < n {
		return memory.Make[T](n + n/16)[:n]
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
