package operators

import (
	"context"
	"fmt"
	"runtime/debug"
)

// catch, when deferred, turns a panic into an error that holds its stack. A panic on a goroutine of
// ours could not be recovered by the caller, and would leave sinks unclosed.
func catch(err *error) {
	if v := recover(); v != nil {
		*err = fmt.Errorf("panic: %v\n\n%s", v, debug.Stack())
	}
}

func protect(f func() error) (err error) {
	defer catch(&err)
	return f()
}

func read[T any](ctx context.Context, source Source[T], emit func(T) error) (err error) {
	defer catch(&err)
	return source.Read(ctx, emit)
}

func process[In, Out any](ctx context.Context, stage Stage[In, Out], in In) (out Out, err error) {
	defer catch(&err)
	return stage.Process(ctx, in)
}
