package pipeline

import (
	"context"
	"slices"
	"time"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/operators"
	"github.com/tamics/tamics/stages"
)

const (
	// answersAhead, for each thread, is how far finished answers may run ahead of a slow one.
	answersAhead = 64
	// An Arrow batch costs about as much to make as an indexed answer, so answers share batches.
	answersPerBatch = 256
	answerLinger    = 5 * time.Millisecond
)

// search keeps a task on one goroutine from Project to Select. Between them a task holds memory for
// every edge, so this bounds that memory by the threads, and keeps it in one core's cache.
var search = operators.Chain[*stages.Task](stages.Project{}, stages.Peel{}, stages.Score{}, stages.Select{})

type question struct {
	request *formats.Request
	last    bool // of its batch, so no other is known to follow
}

type answer struct {
	rows     []formats.Result
	drawings []formats.Drawing
	last     bool
}

// A tally counts a finite run's queries.
type tally struct {
	queries, bad int
	firstBad     formats.Result
}

func (r *run) taskOptions() stages.Options {
	return stages.Options{Seed: r.cfg.Seed, Threads: r.threads, Timeout: r.cfg.Query.Timeout, Drawings: r.drawings}
}

// answers returns the result batches of a finite run, in the order of the queries.
func (r *run) answers(snapshot *stages.Snapshot, count *tally) source {
	options := r.taskOptions()
	step := "answering queries"
	if slices.ContainsFunc(r.cfg.Sources.Queries, func(s SourceConfig) bool { return s.File == "-" }) {
		step = "" // a line of progress would cover what the user types
	}
	r.progress(step, 0, 0)
	solve := operators.StageFunc[question, answer](func(ctx context.Context, q question) (answer, error) {
		task, err := search.Process(ctx, stages.NewTask(snapshot, *q.request, options))
		if err != nil {
			return answer{}, err
		}
		rows, drawings := task.Results()
		return answer{rows, drawings, q.last}, nil
	})
	encode := operators.StageFunc[[]answer, formats.Batch](func(_ context.Context, answers []answer) (formats.Batch, error) {
		count.add(answers)
		r.progress(step, int64(count.queries), 0)
		return encodeAnswers(answers), nil
	})
	solved := operators.Parallel(r.questions(snapshot.Topics()), solve, r.threads, r.threads*answersAhead)
	gathered := operators.Gather(solved, answersPerBatch, answerLinger, func(a answer) bool { return a.last })
	return operators.Map(operators.Map(gathered, encode), userStages(r.cfg.Stages.Results))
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

func encodeAnswers(answers []answer) formats.Batch {
	rows := make([]formats.Result, 0, len(answers))
	var drawings []formats.Drawing
	for _, a := range answers {
		rows = append(rows, a.rows...)
		drawings = append(drawings, a.drawings...)
	}
	b := formats.EncodeResults(rows)
	b.Drawings = drawings
	return b
}

func (t *tally) add(answers []answer) {
	t.queries += len(answers)
	for _, a := range answers {
		if a.rows[0].Status == "error" {
			if t.bad++; t.bad == 1 {
				t.firstBad = a.rows[0]
			}
		}
	}
}
