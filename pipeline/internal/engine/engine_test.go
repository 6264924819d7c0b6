package engine_test

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/operators"
	"github.com/tamics/tamics/pipeline/internal/engine"
	"github.com/tamics/tamics/stages"
)

// A hollowRecord makes our own code panic, when that reads a column.
type hollowRecord struct{ arrow.Record }

func (hollowRecord) Column(int) arrow.Array { return nil }

func TestAPanicGivesAnErrorRowAndACancellationAnError(t *testing.T) {
	graph, err := stages.NewSupergraph(stages.DefaultModel())
	if err == nil {
		err = formats.ReadCSV(strings.NewReader("src,dst,news\na,b,1\n"), formats.ReadOptions{}, func(b formats.Batch) error {
			_, err := graph.Apply(b, formats.Edges)
			return err
		})
	}
	if err != nil {
		t.Fatal(err)
	}
	hollow := operators.StageFunc[formats.Batch, formats.Batch](func(_ context.Context, b formats.Batch) (formats.Batch, error) {
		return formats.Batch{Record: hollowRecord{b.Record}}, nil
	})
	var log strings.Builder
	e := engine.Engine{Gate: engine.NewGate(slog.Default()), Log: slog.New(slog.NewTextHandler(&log, nil)), Plugins: engine.Plugins{Projected: engine.NewPlugin([]engine.Stage{hollow})}}
	q := engine.Question{Request: formats.Request{Query: formats.DefaultQuery(), Key: "key"}, Earlier: 2}
	q.Query.Topics = formats.Mix{Names: []string{"news"}, Weights: []float64{1}}

	answer, err := e.Answer(t.Context(), graph.Snapshot(), q)
	if err != nil {
		t.Fatal(err)
	}
	row := answer.Rows[0]
	if !strings.HasPrefix(row.Error, "internal error: panic") || strings.Contains(row.Error, "\n") || row.ResultID != "key/3/1" || !strings.Contains(log.String(), "goroutine") {
		t.Errorf("got %+v, and the log %q", row, &log)
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := e.Answer(ended, graph.Snapshot(), q); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
