package stages

import (
	"context"
	"errors"

	"github.com/tamics/tamics/algo/tie"
	"github.com/tamics/tamics/algo/tuc"
	"github.com/tamics/tamics/internal/samebits"
)

// This file decides whether the index answers a query. Mode index forces it to, with a warning where
// mode auto would go online.

const (
	// poorMatch is the cosine below which a stored vector is too unlike the mix. Answers from such
	// vectors were measurably worse.
	poorMatch = 0.9
	// indexPrecision is the finest precision that the tables are simulated for.
	indexPrecision = 0.05
	// leastUnfaded is the share of their weight that edges must have kept since the build. Below
	// it, newer edges may well outweigh those that the index knows.
	leastUnfaded = 0.8
)

// A lookup is a task's use of the index.
type lookup struct {
	screen   *tuc.Screen // nil unless the TUC-list is of this very graph
	match    *float64    // the cosine to the stored vector, if one was looked for
	hasCores bool        // the task's candidates are the vertices of the maximal cores
	ranOut   bool        // some vertices were ranked that the table does not hold
}

// askIndex makes the task's rows if the index can and should. Otherwise the task goes on online.
func (t *Task) askIndex(ctx context.Context) error {
	q, x := &t.request.Query, t.snapshot.index
	forced := q.Mode == "index"
	switch {
	case x == nil && forced:
		return errors.New("mode index needs an index: build one with tamics index, or set index in pipeline.yaml")
	case x == nil || q.Mode == "online":
		return nil
	case t.worth != nil:
		if forced {
			t.warnings = append(t.warnings, "the index counts heads and not an audience, so this was answered online")
		}
		return nil
	case !forced && (t.asksTooMuch() || t.indexIsTooOld()):
		return nil
	}
	t.arcs = &t.work.memo
	t.work.memo.LoadWith(t.view, x.excerptOf(t.snapshot))
	if x.list.Most > 0 && x.current(t.snapshot) && t.cohesive {
		t.screen = &t.work.screen
		t.screen.Load(&x.list, t.mix, t.rule)
	}
	if x.tree == nil || !t.ranked() {
		if t.screen != nil && t.screenCores(t.snapshot.Vertices()) && len(t.candidates) == 0 {
			t.addIndexedEmpty()
		} else if forced {
			t.warnings = append(t.warnings, "the index holds no scores for this query, so they were simulated")
		}
		return nil
	}
	t.match = new(t.work.ranker.Load(x.tree, t.mix))
	if *t.match < poorMatch && !forced {
		return nil
	}
	groups, found := t.searchIndex(ctx, forced)
	if found && len(groups) == 0 && t.unfit {
		groups = t.lastResort(t.arcs, t.work.ranker.Top(t.work.ranker.Len()))
	}
	switch {
	case !found:
		return ctx.Err()
	case len(groups) == 0:
		t.addIndexedEmpty()
		return nil
	case t.isSensitive(groups) && !forced:
		return nil
	}
	return t.addIndexed(ctx, groups, forced)
}

// asksTooMuch reports whether the query wants more certainty than the tables were built with.
func (t *Task) asksTooMuch() bool {
	q := &t.request.Query
	return q.Epsilon > 0 || q.Precision < indexPrecision || q.Delta < tie.Delta
}

// indexIsTooOld reports whether the query asks for just what old scores cannot show, or the edges have faded too far.
func (t *Task) indexIsTooOld() bool {
	q, s, x := &t.request.Query, t.snapshot, t.snapshot.index
	return !x.current(s) && (q.Standing || q.Fresh || samebits.Exp2(x.head.Age-s.graph.Age()) < leastUnfaded)
}

// isSensitive reports whether the vector is too far from the mix for the weakest member's score.
func (t *Task) isSensitive(groups [][]int32) bool {
	last := groups[len(groups)-1]
	return t.work.ranker.Sensitive(t.work.ranker.Influences(last[len(last)-1:])[0])
}
