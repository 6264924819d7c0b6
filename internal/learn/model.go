package learn

import (
	"context"
	"math"
	"slices"

	"github.com/tamics/tamics/internal/memory"
)

const (
	// priorHits is how many responses it takes for a factor to go half of the way from its prior to
	// what its own counts say. Fewer let luck carry edges to the top, whose forecast is then too high.
	priorHits = 8
	// sourcePriorHits is the same for a source's factors. Sources differ more than listeners do.
	sourcePriorHits = 4
	// sweeps is how often each factor is fitted to the others. Forecasts hardly change after that.
	sweeps = 4
	// priorPosts is how many posts it takes for a user's own mix of topics to count as much as everybody's.
	priorPosts = 5
)

// A model gives the chance that a follower takes up one post of a source, as a product of factors:
// for the topic, for the source and the listener (each overall and on the topic), for the edge, and
// for the edge on the topic. Each has a gamma prior, and is fitted in turn to the others, as in
// Poisson factorization. Most edges have no response at all, and get their chances from their ends.
type model struct {
	*tally
	topic            []float32 // the base rate times the topic's factor
	source, listener side
	edge             []float32
}

// shrunk is a factor's posterior mean, over its prior mean. Expected hits are those under the prior.
func shrunk(hits, expected, prior float64) float32 {
	return float32((hits + prior) / (float64(expected) + prior))
}

func ones(n int) []float32 {
	values := memory.Make[float32](n)
	for i := range values {
		values[i] = 1
	}
	return values
}

// fit takes two passes over the cells for each sweep. The tally must have some hits.
func fit(ctx context.Context, t *tally, progress func(done, total int64)) (*model, error) {
	m := &model{tally: t, topic: ones(len(t.topics)), edge: ones(len(t.dst))}
	followers, followed := memory.Make[int](len(t.users)), memory.Make[int](len(t.users))
	for u := range t.users {
		followers[u] = len(t.followers(u))
	}
	for _, v := range t.dst {
		followed[v]++
	}
	m.source = newSide(followers, ones(len(t.users)*len(t.topics)), sourcePriorHits)
	m.listener = newSide(followed, t.interests(), priorHits)

	// exposure holds, for each user and topic of one side, the tries times the other side's factors.
	exposure := memory.Make[float64](len(t.users) * len(t.topics))
	m.sumHits(exposure)
	m.fitTopics(exposure)
	m.listener.fit(exposure, m.topic)
	for sweep := range int64(sweeps) {
		if progress(sweep, sweeps); ctx.Err() != nil {
			return nil, ctx.Err()
		}
		m.exposeSources(exposure)
		m.source.fit(exposure, m.topic)
		m.fitEdges(exposure)
		m.fitTopics(exposure)
		m.listener.fit(exposure, m.topic)
	}
	return m, nil
}

// interests says, for each user and topic, how the topic's share of the user's own posts compares
// with its share of everybody's. People respond on the topics that they post on, and a log has far
// more posts than responses. The square root is there because a response is itself a post, so the
// plain ratio would count each one twice.
func (t *tally) interests() []float32 {
	topics := len(t.topics)
	// A post is one try on each edge, unless the follower had the item, so the most tries are the posts.
	interest, all := memory.Make[float32](len(t.users)*topics), memory.Make[float64](topics)
	for u, b := range t.blocks {
		posts := interest[u*topics:]
		for i := range t.followers(u) {
			for j, c := range b.row(i) {
				posts[b.topics[j]] = max(posts[b.topics[j]], c.tries)
			}
		}
		for _, topic := range b.topics {
			all[topic] += float64(posts[topic])
		}
	}
	total := sum(all)
	for posts := range slices.Chunk(interest, topics) {
		own := sum(posts)
		for topic, n := range posts {
			share := max(all[topic], 1) / max(total, 1)
			posts[topic] = float32(math.Sqrt((float64(n)/share + priorPosts) / (own + priorPosts)))
		}
	}
	return interest
}

// sumHits fills in both sides' hits, and the listeners' exposure while all other factors are 1.
func (m *model) sumHits(exposure []float64) {
	for u, b := range m.blocks {
		mine := m.source.hits[u*len(m.topics):]
		for i, v := range m.followers(u) {
			at := int(v) * len(m.topics)
			for j, c := range b.row(i) {
				topic := int(b.topics[j])
				mine[topic] += c.hits
				m.listener.hits[at+topic] += c.hits
				exposure[at+topic] += float64(c.tries)
			}
		}
	}
}

// exposeSources works out the sources' exposure.
func (m *model) exposeSources(exposure []float64) {
	clear(exposure)
	for u, b := range m.blocks {
		mine := exposure[u*len(m.topics):]
		for i, v := range m.followers(u) {
			edge, theirs := m.edge[m.start[u]+i], m.listener.factor[int(v)*len(m.topics):]
			for j, c := range b.row(i) {
				mine[b.topics[j]] += float64(c.tries * edge * theirs[b.topics[j]])
			}
		}
	}
}

// fitEdges fits the edges' factors, and then works out the listeners' exposure.
func (m *model) fitEdges(exposure []float64) {
	clear(exposure)
	for u, b := range m.blocks {
		mine := m.source.factor[u*len(m.topics):]
		for i, v := range m.followers(u) {
			row, at := b.row(i), int(v)*len(m.topics)
			var hits, expected float32
			for j, c := range row {
				topic := int(b.topics[j])
				hits += c.hits
				expected += float32(c.tries * m.topic[topic] * mine[topic] * m.listener.factor[at+topic])
			}
			edge := shrunk(float64(hits), float64(expected), priorHits)
			m.edge[m.start[u]+i] = edge
			for j, c := range row {
				exposure[at+int(b.topics[j])] += float64(c.tries * edge * mine[b.topics[j]])
			}
		}
	}
}

// fitTopics fits the base rate and the topics' factors, given the listeners' exposure.
func (m *model) fitTopics(exposure []float64) {
	topics := len(m.topics)
	hits, tries := make([]float64, topics), make([]float64, topics)
	for at := 0; at < len(exposure); at += topics {
		for topic := range topics {
			hits[topic] += float64(m.listener.hits[at+topic])
			tries[topic] += float64(exposure[at+topic] * float64(m.listener.factor[at+topic]))
		}
	}
	base := sum(hits) / sum(tries)
	for topic := range topics {
		m.topic[topic] = float32(base) * shrunk(hits[topic], base*tries[topic], priorHits)
	}
}

// chances fills out with the chance on each topic that u's i-th follower takes up one post of u.
func (m *model) chances(u, i int, out []float32) {
	edge := m.start[u] + i
	mine, theirs := m.source.factor[u*len(out):], m.listener.factor[int(m.dst[edge])*len(out):]
	for topic := range out {
		out[topic] = m.topic[topic] * mine[topic] * theirs[topic] * m.edge[edge]
	}
	b := m.blocks[u]
	for j, c := range b.row(i) {
		rate := &out[b.topics[j]]
		*rate *= shrunk(float64(c.hits), float64(c.tries**rate), priorHits)
	}
	for topic, rate := range out {
		out[topic] = min(rate, 1)
	}
}
