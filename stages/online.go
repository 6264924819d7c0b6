package stages

import (
	"cmp"
	"context"
	"slices"

	"github.com/tamics/tamics/algo/influence"
)

// The steps that all kinds share. From project on they are the paper's online algorithm.

func (t *Task) lookUp(ctx context.Context) error {
	if err := t.understand(); err != nil {
		return err
	}
	if err := t.applyExpressions(ctx); err != nil {
		return err
	}
	t.work = workspaces.Get()
	if !t.options.Editable || t.snapshot.index == nil {
		return t.askIndex(ctx)
	}
	if t.request.Query.Mode == "index" {
		t.warnings = append(t.warnings, "the pipeline has a projected, peeled or scored stage, so this was answered online")
	}
	return nil
}

func (t *Task) project(context.Context) error {
	t.hunt = hunt{} // of a search of the index that gave no rows
	t.projectAll()
	return nil
}

// projectAll computes G_q, and readies the simulator.
func (t *Task) projectAll() {
	t.view.Project(&t.work.projected, t.options.Threads)
	g, model := t.snapshot.spreading(t.mix, &t.work.projected, &t.work.spreading, t.options.Threads)
	t.spreading = g
	t.work.simulator.Load(g, model, t.options.Seed, t.options.Threads)
	t.weighAudience()
}

func (t *Task) peel(context.Context) error {
	if !t.hasCores {
		t.findCandidates()
	}
	return nil
}

func (t *Task) findCandidates() { t.candidates = t.kind.peel(t) }

func (t *Task) score(ctx context.Context) (err error) {
	if t.ranked() {
		t.ranking, err = t.rank(t, ctx)
	}
	return err
}

func (t *Task) choose(ctx context.Context) error {
	if len(t.candidates) == 0 {
		t.addEmpty(t.adviseOnline())
		return nil
	}
	groups, measured, err := t.pickAndMeasure(ctx)
	if err != nil {
		return err
	}
	if len(groups) == 0 {
		if len(t.rows) == 0 {
			t.addEmpty(cmp.Or(t.shortage, t.noCommunity()))
		}
		return nil
	}
	return t.addAllMeasured(ctx, groups, measured)
}

// addAllMeasured adds the rows of groups that were simulated, the most influential first.
func (t *Task) addAllMeasured(ctx context.Context, groups [][]int32, measured []influence.Measurement) error {
	for _, i := range t.rowOrder(measured) {
		if err := t.addMeasured(ctx, groups[i], measured[i]); err != nil {
			return err
		}
	}
	return t.compareWithPrevious(ctx, groups)
}

// rowOrder says which of the simulated groups each row shows.
func (t *Task) rowOrder(measured []influence.Measurement) []int {
	order := make([]int, len(measured))
	for i := range order {
		order[i] = i
	}
	if t.scores == nil && !t.oneByOne() { // otherwise the groups are in the order of their choice
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(measured[b].Weakest.Value, measured[a].Weakest.Value) })
	}
	return order
}
