package stages

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tamics/tamics/algo/cores"
	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/influence"
	"github.com/tamics/tamics/algo/search"
	"github.com/tamics/tamics/stages/internal/rivals"
)

// methods holds every value of a query's method but our own.
var methods = map[string]rivals.Method{
	"uics": rivals.UICS,
	"kicq": rivals.KICQ,
	"vac":  rivals.VAC,
	"eacs": rivals.EACS,
	"mics": rivals.MICS,
	"topl": rivals.TopL,
}

// rivalSeedsEpsilon is the ε of the seeds that MICS starts from. It only needs them to be good, and
// proving a smaller one would take most of its time.
const rivalSeedsEpsilon = 0.2

// A rival's group may have thousands of weak members, each of which seldom sets off a giant cascade.
// To measure them all well takes minutes, so the work is limited to rivalVisits over the square of
// the precision: a few tenths of a second at the default.
const rivalVisits = 5000

// useMethod lets a rival method pick the members, which the shared steps then measure as they do any group.
func (t *Task) useMethod() error {
	q := &t.request.Query
	method := methods[q.Method]
	if method == nil {
		return nil
	}
	for _, field := range []struct {
		set        bool
		name, hint string
	}{
		{q.Kind != "community", "kind " + q.Kind, "it finds a community"},
		{q.Top > 1, "a top above 1", "it finds one group"},
		{q.Mode == "index", "mode index", "the index holds nothing for it"},
		{q.Standing, "standing", "it cannot tell a better group from noise"},
		{q.Audience != "", "audience", "it counts heads"},
		{q.MaxSize > 0, "max_size", "it has no limit on size"},
		{q.Budget != nil, "budget", "it knows no costs"},
	} {
		if field.set {
			return fmt.Errorf("method %s cannot honour %s: %s", q.Method, field.name, field.hint)
		}
	}
	t.kind = kind{
		peel: (*Task).allVertices,
		pick: func(t *Task, ctx context.Context) ([][]int32, error) { return t.pickByRival(ctx, method) },
	}
	return nil
}

// pickByRival returns a group for each alternative, as far as there are any.
func (t *Task) pickByRival(ctx context.Context, method rivals.Method) (groups [][]int32, err error) {
	allowed := make([]bool, t.snapshot.Vertices())
	for _, v := range t.candidates {
		allowed[v] = true
	}
	for len(groups) < t.alternatives {
		answer, err := method(ctx, t.rivalQuery(allowed))
		if err != nil {
			return nil, err
		}
		if len(answer.Members) == 0 {
			t.shortage = answer.Note
			break
		}
		if groups = append(groups, answer.Members); answer.Note != "" {
			if t.alternatives > 1 {
				answer.Note = fmt.Sprintf("for alternative %d, %s", len(groups), answer.Note)
			}
			t.warnings = append(t.warnings, answer.Note)
		}
		for _, v := range answer.Members {
			allowed[v] = false
		}
	}
	if t.goal.Worlds == 0 {
		t.goal.Budget = rivalVisits / (t.goal.Precision * t.goal.Precision)
	}
	return groups, nil
}

func (t *Task) rivalQuery(allowed []bool) *rivals.Query {
	g := t.snapshot.graph
	return &rivals.Query{
		Graph: &t.work.projected, Allowed: allowed, Include: t.include, Rule: t.rule, Mix: t.mix, Name: g.Name,
		Weights:   func(visit func(int32, int, float32)) { rivals.VertexWeights(g, visit) },
		Spreading: t.spreading, Model: t.snapshot.model.spread(), Seed: t.options.Seed,
		Strongest: func(ctx context.Context, g *graph.Uncertain, rule cores.Rule) ([]int32, error) {
			return t.strongestIn(ctx, g, rule, allowed)
		},
		Seeds: func(ctx context.Context, n int) ([]int32, error) {
			among := slices.DeleteFunc(slices.Clone(t.candidates), func(v int32) bool { return !allowed[v] })
			if len(among) == 0 {
				return nil, nil
			}
			goal := influence.SeedGoal{Count: min(n, len(among)), Candidates: among, Epsilon: rivalSeedsEpsilon, Delta: t.goal.Delta}
			seeds, _, err := t.work.simulator.Seeds(ctx, goal)
			return seeds, err
		},
	}
}

// strongestIn returns the members of the best community of g, by falling influence. Cohesion is judged
// on g, and influence on the query's own graph.
func (t *Task) strongestIn(ctx context.Context, g *graph.Uncertain, rule cores.Rule, allowed []bool) ([]int32, error) {
	own := *t // it shares the workspace
	own.rule, own.alternatives, own.goal.BestOnly, own.exclude = rule, 1, true, nil
	for v, ok := range allowed {
		if !ok {
			own.exclude = append(own.exclude, int32(v))
		}
	}
	own.kind = kind{
		cohesive: true,
		rank: func(t *Task, ctx context.Context) (search.Ranking, error) {
			goal := t.goal
			goal.Contenders = func(prefix []int32) []int32 { return t.work.searcher.Contenders(g, prefix, rule) }
			return t.work.simulator.Rank(ctx, t.candidates, goal, func(r search.Ranking) int {
				_, depth := t.search(g, r)
				return depth
			})
		},
		pick: func(t *Task, _ context.Context) ([][]int32, error) {
			communities, _ := t.search(g, t.ranking)
			return communities, nil
		},
	}
	if t.include < 0 && t.goal.Worlds == 0 {
		own.candidates = t.work.finder.Superset(g, rule, own.exclude)
	} else {
		own.candidates = t.work.finder.Maximal(g, rule, own.exclude)
	}
	if len(own.candidates) == 0 || t.include >= 0 && !slices.Contains(own.candidates, t.include) {
		return nil, nil
	}
	if err := own.score(ctx); err != nil {
		return nil, err
	}
	groups, measured, err := own.pickAndMeasure(ctx)
	if err != nil || len(groups) == 0 {
		return nil, err
	}
	t.warnings = append(t.warnings, own.guaranteeWarnings(groups[0], measured[0].Members)...)
	influences := map[int32]float64{}
	for i, v := range groups[0] {
		influences[v] = measured[0].Members[i]
	}
	return slices.SortedStableFunc(slices.Values(groups[0]), func(a, b int32) int { return cmp.Compare(influences[b], influences[a]) }), nil
}
