package pipeline

import (
	"context"
	"slices"
	"time"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/operators"
	"github.com/tamics/tamics/pipeline/internal/engine"
	"github.com/tamics/tamics/stages"
)

const (
	// answersAhead is how many finished answers, for each thread, may wait behind a slow query. It
	// keeps the threads busy meanwhile, and bounds the memory of the rows that wait.
	answersAhead = 64
	// An Arrow batch costs about as much to make as an answer from the index, so answers share
	// batches. An answer waits for others at most answerLinger, which a person does not notice.
	answersPerBatch = 256
	answerLinger    = 5 * time.Millisecond
)

// A question is a request on its way to the engine. last marks the end of a batch of input. The rows
// then leave without waiting, since whoever writes queries to standard input may be waiting for them.
type question struct {
	request *formats.Request
	last    bool
}

// An answer carries its question's mark.
type answer struct {
	engine.Answer
	last bool
}

// A tally counts a finite run's queries.
type tally struct {
	queries, bad int
	firstBad     formats.Result
}

// newEngine comes after the sinks are opened, since they say whether drawings are wanted.
func (r *run) newEngine() engine.Engine {
	return engine.Engine{
		Task: stages.Options{Seed: r.cfg.Seed, Threads: r.threads, Timeout: r.cfg.Query.Timeout, Drawings: r.drawings},
		Log:  r.log,
		Gate: r.gate,
		Plugins: engine.Plugins{
			Projected: engine.NewPlugin(r.cfg.Stages.Projected),
			Peeled:    engine.NewPlugin(r.cfg.Stages.Peeled),
			Scored:    engine.NewPlugin(r.cfg.Stages.Scored),
			Results:   engine.NewPlugin(r.cfg.Stages.Results),
		},
	}
}

// answers returns the result batches of a finite run, in the order of the queries.
func (r *run) answers(snapshot *stages.Snapshot, count *tally) source {
	e := r.newEngine()
	e.Finite = true
	step := "answering queries"
	if slices.ContainsFunc(r.cfg.Sources.Queries, func(s SourceConfig) bool { return s.File == "-" }) {
		step = "" // a line of progress would cover what the user types
	}
	r.progress(step, 0, 0)
	solve := operators.StageFunc[question, answer](func(ctx context.Context, q question) (answer, error) {
		a, err := e.Answer(ctx, snapshot, engine.Question{Request: *q.request})
		return answer{a, q.last}, err
	})
	encode := operators.StageFunc[[]answer, formats.Batch](func(ctx context.Context, gathered []answer) (formats.Batch, error) {
		answers := make([]engine.Answer, len(gathered))
		for i, a := range gathered {
			answers[i] = a.Answer
			count.add(a.Rows[0])
		}
		r.progress(step, int64(count.queries), 0)
		return e.Encode(ctx, answers...)
	})
	solved := operators.Parallel(r.questions(snapshot.Topics()), solve, queriesAtOnce(r.threads, snapshot), r.threads*answersAhead)
	gathered := operators.Gather(solved, answersPerBatch, answerLinger, func(a answer) bool { return a.last })
	return operators.Map(gathered, encode)
}

// From hugeEdges on, a query is mostly passes over the arcs, which its threads share, and it holds hundreds of megabytes.
const hugeEdges = 1 << 24

// queriesAtOnce gives a query on a huge graph two cores, unless an index may answer it with no pass at all.
func queriesAtOnce(threads int, s *stages.Snapshot) int {
	if s.Index() == nil && s.Edges() >= hugeEdges {
		return (threads + 1) / 2
	}
	return threads
}

func (r *run) questions(topics formats.Topics) operators.Source[question] {
	return operators.SourceFunc[question](func(ctx context.Context, emit func(question) error) error {
		return r.files(formats.Queries).Read(ctx, func(b formats.Batch) error {
			r.warn(b.Warnings)
			requests := formats.DecodeQueries(b, r.cfg.Query.Query, topics)
			for i := range requests {
				if err := emit(question{&requests[i], i == len(requests)-1}); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

// add counts a query by the first row of its answer.
func (t *tally) add(row formats.Result) {
	t.queries++
	if row.Status != "error" {
		return
	}
	if t.bad == 0 {
		t.firstBad = row
	}
	t.bad++
}
