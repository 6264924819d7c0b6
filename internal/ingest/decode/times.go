package decode

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/events"
	"github.com/tamics/tamics/internal/parse/badinput"
	"github.com/tamics/tamics/internal/parse/colname"
	"github.com/tamics/tamics/internal/parse/when"
)

func (r Rules) readsTimes() bool { return r.HalfLife > 0 || !r.AsOf.IsZero() }

// The newest event sets "now", so one that is dated ahead of the clock fades all others before their
// time. It may be ahead by one half-life, within these bounds, which allow for a clock that is a little
// off and for a local time that was written with no zone.
const (
	leastLeeway = 5 * time.Second
	mostLeeway  = when.Day
)

// firstYear ends the times that are more likely a placeholder of 0, a year, or a spreadsheet's count of days.
const firstYear = int64(365 * when.Day)

func (e *eventDecoder) timed() bool { return e.role == formats.Edges && e.readsTimes() }

// Late counts the events that were left out for being after AsOf.
func (d *Decoder) Late() int64 { return d.late }

// decodeTimes runs before the weights are read, so that an event which is left out brings no topic.
func (e *eventDecoder) decodeTimes() (err error) {
	if a := e.column("time"); a == nil {
		e.events.Times = slices.Repeat([]int64{events.NoTime}, e.events.Len)
	} else if e.events.Times, err = e.input.times.Column(a, func(row int, cause error) { e.fault(row, "time", cause) }); err != nil {
		return fmt.Errorf(`column "time" %w`, err)
	}
	e.takeTimestamps()
	clock := time.Now()
	last := clock.Add(min(max(e.HalfLife, leastLeeway), mostLeeway)).UnixNano()
	if !e.AsOf.IsZero() {
		last = e.AsOf.UnixNano()
	}
	for row, t := range e.events.Times {
		switch {
		case e.bad(row):
		case t <= last:
			if t >= 0 && t < firstYear && e.firstWarning("1970", "") {
				e.warn("row %d is dated %s: a time that is a plain number counts seconds from 1970, not days or years",
					e.batch.Origin.Place(row).Row, when.Format(when.Time(t)))
			}
		case e.AsOf.IsZero():
			e.fault(row, "time", e.aheadOf(clock, t))
		default:
			e.fault(row, "time", errLeftOut)
			e.late++
		}
	}
	return nil
}

// takeTimestamps gives a stream's events that have no time those of their records.
func (e *eventDecoder) takeTimestamps() {
	origin := e.batch.Origin
	for row, t := range e.events.Times {
		if t != events.NoTime || origin.Timestamp == nil {
			continue
		}
		switch stamp := origin.Timestamp(origin.Place(row).Row); {
		case stamp.IsZero():
		case when.InRange(stamp):
			e.events.Times[row] = stamp.UnixNano()
		default:
			e.fault(row, "time", fmt.Errorf("the event has no time, and its record's timestamp is in the year %d", stamp.Year()))
		}
	}
}

func (e *eventDecoder) aheadOf(clock time.Time, t int64) error {
	err := fmt.Errorf("the time %s is ahead of the clock, which says %s, and would fade every other edge",
		when.Format(when.Time(t)), when.Format(clock.Truncate(time.Second)))
	if e.batch.Origin.Stream {
		return err
	}
	return fmt.Errorf("%w; if the time is meant, set as_of", err)
}

// requireTimes refuses weights that have no time. A delete needs none, and neither does an edge that
// takes its ends' weights, since those do not fade.
func (e *eventDecoder) requireTimes() error {
	v := &e.events
	for row, t := range v.Times {
		if t != events.NoTime || e.bad(row) || v.OpOf(row) == events.OpDelete || v.ScopeOf(row) == events.NoTopics {
			continue
		}
		if !e.sparse && !slices.Contains(e.names, "time") {
			return fmt.Errorf(`half_life and as_of need a "time" column, and there is none among %s; name the one to use in columns, as time: NAME`,
				badinput.QuoteAll(e.names))
		}
		e.fault(row, "time", errTimeMissing)
	}
	return nil
}

var errTimeMissing = errors.New("the time is missing, and half_life and as_of need it; if it has another name, give that in columns, as time: NAME")

// columnsOf returns the columns that have a fixed meaning.
func (d *Decoder) columnsOf(edges bool) colname.Set {
	switch {
	case !edges:
		return colname.Vertices
	case d.readsTimes():
		return colname.TimedEdges
	}
	return colname.Edges
}
