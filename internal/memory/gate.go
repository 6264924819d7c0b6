package memory

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
)

const (
	// wholeGate is the weight of work that runs alone. Each of n at once weighs one nth of it.
	wholeGate = 1 << 40
	// widenEvery is how often a narrowed Gate tries one more at once. A try that fails repeats one query.
	widenEvery = 30 * time.Second
	// lastingPatience bounds MakeLasting's wait, in case the work in a Gate is itself waiting for the caller.
	lastingPatience = 2 * time.Minute
)

// A Gate runs as many pieces of work at once as the memory holds, in the order of their coming. It needs
// no estimate of their size: it lets all in until one finds no room. That one starts again alone, and
// from then on fewer are let in. So work must be fit to run twice.
type Gate struct {
	turns     *semaphore.Weighted
	narrowed  func(width int, cause error)
	shortages atomic.Int64

	mu        sync.Mutex
	running   int
	width     int // 0 for any number
	tooMany   int // the most that were running when one found no room
	changedAt time.Time
	stopSpare func() // ends the work of Spare and waits for it; nil for none
}

// NewGate returns a gate that calls narrowed whenever it begins to let fewer in.
func NewGate(narrowed func(width int, cause error)) *Gate {
	return &Gate{turns: semaphore.NewWeighted(wholeGate), narrowed: narrowed}
}

// Do runs work, and runs it again with alone set if it fails with an *Error. Then it should use as
// little memory as it can. Do returns an *Error only if the work does not fit even so.
func (g *Gate) Do(ctx context.Context, work func(alone bool) error) error {
	crowd, cause := g.shared(ctx, work)
	if !errors.Is(cause, ErrShort) {
		return cause
	}
	return g.alone(ctx, func() error {
		err := work(true)
		if err == nil && crowd > 1 { // work that can never fit says nothing about the rest
			g.narrow(crowd, cause)
		}
		return err
	})
}

// shared runs work beside others. It returns how many were running at its end, itself included.
func (g *Gate) shared(ctx context.Context, work func(alone bool) error) (crowd int, err error) {
	weight := g.weight()
	for {
		if err := g.turns.Acquire(ctx, weight); err != nil {
			return 0, err
		}
		due := g.weight()
		if due <= weight {
			break
		}
		g.turns.Release(weight) // the gate has narrowed meanwhile
		weight = due
	}
	defer g.turns.Release(weight)
	g.count(+1)
	defer func() { crowd = g.count(-1) + 1 }()
	return 0, work(false)
}

func (g *Gate) count(change int) (running int) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.running += change
	return g.running
}

// weight returns what new work weighs, and widens the gate if that is due.
func (g *Gate) weight() int64 {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.width > 0 && time.Since(g.changedAt) > widenEvery {
		g.changedAt = time.Now()
		if g.width++; g.width > g.tooMany {
			g.width, g.tooMany = 0, 0
		}
	}
	if g.width == 0 {
		return 1
	}
	return wholeGate / int64(g.width)
}

func (g *Gate) narrow(crowd int, cause error) {
	g.mu.Lock()
	narrower := g.width == 0 || crowd-1 < g.width
	if g.changedAt, g.tooMany = time.Now(), max(g.tooMany, crowd); narrower {
		g.width = crowd - 1
	}
	g.mu.Unlock()
	if narrower {
		g.narrowed(crowd-1, cause)
	}
}

// alone runs work once all other work in the gate has ended, and lets none in meanwhile.
func (g *Gate) alone(ctx context.Context, work func() error) error {
	if err := g.turns.Acquire(ctx, wholeGate); err != nil {
		return err
	}
	defer g.turns.Release(wholeGate)
	g.shortages.Add(1)
	g.mu.Lock()
	stop := g.stopSpare
	g.mu.Unlock()
	if stop != nil {
		stop()
	}
	return work()
}

var errGaveWay = fmt.Errorf("%w: a query or the graph needed the room", ErrShort)

// Spare runs work that can wait, beside the gate's own and for one caller at a time. It ends the work's
// context when other work finds no room, and then fails with ErrShort.
func (g *Gate) Spare(ctx context.Context, work func(context.Context) error) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	ended := make(chan struct{})
	defer close(ended)
	g.mu.Lock()
	g.stopSpare = func() { cancel(errGaveWay); <-ended }
	g.mu.Unlock()
	err := work(ctx)
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// Width returns the most that the gate lets in at once, or 0 for any number.
func (g *Gate) Width() int {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.width
}

// Shortages counts the times that all work in the gate had to give way.
func (g *Gate) Shortages() int64 { return g.shortages.Load() }

// yielding holds, as keys, the gates whose work gives way to lasting memory.
var yielding sync.Map

// YieldToLasting makes MakeLasting wait for the gate's work before it refuses, until stop is called.
func (g *Gate) YieldToLasting() (stop func()) {
	yielding.Store(g, nil)
	return func() { yielding.Delete(g) }
}

func reserveLasting(r request, take func()) error {
	err := reserve(r, take)
	if err == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), lastingPatience)
	defer cancel()
	for g := range yielding.Range {
		if g.(*Gate).alone(ctx, func() error { err = reserve(r, take); return err }) == nil {
			break
		}
	}
	return err
}

// WithFewerThreads runs work, and again with half the threads for as long as it fails with an *Error.
// It calls fewer before each new try.
func WithFewerThreads(threads int, fewer func(threads int, cause error), work func(threads int) error) error {
	for {
		err := func() (err error) {
			defer Recover(&err)
			return work(threads)
		}()
		if threads <= 1 || !errors.Is(err, ErrShort) {
			return err
		}
		threads /= 2
		fewer(threads, During("", err))
	}
}
