package pipeline

import (
	"context"
	"errors"

	"github.com/tamics/tamics/stages"
)

// snapshot returns the graph that a finite run answers from, with its index if it has one.
func (r *run) snapshot(ctx context.Context, rejected sink) (*stages.Snapshot, error) {
	if r.cfg.Index != nil {
		return nil, errors.New("this build cannot use an index")
	}
	return r.loadGraph(ctx, rejected)
}
