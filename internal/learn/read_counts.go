package learn

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/parse/badinput"
	"github.com/tamics/tamics/internal/parse/cells"
)

var countsTable = table{required: []string{"src", "dst", "tries", "hits"}, optional: []string{"topic"}}

// Counts are tries and hits that were counted elsewhere. A row with no tries still makes its edge
// and its topic known.
type Counts struct {
	users, topics []string
	rows          []countRow // by edge
}

type countRow struct {
	edge  pair
	topic int32
	cell
}

// Counts reads a table of counts. Rows of one edge and topic add up.
func (r Reader) Counts(ctx context.Context, from Source) (*Counts, error) {
	var users, spellings numbering
	var loops skipped
	var all []countRow
	err := r.read(ctx, from, countsTable, func(b *rows) error {
		ids, err := b.ids("src", "dst")
		if err != nil {
			return err
		}
		counts := b.counts()
		topics, err := b.topics(&spellings)
		for row := 0; err == nil && row < b.Len(); row++ {
			if topics[row] == noTopic && b.column("topic") != nil {
				b.fault(row, "topic", errors.New("the topic is missing"))
			} else if topics[row] == noTopic {
				topics[row] = spellings.add([]byte(soleTopic))
			}
			if edge, ok := r.edge(b, row, ids[0].At(row), ids[1].At(row), &users, &loops); ok {
				all = memory.Append(all, countRow{edge, topics[row], counts[row]})
			}
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	loops.warn(r.Warn, loopsLeftOut)
	renumbered := users.sort()
	topics, topicOf := mergeSpellings(spellings.names)
	for i, row := range all {
		all[i].edge, all[i].topic = newPair(renumbered[row.edge.src()], renumbered[row.edge.dst()]), topicOf[row.topic]
	}
	slices.SortFunc(all, func(a, b countRow) int {
		if a.edge != b.edge {
			return cmp.Compare(a.edge, b.edge)
		}
		return cmp.Compare(a.topic, b.topic)
	})
	return &Counts{users: users.names, topics: topics, rows: all}, nil
}

// mostTries keeps the products of counts and factors far inside the range of a float32.
const mostTries = 1e15

// counts reads the tries and hits. Empty hits are 0, as an outer join leaves them.
func (b *rows) counts() []cell {
	counts := make([]cell, b.Len())
	var numbers [2][]float32
	for i, name := range []string{"tries", "hits"} {
		column := b.column(name)
		if numbers[i] = make([]float32, b.Len()); column != nil {
			numbers[i] = cells.Weights(column)
		}
		for row, n := range numbers[i] {
			switch {
			case !(n >= 0 && n <= mostTries):
				b.fault(row, name, fmt.Errorf("%s is no count: a count is a number from 0 to %g", badinput.Quote(cells.AppendText(nil, column, row)), mostTries))
			case n == 0 && name == "tries" && (column == nil || len(bytes.TrimSpace(cells.AppendText(nil, column, row))) == 0):
				b.fault(row, name, errors.New("the tries are missing"))
			}
		}
	}
	for row := range counts {
		tries, hits := numbers[0][row], numbers[1][row]
		if hits > math.Nextafter32(tries, math.MaxFloat32) { // sums of faded counts may round apart
			b.fault(row, "hits", fmt.Errorf("there are more hits (%g) than tries (%g)", hits, tries))
		}
		counts[row] = newCell(float64(tries), float64(hits))
	}
	return counts
}

// FromCounts learns from counts. Only the options about topics apply, and a topic's frequency is its tries.
func FromCounts(ctx context.Context, c *Counts, o Options) (*Result, error) {
	frequency := slices.Repeat([]float64{negligible}, len(c.topics))
	var edges []pair
	for i, row := range c.rows {
		if frequency[row.topic] += float64(row.tries); i == 0 || row.edge != c.rows[i-1].edge {
			edges = memory.Append(edges, row.edge)
		}
	}
	choice, err := o.chooseTopics(c.topics, frequency)
	if err != nil {
		return nil, err
	}
	t := &tally{network: newNetwork(c.users, edges), topics: choice.names, blocks: memory.Make[block](len(c.users))}
	column := make([]int, len(choice.names))
	for rest := c.rows; len(rest) > 0; {
		if err := memory.Need(userBytes); err != nil {
			return nil, err
		}
		u := rest[0].edge.src()
		n := 1
		for n < len(rest) && rest[n].edge.src() == u {
			n++
		}
		t.blocks[u], rest = newBlock(t.followers(int(u)), rest[:n], choice, column), rest[n:]
	}
	return o.fit(ctx, t)
}

// newBlock takes the rows of one source, by rising dst. It borrows column, which is all zeros, to
// note 1 + the place of each topic in the block.
func newBlock(followers []int32, rows []countRow, choice topicChoice, column []int) (b block) {
	for _, row := range rows {
		if topic := choice.number[row.topic]; topic != noTopic && row.tries > 0 && column[topic] == 0 {
			b.topics = append(b.topics, topic)
			column[topic] = len(b.topics)
		}
	}
	b.cells = memory.Make[cell](len(followers) * len(b.topics))
	i := 0
	for _, row := range rows {
		for followers[i] != row.edge.dst() {
			i++
		}
		if topic := choice.number[row.topic]; topic != noTopic && row.tries > 0 {
			c := &b.row(i)[column[topic]-1]
			c.tries, c.hits = c.tries+row.tries, c.hits+row.hits
		}
	}
	for _, topic := range b.topics {
		column[topic] = 0
	}
	return b
}
