package main

import (
	"flag"
	"fmt"
	"runtime"
)

// The part threshold builds indexes as α rises through the threshold for a giant cascade.

// thresholdAlphas start far below the threshold on every workload, and end above it.
var thresholdAlphas = []float64{0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.25}

// mostNearThreshold is the most times as long as at the first α that a build may take.
const mostNearThreshold = 5

func thresholdPart(f *flag.FlagSet) func(*bench) error {
	var c choice
	c.declare(f, "A,C,E", 1)
	return func(b *bench) error {
		heading("Index builds with %d vectors, as α rises; threads: %d", c.vectors, runtime.NumCPU())
		table("Graph", "α", "Build, s", "Of that, a vector, ms", "Probes, s", "Times the first")
		return c.forEach(b, func(w workload, _ queries) error {
			var first float64
			for _, w.alpha = range thresholdAlphas {
				x, err := b.index(w, c.vectors, c.cells, runtime.NumCPU())
				if err != nil {
					return err
				}
				if first == 0 {
					first = x.buildMS()
				}
				row(w.label(), w.alpha, x.buildMS()/1000, x.TIEMS/x.Vectors, x.ProbeMS/1000,
					b.judged(fmt.Sprintf("the build on %s at α = %g", w.label(), w.alpha), x.buildMS()/first, atMost(mostNearThreshold)))
			}
			return nil
		})
	}
}
