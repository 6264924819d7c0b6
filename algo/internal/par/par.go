// Package par spreads numbered jobs over goroutines.
package par

import (
	"sync"
	"sync/atomic"
)

// For runs job(worker, i) for each i below n, on at most threads workers numbered from 0.
// With one worker the jobs run in order on the caller's goroutine.
func For(threads, n int, job func(worker, i int)) {
	threads = min(threads, n)
	if threads <= 1 {
		for i := range n {
			job(0, i)
		}
		return
	}
	var next atomic.Int64
	work := func(worker int) {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			job(worker, i)
		}
	}
	var wg sync.WaitGroup
	for worker := 1; worker < threads; worker++ {
		wg.Go(func() { work(worker) })
	}
	work(0)
	wg.Wait()
}
