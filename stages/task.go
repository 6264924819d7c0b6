package stages

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/tamics/tamics/algo/cores"
	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/influence"
	"github.com/tamics/tamics/algo/search"
	"github.com/tamics/tamics/algo/tie"
	"github.com/tamics/tamics/algo/tuc"
	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/memory"
)

// ErrOutOfMemory is wrapped in the error of work that was stopped before it passed a limit on the
// process's memory. The error's text names the limit, and what was needed.
var ErrOutOfMemory = memory.ErrShort

// Options apply to every query of a run.
type Options struct {
	Seed     uint64
	Threads  int           // for one query, with 0 as 1; the answer does not depend on it
	Timeout  time.Duration // of work on one query, waits between stages aside; 0 for none
	Drawings bool          // also give what a picture of each row needs
	// Editable allows Task.Edit. The query is then answered online, since an index skips the steps
	// whose output would be edited.
	Editable bool
	// Effort multiplies the work that a search under max_size or budget may do; 0 counts as 1.
	Effort int
}

// A Task is one query on its way through Project, Peel, Score and Select. Each stage first does
// the earlier ones that are still to do. A bad query, or one that runs out of time, becomes an
// error row; a stage fails only when its context ends, or with ErrOutOfMemory. From Project until
// Select a task holds memory for every edge. It is for one goroutine at a time.
type Task struct {
	// Answer numbers the answers to a standing query, from 1. It is part of each row's id.
	Answer int

	snapshot *Snapshot
	request  formats.Request
	options  Options
	done     step
	spent    time.Duration

	question
	lookup
	hunt
	work       *workspace
	candidates []int32 // the vertices that may be members
	ranking    search.Ranking
	scores     []float64        // of the ranking, if they are the user's; nil if it is by influence
	ceiling    float64          // the influence above which the search overlooked nothing; see influence.Simulator.Ceiling
	spreading  *graph.Uncertain // the simulator's graph, in the workspace

	warnings []string // for every row
	rows     []formats.Result
	drawings []formats.Drawing
	previous []formats.Result
	stands   bool // the previous answer is still good
}

// A workspace is the memory of one task, which the next one reuses.
type workspace struct {
	projected    graph.Uncertain
	spreading    graph.Uncertain // the chances of passing a message on, if projected does not give them
	finder       cores.Finder
	simulator    influence.Simulator
	searcher     search.Searcher
	limiter      search.Limiter
	left         search.Ranking // what the earlier alternatives have left
	captivity    captivity
	inside       graph.Uncertain // among one row's members
	peeler       cores.Peeler    // of inside
	prefixFinder cores.Finder    // leaves the candidates in finder alone
	memo         graph.Memo
	screen       tuc.Screen
	ranker       tie.Ranker
	kept         []int32 // by the screen
}

var workspaces memory.Pool[workspace]

// release, when deferred, gives w back for reuse, unless a panic may have left it half made.
func (w *workspace) release() {
	if cause := recover(); cause != nil {
		panic(cause)
	}
	workspaces.Put(w)
}

// NewTask starts a query on a snapshot.
func NewTask(s *Snapshot, r formats.Request, o Options) *Task {
	return &Task{Answer: 1, snapshot: s, request: r, options: o}
}

// Results returns the answer after Select: at least one row, and a drawing for each if they were asked for.
func (t *Task) Results() ([]formats.Result, []formats.Drawing) { return t.rows, t.drawings }

type step int

const (
	lookedUp step = iota + 1
	projected
	peeled
	scored
	selected
)

// Lookup is the stage that checks the query, and answers it from the snapshot's index if that can
// and should be done. It is a stage of its own so that the index can be timed apart from Project.
type Lookup struct{}

// Project is the stage that computes the edges' probabilities under the query's topics.
type Project struct{}

// Peel is the stage that finds the maximal (k, l, η)-cores. When only the best community is wanted and
// cores are plentiful, it only thins the graph, and leaves the rest to the search.
type Peel struct{}

// Score is the stage that ranks the possible members by influence.
type Score struct{}

