package stages

import (
	"context"
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/tamics/tamics/algo/cores"
	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/samebits"
)

// This file chooses scale: auto and alpha: auto. Both look at each topic alone, under the default
// query, and depend on nothing but the graph and its model: not on a run's queries, seed or threads.

const (
	// servedShare is the share of the topics that the scale must serve. Serving all would let the thinnest
	// topic make every edge of the others certain.
	servedShare = 0.8
	// scaleMargin puts the scale well inside the range that has answers. At the very end of the range,
	// excluding one member can leave none.
	scaleMargin = 2
	// Scales are tried at 8 steps to a doubling, from 2^-98 to 2^98, which leaves room for the margin
	// within what a Model allows.
	scaleSteps, lastScaleStep = 8, 8 * 98
)

func scaleAt(step int) float64 { return samebits.Exp2(float64(step) / scaleSteps) }

// twoDigits makes a chosen value easy to read and to type.
func twoDigits(x float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'e', 1, 64), 64) // it reads all that is written
	return rounded
}

// A scaleSearch asks which topics have a community at a scale. A topic that has one also has one at
// every smaller scale, so each answer spares some later ones.
type scaleSearch struct {
	snapshot *Snapshot
	rule     cores.Rule
	threads  int
	work     *workspace
	topics   []topicRange // those with a community at some scale
}

// A topicRange says that a topic has a community up to the step has, and none from the step lacks on.
type topicRange struct{ topic, has, lacks int }

// newScaleSearch finds the topics that have a community when all their edges are certain.
func newScaleSearch(s *Snapshot, rule cores.Rule, threads int, work *workspace) *scaleSearch {
	search := &scaleSearch{snapshot: s, rule: rule, threads: threads, work: work}
	for topic := range s.graph.Topics() {
		if search.hasCommunity(topic, -lastScaleStep) {
			search.topics = append(search.topics, topicRange{topic, -lastScaleStep, lastScaleStep + 1})
		}
	}
	return search
}

func (c *scaleSearch) hasCommunity(topic, step int) bool {
	g, link := c.snapshot.graph, c.snapshot.model.link()
	link.Scale = scaleAt(step)
	g.View(onlyTopic(topic, g.Topics()), link).Project(&c.work.projected, c.threads)
	return len(c.work.finder.Superset(&c.work.projected, c.rule, nil)) > 0
}

func onlyTopic(topic, topics int) []float64 {
	mix := make([]float64, topics)
	mix[topic] = 1
	return mix
}

// serves reports whether enough of the topics have a community at a step.
func (c *scaleSearch) serves(step int) bool {
	needed := int(math.Ceil(float64(servedShare*float64(len(c.topics))) - 1e-9))
	spare := len(c.topics) - needed
	for i := 0; needed > 0 && spare >= 0; i++ {
		t := &c.topics[i]
		if step <= t.has || step < t.lacks && c.hasCommunity(t.topic, step) {
			t.has, needed = max(t.has, step), needed-1
		} else {
			t.lacks, spare = min(t.lacks, step), spare-1
		}
	}
	return needed == 0
}

// scale needs at least one topic.
func (c *scaleSearch) scale() float64 {
	served := sort.Search(2*lastScaleStep, func(i int) bool { return !c.serves(i + 1 - lastScaleStep) })
	return twoDigits(scaleAt(served-lastScaleStep) / scaleMargin)
}

const (
	// A row is saturated when its weakest member reaches 90% of what all reach together, and at least 50
	// vertices. These bounds are a little lower, since the trials are rough.
	nearlyAll, nearlyLarge = 0.8, 45
	trialPrecision         = 0.1
	// alphaMargin leaves room for mixes, for smaller groups, and for a stream's graph to grow.
	alphaMargin = 1.5
	// Alphas are tried at 4 steps to a halving, from 1 down to 2^-20.
	alphaSteps, lastAlphaStep = 4, 4 * 20
)

func alphaAt(step int) float64 { return samebits.Exp2(-float64(step) / alphaSteps) }

// chooseAlpha lowers alpha for each topic in turn, until that topic's answer is short of saturation.
func chooseAlpha(s *Snapshot, threads int) float64 {
	// The heaviest topics tend to saturate first, and then each of the others takes one cheap trial.
	weight, topics := make([]float64, s.graph.Topics()), make([]int, s.graph.Topics())
	for topic := range topics {
		topics[topic], weight[topic] = topic, s.graph.Weights(topic).Sum
	}
	sort.SliceStable(topics, func(a, b int) bool { return weight[topics[a]] > weight[topics[b]] })
	step := 0
	for _, topic := range slices.DeleteFunc(topics, func(topic int) bool { return weight[topic] == 0 }) {
		safe := func(step int) bool { return !nearsSaturation(s, topic, alphaAt(step), threads) }
		if !safe(step) {
			step += 1 + sort.Search(lastAlphaStep-step, func(i int) bool { return safe(step + 1 + i) })
		}
	}
	if step == 0 {
		return 1
	}
	return twoDigits(alphaAt(step) / alphaMargin)
}

// nearsSaturation tries a topic's community or, if it has none, its top influencers.
func nearsSaturation(s *Snapshot, topic int, alpha float64, threads int) bool {
	trial := &Snapshot{graph: s.graph, model: s.model, topics: s.topics, facts: s.facts, tails: s.tails}
	trial.model.Alpha = alpha
	q := formats.DefaultQuery()
	q.Topics = formats.Mix{Names: s.topics.Names[topic : topic+1], Weights: []float64{1}}
	q.Precision, q.Reach = trialPrecision, true
	row := trial.firstRow(q, threads)
	if row.Status != "ok" {
		q.Kind, q.Top = "influencers", q.L+1 // as many as the smallest community has
		row = trial.firstRow(q, threads)
	}
	if row.Status != "ok" || len(row.Members) < 2 {
		return false
	}
	large := min(3*float64(len(row.Members)), float64(s.Vertices())/2)
	return *row.Influence >= max(nearlyLarge, nearlyAll*large, nearlyAll**row.Reach)
}

func (s *Snapshot) firstRow(q formats.Query, threads int) formats.Result {
	t := NewTask(s, formats.Request{Query: q}, Options{Threads: threads})
	if _, err := (Select{}).Process(context.Background(), t); err != nil {
		panic(err) // for want of memory, as Snapshot does
	}
	rows, _ := t.Results()
	return rows[0]
}

// choose sets the open automatic values of s, which nobody else has yet. It closes them if some topic
// has a community at some scale. Otherwise the graph is too small to judge by, and they stand only
// until it has grown.
func (s *Snapshot) choose(threads int) {
	work, rule := workspaces.Get(), ruleOf(formats.DefaultQuery())
	defer work.release()
	search := newScaleSearch(s, rule, threads, work)
	final := len(search.topics) > 0
	if s.open.Scale {
		for rule.L > 1 && len(search.topics) == 0 {
			rule.L--
			rule.K = min(rule.K, rule.L)
			search = newScaleSearch(s, rule, threads, work)
		}
		if s.model.Scale = 1; len(search.topics) > 0 {
			s.model.Scale = search.scale()
		}
	}
	if s.open.Alpha {
		s.model.Alpha = chooseAlpha(s, threads)
	}
	if final {
		s.open = autos{}
	}
}
