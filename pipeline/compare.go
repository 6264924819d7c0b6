package pipeline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/pipeline/internal/engine"
)

// compared lists the methods in the paper's order. Ours is first, since tim takes its size from ours.
var compared = []string{"tamics", "tim", "uics", "kicq", "vac", "eacs", "mics", "topl"}

// Compare loads the graph as LoadGraph does, and answers cfg.Query by each of the eight methods of
// docs/methods.md. It returns a row and a drawing for each, with the method's name as the query's id.
// It fails if our own method does, as on a bad query. Another that fails, as by the time limit, gets an error row.
func Compare(ctx context.Context, cfg Config, o Options) (_ formats.Batch, err error) {
	if q := cfg.Query; q.Kind != "community" || q.Top != 1 || q.Alternatives > 1 {
		return formats.Batch{}, badKey("query", "a comparison is of one community from each method")
	}
	if err := cfg.Query.Validate(); err != nil {
		return formats.Batch{}, badKey("query", "%w", err)
	}
	snapshot, err := LoadGraph(ctx, cfg, o)
	if err != nil {
		return formats.Batch{}, err
	}
	defer func() { err = errors.Join(err, snapshot.Close()) }()
	r := run{cfg: cfg, log: cmp.Or(o.Log, slog.Default()), threads: cmp.Or(cfg.Threads, runtime.GOMAXPROCS(0)), drawings: true}
	r.gate = engine.NewGate(r.log)
	e := r.newEngine()
	var answers []engine.Answer
	for i, method := range compared {
		if o.Progress != nil {
			o.Progress("comparing methods", int64(i), int64(len(compared)))
		}
		q := cfg.Query.Query
		q.ID, q.Method, q.Mode, q.Reach = method, method, "online", true
		if method == "tim" { // with no community to match, it takes as many seeds as the smallest would have
			q.Method, q.Kind, q.Top = "tamics", "seeds", max(len(answers[0].Rows[0].Members), min(max(q.K, q.L), snapshot.Vertices())+1)
		}
		e.Finite = i == 0 // a rival that memory cannot hold gets an error row
		a, err := e.Answer(ctx, snapshot, engine.Question{Request: formats.Request{Query: q, Key: method}})
		if err != nil {
			return formats.Batch{}, err
		}
		if i == 0 && a.Rows[0].Status == "error" { // the others would fail alike, or need our answer
			return formats.Batch{}, fmt.Errorf("the query could not be answered: %s", a.Rows[0].Error)
		}
		a.Rows[0].Method = method
		answers = append(answers, a)
	}
	return e.Encode(ctx, answers...)
}
