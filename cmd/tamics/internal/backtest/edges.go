package backtest

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/learn"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/samebits"
	"github.com/tamics/tamics/operators"
)

// Edges is a log in which each row already is a response: dst responded to src, as often as its weight says.
type Edges struct {
	users, topics []string
	events        []learn.Response // by time
}

// FromEdges chooses on the faded counts of a log's past. A forecast is that the members go on drawing
// responses at their faded rate.
func FromEdges(ctx context.Context, log *Edges, o Options) (*Report, error) {
	times := learn.Timeline(memory.Make[int64](len(log.events)))
	for i, e := range log.events {
		times[i] = e.At
	}
	cut, err := o.cut(times)
	if err != nil {
		return nil, err
	}
	n, _ := slices.BinarySearch(times, cut)
	past, latelyFrom := log.events[:n], times[:n].At(1-learn.HeldOut)
	h := &history{start: times[0], cut: cut, end: times.At(1), halfLife: o.Learn.HalfLife, users: log.users}
	if o.Learn.AutoHalfLife {
		h.halfLife = chooseHalfLife(past, latelyFrom, times[:n].HalfLives())
	}

	frequency := make([]float64, len(log.topics))
	for _, e := range past {
		frequency[e.Topic] += e.Credit
	}
	names, err := o.Learn.KeepTopics(log.topics, frequency)
	if err != nil {
		return nil, err
	}
	h.topics = make([]topicHistory, len(names))
	kept := make([]*topicHistory, len(log.topics)) // or nil
	for i, name := range names {
		byUser := func() []float64 { return memory.Make[float64](len(h.users)) }
		h.topics[i] = topicHistory{name: name, listeners: byUser(), lately: byUser(), forecast: byUser()}
		kept[slices.Index(log.topics, name)] = &h.topics[i]
	}
	h.addEvents(log.events, kept, latelyFrom)
	h.graph = log.faded(past, h, func(e learn.Response) bool { return kept[e.Topic] != nil })
	o.Model.TopicNames = names
	eta := o.Query.Eta
	if o.KeepFading && h.halfLife > 0 {
		if o, err = h.keepFading(ctx, o, medianWeight(past)); err != nil {
			return nil, err
		}
	}
	report, err := h.run(ctx, o)
	if err == nil {
		report.LoweredEta = o.Query.Eta != eta
	}
	return report, err
}

// medianWeight is what a usual row weighs, as the number that the file has.
func medianWeight(events []learn.Response) float64 {
	weights := memory.Make[float64](len(events))
	for i, e := range events {
		weights[i] = e.Credit
	}
	slices.Sort(weights)
	median, _ := strconv.ParseFloat(strconv.FormatFloat(weights[len(weights)/2], 'g', -1, 32), 64) // it reads all that is written
	return median
}

// fade returns what an event counts at a later time.
func fade(e learn.Response, now int64, halfLife time.Duration) float64 {
	if halfLife == 0 {
		return e.Credit
	}
	return float64(e.Credit * samebits.Exp2(float64(e.At-now)*float64(time.Microsecond)/float64(halfLife)))
}

// addEvents sorts a log's events into the histories of their topics.
func (h *history) addEvents(events []learn.Response, kept []*topicHistory, latelyFrom int64) {
	// A steady rate of 1 would have summed to this, after fading.
	fadedSpan := float64(h.cut - h.start)
	if meanLife := float64(h.halfLife) / float64(time.Microsecond) / math.Ln2; meanLife > 0 {
		fadedSpan = -meanLife * samebits.Expm1(-fadedSpan/meanLife)
	}
	heard := map[[3]int32]bool{}
	for _, e := range events {
		topic := kept[e.Topic]
		if topic == nil {
			continue
		}
		if e.At >= h.cut {
			topic.later = memory.Append(topic.later, e)
			continue
		}
		weight := fade(e, h.cut, h.halfLife)
		topic.responses += weight
		topic.forecast[e.Src] += weight * float64(h.end-h.cut) / fadedSpan
		if e.At >= latelyFrom {
			topic.lately[e.Src] += e.Credit
		}
		if edge := [3]int32{e.Src, e.Dst, e.Topic}; !heard[edge] {
			heard[edge] = true
			topic.listeners[e.Src]++
		}
	}
}

// faded gives some of the past's events as rows, with their weights at the cut.
func (log *Edges) faded(past []learn.Response, h *history, wanted func(learn.Response) bool) learn.Source {
	return operators.SourceFunc[formats.Batch](func(ctx context.Context, emit func(formats.Batch) error) error {
		var b learn.BatchBuilder
		for _, e := range past {
			if !wanted(e) {
				continue
			}
			if b.Full() {
				if err := cmp.Or(ctx.Err(), emit(b.Finish())); err != nil {
					return err
				}
			}
			b.Add(log.users[e.Src], log.users[e.Dst], log.topics[e.Topic], float32(fade(e, h.cut, h.halfLife)))
		}
		return emit(b.Finish())
	})
}

// chooseHalfLife returns the one under which the earlier events best foretell who drew responses on
// which topic from a time on. The measure is the cosine between the two tables, which needs no model
// of how busy the whole log will be.
func chooseHalfLife(events []learn.Response, from int64, halfLives []time.Duration) (best time.Duration) {
	cellOf, cells := memory.Make[int](len(events)), map[[2]int32]int{}
	var later []float64
	for i, e := range events {
		cell, known := cells[[2]int32{e.Src, e.Topic}]
		if !known {
			cell, later = len(later), memory.Append(later, 0)
			cells[[2]int32{e.Src, e.Topic}] = cell
		}
		if cellOf[i] = cell; e.At >= from {
			later[cell] += e.Credit
		}
	}
	bestMatch := 0.0
	for _, halfLife := range halfLives {
		earlier := memory.Make[float64](len(later))
		for i := 0; events[i].At < from; i++ {
			earlier[cellOf[i]] += fade(events[i], from, halfLife)
		}
		var product, squares float64
		for cell, x := range earlier {
			product, squares = product+float64(x*later[cell]), squares+float64(x*x)
		}
		if match := product / math.Sqrt(squares); match > bestMatch {
			best, bestMatch = halfLife, match
		}
	}
	return best
}
