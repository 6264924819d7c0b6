package operators

import (
	"context"
	"fmt"
	"runtime/debug"
)

// Catch, when deferred, turns a panic into an error that holds its stack, and wraps its value if that is
// an error. A stage needs it on goroutines of its own, whose panics no caller could recover.
func Catch(err *error) {
	switch v := recover().(type) {
	case nil:
	case error:
		*err = fmt.Errorf("panic: %w\n\n%s", v, debug.Stack())
	default:
		*err = fmt.Errorf("panic: %v\n\n%s", v, debug.Stack())
	}
}

func protect(f func() error) (err error) {
	defer Catch(&err)
	return f()
}

func read[T any](ctx context.Context, source Source[T], emit func(T) error) (err error) {
	defer Catch(&err)
	return source.Read(ctx, emit)
}

func process[In, Out any](ctx context.Context, stage Stage[In, Out], in In) (out Out, err error) {
	defer Catch(&err)
	return stage.Process(ctx, in)
}
