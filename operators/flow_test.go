package operators_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/tamics/tamics/operators"
)

// These have the shape of the interfaces of go-streams.
type (
	streamFlow interface {
		In() chan<- any
		Out() <-chan any
		Via(streamFlow) streamFlow
		To(streamSink)
	}
	streamSink interface {
		In() chan<- any
		AwaitCompletion()
	}
)

// A collector is a sink that knows nothing of this package.
type collector struct {
	in    chan any
	done  chan struct{}
	items []int
}

func collect() *collector {
	c := &collector{in: make(chan any), done: make(chan struct{})}
	go func() {
		defer close(c.done)
		for item := range c.in {
			c.items = append(c.items, item.(int))
		}
	}()
	return c
}

func (c *collector) In() chan<- any   { return c.in }
func (c *collector) AwaitCompletion() { <-c.done }

func TestFlowInAChain(t *testing.T) {
	double := stage(func(_ context.Context, i int) (int, error) {
		if i < 0 {
			return 0, errBroken
		}
		return 2 * i, nil
	})
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, tc := range map[string]struct {
		ctx     context.Context
		input   []any
		want    []int
		wantErr string
	}{
		"flushes at the end": {t.Context(), []any{1, 2, 3, 4, 5}, []int{4, 8, 12, 16, 20}, ""},
		"stage fails":        {t.Context(), []any{1, -1, 3, 4, 5, 6, 7, 8, 9, 10}, []int{4}, "broken"},
		"wrong type":         {t.Context(), []any{1, "two", 3, 4}, []int{4}, "element 2 has type string, but the stage takes int"},
		"nil element":        {t.Context(), []any{nil, 2}, nil, "element 1 has type <nil>, but the stage takes int"},
		"cancelled":          {cancelled, []any{1, 2, 3}, nil, "context canceled"},
	} {
		t.Run(name, func(t *testing.T) {
			first := operators.NewFlow[streamFlow, streamSink](tc.ctx, double, 3)
			second := operators.NewFlow[streamFlow, streamSink](t.Context(), double, 1)
			var head streamFlow = first
			tail := head.Via(second) // before any input, so it must not block
			fed := make(chan struct{})
			go func() {
				defer close(fed)
				defer close(head.In())
				for _, item := range tc.input {
					head.In() <- item
				}
			}()
			sink := collect()
			tail.To(sink)
			<-fed // the input is drained even after an error

			gotErr := ""
			if err := errors.Join(first.Wait(), second.Wait()); err != nil {
				gotErr = err.Error()
			}
			if !slices.Equal(sink.items, tc.want) || gotErr != tc.wantErr {
				t.Errorf("got %v and %q, want %v and %q", sink.items, gotErr, tc.want, tc.wantErr)
			}
		})
	}
}
