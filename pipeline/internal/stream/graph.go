package stream

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/kafka"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/pipeline/internal/state"
	"github.com/tamics/tamics/stages"
)

// logBadEvery keeps a topic that is full of bad events from filling the log.
const logBadEvery = 10 * time.Second

// A syncRequest asks for a snapshot that holds every event before some offsets.
type syncRequest struct {
	ends    map[string][]int64
	granted chan struct{}
	asker   context.Context // it ends when nobody waits any more
}

// A graph follows the event topics, and publishes snapshots. One goroutine applies all events.
type graph struct {
	s        *service
	current  atomic.Pointer[view]
	changing sync.Mutex    // held while current is replaced
	changes  signal        // fires after that
	caughtUp chan struct{} // closed when queries may begin
	updates  chan update
	syncs    chan syncRequest
	finalErr error // of the last checkpoint
	origin   origin

	// The rest belongs to the applying goroutine.
	super       *stages.Supergraph
	applied     positions
	changed     float64 // edges, counting a vertex event as its share of them
	waiting     []syncRequest
	live        bool             // it has caught up, and publishes without being asked
	unpublished bool             // some events are in no snapshot yet
	publishDue  <-chan time.Time // set while a live graph has such events
	publishedAt time.Time
	unreported  bool // some rejected events may not be durable yet
	decided     bool // an automatic setting was chosen, and is in no checkpoint yet
	loggedBad   time.Time
	named       bool // the settings or the log have said what the topics are
}

func newGraph(s *service) *graph {
	g := &graph{s: s, caughtUp: make(chan struct{}), updates: make(chan update, 2), syncs: make(chan syncRequest), named: len(s.Model.TopicNames) > 0}
	g.current.Store(&view{})
	g.addIndexMetrics()
	return g
}

func (g *graph) snapshot() *stages.Snapshot { return g.current.Load().indexed }

// sync returns once the snapshot holds every event that is in Kafka now.
func (g *graph) sync(ctx context.Context) error {
	if len(g.s.Events) == 0 {
		return nil
	}
	request := syncRequest{ends: map[string][]int64{}, granted: make(chan struct{}), asker: ctx}
	for _, t := range g.s.Events {
		ends, err := t.Client.Ends(ctx)
		if err == nil { // or the ends of a topic that was made anew could pass for reached
			err = t.Client.Confirmed(ctx)
		}
		if err != nil {
			return err
		}
		request.ends[t.name()] = ends
	}
	if err := send(ctx, g.syncs, request); err != nil {
		return err
	}
	return wait(ctx, request.granted)
}

// run opens the graph and keeps it current, until ctx ends.
func (g *graph) run(ctx context.Context) error {
	if err := g.open(ctx); err != nil {
		return withGraphRemedy(memory.During("opening the graph", err))
	}
	group, ctx := errgroup.WithContext(ctx)
	for i := range g.s.Events {
		t := &g.s.Events[i]
		from := slices.Clone(g.applied[t.name()])
		group.Go(func() error { return g.follow(ctx, t, from) })
	}
	if len(g.s.Events) > 0 {
		group.Go(func() error { return memory.During("growing the graph", g.applyAll(ctx)) })
	}
	if g.s.Index != nil {
		group.Go(func() error { return g.refreshIndex(ctx) })
	}
	group.Go(func() error {
		if err := g.sync(ctx); err != nil {
			return err
		}
		g.s.Log.Info("the graph has caught up", "epoch", g.snapshot().Epoch())
		g.s.health.caughtUp.Store(true)
		close(g.caughtUp)
		return nil
	})
	return group.Wait()
}

// applyAll applies updates until ctx ends, and then writes a last checkpoint. A graph that outgrows the
// memory ends the worker: one that dropped events would answer wrongly.
func (g *graph) applyAll(ctx context.Context) (err error) {
	defer memory.Recover(&err)
	checkpoints := newCheckpointer(g)
	defer checkpoints.close()
	for {
		var err error
		select {
		case <-ctx.Done():
			g.finalErr = checkpoints.last()
			return ctx.Err()
		case u := <-g.updates:
			err = g.apply(u)
		case <-g.publishDue:
			g.publish()
		case request := <-g.syncs:
			g.waiting = append(g.waiting, request)
		case <-checkpoints.due.C:
			checkpoints.begin()
		case outcome := <-checkpoints.done:
			err = checkpoints.ended(outcome)
		}
		if err != nil {
			return err // the graph may hold half of an update, so it gets no checkpoint
		}
		g.waiting = slices.DeleteFunc(g.waiting, g.settle)
		if g.unpublished && g.publishDue == nil && g.live {
			// The other half of the allowance is for fetching, and for the snapshot itself.
			g.publishDue = time.After(g.s.MaxStaleness/2 - time.Since(g.publishedAt))
		}
		if g.decided { // or after a crash it would be chosen again, on another graph
			checkpoints.begin()
		}
	}
}

