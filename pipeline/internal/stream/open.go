package stream

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/kafka"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/output/jsonout"
	"github.com/tamics/tamics/operators"
	"github.com/tamics/tamics/pipeline/internal/state"
	"github.com/tamics/tamics/stages"
)

// Each kind of lane has its own prefix in the journal.
const (
	eventLanes         = "events/"      // the rejected events of a partition
	graphFileLanes     = "graph-files/" // the rejected rows of the graph's files
	attributeFileLanes = "attribute-files/"
	queryLanes         = "queries/"
	queryFileLanes     = "query-files/"
	standingLanes      = "standing/"       // the later answers of a standing query
	tableLanes         = "standing-topic/" // no rows; how far a table's topic has been read
)

// open gets the graph from which the topics are followed: a checkpoint, or else the files.
func (g *graph) open(ctx context.Context) (err error) {
	defer memory.Recover(&err)
	if len(g.s.Events) == 0 {
		snapshot, err := g.loadFiles(ctx, state.Checkpoint{})
		if err == nil {
			g.change(func(v *view) { v.snapshot = snapshot })
		}
		return err
	}
	stored, err := g.s.dir.LoadCheckpoint()
	if err != nil {
		return err
	}
	c := stored
	if c.Graph == nil {
		c.Lineage = rand.Text()[:8]
	} else if c.Graph, err = g.resume(c); err != nil {
		return err
	}
	g.applied = positionsIn(c)
	g.origin.open(c)
	g.s.delivery.forget(func(lane string) bool {
		return strings.HasPrefix(lane, eventLanes) && !strings.HasPrefix(lane, eventLanes+c.Lineage)
	})
	for i := range g.s.Events { // before the files, so that "latest" is now and not when they are read
		if err := g.openTopic(ctx, &g.s.Events[i], c); err != nil {
			return err
		}
	}
	g.s.warn(g.origin.warnings())
	unchanged := c.Graph == stored.Graph && c.Graph != nil
	if c.Graph, err = g.loadFiles(ctx, c); err != nil {
		return err
	}
	g.named = g.named || len(c.Graph.Topics().Names) > 0
	g.super = stages.ResumeSupergraph(c.Graph)
	g.super.FreezeTopics()
	g.super.SetThreads(g.s.Task.Threads)
	g.super.HoldAuto(true) // until the graph has caught up
	if c.Index != nil && (g.s.Index == nil || g.s.Index.Settings != c.Index.Settings || c.Graph.WithIndex(c.Index.Index).Index() == nil) {
		c.Index = nil
	}
	g.changed = c.Changes
	g.change(func(v *view) { v.snapshot, v.changes, v.index = c.Graph, c.Changes, c.Index })
	if unchanged && len(g.applied) == len(stored.Offsets) && maps.Equal(g.origin.readings, stored.Readings) {
		return nil
	}
	return g.save(g.checkpointOf(g.current.Load()), true) // at once, or after a crash "latest" would mean something else
}

// resume returns a checkpoint's graph under the present settings, or says why that takes a rebuild.
func (g *graph) resume(c state.Checkpoint) (*stages.Snapshot, error) {
	const rebuild = "or remove the checkpoints to build the graph again from its sources, if they still hold all of it"
	for name := range c.Offsets { // under a new name, the same events would be applied twice
		if !slices.ContainsFunc(g.s.Events, func(t Topic) bool { return t.name() == name }) {
			return nil, fmt.Errorf("the checkpoint in %s holds the events of %s, which is no longer a source: list that topic again, %s",
				g.s.StateDir, strings.Replace(name, "/", " topic ", 1), rebuild)
		}
	}
	snapshot, err := c.Graph.WithModel(g.s.Model)
	if err != nil {
		return nil, fmt.Errorf("the checkpoint in %s was made with other graph settings (%w): set them back, %s", g.s.StateDir, err, rebuild)
	}
	g.s.Log.Info("resuming from a checkpoint; the graph's files are not read again", "epoch", snapshot.Epoch(), "offsets", c.Offsets)
	for _, name := range snapshot.Topics().Names {
		if !slices.Contains(c.Graph.Topics().Names, name) && c.Graph.Vertices() > 0 {
			g.s.Log.Warn(fmt.Sprintf("the topic %q is new in graph.topic_names: earlier events that had it were rejected, "+
				"and are not in the graph; send them again from sinks.rejected", name))
		}
	}
	return snapshot, nil
}

