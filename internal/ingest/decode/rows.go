package decode

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/tamics/tamics/internal/events"
	"github.com/tamics/tamics/internal/parse/badinput"
	"github.com/tamics/tamics/internal/parse/cells"
	"github.com/tamics/tamics/internal/parse/colname"
	"github.com/tamics/tamics/internal/parse/scan"
)

// A rowWeights reads weights row by row: for lists, maps, structs and topic rows, and for JSON,
// where each row may have another shape.
type rowWeights struct {
	*eventDecoder
	loose  []looseColumn
	weight *looseColumn
	topic  cells.Texts
	nested func(row int) (present bool, err error) // reads the weights column

	rule  topicPolicy // as it was when the row began
	known int         // topics when the row began
	given []int       // for each topic, 1 + the last row that gave it a weight
}

func (e *eventDecoder) decodeWeights() error {
	r := rowWeights{eventDecoder: e, loose: e.looseColumns()}
	nested, topic := e.column("weights"), e.column("topic")
	if nested == nil && topic == nil && !e.sparse {
		return e.decodeTopicColumns(r.loose)
	}
	if e.batch.Origin.Stream && e.policy() != learnUnknown {
		// Which of a message's faults is reported must not depend on the order of its neighbours' keys.
		slices.SortFunc(r.loose, func(a, b looseColumn) int { return strings.Compare(a.name, b.name) })
	}
	if nested != nil {
		r.nested = r.nestedReader(nested)
	}
	if topic != nil {
		r.topic, e.events.Single = cells.Text(topic), make([]float32, e.events.Len)
	}
	if i := slices.IndexFunc(r.loose, func(c looseColumn) bool { return c.name == "weight" }); i >= 0 {
		r.weight = &r.loose[i]
	}
	scope, lists := make([]int32, e.events.Len), &e.events.Lists
	for row := range scope {
		if e.bad(row) {
			continue
		}
		before := e.topics.topicState
		r.rule, r.known = e.policy(), len(before.names)
		column, err, first := "", error(nil), len(lists.Values)
		if scope[row], column, err = r.read(row); err != nil {
			e.fault(row, column, err)
			e.topics.restore(before)
		} else if scope[row] == events.AllTopics {
			if lists.Spans == nil {
				lists.Spans = make([][2]int32, e.events.Len)
			}
			lists.Spans[row] = [2]int32{int32(first), int32(len(lists.Values))}
		}
	}
	if slices.ContainsFunc(scope, func(s int32) bool { return s != events.AllTopics }) {
		e.events.Scope = scope
	}
	return nil
}

// errLeftOut marks a row whose only topic is not in topic_names, or that is after as_of: it is no event, and no bad row.
var errLeftOut = errors.New("left out")

var errTwoShapes = errors.New("the row gives its weights in two ways; keep one")

func (r *rowWeights) read(row int) (scope int32, column string, err error) {
	scope = events.NoTopics
	if r.nested != nil {
		if present, err := r.nested(row); err != nil {
			return 0, "weights", err
		} else if present {
			scope = events.AllTopics
		}
	}
	if r.topic.Offsets != nil && len(r.topic.At(row)) > 0 {
		if scope != events.NoTopics {
			return 0, "topic", errTwoShapes
		}
		if scope, column, err = r.readTopicRow(row); err != nil {
			return 0, column, err
		}
	} else if scope == events.NoTopics && r.weight != nil && r.topic.Offsets != nil && (!r.sparse || !cells.IsNull(r.column("topic"), row)) && r.filled(r.weight, row) {
		return 0, "topic", errors.New("the row has a weight, but its topic is missing")
	}
	shaped := scope != events.NoTopics || !r.sparse
	for i := range r.loose {
		c := &r.loose[i]
		switch {
		case c == r.weight && scope >= 0, r.sparse && c.array.IsNull(row):
		case shaped:
			err = r.passOver(c, row)
		default:
			var present bool
			if present, err = r.readLoose(c, row); present {
				scope = events.AllTopics
			}
		}
		if err != nil {
			return 0, c.name, err
		}
	}
	return scope, "", nil
}

