package learn

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/samebits"
	"github.com/tamics/tamics/operators"
)

// An exposer finds a log's exposures without listing them. Every post is an exposure for every
// follower, except where the two acted on the same item, so only those overlaps are visited.
type exposer struct {
	*Log
	window int64
	choice topicChoice
	// sharers counts, for each action, the exposures that ended in it and so share its credit.
	sharers []int32
	// overlaps marks the edges whose ends have an item in common. Later passes skip the others.
	overlaps []bool
	// arrived is the share of all responses that have come by the end of each step of the window.
	arrived  [windowSteps]float64
	progress Progress
}

// windowSteps is how finely the delays of responses are told apart. The Spark package uses the same.
const windowSteps = 1024

// step returns the part of the window in which a delay ends.
func (e *exposer) step(delay int64) int64 { return min(delay/(e.window/windowSteps+1), windowSteps-1) }

// newExposer takes a pass over the edges, to learn how soon responses come and how many exposures
// share each.
func newExposer(ctx context.Context, log *Log, window int64, choice topicChoice, progress Progress) (*exposer, error) {
	e := &exposer{Log: log, window: window, choice: choice, progress: progress,
		sharers: memory.Make[int32](len(log.item)), overlaps: memory.Make[bool](len(log.dst))}
	var delays [windowSteps]atomic.Int64
	err := e.eachSource(ctx, "finding responses", func(u int, s *scratch) {
		for i, v := range e.followers(u) {
			shared := s.sharedItems(log, u, int(v))
			e.overlaps[e.start[u]+i] = len(shared) > 0
			for _, o := range shared {
				if e.responds(o) {
					atomic.AddInt32(&e.sharers[o.theirs], 1)
					delays[e.step(e.time[o.theirs]-e.time[o.post])].Add(1)
				}
			}
		}
	})
	var total float64
	for step := range delays {
		total += float64(delays[step].Load())
		e.arrived[step] = total
	}
	for step := range e.arrived {
		e.arrived[step] /= max(total, 1)
	}
	return e, err
}

// An overlap is an item that both ends of an edge acted on, given as the first action of each on it.
type overlap struct{ post, theirs int }

func (e *exposer) responds(o overlap) bool {
	delay := e.time[o.theirs] - e.time[o.post]
	return delay > 0 && delay <= e.window
}

// scratch is the working memory of one goroutine.
type scratch struct {
	posted  []int32 // for each item, 1 + the place among the source's actions of its first on the item, or 0
	shared  []overlap
	column  []int32   // for each topic, 1 + its place in the source's block, or 0
	weights []float64 // what each of the source's actions counts, after fading
	posts   []float64 // their tries on each of the block's topics, for a follower who shares no item
	tries   []float64
	hits    []float64
}

// userBytes stands for the small arrays that are kept for one user, which memory.Make does not count.
const userBytes = 4 << 10

// eachSource calls visit, on all cores, for each user who has both followers and actions.
func (e *exposer) eachSource(ctx context.Context, step string, visit func(u int, s *scratch)) error {
	const chunk = 16 // users that a goroutine takes at once: few, because a hub can outweigh thousands
	var next atomic.Int64
	workers, running := errgroup.WithContext(ctx)
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() (err error) {
			defer operators.Catch(&err)
			s := &scratch{posted: memory.Make[int32](e.items), column: memory.Make[int32](len(e.choice.names))}
			for running.Err() == nil {
				first := int(next.Add(chunk)) - chunk
				if first >= len(e.users) {
					return nil
				}
				if err := memory.Need(chunk * userBytes); err != nil {
					return err
				}
				e.progress(step, int64(e.start[first]), int64(len(e.dst)))
				for u := first; u < min(first+chunk, len(e.users)); u++ {
					items := e.itemsOf(u)
					if len(items) == 0 || len(e.followers(u)) == 0 {
						continue
					}
					for i, item := range slices.Backward(items) {
						s.posted[item] = int32(i) + 1
					}
					visit(u, s)
					for _, item := range items {
						s.posted[item] = 0
					}
				}
			}
			return nil
		})
	}
	return cmp.Or(workers.Wait(), ctx.Err())
}

// searchRatio is how many times more actions a follower must have than the source before a binary
// search for each post beats reading them all. The search keeps a busy bot from costing its whole
// history on each of its edges.
const searchRatio = 16

