package pipeline_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/stages"
)

func TestAFiniteRunStopsWithNoRoom(t *testing.T) {
	f := newFiniteRun(t, pairs, "id,topics\nq,music\n")
	defer memory.Pretend(func() int64 { return 0 })()
	if err := f.run(t.Context()); !errors.Is(err, stages.ErrOutOfMemory) || !strings.Contains(err.Error(), "the test's limit") || len(f.rows) > 0 {
		t.Errorf("got %v, and the rows %q", err, f.answers())
	}
}
