package operators

import (
	"context"
	"errors"
)

// SinkFunc makes a function a Sink that has nothing to commit or close.
type SinkFunc[T any] func(ctx context.Context, item T) error

// Write calls f.
func (f SinkFunc[T]) Write(ctx context.Context, item T) error { return f(ctx, item) }

// Commit does nothing.
func (SinkFunc[T]) Commit(context.Context) error { return nil }

// Close does nothing.
func (SinkFunc[T]) Close() error { return nil }

// Tee is a sink that passes every call to each of sinks in turn. Write and Commit stop at the first
// error; Close reaches them all.
func Tee[T any](sinks ...Sink[T]) Sink[T] { return tee[T](sinks) }

type tee[T any] []Sink[T]

func (t tee[T]) Write(ctx context.Context, item T) error {
	return t.each(func(s Sink[T]) error { return s.Write(ctx, item) })
}

func (t tee[T]) Commit(ctx context.Context) error {
	return t.each(func(s Sink[T]) error { return s.Commit(ctx) })
}

func (t tee[T]) Close() (err error) {
	for _, s := range t {
		err = errors.Join(err, protect(s.Close))
	}
	return err
}

func (t tee[T]) each(call func(Sink[T]) error) (err error) {
	defer Catch(&err)
	for _, s := range t {
		if err := call(s); err != nil {
			return err
		}
	}
	return nil
}

// Run writes all of source to the sinks, commits them if nothing failed, and closes them in any
// case. Every goroutine that this package started for source has ended when it returns.
func Run[T any](ctx context.Context, source Source[T], sinks ...Sink[T]) error {
	sink := Tee(sinks...)
	err := read(ctx, source, func(item T) error { return sink.Write(ctx, item) })
	if err == nil {
		err = ctx.Err()
	}
	if err == nil {
		err = sink.Commit(ctx)
	}
	return errors.Join(err, sink.Close())
}
