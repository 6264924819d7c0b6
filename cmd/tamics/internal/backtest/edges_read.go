package backtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/events"
	"github.com/tamics/tamics/internal/ingest/decode"
	"github.com/tamics/tamics/internal/learn"
	"github.com/tamics/tamics/internal/parse/badinput"
	"github.com/tamics/tamics/internal/parse/colname"
	"github.com/tamics/tamics/internal/parse/when"
	"github.com/tamics/tamics/internal/text/printable"
)

// ReadEdges reads edge events with times, in any shape that a graph takes.
func ReadEdges(ctx context.Context, from learn.Source, options learn.Reader) (*Edges, error) {
	decoder := decode.New(nil)
	// Any half-life makes the decoder read times. It fades nothing itself.
	decoder.Rules = decode.Rules{CountRows: true, HalfLife: when.Day, DateOrder: options.DateOrder}
	r := edgeReader{Reader: options, number: map[string]int32{}}
	err := from.Read(ctx, func(b formats.Batch) error {
		if err := requireTime(b); err != nil {
			return badinput.In(b.Origin.Source, err)
		}
		decoded, bad, err := decoder.Decode(b, formats.Edges)
		if err != nil {
			return err
		}
		for _, warning := range slices.Concat(b.Warnings, decoder.Warnings()) {
			r.Warn(warning)
		}
		if slices.Contains(decoded.Ops, events.OpDelete) {
			return badinput.In(b.Origin.Source, errors.New("it deletes edges, but a backtest takes each row as a response"))
		}
		if r.add(&decoded); len(bad) > 0 {
			return r.Reject(ctx, bad)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	if len(r.log.events) == 0 && r.topicless > 0 {
		return nil, errors.New(`the edges have no "topic" column and no weights; name one with --columns, as topic=NAME or weight=NAME`)
	}
	if r.topicless > 0 {
		r.Warn(fmt.Sprintf("left out %s with no topic", printable.Count(r.topicless, "row")))
	}
	if r.loops > 0 {
		r.Warn(fmt.Sprintf("left out %s whose src is its dst", printable.Count(r.loops, "row")))
	}
	r.log.topics = decoder.Topics().Names
	slices.SortStableFunc(r.log.events, func(a, b learn.Response) int { return cmp.Compare(a.At, b.At) })
	return &r.log, nil
}

// requireTime speaks before the decoder does, whose message is about half_life.
func requireTime(b formats.Batch) error {
	if b.Len() == 0 || colname.HasMark(b.Record.Schema().Metadata(), colname.Sparse) {
		return nil
	}
	names, err := colname.TimedEdges.Of(b.Record)
	if err != nil {
		return err
	}
	return colname.Set{IDs: []string{"time"}}.MissingIDs(names)
}

type edgeReader struct {
	learn.Reader
	log              Edges
	number           map[string]int32
	topicless, loops int
}

func (r *edgeReader) add(v *events.Events) {
	for row := range v.Len {
		src, dst := r.user(v.Src, row), r.user(v.Dst, row)
		switch at := v.Times[row] / 1000; {
		case v.ScopeOf(row) == events.NoTopics:
			r.topicless++
		case src == dst:
			r.loops++
		default:
			for topic, weight := range v.Row(row) {
				r.addEvent(src, dst, topic, at, weight)
			}
		}
	}
}

func (r *edgeReader) addEvent(src, dst, topic int32, at int64, weight float32) {
	e := learn.Response{Src: src, Dst: dst, Topic: topic, Posted: at, At: at, Credit: float64(weight)}
	if !r.Reverse || r.Undirected {
		r.log.events = append(r.log.events, e)
	}
	if e.Src, e.Dst = dst, src; r.Reverse || r.Undirected {
		r.log.events = append(r.log.events, e)
	}
}

// user numbers the id in a row.
func (r *edgeReader) user(ids events.IDs, row int) int32 {
	var id []byte
	if ids.Ints != nil {
		id = strconv.AppendInt(make([]byte, 0, 20), ids.Ints[row], 10)
	} else {
		id = ids.Text[ids.Offsets[row]:ids.Offsets[row+1]]
	}
	u, known := r.number[string(id)]
	if !known {
		u = int32(len(r.log.users))
		r.log.users = append(r.log.users, string(id))
		r.number[r.log.users[u]] = u
	}
	return u
}