// sharedItems returns the overlaps of the source u with its follower v, until the next call.
func (s *scratch) sharedItems(log *Log, u, v int) []overlap {
	mine, theirs := log.itemsOf(u), log.itemsOf(v)
	s.shared = s.shared[:0]
	if len(theirs) > searchRatio*len(mine) {
		for i, item := range mine {
			if j, found := slices.BinarySearch(theirs, item); found && (i == 0 || mine[i-1] != item) {
				s.shared = append(s.shared, overlap{log.first[u] + i, log.first[v] + j})
			}
		}
		return s.shared
	}
	for j, item := range theirs {
		if i := s.posted[item]; i != 0 && (j == 0 || theirs[j-1] != item) {
			s.shared = append(s.shared, overlap{log.first[u] + int(i) - 1, log.first[v] + j})
		}
	}
	return s.shared
}

// A period picks the posts that are counted, and says how much each counts. What happened after its
// end is not seen.
type period struct {
	from, to int64 // both are included
	halfLife int64 // a post at the period's end counts 1; 0 means that all do
}

func (p period) weight(t int64) float64 {
	switch {
	case t < p.from || t > p.to:
		return 0
	case p.halfLife == 0:
		return 1
	}
	return samebits.Exp2(float64(t-p.to) / float64(p.halfLife))
}

// ripeness is the part of a try that a post has earned by the period's end, where nobody responded.
// A young post has not had its whole window, and counting it in full would understate the chances.
func (e *exposer) ripeness(action int, p period) float64 {
	return e.arrived[e.step(p.to-e.time[action])]
}

// count tallies the exposures of a period's posts. It reuses the memory of old, which may be nil.
func (e *exposer) count(ctx context.Context, step string, p period, old *tally) (*tally, error) {
	t := old
	if t == nil {
		t = &tally{network: e.network, topics: e.choice.names, blocks: memory.Make[block](len(e.users))}
	}
	return t, e.eachSource(ctx, step, func(u int, s *scratch) { e.countSource(u, p, s, &t.blocks[u]) })
}

// topicOf returns the kept topic of an action, or noTopic.
func (e *exposer) topicOf(action int) int32 {
	if topic := e.topic[action]; topic != noTopic {
		return e.choice.number[topic]
	}
	return noTopic
}

func (e *exposer) countSource(u int, p period, s *scratch, b *block) {
	first, end := e.first[u], e.first[u+1]
	b.topics, s.weights, s.posts = b.topics[:0], s.weights[:0], s.posts[:0]
	for action := first; action < end; action++ {
		topic, weight := e.topicOf(action), 0.0
		if topic != noTopic {
			weight = p.weight(e.time[action])
		}
		if s.weights = append(s.weights, weight); weight == 0 {
			continue
		}
		if s.column[topic] == 0 {
			b.topics, s.posts = append(b.topics, topic), append(s.posts, 0)
			s.column[topic] = int32(len(b.topics))
		}
		s.posts[s.column[topic]-1] += float64(weight * e.ripeness(action, p))
	}

	size := len(b.topics) * len(e.followers(u))
	if b.cells = memory.Grow(b.cells[:0], size)[:size]; size == 0 {
		return
	}
	for i, v := range e.followers(u) {
		s.tries, s.hits = append(s.tries[:0], s.posts...), append(s.hits[:0], make([]float64, len(s.posts))...)
		if e.overlaps[e.start[u]+i] {
			for _, o := range s.sharedItems(e.Log, u, int(v)) {
				e.countOverlap(o, p, first, end, s)
			}
		}
		row := b.row(i)
		for j := range row {
			row[j] = newCell(s.tries[j], s.hits[j])
		}
	}
	for _, topic := range b.topics {
		s.column[topic] = 0
	}
}

// countOverlap corrects an edge's counts for one shared item, on each topic that the source gave it.
// The source's actions are first to end-1.
func (e *exposer) countOverlap(o overlap, p period, first, end int, s *scratch) {
	for action := o.post; action < end && e.item[action] == e.item[o.post]; action++ {
		weight := s.weights[action-first]
		if weight == 0 {
			continue
		}
		switch j := s.column[e.topicOf(action)] - 1; {
		case e.time[o.theirs] <= e.time[o.post]: // the follower already had the item
			s.tries[j] -= float64(weight * e.ripeness(action, p))
		case e.responds(o) && e.time[o.theirs] <= p.to:
			s.tries[j] += float64(weight * (1 - e.ripeness(action, p)))
			s.hits[j] += weight / float64(e.sharers[o.theirs])
		}
	}
}
