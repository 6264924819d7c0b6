package stages

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/tamics/tamics/algo/cores"
	"github.com/tamics/tamics/algo/tie"
	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/samebits"
)

// The index's figures stray on mixes that it does not store. So a build ends with probes: it asks
// the index about such mixes, simulates the members, and keeps how large the errors were. That is
// split conformal prediction (Vovk, Gammerman and Shafer 2005), in bands of like risk.

const (
	// There is a probe for every vectorsPerProbe vectors, within these limits. The fewest can show a
	// 96th percentile, and the most fill three bands.
	vectorsPerProbe, leastProbes, mostProbes = 4, 40, 240
	// probesPerBand is about how many probes make a band, so that two outliers do not widen its intervals.
	probesPerBand = 80
	// covered is the share of a band's errors that its interval is to cover.
	covered = 0.96
	// unlikeProbes widens every interval, because real queries are not quite like the probes. On a sparse
	// graph most probes fall back on a looser rule, whose answers lie higher in a table and stray less.
	unlikeProbes = 1.25
	// probePrecision is that of a probe's simulation. Its noise counts as error, and so widens the intervals a little.
	probePrecision = 0.07
)

// An errorTable holds bands by rising risk; see tie.Ranker.Risk.
type errorTable []errorBand

type errorBand struct {
	Risk    float64 `json:"risk"`     // the greatest among its probes
	PerRisk float64 `json:"per_risk"` // the error that is seldom passed, in logarithms, for each unit of risk
}

// factor is how many times too high or too low a figure of the given risk may be.
func (e errorTable) factor(risk float64) float64 {
	if len(e) == 0 {
		return 1
	}
	i := 0
	for i < len(e)-1 && risk > e[i].Risk {
		i++
	}
	return samebits.Exp(unlikeProbes * risk * e[i].PerRisk)
}

func (e errorTable) valid() bool {
	return !slices.ContainsFunc(e, func(b errorBand) bool { return b.PerRisk < 0 })
}

// A probe is how far one figure strayed. Its risk is 0 if the index had no answer.
type probe struct{ risk, stray float64 }

func newErrorTable(probes []probe) (table errorTable) {
	probes = slices.DeleteFunc(probes, func(p probe) bool { return p.risk == 0 })
	slices.SortStableFunc(probes, func(a, b probe) int { return cmp.Compare(a.risk, b.risk) })
	bands := min(len(probes), max(1, (len(probes)+probesPerBand/4)/probesPerBand))
	for i := range bands {
		band := probes[len(probes)*i/bands : len(probes)*(i+1)/bands]
		perRisk := make([]float64, len(band))
		for j, p := range band {
			perRisk[j] = p.stray / p.risk
		}
		slices.Sort(perRisk)
		rank := min(len(band), int(math.Ceil(covered*float64(len(band)+1))))
		seldomPassed := perRisk[rank-1]
		if len(band) < leastProbes/2 { // too few to show that errors are smaller than the risk says
			seldomPassed = max(seldomPassed, 1)
		}
		table = append(table, errorBand{shortened(band[len(band)-1].risk), shortened(seldomPassed)})
	}
	return table
}

// shortened rounds up to four places, which is all that so few probes can tell.
func shortened(x float64) float64 { return math.Ceil(x*1e4) / 1e4 }

// measureErrors fills in the index's error table.
func (b *build) measureErrors(ctx context.Context) error {
	const step = "measuring the index's errors"
	if b.index.tree == nil {
		return nil
	}
	b.tidy()
	start, snapshot := time.Now(), b.snapshot.WithIndex(b.index)
	count := min(max(len(b.index.vectors)/vectorsPerProbe, leastProbes), mostProbes)
	if snapshot.graph.Topics() == 1 { // there is no other mix, so more probes would repeat these
		count = 2 * len(probeQueries)
	}
	mixes := tie.Probes(snapshot.graph, b.Mixes, count, b.Seed)
	probes := make([]probe, len(mixes))
	group, ctx := newCrew(ctx, b.Threads)
	var done atomic.Int64
	for i, mix := range mixes {
		group.Go(func() (err error) {
			probes[i], err = snapshot.probe(ctx, mix, i, b.Seed)
			b.Progress(step, done.Add(1), int64(len(mixes)))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	b.index.head.Errors = newErrorTable(probes)
	b.Log.Debug("measured the index's errors", "probes", len(mixes), "probe_ms", time.Since(start).Milliseconds())
	return nil
}

// probeQueries go from the default query to those that nearly always have an answer.
var probeQueries = [...]struct {
	kind string
	rule cores.Rule
	top  int
}{
	{"community", ruleOf(formats.DefaultQuery()), 1},
	{"community", cores.Rule{K: 2, L: 3, Eta: 0.2}, 1},
	{"community", cores.Rule{K: 1, L: 2, Eta: 0.2}, 2},
	{"influencers", ruleOf(formats.DefaultQuery()), 10},
}

// probe asks the first of probeQueries that has an answer. Every other probe starts further down the
// list, so that errors are also seen at other depths of a table.
func (s *Snapshot) probe(ctx context.Context, mix []float64, number int, seed uint64) (probe, error) {
	work := workspaces.Get()
	defer work.release()
	first := number % 2 * (number / 2 % len(probeQueries))
	for _, asked := range probeQueries[first:] {
		q := formats.DefaultQuery()
		q.Topics = formats.Mix{Names: s.topics.Names, Weights: mix}
		q.Kind, q.K, q.L, q.Eta, q.Top, q.Precision = asked.kind, asked.rule.K, asked.rule.L, asked.rule.Eta, asked.top, probePrecision
		t := &Task{snapshot: s, request: formats.Request{Query: q}, options: Options{Seed: seed + uint64(number) + 1}, work: work}
		if err := t.understand(); err != nil {
			return probe{}, err
		}
		t.arcs = &work.memo // with no TUC-list, so that the intervals are the same with any
		work.memo.LoadWith(t.view, s.index.excerpt)
		work.ranker.Load(s.index.tree, t.mix)
		groups, found := t.searchIndex(ctx, false)
		if !found || len(groups) == 0 {
			continue
		}
		last := groups[len(groups)-1:]
		claimed := slices.Min(work.ranker.Influences(last[0]))
		t.projectAll()
		t.goal.Everyone, t.goal.BestOnly = false, false // a brisk simulation's noise would count as error
		measured, err := work.simulator.Measure(ctx, last, t.goal)
		if err != nil {
			return probe{}, err
		}
		return probe{work.ranker.Risk(last[0], claimed), math.Abs(samebits.Log(claimed / measured[0].Weakest.Value))}, nil
	}
	return probe{}, ctx.Err()
}