func (r *rowWeights) filled(c *looseColumn, row int) bool {
	return len(cells.AppendText(nil, c.array, row)) > 0
}

func (c *looseColumn) at(row int) float32 {
	if c.weights == nil {
		c.weights = cells.Weights(c.array)
	}
	return c.weights[row]
}

func (r *rowWeights) readTopicRow(row int) (scope int32, column string, err error) {
	switch {
	case r.weight != nil && (!r.sparse || !r.weight.array.IsNull(row)):
		if r.events.Single[row] = r.weight.at(row); !goodWeight(r.events.Single[row]) {
			return 0, "weight", badinput.BadWeight(cells.AppendText(nil, r.weight.array, row))
		}
		r.input.weighed = !r.batch.Origin.Stream
	case r.events.Ops != nil && r.events.Ops[row] == events.OpDelete:
	case !r.CountRows:
		return 0, "weight", errors.New("the row has a topic but no weight; if that has another name, give it in columns, as weight: NAME; " +
			"to count each row as 1, set duplicates to sum")
	case r.sparse && r.input.weighed:
		return 0, "weight", errors.New("the row has a topic but no weight, though earlier rows have one")
	default:
		if r.events.Counted == nil {
			r.events.Counted = make([]bool, r.events.Len)
		}
		r.events.Single[row], r.events.Counted[row], r.input.counted = 1, true, true
	}
	if r.sparse && r.input.weighed && r.input.counted && r.firstWarning("counted", r.batch.Origin.Source) {
		r.warn("the first rows have no weight and count 1 each, but later rows have weights")
	}
	topic, err := r.named(r.topic.At(row), false)
	if err == nil && topic == ignoredTopic {
		err = errLeftOut
	}
	return int32(topic), "topic", err
}

// passOver checks a loose column in a row whose weights are elsewhere.
func (r *rowWeights) passOver(c *looseColumn, row int) error {
	if c.topic == ignoredTopic {
		return nil
	}
	if r.topics.find([]byte(c.name)) >= 0 {
		if c.at(row) != 0 {
			return errTwoShapes
		}
		return nil
	}
	ofTopicRows := c == r.weight && r.topic.Offsets != nil && !r.sparse
	if !colname.IsPandasIndex(c.name) && !ofTopicRows && r.firstWarning("ignored", c.name) {
		r.warn("column %s is ignored, because the weights are in other columns", badinput.Quote(c.name))
	}
	if r.rule != learnUnknown {
		c.topic = ignoredTopic // it can never become a topic
	}
	return nil
}

func (r *rowWeights) readLoose(c *looseColumn, row int) (present bool, err error) {
	topic := c.topic
	if topic < 0 {
		if topic, err = r.columnTopic(c, row, r.rule); err != nil || topic < 0 {
			return false, err
		}
		if topic < r.known { // a newer one goes again if this row is bad
			c.topic = topic
		}
	}
	w := c.at(row)
	if !goodWeight(w) {
		return false, badinput.BadWeight(cells.AppendText(nil, c.array, row))
	}
	r.warnOfSize(c.name, w)
	return true, r.set(row, topic, w)
}

func (r *rowWeights) named(name []byte, ordered bool) (int, error) {
	if topic := r.topics.find(name); topic >= 0 {
		return topic, nil
	}
	return r.admit(string(name), ordered, r.rule)
}

func (r *rowWeights) set(row, topic int, w float32) error {
	if topic >= len(r.given) {
		r.given = append(r.given, make([]int, topic+1-len(r.given))...)
	}
	if r.given[topic] == row+1 {
		return fmt.Errorf("the topic %s is there twice", badinput.Quote(r.topics.names[topic]))
	}
	r.given[topic] = row + 1
	if lists := &r.events.Lists; w != 0 {
		lists.Topics, lists.Values = append(lists.Topics, int32(topic)), append(lists.Values, w)
	}
	return nil
}

