package stages

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/tamics/tamics/algo/tuc"
	"github.com/tamics/tamics/formats"
)

// The paper's Algorithm 5. A task that the index answers has its rows after Project.

const (
	// poorMatch is the cosine below which mode auto does not trust a stored vector.
	poorMatch = 0.9
	// indexPrecision is the finest that mode auto takes from the index.
	indexPrecision = 0.05
	// firstPrefix is the length from which a prefix of the ranking doubles.
	firstPrefix = 16
)

// A lookup is a task's use of the index.
type lookup struct {
	screen   *tuc.Screen // nil unless the TUC-list is of this very graph
	match    *float64    // the cosine to the stored vector, if one was looked for
	hasCores bool        // the task's candidates are the vertices of the maximal cores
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
	case forced:
	case q.Epsilon > 0 || q.Precision < indexPrecision:
		return nil
	case (q.Standing || q.Fresh) && !x.current(t.snapshot): // these ask for just what old scores cannot show
		return nil
	}
	t.arcs = &t.work.memo
	t.work.memo.Load(t.view)
	if x.list.Most > 0 && x.current(t.snapshot) && (t.kind == "community" || t.kind == "cores") {
		t.screen = &t.work.screen
		t.screen.Load(&x.list, t.mix, t.rule)
	}
	if x.tree == nil || t.kind != "community" && t.kind != "influencers" {
		if t.screen != nil && t.screenCores(t.snapshot.Vertices()) && len(t.candidates) == 0 {
			t.addIndexedEmpty()
		} else if forced {
			t.warnings = append(t.warnings, "the index holds no scores for this query, so they were simulated")
		}
		return nil
	}
	if t.match = new(t.work.ranker.Load(x.tree, t.mix)); *t.match < poorMatch && !forced {
		return nil
	}
	groups, found := t.searchTable(ctx)
	if !found && ctx.Err() == nil {
		groups, found = t.searchBeyond(forced)
	}
	if !found {
		return ctx.Err()
	}
	if t.isSensitive(groups) && !forced {
		return nil
	}
	return t.addIndexed(ctx, groups)
}

// isSensitive reports whether the vector is too far from the mix for the weakest member's score.
func (t *Task) isSensitive(groups [][]int32) bool {
	if len(groups) == 0 {
		return false
	}
	last := groups[len(groups)-1]
	return t.work.ranker.Sensitive(t.work.ranker.Influences(last[len(last)-1:])[0])
}

// sift drops from the ranking the vertices that are known not to be members.
func (t *Task) sift() {
	switch g := t.snapshot.graph; {
	case t.hasCores:
		t.work.ranker.Drop(func(v int32) bool { return !t.isCandidate(v) })
	case len(t.exclude) > 0 || g.HasDeleted():
		t.work.ranker.Drop(func(v int32) bool { return t.excluded(v) || g.Deleted(v) })
	}
}

// screenCores finds the maximal cores through the TUC-list, unless it leaves more vertices than the limit.
func (t *Task) screenCores(limit int) bool {
	kept, complete := t.screen.Candidates(t.snapshot.graph, t.view, limit)
	if !complete {
		return false
	}
	t.work.kept = append(t.work.kept[:0], kept...)
	if len(t.exclude) > 0 {
		t.work.kept = slices.DeleteFunc(t.work.kept, t.excluded)
	}
	if t.kind == "cores" {
		slices.Sort(t.work.kept) // so that the cores come in the same order as online
	}
	t.candidates, t.hasCores = t.work.finder.Among(t.arcs, t.work.kept, t.rule), true
	if slices.Sort(t.candidates); t.include >= 0 && !t.isCandidate(t.include) {
		t.candidates = nil
	}
	return true
}

func (t *Task) isCandidate(v int32) bool {
	_, found := slices.BinarySearch(t.candidates, v)
	return found
}

// searchTable looks for the whole answer among the stored vertices: first at the top, then in all.
func (t *Task) searchTable(ctx context.Context) (groups [][]int32, found bool) {
	ranker := &t.work.ranker
	if t.kind == "influencers" {
		ranker.Rank(t.arcs, nil, true)
		if t.sift(); !ranker.Leads(t.top+len(t.exclude)) || t.top > ranker.Len() {
			return nil, false
		}
		return t.influencers(ranker.Len())
	}
	whole := ranker.Rank(t.arcs, t.screen, false)
	t.sift()
	for n := max(firstPrefix, min(t.top, ranker.Len())*2); ctx.Err() == nil; n *= 2 {
		prefix := ranker.Top(n).Order
		if groups = nil; t.include < 0 || slices.Contains(prefix, t.include) {
			if core := t.work.prefixFinder.Among(t.arcs, prefix, t.rule); len(core) > 0 {
				groups, _ = t.search(t.arcs, ranker.Only(core))
			}
		}
		if len(groups) == t.top || len(groups) > 0 && t.include >= 0 {
			return groups, true
		}
		// A long prefix suggests few cores, and those are quicker found from the other end. The two
		// searches take turns, so that neither costs much more than the one that ends first.
		atEnd := len(prefix) == ranker.Len()
		if t.screen != nil && !t.hasCores && (atEnd || t.outweighsScreen(prefix)) && t.screenCores(2*n) {
			if len(t.candidates) == 0 {
				return nil, true
			}
			t.sift()
			continue
		}
		if n = max(1, len(prefix)); atEnd && whole {
			return groups, t.hasCores && ranker.Len() == len(t.candidates)
		} else if atEnd {
			whole = ranker.Rank(t.arcs, t.screen, true)
			t.sift()
		}
	}
	return nil, false
}

