package memory

import (
	"context"
	"errors"
	"math"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// A tank is memory for so many pieces of work.
type tank struct{ holds, held atomic.Int64 }

func (k *tank) work(bool) error {
	defer k.held.Add(-1)
	if k.held.Add(1) > k.holds.Load() {
		return &Error{}
	}
	time.Sleep(time.Millisecond)
	return nil
}

func TestAGateLetsInWhatFitsAndLosesNoWork(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var k tank
		var told atomic.Int64
		k.holds.Store(3)
		g := NewGate(func(width int, _ error) { told.Store(int64(width)) })
		flood := func() {
			var callers sync.WaitGroup
			for i := range 8 {
				time.Sleep(time.Microsecond)
				callers.Go(func() {
					for range 20 {
						if err := g.Do(t.Context(), k.work); err != nil {
							t.Errorf("caller %d: %v", i, err)
						}
					}
				})
			}
			callers.Wait()
		}
		flood()
		before := g.Shortages()
		if flood(); g.Width() != 3 || told.Load() != 3 || g.Shortages() != before {
			t.Fatalf("width %d, told of %d, and %d shortages after %d", g.Width(), told.Load(), g.Shortages(), before)
		}
		k.holds.Store(8)
		for range 8 {
			time.Sleep(widenEvery + time.Second)
			flood()
		}
		if g.Width() != 0 {
			t.Errorf("with room for all, the width is still %d", g.Width())
		}
	})
}

func TestWorkThatNeverFitsDoesNotNarrowTheGate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewGate(func(int, error) {})
		go func() { _ = g.Do(t.Context(), func(bool) error { time.Sleep(time.Second); return nil }) }()
		synctest.Wait()
		var tries []bool
		err := g.Do(t.Context(), func(alone bool) error { tries = append(tries, alone); return &Error{} })
		if !errors.Is(err, ErrShort) || len(tries) != 2 || tries[0] || !tries[1] || g.Width() != 0 {
			t.Errorf("got %v after the tries %v, at width %d", err, tries, g.Width())
		}
	})
}

func TestLastingMemoryComesBeforeQueriesAndSpareWork(t *testing.T) {
	var holders atomic.Int64
	defer Pretend(func() int64 { return (1 - min(holders.Load(), 1)) * 8 * checkEvery })()
	g := NewGate(func(int, error) {})
	defer g.YieldToLasting()()
	var begun, ended sync.WaitGroup
	begun.Add(2)
	hold := func(until func()) {
		holders.Add(1)
		defer holders.Add(-1)
		begun.Done()
		until()
	}
	var queryErr, spareErr error
	ended.Go(func() {
		queryErr = g.Do(t.Context(), func(bool) error {
			hold(func() {
				for g.turns.TryAcquire(1) { // until someone waits for the whole gate
					g.turns.Release(1)
					time.Sleep(time.Millisecond)
				}
			})
			return nil
		})
	})
	ended.Go(func() {
		spareErr = g.Spare(t.Context(), func(ctx context.Context) error { hold(func() { <-ctx.Done() }); return ctx.Err() })
	})
	begun.Wait()
	Room()
	if err := Need(checkEvery); !errors.Is(err, ErrShort) {
		t.Errorf("with no room, got %v", err)
	}
	got := len(MakeLasting[byte](checkEvery))
	if ended.Wait(); got != checkEvery || queryErr != nil || !errors.Is(spareErr, ErrShort) {
		t.Errorf("got %d bytes; the query ended with %v, and the spare work with %v", got, queryErr, spareErr)
	}
}

func TestThreadsAreHalvedUntilTheWorkFits(t *testing.T) {
	defer Pretend(func() int64 { return 5 * checkEvery })()
	var last int
	work := func(threads int) error {
		Room()
		last = len(Make[byte](threads*2*checkEvery)) / (2 * checkEvery)
		return nil
	}
	if err := WithFewerThreads(16, func(int, error) {}, work); err != nil || last != 2 {
		t.Errorf("got %v on %d threads", err, last)
	}
}

func TestAPoolIsEmptiedBeforeARefusal(t *testing.T) {
	var pool Pool[int]
	value := new(int)
	if pool.Put(value); pool.Get() != value || pool.Get() == value {
		t.Fatal("a value must be handed out again, once")
	}
	pool.Put(value)
	defer Pretend(func() int64 { return 0 })()
	if err := Need(1); err == nil || pool.Get() == value {
		t.Errorf("got %v, and the value was kept", err)
	}
}

func TestAPoolDropsOnlyWhatStaysIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var pool Pool[int]
		idle, busy := new(int), new(int)
		pool.Put(idle)
		pool.Put(busy)
		for range 6 {
			time.Sleep(idleLimit / 2)
			pool.Put(pool.Get())
		}
		if pool.Get() != busy || pool.Get() == idle {
			t.Error("the wrong one was kept")
		}
		time.Sleep(2 * idleLimit)
	})
}

func TestTheUsersLimitForTheCollectorIsOnlyEverLowered(t *testing.T) {
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(700 * megabyte))
	var a accountant
	for _, c := range [][2]int64{{900 * megabyte, 700 * megabyte}, {500 * megabyte, 500 * megabyte}, {math.MaxInt64, 700 * megabyte}} {
		if a.hintCollector(c[0], heap{}); debug.SetMemoryLimit(-1) != c[1] {
			t.Errorf("with %d usable, the collector's limit is %d", c[0], debug.SetMemoryLimit(-1))
		}
	}
}
