package learn

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/parse/badinput"
	"github.com/tamics/tamics/internal/parse/when"
	"github.com/tamics/tamics/internal/text/printable"
)

var (
	followsTable = table{required: []string{"src", "dst"}}
	actionsTable = table{required: []string{"user", "item", "time"}, optional: []string{"topic"}}
)

// A skipped counts the rows that were left out for one reason, and remembers the first.
type skipped struct {
	rows  int
	place formats.Place
	id    string
}

func (s *skipped) add(b *rows, row int, id []byte) {
	if s.rows++; s.rows == 1 {
		s.place, s.id = b.Origin.Place(row), string(id)
	}
}

// warn takes a format with a place for the number of rows.
func (s *skipped) warn(warn func(string), format string) {
	if s.rows > 0 {
		warn(fmt.Sprintf(format+"; the first is %s, in %s", printable.Count(s.rows, "row"), badinput.Quote(s.id), s.place))
	}
}

const loopsLeftOut = "left out %s whose src is its dst"

// Log reads who follows whom, and then what they did.
func (r Reader) Log(ctx context.Context, follows, actions Source) (*Log, error) {
	var users numbering
	n, err := r.follows(ctx, follows, &users)
	if err != nil {
		return nil, err
	}
	a := actionReader{users: &users, times: when.Reader{Order: r.DateOrder}, latest: time.Now().Add(clockSlack).UnixNano()}
	if err := r.read(ctx, actions, actionsTable, a.take); err != nil {
		return nil, err
	}
	a.outsiders.warn(r.Warn, "left out %s of actions by users who are not in the follows")
	topics, topicOf := mergeSpellings(a.spellings.names)
	if len(topics) > 0 {
		a.topicless.warn(r.Warn, "found %s of actions with no topic, which can be responses but not posts")
	} else {
		topics = []string{soleTopic}
	}
	for i, action := range a.actions {
		switch {
		case action.topic != noTopic:
			a.actions[i].topic = topicOf[action.topic]
		case len(topicOf) == 0:
			a.actions[i].topic = 0
		}
	}
	return newLog(n, topics, len(a.items.names), a.actions), nil
}

func (r Reader) follows(ctx context.Context, from Source, users *numbering) (*network, error) {
	var edges []pair
	var loops skipped
	err := r.read(ctx, from, followsTable, func(b *rows) error {
		ids, err := b.ids("src", "dst")
		for row := 0; err == nil && row < b.Len(); row++ {
			if edge, ok := r.edge(b, row, ids[0].At(row), ids[1].At(row), users, &loops); ok {
				if edges = memory.Append(edges, edge); r.Undirected {
					edges = memory.Append(edges, newPair(edge.dst(), edge.src()))
				}
			}
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	if loops.warn(r.Warn, loopsLeftOut); len(edges) == 0 {
		return nil, fmt.Errorf("%w: the follows hold no edge", ErrThin)
	}
	renumbered := users.sort()
	for i, e := range edges {
		edges[i] = newPair(renumbered[e.src()], renumbered[e.dst()])
	}
	return newNetwork(users.names, edges), nil
}

// edge numbers the ends of a row, unless it is bad or a loop.
func (r Reader) edge(b *rows, row int, src, dst []byte, users *numbering, loops *skipped) (_ pair, ok bool) {
	switch {
	case !b.good(row):
		return 0, false
	case string(src) == string(dst):
		loops.add(b, row, src)
		return 0, false
	case r.Reverse:
		src, dst = dst, src
	}
	return newPair(users.add(src), users.add(dst)), true
}

// clockSlack is how far ahead of the clock an action may be dated, as by a wrong time zone. One
// that is further ahead would make all the others fade.
const clockSlack = when.Day

// An actionReader gathers the actions of the users whom the follows name.
type actionReader struct {
	users            *numbering
	items, spellings numbering
	times            when.Reader
	latest           int64 // in nanoseconds

	actions              []action
	outsiders, topicless skipped
}

var errNoTime = errors.New("the time is missing")

func (a *actionReader) take(b *rows) error {
	ids, err := b.ids("user", "item")
	if err != nil {
		return err
	}
	times, err := a.readTimes(b)
	if err != nil {
		return err
	}
	topics, err := b.topics(&a.spellings)
	if err != nil {
		return err
	}
	for row := range b.Len() {
		if !b.good(row) {
			continue
		}
		user := a.users.find(ids[0].At(row))
		if user < 0 {
			a.outsiders.add(b, row, ids[0].At(row))
			continue
		}
		if topics[row] == noTopic {
			a.topicless.add(b, row, ids[0].At(row))
		}
		a.actions = memory.Append(a.actions, action{user, a.items.add(ids[1].At(row)), topics[row], times[row] / 1000})
	}
	return nil
}

// readTimes returns nanoseconds since 1970.
func (a *actionReader) readTimes(b *rows) (times []int64, err error) {
	if column := b.column("time"); column != nil {
		if times, err = a.times.Column(column, func(row int, cause error) { b.fault(row, "time", cause) }); err != nil {
			return nil, fmt.Errorf(`column "time" %w`, err)
		}
	}
	for row := range b.Len() {
		switch {
		case times == nil || times[row] == when.None:
			b.fault(row, "time", errNoTime)
		case times[row] > a.latest:
			b.fault(row, "time", fmt.Errorf("the time %s is in the future", when.Format(when.Time(times[row]))))
		}
	}
	return times, nil
}
