package operators_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/tamics/tamics/operators"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var errBroken = errors.New("broken")

type (
	source = operators.Source[int]
	stage  = operators.StageFunc[int, int]
)

// count emits 0, 1, 2 and so on, for ever if n is negative, and then returns end.
func count(n int, end error) source {
	return operators.SourceFunc[int](func(_ context.Context, emit func(int) error) error {
		for i := 0; i != n; i++ {
			if err := emit(i); err != nil {
				return err
			}
		}
		return end
	})
}

func upTo(n int) (items []int) {
	for i := range n {
		items = append(items, i)
	}
	return items
}

type recorder[T any] struct {
	items           []T
	commits, closes int
	onWrite         func(T) error
	commitErr       error
}

func (r *recorder[T]) Write(_ context.Context, item T) error {
	r.items = append(r.items, item)
	if r.onWrite != nil {
		return r.onWrite(item)
	}
	return nil
}
func (r *recorder[T]) Commit(context.Context) error { r.commits++; return r.commitErr }
func (r *recorder[T]) Close() error                 { r.closes++; return nil }

var same = stage(func(_ context.Context, i int) (int, error) { return i, nil })

// wrappers lists every operator, in a form that leaves items as they are.
var wrappers = map[string]func(source) source{
	"Buffer":   func(s source) source { return operators.Buffer(3, s) },
	"Concat":   func(s source) source { return operators.Concat(operators.Items[int](), s) },
	"Map":      func(s source) source { return operators.Map(s, operators.Chain(same, same)) },
	"Parallel": func(s source) source { return operators.Parallel(s, same, 3, 7) },
	"Gather": func(s source) source {
		return operators.SourceFunc[int](func(ctx context.Context, emit func(int) error) error {
			return operators.Gather(s, 4, time.Millisecond, nil).Read(ctx, func(group []int) error {
				return operators.Items(group...).Read(ctx, emit)
			})
		})
	},
}

func TestEveryOperatorEndsCleanly(t *testing.T) {
	for name, wrap := range wrappers {
		check := func(t *testing.T, sink *recorder[int], err, wantErr error, items, commits int) {
			t.Helper()
			if !errors.Is(err, wantErr) || sink.commits != commits || sink.closes != 1 {
				t.Errorf("error %v, %d commits, %d closes; want %v, %d, 1", err, sink.commits, sink.closes, wantErr, commits)
			}
			if items >= 0 && !slices.Equal(sink.items, upTo(items)) {
				t.Errorf("got %v, want 0 to %d", sink.items, items-1)
			}
		}
		t.Run(name+"/end", func(t *testing.T) {
			sink := &recorder[int]{}
			check(t, sink, operators.Run(t.Context(), wrap(count(100, nil)), sink), nil, 100, 1)
		})
		t.Run(name+"/source fails", func(t *testing.T) {
			sink := &recorder[int]{}
			check(t, sink, operators.Run(t.Context(), wrap(count(50, errBroken)), sink), errBroken, 50, 0)
		})
		t.Run(name+"/sink fails", func(t *testing.T) {
			sink := &recorder[int]{onWrite: func(i int) error { return map[int]error{9: errBroken}[i] }}
			check(t, sink, operators.Run(t.Context(), wrap(count(-1, nil)), sink), errBroken, 10, 0)
		})
		t.Run(name+"/cancelled", func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			sink := &recorder[int]{onWrite: func(int) error { cancel(); return nil }}
			check(t, sink, operators.Run(ctx, wrap(count(1000, nil)), sink), context.Canceled, -1, 0)
		})
		t.Run(name+"/panics", func(t *testing.T) {
			bomb := stage(func(context.Context, int) (int, error) { panic("boom") })
			for _, tc := range []struct {
				source source
				sink   *recorder[int]
			}{
				{operators.SourceFunc[int](func(context.Context, func(int) error) error { panic("boom") }), &recorder[int]{}},
				{operators.Map(count(-1, nil), bomb), &recorder[int]{}},
				{operators.Parallel(count(-1, nil), bomb, 2, 4), &recorder[int]{}},
				{count(-1, nil), &recorder[int]{onWrite: func(int) error { panic("boom") }}},
			} {
				err := operators.Run(t.Context(), wrap(tc.source), tc.sink)
				if err == nil || !strings.Contains(err.Error(), "panic: boom") || !strings.Contains(err.Error(), "operators_test.go") {
					t.Errorf("got %v, want the panic and its stack", err)
				}
				check(t, tc.sink, nil, nil, -1, 0)
			}
		})
	}
}

