package pipeline

import (
	"context"
	"fmt"
	"sync"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/operators"
)

// userStages joins the user's stages into one that cannot lose what travels beside the rows.
func userStages(list []Stage) Stage {
	return operators.StageFunc[formats.Batch, formats.Batch](func(ctx context.Context, b formats.Batch) (_ formats.Batch, err error) {
		for _, stage := range list {
			if b.Len() == 0 {
				break
			}
			if b, err = passThrough(ctx, stage, b); err != nil {
				break
			}
		}
		return b, err
	})
}

func passThrough(ctx context.Context, stage Stage, in formats.Batch) (formats.Batch, error) {
	out, err := stage.Process(ctx, formats.Batch{Record: in.Record, Origin: in.Origin, Drawings: in.Drawings})
	if err != nil {
		return out, err
	}
	out.Rejected = append(in.Rejected, out.Rejected...)
	out.Warnings = append(in.Warnings, out.Warnings...)
	out.Positions = in.Positions

	sameCount := out.Len() == in.Len()
	if out.Drawings == nil && sameCount {
		out.Drawings = in.Drawings
	}
	if len(out.Drawings) != out.Len() {
		out.Drawings = nil
	}
	origin := in.Origin
	switch {
	case out.Origin.Rows != nil && len(out.Origin.Rows) == out.Len():
		origin.Rows, origin.Raw = out.Origin.Rows, out.Origin.Raw
	case sameCount || out.Len() == 0:
	case origin.Stream:
		return out, fmt.Errorf("a stage (%T) turned %d rows of topic %s into %d without setting Origin.Rows to their offsets",
			stage, in.Len(), origin.Source, out.Len())
	default: // no place is better than a wrong one
		origin = formats.Origin{}
	}
	out.Origin = origin
	return out, nil
}

// inTurn keeps the promise that a user's stage gets one batch at a time.
func inTurn(stage Stage) Stage {
	var turn sync.Mutex
	stage = operators.Chain(stage) // which catches a panic
	return operators.StageFunc[formats.Batch, formats.Batch](func(ctx context.Context, b formats.Batch) (formats.Batch, error) {
		turn.Lock()
		defer turn.Unlock()
		return stage.Process(ctx, b)
	})
}