// Select is the stage that picks the answer, measures it and makes its rows.
type Select struct{}

// Process implements operators.Stage.
func (Lookup) Process(ctx context.Context, t *Task) (*Task, error) {
	return t, t.advance(ctx, lookedUp)
}

// Process implements operators.Stage.
func (Project) Process(ctx context.Context, t *Task) (*Task, error) {
	return t, t.advance(ctx, projected)
}

// Process implements operators.Stage.
func (Peel) Process(ctx context.Context, t *Task) (*Task, error) { return t, t.advance(ctx, peeled) }

// Process implements operators.Stage.
func (Score) Process(ctx context.Context, t *Task) (*Task, error) { return t, t.advance(ctx, scored) }

// Process implements operators.Stage.
func (Select) Process(ctx context.Context, t *Task) (*Task, error) {
	return t, t.advance(ctx, selected)
}

var steps = [...]func(*Task, context.Context) error{(*Task).lookUp, (*Task).project, (*Task).peel, (*Task).score, (*Task).choose}

// advance does the steps up to the given one. A step that makes rows ends the task early.
func (t *Task) advance(ctx context.Context, to step) error {
	for t.done < to {
		if err := t.do(ctx, steps[t.done]); err != nil {
			return err
		}
		t.done++
		t.finishIfAnswered()
	}
	return nil
}

// do runs some work within what is left of the time limit. It turns the work's error into an error
// row. It fails when outer ends and, since the caller may be able to make room, when memory is short.
func (t *Task) do(outer context.Context, work func(*Task, context.Context) error) error {
	ctx := outer
	if limit := t.options.Timeout; limit > 0 {
		start := time.Now()
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(outer, start.Add(limit-t.spent))
		defer func() { cancel(); t.spent += time.Since(start) }()
	}
	err := ctx.Err()
	if err == nil {
		err = func() (err error) {
			defer memory.Recover(&err)
			return work(t, ctx)
		}()
	}
	switch {
	case err == nil:
	case outer.Err() != nil:
		return outer.Err()
	case errors.Is(err, ErrOutOfMemory):
		err, t.work = memory.During("answering a query", err), nil // the workspace may be half made
		t.fail(err)
		t.finishIfAnswered()
		return err
	case ctx.Err() != nil && errors.Is(err, context.DeadlineExceeded):
		t.fail(fmt.Errorf("the query passed its time limit of %s; ask for less precision or a lower top, or raise the timeout", t.options.Timeout))
	default:
		t.fail(err)
	}
	return nil
}

func (t *Task) fail(err error) {
	t.rows, t.drawings, t.stands = nil, nil, false
	t.add(formats.Result{Status: "error", Error: err.Error()}, formats.Drawing{})
}

func (t *Task) add(row formats.Result, drawing formats.Drawing) {
	t.rows = append(t.rows, row)
	if t.options.Drawings {
		drawing.Query, drawing.Settings = t.namedQuery(), t.snapshot.model.inWords()
		t.drawings = append(t.drawings, drawing)
	}
}

// finishIfAnswered ends a task that has rows. It fills in the columns that they share, and gives back the workspace.
func (t *Task) finishIfAnswered() {
	if len(t.rows) == 0 {
		return
	}
	t.warnOfUnproven()
	t.warnOfFewerRows()
	for i := range t.rows {
		row := &t.rows[i]
		row.QueryID, row.Rank, row.Epoch = t.request.Query.ID, i+1, t.snapshot.epoch
		row.ResultID = t.request.Key + "/" + strconv.Itoa(t.Answer) + "/" + strconv.Itoa(row.Rank)
		row.Warnings = append(row.Warnings, t.warnings...)
		if row.Status != "error" {
			row.Mode, row.Method = cmp.Or(row.Mode, "online"), cmp.Or(t.request.Query.Method, "tamics")
		}
	}
	if t.work != nil {
		workspaces.Put(t.work)
	}
	t.done, t.work, t.arcs, t.spreading, t.lookup = selected, nil, nil, nil, lookup{}
	t.candidates, t.ranking, t.scores = nil, search.Ranking{}, nil
}
