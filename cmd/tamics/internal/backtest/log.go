package backtest

import (
	"context"
	"time"

	"github.com/tamics/tamics/internal/learn"
	"github.com/tamics/tamics/internal/memory"
)

// FromLog learns chances from the past of follows and actions, and chooses on those. A forecast is
// of the responses to the posts that the members really made afterwards.
func FromLog(ctx context.Context, log *learn.Log, o Options) (*Report, error) {
	times := log.Timeline()
	cut, err := o.cut(times)
	if err != nil {
		return nil, err
	}
	past := log.Until(time.UnixMicro(cut - 1))
	learned, err := learn.FromLog(ctx, past, o.Learn)
	if err != nil {
		return nil, err
	}
	replay, err := learned.Replay(ctx, log, o.Learn)
	if err != nil {
		return nil, err
	}
	h := &history{start: times[0], cut: cut, end: times.At(1), halfLife: learned.HalfLife, users: learned.Users(), graph: learned.Rows(o.Learn.Progress)}
	forecast, err := replay.Forecast(ctx, cut, h.end)
	if err != nil {
		return nil, err
	}
	for i, responses := range learned.Responses() {
		h.topics = append(h.topics, topicHistory{name: learned.Topics()[i], responses: responses,
			listeners: replay.Listeners(i), lately: memory.Make[float64](len(h.users)), forecast: forecast[i]})
	}

	responses, err := replay.Responses(ctx, past.Timeline().At(1-learn.HeldOut))
	if err != nil {
		return nil, err
	}
	for _, r := range responses {
		switch topic := &h.topics[r.Topic]; {
		case r.Posted >= cut:
			topic.later = memory.Append(topic.later, r)
		case r.At < cut:
			topic.lately[r.Src] += r.Credit
		}
	}
	report, err := h.run(ctx, o)
	if err == nil {
		report.Learned = true
	}
	return report, err
}
