// Package backtest chooses groups on a log's past, and shows what they drew afterwards.
//
// The cut is the time that parts the two. A group's responses are those to what its members posted
// from the cut on. Its readers are the distinct people, other than its members, who gave them.
// Nothing at or after the cut has a say in any choice.
package backtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/learn"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/parse/when"
	"github.com/tamics/tamics/stages"
)

// Options say where to cut, and how to choose.
type Options struct {
	CutShare float64   // of the log's events that lie in the past
	CutTime  time.Time // or else the cut itself
	Learn    learn.Options
	Model    stages.Model  // without the settings that reading and fading have already applied
	Query    formats.Query // each topic's query, without its topics
	Stages   stages.Options
	// KeepFading lets a backtest of responses choose scale and eta together, since the user gave neither.
	KeepFading bool
}

// cut returns the time from which events are hidden. There are events on both sides of it.
func (o Options) cut(times learn.Timeline) (int64, error) {
	if len(times) == 0 {
		return 0, fmt.Errorf("%w: it has no events", learn.ErrThin)
	}
	cut := o.CutTime.UnixMicro()
	if o.CutTime.IsZero() {
		cut = times.At(o.CutShare)
	}
	if first, last := times[0], times.At(1); cut <= first || cut >= last {
		return 0, fmt.Errorf("the log runs from %s to %s, so a cut at %s leaves nothing to choose on, or nothing to judge by; give another --cut",
			formatTime(first), formatTime(last), formatTime(cut))
	}
	return cut, nil
}

func formatTime(t int64) string { return when.Format(time.UnixMicro(t)) }

// A history is all that a backtest needs of a log, of either kind. Times are microseconds since 1970.
type history struct {
	start, cut, end int64
	halfLife        time.Duration
	users           []string
	topics          []topicHistory
	graph           learn.Source // of the past
}

// A topicHistory is one topic's part of a history. Its slices of numbers are by user.
type topicHistory struct {
	name      string
	responses float64   // in the past, after fading
	listeners []float64 // in the past
	lately    []float64 // responses in the past's last part
	forecast  []float64 // of the responses afterwards
	later     []learn.Response
}

// A Method is a way to choose a group.
type Method int

// The methods. The last two are the plain rankings, which a line of SQL would give.
const (
	Community Method = iota
	Seeds
	MostListeners
	MostResponses
	methods
)

func (m Method) String() string {
	return [...]string{"community", "seeds", "most listeners", "most responses lately"}[m]
}

// A Group is what one method chose, and how that turned out.
type Group struct {
	Members             []string
	Responses, Forecast float64
	arrivals            []int64 // when each reader first responded, in order
}

// Readers counts the distinct people outside the group who responded to it.
func (g Group) Readers() int { return len(g.arrivals) }

// A Topic is one topic's groups, which all have the community's size.
type Topic struct {
	Name     string
	Groups   [methods]Group // all empty if there is no community
	Warnings []string
}

func (t Topic) chosen() bool { return len(t.Groups[Community].Members) > 0 }

// A Report is the outcome of a backtest.
type Report struct {
	Start, Cut, End time.Time
	HalfLife        time.Duration
	Model           stages.Model // with the values that auto chose
	Query           formats.Query
	LoweredEta      bool    // it was lowered in place of the scale
	Learned         bool    // the chances were learned from follows and actions
	Topics          []Topic // the one with the most responses in the past first
}

func (h *history) run(ctx context.Context, o Options) (*Report, error) {
	snapshot, err := h.snapshot(ctx, o)
	if err != nil {
		return nil, err
	}
	r := &Report{Start: time.UnixMicro(h.start), Cut: time.UnixMicro(h.cut), End: time.UnixMicro(h.end),
		HalfLife: h.halfLife, Model: snapshot.Model(), Query: o.Query}
	const entryBytes = 64 // of a map, at its emptiest
	if err := memory.Need(entryBytes * len(h.users)); err != nil {
		return nil, err
	}
	number := make(map[string]int32, len(h.users))
	for u, id := range h.users {
		number[id] = int32(u)
	}
	slices.SortStableFunc(h.topics, func(a, b topicHistory) int { return cmp.Compare(b.responses, a.responses) })
	for i, past := range h.topics {
		o.Learn.Progress("choosing groups", int64(i), int64(len(h.topics)))
		topic, err := h.choose(ctx, snapshot, past, o)
		if err != nil {
			return nil, err
		}
		for m := range topic.Groups {
			past.measure(&topic.Groups[m], number)
		}
		r.Topics = append(r.Topics, topic)
	}
	return r, nil
}

// snapshot builds the past's graph, just as a query would.
func (h *history) snapshot(ctx context.Context, o Options) (*stages.Snapshot, error) {
	graph, err := stages.NewSupergraph(o.Model)
	if err != nil {
		return nil, err
	}
	err = h.graph.Read(ctx, func(b formats.Batch) error {
		bad, err := graph.Apply(b, formats.Edges)
		if len(bad) > 0 {
			return errors.New(bad[0].Cause)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	o.Learn.Progress("building the graph", 0, 0)
	snapshot := graph.Snapshot()
	for _, warning := range graph.Warnings() {
		o.Learn.Warn(warning)
	}
	return snapshot, nil
}

// choose picks a topic's groups.
func (h *history) choose(ctx context.Context, snapshot *stages.Snapshot, past topicHistory, o Options) (Topic, error) {
	topic := Topic{Name: past.name}
	query := o.Query
	for _, method := range []Method{Community, Seeds} {
		row, err := ask(ctx, snapshot, past.name, query, o.Stages)
		if err != nil {
			return topic, err
		}
		for _, warning := range row.Warnings {
			if !slices.Contains(topic.Warnings, warning) {
				topic.Warnings = append(topic.Warnings, warning)
			}
		}
		if topic.Groups[method].Members = row.Members; !topic.chosen() {
			return topic, nil
		}
		query.Kind, query.Top = "seeds", len(row.Members)
	}
	size := len(topic.Groups[Community].Members)
	topic.Groups[MostListeners].Members = h.top(size, past.listeners, past.lately)
	topic.Groups[MostResponses].Members = h.top(size, past.lately, past.listeners)
	return topic, nil
}

// top returns the n users with the highest scores. Ties go by a second score, and then by id.
func (h *history) top(n int, score, second []float64) []string {
	var order []int
	for u := range h.users {
		if score[u] > 0 || second[u] > 0 {
			order = memory.Append(order, u)
		}
	}
	slices.SortFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(score[b], score[a]), cmp.Compare(second[b], second[a]), cmp.Compare(h.users[a], h.users[b]))
	})
	var ids []string
	for _, u := range order[:min(n, len(order))] {
		ids = append(ids, h.users[u])
	}
	return ids
}

// measure fills in what a group drew.
func (t topicHistory) measure(g *Group, number map[string]int32) {
	member := map[int32]bool{}
	for _, id := range g.Members {
		member[number[id]] = true
		g.Forecast += t.forecast[number[id]]
	}
	first := map[int32]int64{}
	for _, r := range t.later {
		if !member[r.Src] {
			continue
		}
		g.Responses += r.Credit
		if at, seen := first[r.Dst]; !member[r.Dst] && (!seen || r.At < at) {
			first[r.Dst] = r.At
		}
	}
	g.arrivals = slices.Sorted(maps.Values(first))
}
