package stages

import (
	"cmp"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/ingest/attributes"
	"github.com/tamics/tamics/internal/ingest/decode"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/parse/colname"
	"github.com/tamics/tamics/internal/parse/when"
	"github.com/tamics/tamics/internal/text/printable"
)

// A Supergraph is the stage that keeps the graph, with all its topics, up to date with events.
// It is for one goroutine at a time; its snapshots are for any number.
type Supergraph struct {
	model      Model
	decoder    *decode.Decoder
	builder    *graph.Builder
	attributes attributes.Builder
	edgeTopics int // how many topics there were after the last edges
	last       *Snapshot
	audit      audit
	notes      []string
	threads    int
	snapshots  int64

	open     autos
	held     bool  // automatic values must wait
	chosenOn int   // the arcs when they were last chosen here, or 0
	chosenIn int64 // and the snapshots that had been made here
}

// NewSupergraph starts from the empty graph.
func NewSupergraph(m Model) (*Supergraph, error) {
	if err := m.Validate(); err != nil {
		return nil, err
	}
	m = m.normalized()
	g := &Supergraph{model: m, decoder: decode.New(m.TopicNames), builder: graph.NewBuilder(m.building()), open: autos{m.AutoScale, m.AutoAlpha}}
	g.decoder.Rules = m.decoding()
	g.builder.SetScale(m.Scale)
	return g, nil
}

// ResumeSupergraph starts from a snapshot, with its model, and goes on from its epoch.
// Events with other topics than the snapshot's are bad rows.
func ResumeSupergraph(s *Snapshot) *Supergraph {
	g := &Supergraph{model: s.model, decoder: decode.Resume(s.topics), builder: graph.Resume(s.graph, s.model.building()), last: s, open: s.open}
	g.decoder.Rules, g.attributes = s.model.decoding(), attributes.Resume(s.facts.table)
	g.builder.SetScale(s.model.Scale)
	return g
}

// FreezeTopics makes an event with a new topic a bad row, as a stream needs.
func (g *Supergraph) FreezeTopics() { g.decoder.Freeze() }

// SetThreads limits the goroutines that Snapshot uses. With 0, as at first, the limit is GOMAXPROCS.
func (g *Supergraph) SetThreads(n int) {
	g.threads = max(n, 0)
	g.builder.SetThreads(n)
}

// HoldAuto says whether Snapshot must wait with choosing the model's automatic values. A stream holds
// them until it has caught up, so that they are not chosen on a part of the graph.
func (g *Supergraph) HoldAuto(hold bool) { g.held = hold }

// Apply takes the good rows of a batch of edges, vertices or attributes, and returns the bad ones. It
// keeps no reference to the batch. An error means that none of it was taken, but after
// ErrOutOfMemory the Supergraph must not be used again.
func (g *Supergraph) Apply(b formats.Batch, role formats.Role) (_ []formats.Rejection, err error) {
	defer memory.Recover(&err)
	if err := memory.NeedLasting(memory.BatchBytes); err != nil {
		return nil, err
	}
	if role == formats.Attributes {
		return g.attributes.Apply(b)
	}
	if role != formats.Edges && role != formats.Vertices {
		return nil, fmt.Errorf("a graph is made of edges, vertices and attributes, not %s", role)
	}
	if role == formats.Vertices {
		g.checkVertexColumns(b)
	}
	decoded, rejections, err := g.decoder.Decode(b, role)
	if err != nil || decoded.Len == 0 {
		return rejections, err
	}
	g.audit.streaming = g.audit.streaming || b.Origin.Stream
	g.builder.SetTopics(len(g.decoder.Topics().Names))
	if role == formats.Edges {
		if g.model.Undirected && g.model.Duplicates == "sum" && colname.HasMark(b.Record.Schema().Metadata(), colname.Mirrored) {
			g.audit.warn("mirrored", "%s is a symmetric matrix, which already gives both directions, so undirected with duplicates sum counts each entry twice; leave undirected out", b.Origin.Source)
		}
		g.edgeTopics = len(g.decoder.Topics().Names)
		return rejections, g.builder.AddEdges(&decoded)
	}
	return rejections, g.builder.AddVertices(&decoded)
}

// checkVertexColumns warns of a file of vertices that is more likely one of attributes.
func (g *Supergraph) checkVertexColumns(b formats.Batch) {
	if g.edgeTopics == 0 || b.Len() == 0 || b.Origin.Stream {
		return
	}
	names, _ := colname.Vertices.Of(b.Record) // the decoder reports any error
	topics := g.decoder.Topics().Names[:g.edgeTopics]
	var others []string
	for _, name := range names {
		if name != "vertex" && name != "op" && name != "" {
			others = append(others, name)
		}
		if slices.Contains([]string{"weights", "topic", "weight"}, name) ||
			slices.ContainsFunc(topics, func(topic string) bool { return colname.Fold(topic) == colname.Fold(name) }) {
			return
		}
	}
	if len(others) > 0 {
		g.audit.warn("profiles", "the columns of the vertices (%s) match none of the edges' topics (%s), so those with numbers become topics of their own; "+
			"for names, costs and the like, use --attributes or sources.attributes", firstFew(others), firstFew(topics))
	}
}