// setNamed takes one entry of a map or struct. It calls text only to explain a bad weight.
func (r *rowWeights) setNamed(row int, name []byte, ordered bool, w float32, text func() []byte) error {
	topic, err := r.named(name, ordered)
	if err != nil || topic == ignoredTopic {
		return err
	}
	if !goodWeight(w) {
		return fmt.Errorf("topic %s: %w", badinput.Quote(name), badinput.BadWeight(text()))
	}
	return r.set(row, topic, w)
}

func (r *rowWeights) setList(row int, weights []float32, text func(i int) []byte) (present bool, err error) {
	if len(weights) == 0 {
		return false, nil
	}
	if err := r.topics.fitList(len(weights)); err != nil {
		return false, err
	}
	for topic, w := range weights {
		if !goodWeight(w) {
			return false, fmt.Errorf("item %d: %w", topic+1, badinput.BadWeight(text(topic)))
		}
		if err := r.set(row, topic, w); err != nil {
			return false, err
		}
	}
	return true, nil
}

// nestedReader reads a weights column. A null, like an empty list, is no weights at all.
func (r *rowWeights) nestedReader(a arrow.Array) func(row int) (bool, error) {
	switch a := a.(type) {
	case *array.Struct:
		return r.structReader(a)
	case array.ListLike:
		if keys, values := cells.Entries(a); keys != nil {
			return r.mapReader(a, cells.Text(keys), values)
		}
		return r.listReader(a)
	}
	return r.textReader(cells.Text(a))
}

func (r *rowWeights) listReader(a array.ListLike) func(int) (bool, error) {
	values := a.ListValues()
	weights := cells.Weights(values)
	return func(row int) (bool, error) {
		if a.IsNull(row) {
			return false, nil
		}
		start, end := cells.Span(a, row)
		return r.setList(row, weights[start:end], func(i int) []byte { return cells.AppendText(nil, values, start+i) })
	}
}

func (r *rowWeights) mapReader(a array.ListLike, keys cells.Texts, values arrow.Array) func(int) (bool, error) {
	weights := cells.Weights(values)
	return func(row int) (present bool, err error) {
		if a.IsNull(row) {
			return false, nil
		}
		for i, end := cells.Span(a, row); i < end && err == nil; i++ {
			err = r.setNamed(row, keys.At(i), false, weights[i], func() []byte { return cells.AppendText(nil, values, i) })
		}
		return true, err
	}
}

func (r *rowWeights) structReader(a *array.Struct) func(int) (bool, error) {
	names, weights := make([][]byte, a.NumField()), make([][]float32, a.NumField())
	for i, field := range a.DataType().(*arrow.StructType).Fields() {
		names[i], weights[i] = []byte(field.Name), cells.Weights(a.Field(i))
	}
	return func(row int) (present bool, err error) {
		if a.IsNull(row) {
			return false, nil
		}
		for i := 0; i < len(names) && err == nil; i++ {
			if r.rule != refuseUnknown || !cells.IsNull(a.Field(i), row) {
				err = r.setNamed(row, names[i], true, weights[i][row], func() []byte { return cells.AppendText(nil, a.Field(i), row) })
			}
		}
		return true, err
	}
}

func (r *rowWeights) textReader(texts cells.Texts) func(int) (bool, error) {
	var members []scan.Member
	var items [][]byte
	var weights []float32
	return func(row int) (present bool, err error) {
		text := bytes.TrimSpace(texts.At(row))
		if len(text) == 0 || text[0] != '{' {
			items, weights = scan.Items(items[:0], text), weights[:0]
			for _, item := range items {
				if string(item) == "null" {
					item = nil
				}
				weights = append(weights, cells.Weight(item))
			}
			return r.setList(row, weights, func(i int) []byte { return items[i] })
		}
		if members, err = scan.Members(members[:0], scan.Unpython(text)); err != nil {
			return false, fmt.Errorf("bad JSON: %w", err)
		}
		for i := 0; i < len(members) && err == nil; i++ {
			m := &members[i]
			err = r.setNamed(row, m.Key, false, cells.Weight(m.Text), func() []byte { return m.Text })
		}
		return true, err
	}
}
