package learn

import (
	"context"
	"slices"

	"github.com/tamics/tamics/internal/memory"
)

// A Response is a follower's taking up of a post. Its numbers are places in a Result's Users and
// Topics, and its times are microseconds since 1970.
type Response struct {
	Src, Dst, Topic int32
	Posted, At      int64
	Credit          float64
}

// A Replay sets what a whole log shows beside a Result that was learned from its earlier part.
type Replay struct {
	exposer *exposer
	model   *model
}

// Replay takes the log that the result's own was cut from by Until, and the same options.
func (r *Result) Replay(ctx context.Context, whole *Log, o Options) (*Replay, error) {
	e, err := newExposer(ctx, whole, o.Window.Microseconds(), r.choice, o.Progress)
	return &Replay{exposer: e, model: r.model}, err
}

// Listeners returns each user's number of followers, or 0 if the user had not yet posted on a topic.
func (r *Replay) Listeners(topic int) []float64 {
	listeners := memory.Make[float64](len(r.model.users))
	for u, b := range r.model.blocks {
		if slices.Contains(b.topics, int32(topic)) {
			listeners[u] = float64(len(r.model.followers(u)))
		}
	}
	return listeners
}

// Responses lists those to the posts from a time on, source by source.
func (r *Replay) Responses(ctx context.Context, from int64) ([]Response, error) {
	e := r.exposer
	bySource := memory.Make[[]Response](len(e.users))
	err := e.eachSource(ctx, "listing responses", func(u int, s *scratch) {
		for _, v := range e.followers(u) {
			for _, o := range s.sharedItems(e.Log, u, int(v)) {
				if !e.responds(o) || e.time[o.post] < from {
					continue
				}
				for action := o.post; action < e.first[u+1] && e.item[action] == e.item[o.post]; action++ {
					if topic := e.topicOf(action); topic != noTopic {
						bySource[u] = memory.Append(bySource[u], Response{int32(u), v, topic, e.time[o.post], e.time[o.theirs], 1 / float64(e.sharers[o.theirs])})
					}
				}
			}
		}
	})
	var all []Response
	for u := range bySource {
		all, bySource[u] = memory.Append(all, bySource[u]...), nil
	}
	return all, err
}

// Forecast returns, for each topic and user, the responses that the result expects to the posts which
// the user made between two times. The second must be the log's end.
func (r *Replay) Forecast(ctx context.Context, from, end int64) ([][]float64, error) {
	later, err := r.exposer.count(ctx, "counting the later posts", period{from: from, to: end}, nil)
	if err != nil {
		return nil, err
	}
	forecast, chances := make([][]float64, len(later.topics)), make([]float32, len(later.topics))
	for topic := range forecast {
		forecast[topic] = memory.Make[float64](len(later.users))
	}
	for u, b := range later.blocks {
		for i := 0; i < len(later.followers(u)) && len(b.cells) > 0; i++ {
			r.model.chances(u, i, chances)
			for j, c := range b.row(i) {
				forecast[b.topics[j]][u] += float64(c.tries * chances[b.topics[j]])
			}
		}
	}
	return forecast, nil
}
