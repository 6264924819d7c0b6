package learn

import (
	"math"
	"slices"
	"time"

	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/parse/when"
)

// A Timeline is the times of a log's actions, in order, as microseconds since 1970.
type Timeline []int64

// NewTimeline sorts a copy of some times.
func NewTimeline(times []int64) Timeline {
	sorted := memory.Append(nil, times...)
	slices.Sort(sorted)
	return sorted
}

// At returns the time by which a share of the actions had happened.
func (t Timeline) At(share float64) int64 {
	return t[max(0, int(math.Ceil(share*float64(len(t))))-1)]
}

// HalfLives lists those worth a trial, longest first: none, and then from half of the log's span down
// to a 64th, each rounded so that it can be typed. A few stray early times do not stretch the span.
func (t Timeline) HalfLives() []time.Duration {
	const stray, shortest = 0.001, 64
	span := time.Duration(min(t.At(1)-t.At(stray), math.MaxInt64/1000)) * time.Microsecond
	list := []time.Duration{0}
	for part := time.Duration(2); part <= shortest && span/part > 0; part *= 2 {
		list = append(list, rounded(span/part))
	}
	return list
}

// rounded gives a whole number, at least 3, of the largest unit that allows it.
func rounded(d time.Duration) time.Duration {
	for _, unit := range []time.Duration{when.Day, time.Hour, time.Minute, time.Second} {
		if d >= 3*unit {
			return d.Round(unit)
		}
	}
	return d
}
