package operators

import (
	"context"
	"sync"
)

// StageFunc makes a function a Stage.
type StageFunc[In, Out any] func(ctx context.Context, in In) (Out, error)

// Process calls f.
func (f StageFunc[In, Out]) Process(ctx context.Context, in In) (Out, error) { return f(ctx, in) }

// Chain joins stages into one, which passes an item through them in turn on one goroutine. A panic in
// one of them becomes its error.
func Chain[T any](stages ...Stage[T, T]) Stage[T, T] {
	return StageFunc[T, T](func(ctx context.Context, item T) (_ T, err error) {
		for _, stage := range stages {
			if item, err = process(ctx, stage, item); err != nil {
				break
			}
		}
		return item, err
	})
}

// Map passes each item through stage, one at a time, on the source's goroutine.
func Map[In, Out any](source Source[In], stage Stage[In, Out]) Source[Out] {
	return SourceFunc[Out](func(ctx context.Context, emit func(Out) error) error {
		return source.Read(ctx, func(in In) error {
			out, err := process(ctx, stage, in)
			if err != nil {
				return err
			}
			return emit(out)
		})
	})
}

// Parallel passes items through stage on several goroutines, and emits them in their first order.
// At most workers items are in the stage, and at most window are between the source and the end of
// their emit; a window wider than workers lets quick items go on past a slow one. An error, the
// source's too, is returned in its turn, so what is emitted before it does not depend on timing.
func Parallel[In, Out any](source Source[In], stage Stage[In, Out], workers, window int) Source[Out] {
	workers = max(workers, 1)
	window = max(window, workers)
	type slot struct {
		in   In
		out  Out
		err  error
		done chan struct{}
	}
	return SourceFunc[Out](func(ctx context.Context, emit func(Out) error) error {
		ctx, cancel := context.WithCancel(ctx)
		var running sync.WaitGroup
		defer running.Wait()
		defer cancel()

		// Slots are used in a ring. A token in inFlight is the right to use the next one, so sends
		// to the other two channels never block.
		slots := make([]slot, window)
		for i := range slots {
			slots[i].done = make(chan struct{}, 1)
		}
		inFlight := make(chan struct{}, window)
		work, ordered := make(chan *slot, window), make(chan *slot, window)

		var sourceErr error
		running.Go(func() {
			defer close(ordered)
			defer close(work)
			next := 0
			sourceErr = read(ctx, source, func(in In) error {
				if err := send(ctx, inFlight, struct{}{}); err != nil {
					return err
				}
				s := &slots[next]
				next = (next + 1) % window
				s.in = in
				ordered <- s
				work <- s
				return nil
			})
		})
		for range workers {
			running.Go(func() {
				var none In
				for s := range work {
					if s.err = ctx.Err(); s.err == nil {
						s.out, s.err = process(ctx, stage, s.in)
					}
					s.in = none
					s.done <- struct{}{}
				}
			})
		}

		var none Out
		for s := range ordered {
			<-s.done
			if s.err != nil {
				return s.err
			}
			if err := emit(s.out); err != nil {
				return err
			}
			s.out = none
			<-inFlight
		}
		return sourceErr
	})
}
