package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const (
	// Under a half-life, one event in passersBy is an edge to an id that never comes again.
	passersBy = 100
	// An edge that is this many half-lives old is still in the graph, and gone after its next sweep.
	nearlyFaded = 20
)

// writeHistory writes the graph as if the load had been running for long, and returns the file's path.
// Each edge is as old as its last event would be. Some ids are about to be freed.
func (t *trial) writeHistory() (string, error) {
	now, random := time.Now(), rand.New(rand.NewPCG(2, 0))
	meanAge := float64(t.bench.edges) / float64(t.eventRate) * float64(time.Second)
	text, count := fmt.Appendf(nil, "src,dst,time,%s\n", strings.Join(t.names, ",")), int64(0)
	for _, e := range t.graph {
		for row := range e.Len {
			add := func(dst int64, age time.Duration) {
				text = fmt.Appendf(text, "%d,%d,%d", e.Src.Ints[row], dst, now.Add(-age).UnixMilli())
				for topic := range t.names {
					text = fmt.Appendf(text, ",%.4g", e.Weights[topic][row])
				}
				text = append(text, '\n')
			}
			add(e.Dst.Ints[row], time.Duration(random.ExpFloat64()*meanAge))
			if count++; count%passersBy == 0 {
				add(t.bench.edges+count, nearlyFaded*t.halfLife)
			}
		}
	}
	path := filepath.Join(t.dir, "history.csv")
	return path, os.WriteFile(path, text, 0o644)
}
