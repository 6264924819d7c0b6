// Package kernel holds the hot loops. Each has a portable twin and vector forms that give the
// same bits, so an answer does not depend on the processor. For that no form fuses a multiply
// with an add: the float32 conversions in the twins forbid it.
package kernel

import "os"

//go:generate go run -C gen . -out ../kernel_amd64.s -stubs ../stubs_amd64.go -pkg kernel

// Lanes is the width of a tile, and the slack that an output slice needs past its last value.
const Lanes = 16

// A level is a set of instructions.
type level int

const (
	portable level = iota
	avx2
	avx512
)

var levelNames = [...]string{"portable", "avx2", "avx512"}

var active = choose(os.Getenv("TAMICS_KERNELS"), supported())

// choose lets the user ask for less than the processor has, never for more.
func choose(asked string, best level) level {
	for l, name := range levelNames {
		if name == asked {
			return min(level(l), best)
		}
	}
	return best
}

// Name says which kernels are in use.
func Name() string { return levelNames[active] }

// whole is how many of n values the vector forms take; the twin takes the rest.
func whole(n int) int {
	if active == portable {
		return 0
	}
	return n &^ (Lanes - 1)
}
