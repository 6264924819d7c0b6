package learn

import (
	"cmp"
	"slices"
	"time"

	"github.com/tamics/tamics/internal/memory"
)

// A Log is a network and what its users did. Times are microseconds since 1970.
//
// The actions of user u are first[u] to first[u+1]-1, by rising item. An action with several topics
// is there once for each, always with the time at which the user first acted on the item.
type Log struct {
	*network
	topics []string
	items  int
	first  []int
	item   []int32
	topic  []int32 // or noTopic
	time   []int64
}

func (l *Log) itemsOf(u int) []int32 { return l.item[l.first[u]:l.first[u+1]] }

// An action is one row of a log, with numbers for its names.
type action struct {
	user, item, topic int32
	time              int64
}

// newLog takes actions in any order, and with repeats.
func newLog(n *network, topics []string, items int, actions []action) *Log {
	// A counting sort by user leaves only each user's own actions to compare.
	end := memory.Make[int](len(n.users) + 1)
	for _, a := range actions {
		end[a.user+1]++
	}
	accumulate(end)
	byUser := memory.Make[action](len(actions))
	for _, a := range actions {
		byUser[end[a.user]] = a
		end[a.user]++
	}
	l := &Log{network: n, topics: topics, items: items, first: memory.Make[int](len(n.users) + 1)[:1],
		item: memory.Make[int32](len(actions))[:0], topic: memory.Make[int32](len(actions))[:0], time: memory.Make[int64](len(actions))[:0]}
	start := 0
	for u := range n.users {
		l.addUser(byUser[start:end[u]])
		start = end[u]
	}
	return l
}

func (l *Log) addUser(actions []action) {
	slices.SortFunc(actions, func(a, b action) int {
		if a.item != b.item {
			return cmp.Compare(a.item, b.item)
		}
		return cmp.Compare(a.topic, b.topic)
	})
	for len(actions) > 0 {
		n, earliest := 0, actions[0].time
		for ; n < len(actions) && actions[n].item == actions[0].item; n++ {
			earliest = min(earliest, actions[n].time)
		}
		for i, a := range actions[:n] {
			if i == 0 || a.topic != actions[i-1].topic {
				l.item, l.topic, l.time = append(l.item, a.item), append(l.topic, a.topic), append(l.time, earliest)
			}
		}
		actions = actions[n:]
	}
	l.first = append(l.first, len(l.item))
}

// Until returns the log as it stood at a time: without the actions that came later.
func (l *Log) Until(t time.Time) *Log {
	past := &Log{network: l.network, topics: l.topics, items: l.items, first: memory.Make[int](len(l.first))[:1]}
	for u := range l.users {
		for a := l.first[u]; a < l.first[u+1]; a++ {
			if l.time[a] <= t.UnixMicro() {
				past.item, past.topic, past.time = memory.Append(past.item, l.item[a]), memory.Append(past.topic, l.topic[a]), memory.Append(past.time, l.time[a])
			}
		}
		past.first = append(past.first, len(past.item))
	}
	return past
}

// frequencies counts the actions on each topic.
func (l *Log) frequencies() []float64 {
	frequency := make([]float64, len(l.topics))
	for _, topic := range l.topic {
		if topic != noTopic {
			frequency[topic]++
		}
	}
	return frequency
}

// Timeline returns the times of the actions.
func (l *Log) Timeline() Timeline { return NewTimeline(l.time) }
