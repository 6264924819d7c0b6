// Package engine is the one way to answer a request on a snapshot. It owns the order of the steps,
// the user's stages among and after them, what a panic means, and the metrics of queries.
//
// A driver, such as a finite run or a stream, decides only where requests come from, how many are
// answered at once, and when a row counts as delivered.
package engine

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/operators"
	"github.com/tamics/tamics/stages"
)

// An Engine answers questions, from any number of goroutines. Its fields must not change once it is in use.
type Engine struct {
	Task    stages.Options // the seed, the time limit, and whether to draw
	Plugins Plugins
	Log     *slog.Logger
	Metrics *Metrics     // nil for none
	Gate    *memory.Gate // from NewGate; all the engines of a run share one
	// Finite makes Answer fail for a query that memory cannot hold even alone. A service must go on.
	Finite bool
}

// NewGate returns a gate that logs when it lets fewer queries in.
func NewGate(log *slog.Logger) *memory.Gate {
	return memory.NewGate(func(width int, cause error) {
		log.Warn(fmt.Sprintf("memory is short, so queries run %d at a time", width), "cause", memory.During("", cause).Error())
	})
}

// rowBytes stands for the small things that a query allocates, such as its rows, which a sink may keep.
const rowBytes = 16 << 10

// A Question is a request, with the past that it has if it is a standing query.
type Question struct {
	formats.Request
	Earlier  int              // the number of answers that it has had
	Previous []formats.Result // the last of those
}

// An Answer has at least one row, and a drawing for each row if the engine draws.
type Answer struct {
	Rows     []formats.Result
	Drawings []formats.Drawing
	Changed  bool // false if the question's previous answer still stands
}

// Answer takes a question through the steps. It fails only when ctx ends, or as Finite says. A query that
// is bad, runs out of time or memory, or causes a panic gets an error row, so that it cannot stop the
// others, or each worker that it is handed to.
//
// All steps run on the caller's goroutine. A task holds memory for every edge, so callers wait at the
// gate when there is too little for all of them.
func (e *Engine) Answer(ctx context.Context, snapshot *stages.Snapshot, q Question) (Answer, error) {
	var answer Answer
	err := e.Gate.Do(ctx, func(alone bool) (err error) {
		if err = memory.Need(rowBytes); err == nil {
			answer, err = e.try(ctx, snapshot, q, alone)
		}
		return memory.During("answering a query", err)
	})
	switch {
	case ctx.Err() != nil:
		return Answer{}, ctx.Err()
	case err == nil:
		return answer, nil
	case !errors.Is(err, memory.ErrShort):
		q.Err = fmt.Errorf("internal error: %w", logged(e.Log, q.Query, err))
	case e.Finite:
		return Answer{}, err
	default:
		e.Log.Error("a query does not fit in memory, even alone", "query_id", q.Query.ID, "error", err.Error())
		q.Err = err
	}
	return e.try(ctx, snapshot, q, true)
}

// logged logs all of an error, and returns its first line, which is what fits in a row.
func logged(log *slog.Logger, q formats.Query, err error) error {
	log.Error("a query broke a stage", "query_id", q.ID, "error", err.Error())
	cause, _, _ := strings.Cut(err.Error(), "\n")
	return errors.New(cause)
}

type taskStage = operators.Stage[*stages.Task, *stages.Task]

// A step is a stage of the search, with its name in the metrics. One with no stage is passed over.
type step struct {
	name  string
	stage taskStage
}

func (e *Engine) steps(snapshot *stages.Snapshot) [8]step {
	var lookup taskStage
	if snapshot.Index() != nil && !e.Plugins.editTasks() { // otherwise there is nothing to time
		lookup = stages.Lookup{}
	}
	return [...]step{
		{"lookup", lookup},
		{"project", stages.Project{}},
		{"projected", e.editing(e.Plugins.Projected)},
		{"peel", stages.Peel{}},
		{"peeled", e.editing(e.Plugins.Peeled)},
		{"score", stages.Score{}},
		{"scored", e.editing(e.Plugins.Scored)},
		{"select", stages.Select{}},
	}
}

func (e *Engine) editing(p *Plugin) taskStage {
	if p == nil {
		return nil
	}
	return operators.StageFunc[*stages.Task, *stages.Task](func(ctx context.Context, task *stages.Task) (*stages.Task, error) {
		return task, p.edit(ctx, task, e.Log)
	})
}

// try runs steps until the task has rows, which a bad query or an answer from the index has early.
// A frugal try saves the memory of further threads.
func (e *Engine) try(ctx context.Context, snapshot *stages.Snapshot, q Question, frugal bool) (a Answer, err error) {
	defer operators.Catch(&err)
	options := e.Task
	if frugal {
		options.Threads = 1
	}
	options.Editable = e.Plugins.editTasks()
	task := stages.NewTask(snapshot, q.Request, options)
	task.Answer += q.Earlier
	task.Follow(q.Previous)
	for _, step := range e.steps(snapshot) {
		if step.stage == nil || len(a.Rows) > 0 {
			continue
		}
		began := time.Now()
		if _, err := step.stage.Process(ctx, task); err != nil {
			return a, err
		}
		e.Metrics.Observe(step.name, began)
		a.Rows, a.Drawings = task.Results()
	}
	a.Changed = q.Previous == nil || task.Changed()
	return a, nil
}

// Encode makes one batch of some answers, and passes it through the user's result stages. Those
// expect answers in the order of their queries, which the driver must keep.
func (e *Engine) Encode(ctx context.Context, answers ...Answer) (formats.Batch, error) {
	rows := make([]formats.Result, 0, len(answers))
	var drawings []formats.Drawing
	for _, a := range answers {
		e.Metrics.count(a.Rows[0].Status)
		rows, drawings = append(rows, a.Rows...), append(drawings, a.Drawings...)
	}
	b := formats.EncodeResults(rows)
	b.Drawings = drawings
	return e.Plugins.Results.Process(ctx, b)
}