// settle grants a request whose events have all been applied. It reports whether the request is over.
func (g *graph) settle(request syncRequest) bool {
	if !g.applied.reach(request.ends) {
		return request.asker.Err() != nil
	}
	if !g.live { // the first request is that of catching up, after which automatic settings can be chosen
		g.super.HoldAuto(false)
		g.live, g.unpublished = true, true
	}
	g.publish()
	close(request.granted)
	return true
}

// apply takes an update into the graph, and moves its partition's position past it.
func (g *graph) apply(u update) error {
	began, role, name := time.Now(), u.topic.Options.Role, u.topic.name()
	var bad []formats.Rejection
	for _, b := range u.batches {
		g.s.warn(b.Warnings)
		rejections, err := g.super.Apply(b, role)
		if err != nil {
			return fmt.Errorf("topic %s, partition %d: %w", u.topic.Client.Topic(), u.chunk.Partition, err)
		}
		bad = append(bad, rejections...)
		events := float64(max(b.Len()+len(b.Rejected)-len(rejections), 0))
		g.s.metrics.events.WithLabelValues(role.String()).Add(events)
		if role == formats.Vertices {
			events *= max(1, float64(g.snapshot().Edges())/float64(g.snapshot().Vertices()+1))
		}
		if role != formats.Attributes { // the index does not depend on them
			g.changed += events
		}
	}
	if len(u.batches) > 0 {
		g.unpublished = true
		g.s.metrics.observe("apply", began)
	}
	if u.chunk.Compacted {
		g.origin.noteCompaction(u, g.s.Model.Duplicates == "sum" && role != formats.Attributes)
		g.s.warn(g.origin.warnings())
	}
	if u.chunk.Next >= u.chunk.End {
		delete(g.origin.overdue, partition{u.topic, u.chunk.Partition})
	}
	if err := g.report(u, bad); err != nil {
		return err
	}
	if had := len(g.applied[name]); had <= int(u.chunk.Partition) {
		g.s.warn([]string{fmt.Sprintf("topic %s has gained partitions: one edge's events may now lie in two, "+
			"and are applied in the order of their records' timestamps", u.topic.Client.Topic())})
		g.applied[name] = append(g.applied[name], make([]kafka.Position, int(u.chunk.Partition)+1-had)...)
	}
	g.applied[name][u.chunk.Partition] = u.chunk.Position
	g.s.health.note(u.topic, u.chunk, behindAfter+g.s.MaxStaleness)
	return nil
}

// report delivers rejected events. After a crash the events since the checkpoint are applied again,
// but those of their rejections that the journal holds are not delivered again.
func (g *graph) report(u update, bad []formats.Rejection) error {
	if len(bad) == 0 {
		return nil
	}
	lane := fmt.Sprintf("%s%s/%s/%d", eventLanes, g.origin.lineage, u.topic.name(), u.chunk.Partition)
	reported := g.s.delivery.reached(lane).Next
	if bad = slices.DeleteFunc(bad, func(r formats.Rejection) bool { return r.Place.Row < reported }); len(bad) == 0 {
		return nil
	}
	g.s.metrics.rejected.WithLabelValues(u.topic.Options.Role.String()).Add(float64(len(bad)))
	if time.Since(g.loggedBad) > logBadEvery {
		g.loggedBad = time.Now()
		g.s.Log.Warn("bad events were set aside", "count", len(bad), "first", bad[0].Error())
	}
	g.unreported = true
	j := &job{lane: lane, mark: state.Mark{Next: u.chunk.Next}}
	j.rows[rejected] = formats.EncodeRejections(bad)
	return g.s.delivery.submit(g.s.work, j)
}

// publish lets queries see all that was applied.
func (g *graph) publish() {
	if !g.unpublished {
		return
	}
	began := time.Now()
	defer func() { g.unpublished, g.publishDue, g.publishedAt = false, nil, time.Now() }()
	snapshot := g.super.Snapshot()
	g.s.warn(g.super.Warnings())
	for _, note := range g.super.Notes() {
		g.s.Log.Info(note)
		g.decided = true
	}
	if names := snapshot.Topics().Names; !g.named && len(names) > 0 {
		g.named = true
		g.s.Log.Warn("inferred topics: " + strings.Join(names, ", ") + "; an event with any other is rejected, so set graph.topic_names")
	}
	if snapshot != g.current.Load().snapshot {
		g.s.metrics.observe("snapshot", began)
		g.change(func(v *view) { v.snapshot, v.changes = snapshot, g.changed })
	}
}