func TestChainTurnsAPanicIntoAnError(t *testing.T) {
	bomb := stage(func(context.Context, int) (int, error) { panic("boom") })
	if _, err := operators.Chain(same, bomb).Process(t.Context(), 1); err == nil || !strings.Contains(err.Error(), "panic: boom") {
		t.Errorf("got %v, want the panic", err)
	}
}

func TestParallelKeepsOrderWithinItsBounds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const workers, window, n = 4, 9, 500
		var started, busy, mostBusy, written, mostAhead atomic.Int64
		raise := func(most *atomic.Int64, to int64) {
			for old := most.Load(); to > old && !most.CompareAndSwap(old, to); old = most.Load() {
			}
		}
		work := stage(func(_ context.Context, i int) (int, error) {
			raise(&mostAhead, started.Add(1)-written.Load())
			raise(&mostBusy, busy.Add(1))
			time.Sleep(time.Millisecond << rand.New(rand.NewPCG(1, uint64(i))).IntN(12))
			busy.Add(-1)
			return i, nil
		})
		sink := &recorder[int]{onWrite: func(int) error { written.Add(1); return nil }}
		if err := operators.Run(t.Context(), operators.Parallel(count(n, nil), work, workers, window), sink); err != nil {
			t.Fatal(err)
		}
		if !slices.Equal(sink.items, upTo(n)) {
			t.Errorf("out of order: %v", sink.items)
		}
		if mostBusy.Load() != workers || mostAhead.Load() != window {
			t.Errorf("%d busy and %d in flight at most, want %d and %d", mostBusy.Load(), mostAhead.Load(), workers, window)
		}
	})
}

func TestParallelReportsTheFirstErrorInInputOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		work := stage(func(ctx context.Context, i int) (int, error) {
			switch i {
			case 5:
				time.Sleep(time.Second)
				return 0, errBroken
			case 6:
				return 0, errors.New("sooner, but later in the input")
			case 7:
				<-ctx.Done()
			}
			return i, nil
		})
		sink := &recorder[int]{}
		err := operators.Run(t.Context(), operators.Parallel(count(-1, nil), work, 4, 8), sink)
		if !errors.Is(err, errBroken) || !slices.Equal(sink.items, upTo(5)) {
			t.Errorf("got %v after %v", err, sink.items)
		}
	})
}

func TestBufferMergesAndOneFailureStopsAll(t *testing.T) {
	sink := &recorder[int]{}
	if err := operators.Run(t.Context(), operators.Buffer(2, count(3, nil), operators.Items(3, 4)), sink); err != nil {
		t.Fatal(err)
	}
	if slices.Sort(sink.items); !slices.Equal(sink.items, upTo(5)) {
		t.Errorf("got %v", sink.items)
	}
	if err := operators.Run(t.Context(), operators.Buffer(2, count(-1, nil), count(3, errBroken))); !errors.Is(err, errBroken) {
		t.Errorf("got %v", err)
	}
}

func TestGatherFlushesWhenFullLateOrIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		timed := operators.SourceFunc[int](func(_ context.Context, emit func(int) error) error {
			for i, pause := range []time.Duration{1, 1, 1, 1, 20, 1, 1, 1} {
				time.Sleep(pause * time.Millisecond)
				if err := emit(i); err != nil {
					return err
				}
			}
			return nil
		})
		sink := &recorder[[]int]{}
		groups := operators.Gather(timed, 3, 10*time.Millisecond, func(i int) bool { return i == 5 })
		if err := operators.Run(t.Context(), groups, sink); err != nil {
			t.Fatal(err)
		}
		if want := [][]int{{0, 1, 2}, {3}, {4, 5}, {6, 7}}; !slices.EqualFunc(sink.items, want, slices.Equal) {
			t.Errorf("got %v, want %v", sink.items, want)
		}
	})
}

func TestAFailedCommitStopsTheRestAndClosesAll(t *testing.T) {
	first, second := &recorder[int]{commitErr: errBroken}, &recorder[int]{}
	err := operators.Run(t.Context(), count(3, nil), first, second)
	if !errors.Is(err, errBroken) || len(second.items) != 3 || second.commits != 0 || first.closes != 1 || second.closes != 1 {
		t.Errorf("got %v, %+v, %+v", err, first, second)
	}
}

func BenchmarkParallelThenGather(b *testing.B) {
	groups := operators.Gather(operators.Parallel(count(b.N, nil), same, 2, 256), 1024, time.Millisecond, nil)
	if err := operators.Run(b.Context(), groups); err != nil {
		b.Fatal(err)
	}
}
