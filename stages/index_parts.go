package stages

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"runtime/debug"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/tamics/tamics/internal/flat"
	"github.com/tamics/tamics/operators"
)

// IndexParts keeps the finished parts of a build, so that it can resume, or be shared among
// processes. Names are fit for files, and differ between builds. It must be safe for concurrent use.
type IndexParts interface {
	// Load returns nil, and no error, unless the part is there and intact.
	Load(ctx context.Context, name string) ([]byte, error)
	Save(ctx context.Context, name string, data []byte) error
}

// A share is every nth part, from part i. With n = 0 it is none, and all must be there.
type share struct{ i, n int }

// A phase builds like items, which are saved a few to a part.
type phase struct {
	name, step     string
	items, perPart int
	build          func(ctx context.Context, worker, item int) (flat.Arrays, error)
	decode         func(r *flat.Reader, item int)
}

func (p phase) span(part int) (lo, hi int) { return part * p.perPart, min(p.items, (part+1)*p.perPart) }

func (b *build) partName(p phase, part int) string {
	return fmt.Sprintf("%s-%s-%d", b.id, p.name, part+1)
}

// run does this build's share of a phase, and returns how many items it had to build.
func (b *build) run(ctx context.Context, p phase) (built int64, err error) {
	b.tidy()
	var todo []int
	var done atomic.Int64
	for part := 0; part*p.perPart < p.items; part++ {
		if b.n > 0 && part%b.n != b.i {
			continue
		}
		lo, hi := p.span(part)
		switch loaded, err := b.load(ctx, p, part); {
		case err != nil:
			return 0, err
		case loaded:
			done.Add(int64(hi - lo))
		case b.n == 0:
			return 0, fmt.Errorf("part %s is missing or damaged: every shard must have finished, with the same graph, settings and seed as the merge", b.partName(p, part))
		default:
			todo, built = append(todo, part), built+int64(hi-lo)
		}
	}
	total := done.Load() + built
	if b.n > 0 && built < total {
		b.Log.Info(fmt.Sprintf("resumed %s, with %d%% done", p.step, 100*done.Load()/total))
	}
	b.Progress(p.step, done.Load(), total)
	group, ctx := newCrew(ctx, b.Threads)
	var next atomic.Int64
	for worker := range min(b.Threads, len(todo)) {
		group.Go(func() (err error) {
			for i := next.Add(1); err == nil && i <= int64(len(todo)); i = next.Add(1) {
				err = b.buildPart(ctx, p, worker, todo[i-1], func() { b.Progress(p.step, done.Add(1), total) })
			}
			return err
		})
	}
	return built, group.Wait()
}

func (b *build) load(ctx context.Context, p phase, part int) (bool, error) {
	if b.Parts == nil {
		return false, nil
	}
	data, err := b.Parts.Load(ctx, b.partName(p, part))
	r := flat.NewReader(data)
	for item, end := p.span(part); item < end; item++ {
		p.decode(r, item)
	}
	return r.Close() == nil, err
}

func (b *build) buildPart(ctx context.Context, p phase, worker, part int, advance func()) error {
	var all flat.Arrays
	for item, end := p.span(part); item < end; item++ {
		a, err := p.build(ctx, worker, item)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		all = append(all, a...)
		advance()
	}
	b.tidy()
	if b.Parts == nil {
		return nil
	}
	return b.Parts.Save(ctx, b.partName(p, part), bytes.Join(all, nil))
}

// From leastTidied arcs on, a collection takes under a hundredth as long as a part.
const leastTidied = 1 << 22

// tidy gives a large build's garbage back. The collector would wait until it was as large as the graph and the index together.
func (b *build) tidy() {
	if b.snapshot.graph.Arcs() >= leastTidied {
		debug.FreeOSMemory()
	}
}

// A crew runs the goroutines of a build. A panic in one becomes an error, since no caller could recover it.
type crew struct{ *errgroup.Group }

func newCrew(ctx context.Context, threads int) (crew, context.Context) {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(threads)
	return crew{group}, ctx
}

func (c crew) Go(work func() error) {
	c.Group.Go(func() (err error) {
		defer operators.Catch(&err)
		return work()
	})
}
