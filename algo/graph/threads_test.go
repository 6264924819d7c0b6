package graph

import (
	"bytes"
	"math/rand/v2"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tamics/tamics/internal/events"
)

func TestThreadsDoNotChangeAGraph(t *testing.T) {
	var alone []byte
	for _, threads := range []int{1, 3} {
		r, b := rand.New(rand.NewPCG(1, 0)), NewBuilder(Options{Sum: true})
		b.SetThreads(threads)
		for range 2 { // the second build merges into the first
			feed(t, b, randomEvents(r, 20*rowsPerJob, 5*rowsPerJob, []int32{events.AllTopics}))
			b.Build()
		}
		if got := encoded(t, b.Build()); threads == 1 {
			alone = got
		} else if !bytes.Equal(got, alone) {
			t.Errorf("%d threads built another graph than one did", threads)
		}
	}
}

func TestAMergeKeepsWithinItsThreads(t *testing.T) {
	for _, threads := range []int32{1, 3} {
		var running, over atomic.Int32
		m := merger{threads: int(threads)}
		m.eachBlock(&band{hi: 12 * rowsPerJob}, func(int, int32, int32) {
			if running.Add(1) > threads {
				over.Add(1)
			}
			time.Sleep(time.Millisecond) // any further worker gets its chance to start
			running.Add(-1)
		})
		if over.Load() > 0 {
			t.Errorf("more than %d blocks were merged at once", threads)
		}
	}
}