// outweighsScreen reports whether the next prefix will cost about as much as the screen's pass,
// which takes a tenth as long for a vertex as a prefix does for an arc. On a directed graph it reads arcs too.
func (t *Task) outweighsScreen(prefix []int32) bool {
	g, work := t.snapshot.graph, 0
	for _, v := range prefix {
		work += 20 * len(g.Heads(v))
	}
	return work >= g.Vertices() && (g.Undirected() || work >= 2*g.Arcs())
}

// influencers picks from the ranker's vertices, if the one to include is among them.
func (t *Task) influencers(n int) (groups [][]int32, found bool) {
	if t.include < 0 {
		n = t.top
	}
	order := t.work.ranker.Top(n).Order
	best := slices.Clone(order[:min(t.top, len(order))])
	if t.include >= 0 && !slices.Contains(best, t.include) {
		best[len(best)-1] = t.include
	}
	return [][]int32{best}, t.include < 0 || slices.Contains(order, t.include)
}

// searchBeyond goes on when the stored ranking has run out. Unless forced, it gives only answers
// that need no guessed score.
func (t *Task) searchBeyond(forced bool) (groups [][]int32, found bool) {
	switch {
	case t.hasCores:
	case t.screen != nil:
		t.screenCores(t.snapshot.Vertices())
	case !forced:
		return nil, false
	default: // old bounds may not rule anything out
		t.view.Project(&t.work.projected, t.options.Threads)
		t.findCandidates()
	}
	if len(t.candidates) == 0 {
		return nil, true
	}
	ranker := &t.work.ranker
	ranker.Drop(func(v int32) bool { return !t.isCandidate(v) })
	if ranker.Len() < len(t.candidates) {
		if !forced {
			return nil, false
		}
		t.warnings = append(t.warnings, "the index's ranking ran out, so some vertices were ranked by their expected degrees; mode online is more exact")
		ranker.Extend(t.snapshot.graph, t.view, t.candidates)
	}
	if t.kind == "influencers" {
		return t.influencers(ranker.Len())
	}
	groups, _ = t.search(t.arcs, ranker.Top(ranker.Len()))
	return groups, true
}

// addIndexed makes the rows. It simulates only for the reach, or to judge a standing query's old answer.
func (t *Task) addIndexed(ctx context.Context, groups [][]int32) error {
	if len(groups) == 0 {
		t.addIndexedEmpty()
		return nil
	}
	q := &t.request.Query
	if *t.match < poorMatch {
		t.warnings = append(t.warnings, fmt.Sprintf("the index's best vector matches these topics poorly (%.2f); use mode online, or index with a log of such queries", *t.match))
	} else if t.isSensitive(groups) {
		t.warnings = append(t.warnings, "influence is very sensitive to the mix at this alpha, so the index's figures may be far off; mode online measures them")
	}
	if q.Epsilon > 0 || q.Precision < indexPrecision {
		t.warnings = append(t.warnings, "the index's scores do not follow epsilon or precision; mode online does")
	}
	if q.Reach {
		t.projectAll()
	}
	for _, members := range groups {
		row, drawing := t.describe(members, t.work.ranker.Influences(members))
		t.markIndexed(&row)
		if len(members) > 1 && *row.Influence >= 3*float64(len(members)) && t.work.ranker.Saturated(*row.Influence) {
			row.Warnings = append(row.Warnings, t.saturationWarning())
		}
		if err := t.addReach(ctx, &row, members); err != nil {
			return err
		}
		t.add(row, drawing)
	}
	if !q.Reach && t.needsComparing() {
		t.projectAll()
	}
	return t.compareWithPrevious(ctx, groups)
}

func (t *Task) markIndexed(row *formats.Result) {
	row.Mode, row.IndexEpoch, row.TopicMatch = "index", new(t.snapshot.index.head.Epoch), t.match
}

func (t *Task) addIndexedEmpty() {
	if t.screen == nil {
		t.addEmpty(t.adviseOnline())
	} else {
		t.addEmpty(t.adviseIndexed())
	}
	t.markIndexed(&t.rows[0])
}

// indexedAdviceVertices keeps the advice as cheap as the answer.
const indexedAdviceVertices = 32

// adviseIndexed looks for nearer rules among the innermost vertices that came close to a core.
func (t *Task) adviseIndexed() string {
	var options []string
	if t.include < 0 {
		among := slices.DeleteFunc(t.screen.Innermost(indexedAdviceVertices), t.excluded)
		options = t.nearerRules(t.arcs, among)
	}
	return t.noCommunity() + cmp.Or(offer(options), "; try a lower k, l or eta, or mode online, which looks further for values that have one")
}
