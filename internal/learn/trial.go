package learn

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/samebits"
)

const (
	// HeldOut is the share of a log's actions, at its end, on which a model of the rest is tried.
	HeldOut = 0.2
	// fewestToJudge is the fewest responses, in each part, for a trial to say more than chance does.
	fewestToJudge = 30
	// worthwhileGain is how much likelier, as a logarithm for each response, a shorter half-life must
	// make the last part. A smaller gain is noise, and the longer one rests on more of the log.
	worthwhileGain = 0.005
	// TopSources is how many sources make the top, whose forecast a trial checks apart from the rest.
	TopSources = 30
	// fewestTopPosts keeps those out of the top whose responses for each post are mostly luck.
	fewestTopPosts = 5
)

// A Trial says how well a model of a log's earlier part forecast its last part.
type Trial struct {
	From      time.Time // the start of the last part
	Responses float64   // in that part
	Forecast  float64   // of those responses
	// AUC is the chance that an exposure that drew a response was rated above one that drew none.
	AUC float64
	// The responses to one post of the sources with the highest forecast, as a mean over them.
	TopResponses, TopForecast float64

	logLikelihood float64
}

// tryHalfLives fits a model to the earlier posts under each half-life, and returns the one under
// which the last part was likeliest. The trial is nil if either part is too thin.
func (e *exposer) tryHalfLives(ctx context.Context, actions Timeline, halfLives []time.Duration) (best time.Duration, _ *Trial, _ error) {
	later := period{from: actions.At(1 - HeldOut), to: actions.At(1)}
	actual, err := e.count(ctx, "counting the last part", later, nil)
	if err != nil || actual.hits() < fewestToJudge {
		return halfLives[0], nil, err
	}
	best = halfLives[0]
	var bestTrial *Trial
	var earlier *tally
	for _, halfLife := range halfLives {
		step := "trying a half-life of " + FormatHalfLife(halfLife)
		p := period{from: math.MinInt64, to: later.from - 1, halfLife: halfLife.Microseconds()}
		if earlier, err = e.count(ctx, step, p, earlier); err != nil {
			return 0, nil, err
		}
		if earlier.hits() < fewestToJudge {
			break // a shorter half-life leaves fewer still
		}
		m, err := fit(ctx, earlier, func(done, total int64) { e.progress(step+": fitting", done, total) })
		if err != nil {
			return 0, nil, err
		}
		trial := e.judge(m, actual, later)
		if bestTrial == nil || trial.logLikelihood > bestTrial.logLikelihood+float64(worthwhileGain*trial.Responses) {
			best, bestTrial = halfLife, trial
		}
	}
	return best, bestTrial, nil
}

// judge compares a model's chances with what happened in a later period.
func (e *exposer) judge(m *model, actual *tally, later period) *Trial {
	type source struct{ forecast, responses float64 } // for each post
	var sources []source
	ranks, chances := new(ranking), make([]float32, len(m.topics))
	trial := &Trial{From: time.UnixMicro(later.from).UTC()}
	for u, b := range actual.blocks {
		if len(b.cells) == 0 {
			continue
		}
		var s source
		for i := range actual.followers(u) {
			m.chances(u, i, chances)
			for j, c := range b.row(i) {
				chance := chances[b.topics[j]]
				ranks.add(chance, c)
				s.forecast += float64(chance * c.tries)
				if c.hits > 0 {
					s.responses += float64(c.hits)
					trial.logLikelihood += float64(float64(c.hits) * samebits.Log(float64(chance)))
				}
			}
		}
		trial.Forecast += s.forecast
		trial.Responses += s.responses
		if posts := e.posts(u, later); posts >= fewestTopPosts {
			sources = memory.Append(sources, source{s.forecast / posts, s.responses / posts})
		}
	}
	trial.logLikelihood -= trial.Forecast
	trial.AUC = ranks.auc()

	slices.SortStableFunc(sources, func(a, b source) int { return cmp.Compare(b.forecast, a.forecast) })
	top := sources[:min(len(sources), TopSources)]
	for _, s := range top {
		trial.TopForecast += s.forecast / float64(len(top))
		trial.TopResponses += s.responses / float64(len(top))
	}
	return trial
}

// posts counts a user's posts in a period, on the topics that are kept.
func (e *exposer) posts(u int, p period) (posts float64) {
	for action := e.first[u]; action < e.first[u+1]; action++ {
		if e.topicOf(action) != noTopic && p.weight(e.time[action]) > 0 {
			posts += e.ripeness(action, p)
		}
	}
	return posts
}

// levelShift drops all but 7 bits of a float32's fraction, so chances within 1% share a level.
const levelShift = 16

// A ranking counts hits and misses by level of chance, which gives the AUC without a sort.
type ranking [1 << (31 - levelShift)]struct{ hits, misses float64 }

func (r *ranking) add(chance float32, c cell) {
	level := &r[math.Float32bits(chance)>>levelShift]
	level.hits += float64(c.hits)
	level.misses += float64(c.tries - c.hits)
}

func (r *ranking) auc() float64 {
	var hits, misses, wins float64
	for _, level := range r {
		wins += float64(level.hits * (misses + float64(level.misses/2)))
		hits, misses = hits+level.hits, misses+level.misses
	}
	if misses <= 0 {
		return 0.5 // there is nothing to tell apart
	}
	return wins / hits / misses
}