// Snapshot returns the graph of all events so far; the same one if there was no new event.
// After the first, it costs a pass over the vertices and the rows that changed. One that chooses
// automatic values costs as much as a few queries for each topic.
//
// If memory is short it panics with an error that wraps ErrOutOfMemory, which operators.Catch can recover.
func (g *Supergraph) Snapshot() *Snapshot {
	topics := g.decoder.Topics()
	g.builder.SetTopics(len(topics.Names))
	built := g.builder.Build()
	choosing := g.choiceIsDue(built)
	table, sameGraph := g.attributes.Table(), g.last != nil && built == g.last.graph
	if sameGraph && table == g.last.facts.table && !choosing {
		return g.last
	}
	topics.Names = slices.Clone(topics.Names)
	next := &Snapshot{graph: built, model: g.model, topics: topics, epoch: 1, open: g.open, facts: newFacts(built, table), tails: new(reversal)}
	if sameGraph {
		next.tails = g.last.tails
	} else if g.last != nil {
		next.tails = g.last.tails.following(built)
	}
	if g.last != nil {
		next.epoch, next.renumbered = g.last.epoch+1, g.last.renumbered
		if built.Numbering() != g.last.graph.Numbering() {
			next.renumbered = renumberingOf(g.last.graph, built)
		}
	}
	g.snapshots++
	g.checkTime(next)
	if choosing {
		g.choose(next)
	}
	g.last = next
	g.checkGrowth()
	g.audit.check(next, g.builder.Counts())
	return next
}

// choiceIsDue tries again on a graph that was too small when its edges have grown by a quarter, or
// when it has changed and the snapshots have doubled. That keeps the tries few.
func (g *Supergraph) choiceIsDue(built *graph.Graph) bool {
	if g.open == (autos{}) || g.held || built.Arcs() == 0 {
		return false
	}
	return built.Arcs() > g.chosenOn+g.chosenOn/4 || built != g.last.graph && g.snapshots >= 2*g.chosenIn
}

// choose gives s, and all later snapshots, their automatic values.
func (g *Supergraph) choose(s *Snapshot) {
	before, first := s.model, g.chosenOn == 0
	s.choose(cmp.Or(g.threads, runtime.GOMAXPROCS(0)))
	var chosen []string
	if g.open.Scale {
		chosen = append(chosen, fmt.Sprintf("scale auto is %g", s.model.Scale))
	}
	if g.open.Alpha {
		chosen = append(chosen, fmt.Sprintf("alpha auto is %g", s.model.Alpha))
	}
	note := strings.Join(chosen, ", and ")
	g.model, g.open, g.chosenOn, g.chosenIn = s.model, s.open, s.graph.Arcs(), g.snapshots
	switch {
	case s.open == autos{}:
		g.notes = append(g.notes, note)
		g.builder.SetScale(s.model.Scale)
	case first || before.Scale != s.model.Scale || before.Alpha != s.model.Alpha:
		g.notes = append(g.notes, fmt.Sprintf("%s, while no topic has a community at %s at any scale", note, ruleText(ruleOf(formats.DefaultQuery()))))
	}
}

// outgrownAt is the growth after which automatic values are unlikely to suit the graph.
const outgrownAt = 4

func (g *Supergraph) checkGrowth() {
	if g.open == (autos{}) && g.chosenOn > 0 && g.last.graph.Arcs() > outgrownAt*g.chosenOn {
		g.audit.warn("outgrown", "the graph has over %d times the edges that auto chose its values on; "+
			"to choose again, start once with a number in place of auto, and then with auto", outgrownAt)
	}
}

// suddenFade is the half-lives from one snapshot to the next that leave a thousandth of each weight.
const suddenFade = 10

// checkTime says what the times were taken to be, and warns where that is unlikely to be meant.
func (g *Supergraph) checkTime(s *Snapshot) {
	m, now := s.model, s.graph.Now()
	if g.last == nil && !m.AsOf.IsZero() {
		g.notes = append(g.notes, fmt.Sprintf("left out %s after %s", printable.Count(int(g.decoder.Late()), "event"), when.Format(m.AsOf)))
	}
	if now.IsZero() {
		if m.HalfLife > 0 && s.graph.Arcs() > 0 {
			g.audit.warn("timeless", "half_life fades nothing: no edge has a time and weights of its own")
		}
		return
	}
	if g.last == nil || g.last.graph.Now().IsZero() {
		g.notes = append(g.notes, fmt.Sprintf("weights are faded to %s, by half every %s", when.Format(now), when.FormatDuration(m.HalfLife)))
		g.noteFaded(s)
	}
	if g.last != nil && !g.held && g.last.graph.Arcs() > 0 && !g.last.Now().IsZero() && s.graph.Age()-g.last.graph.Age() > suddenFade {
		g.audit.warn("leap", "now has leapt from %s to %s, which fades the earlier edges to almost nothing; an event with no time takes its record's timestamp",
			when.Format(g.last.Now()), when.Format(now))
	}
}

// noteFaded counts the edges that a first graph has lost. Losing most is usual in a stream's long past,
// but in a file it points to a mistaken unit, such as 6m for six months.
func (g *Supergraph) noteFaded(s *Snapshot) {
	faded := int(g.builder.Counts().FadedArcs)
	if s.model.Undirected {
		faded /= 2
	}
	note := fmt.Sprintf("dropped %s that had faded to nothing", printable.Count(faded, "edge"))
	if faded > s.Edges() && !g.audit.streaming {
		g.audit.warn("faded", "%s, and kept %d; check half_life, in which m is minutes, d days and w weeks", note, s.Edges())
	} else if faded > 0 {
		g.notes = append(g.notes, note)
	}
}

// Warnings returns those that are new since the last call. Most come from Snapshot.
func (g *Supergraph) Warnings() []string {
	warnings := slices.Concat(g.decoder.Warnings(), g.attributes.Warnings(), g.audit.warnings)
	g.audit.warnings = nil
	return warnings
}

// Notes returns what Snapshot has decided since the last call, for a log: the automatic values, and
// the time that counts as now.
func (g *Supergraph) Notes() []string {
	notes := g.notes
	g.notes = nil
	return notes
}
