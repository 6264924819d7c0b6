// Package buf reuses slices, so that a warm query allocates little.
package buf

// Sized returns a slice of n values, in s's memory if they fit. The values are arbitrary.
func Sized[T any](s []T, n int) []T {
	if cap(s) < n {
		return make([]T, n, n+n/16)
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