// openTopic finds where a topic goes on. No query may be answered before a stored position is checked.
func (g *graph) openTopic(ctx context.Context, t *Topic, c state.Checkpoint) error {
	name := t.name()
	g.origin.noteReading(g.s.Log, t, c.Readings[name])
	if stored, known := g.applied[name]; known {
		g.origin.noteTrimmed(t, c.Trimmed[name])
		if _, err := t.Client.AtLeast(ctx, len(stored)); err != nil {
			return err
		}
		for partition, position := range stored {
			if err := t.Client.Confirm(ctx, int32(partition), lastRead(position)); err != nil {
				return err
			}
		}
		return g.origin.noteOverdue(ctx, t, stored)
	}
	offsets, err := t.Client.Resolve(ctx, t.Start)
	if err != nil {
		return err
	}
	trimmed, err := t.Client.Trimmed(ctx, t.Start, offsets)
	g.origin.noteTrimmed(t, trimmed)
	g.applied[name] = kafka.At(offsets)
	return err
}

// lastRead gives a position's digest. For one that was stored without, it gives at least the offset.
func lastRead(p kafka.Position) kafka.Digest {
	return cmp.Or(p.Last, kafka.Digest{Offset: max(p.Next-1, 0)})
}

// loadFiles reads what a checkpoint, which may be empty, does not hold for good. Files of attributes are
// read again at each start, unless that would undo the events of a topic.
func (g *graph) loadFiles(ctx context.Context, c state.Checkpoint) (snapshot *stages.Snapshot, err error) {
	if snapshot = c.Graph; snapshot == nil {
		snapshot, err = g.loadInLane(ctx, graphFileLanes, g.s.Load)
	}
	followed := slices.ContainsFunc(g.s.Events, func(t Topic) bool { return t.Options.Role == formats.Attributes && c.Offsets[t.name()] != nil })
	if err != nil || followed || g.s.LoadAttributes == nil {
		return snapshot, err
	}
	return g.loadInLane(ctx, attributeFileLanes, func(ctx context.Context, rejected sink) (*stages.Snapshot, error) {
		return g.s.LoadAttributes(ctx, snapshot, rejected)
	})
}

// loadInLane delivers the bad rows of some files, unless an earlier start has delivered the same ones.
func (g *graph) loadInLane(ctx context.Context, lanes string, load func(context.Context, sink) (*stages.Snapshot, error)) (*stages.Snapshot, error) {
	var bad []formats.Batch
	var line []byte
	digest := sha256.New()
	snapshot, err := load(ctx, operators.SinkFunc[formats.Batch](func(_ context.Context, b formats.Batch) error {
		bad = append(bad, b)
		for row := range b.Len() {
			line = jsonout.AppendRow(line[:0], b.Record, row)
			digest.Write(line)
		}
		return nil
	}))
	if err != nil {
		return nil, err
	}
	lane := fmt.Sprintf("%s%.8x", lanes, digest.Sum(nil))
	g.s.delivery.forget(func(old string) bool { return old != lane && strings.HasPrefix(old, lanes) })
	delivered, rows := g.s.delivery.reached(lane).Next, int64(0)
	for _, b := range bad {
		before := rows
		if rows += int64(b.Len()); rows <= delivered {
			continue
		}
		j := &job{lane: lane, mark: state.Mark{Next: rows}}
		j.rows[rejected] = formats.Batch{Record: b.Record.NewSlice(max(delivered-before, 0), rows-before)}
		if err := g.s.delivery.submit(ctx, j); err != nil {
			return nil, err
		}
	}
	return snapshot, nil
}
