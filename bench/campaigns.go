package main

import (
	"errors"
	"flag"
	"fmt"
	"slices"
	"strings"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/stages"
)

// The part campaigns measures max_size and alternatives. It calls the stages itself, since only they
// can be given more work.

const (
	// leastMaxSize is the smallest max_size that is tried. Below it, no group can meet an l of 5.
	leastMaxSize = 6
	// harderSearch is the work of the search that answers are judged against, over the usual.
	harderSearch = 100
	alternatives = 5
)

func campaignsPart(f *flag.FlagSet) func(*bench) error {
	var c choice
	c.declare(f, names(workloads), 20)
	c.declareRule(f)
	rounds := f.Int("rounds", 3, "time each query this often, and take the median")
	judged := f.Int("judged", 5, "how many of the limited queries are also searched with 100 times the work, at a few seconds each")
	return func(b *bench) error {
		table("Workload", "Queries with a max_size", "Found", "Proven best, or that none fits", "Judged: found, of those that the harder search found",
			"Influence against the harder search", "Plain, ms", "max_size over plain", "alternatives over plain")
		return c.forEach(b, func(w workload, qs queries) error {
			s, err := b.load(w, qs)
			if err != nil {
				return err
			}
			var t campaignTally
			for _, request := range s.requests {
				if err := t.add(b, s.snapshot, request.Query, *rounds, *judged); err != nil {
					return err
				}
			}
			row(w.name, t.limited, t.found, t.proven, fmt.Sprintf("%d of %d", t.foundToo, len(t.qualities)),
				b.judged(w.name+", influence under max_size", mean(t.qualities), atLeast(0.97)), t.plainMS/float64(len(s.requests)),
				b.judged(w.name+", time of max_size", t.limitedMS/t.plainOfLimitedMS, atMost(5)),
				b.judged(w.name+", time of alternatives", t.alternativesMS/t.plainMS, atMost(3)))
			return nil
		})
	}
}

func warnsOf(row formats.Result, text string) bool {
	return slices.ContainsFunc(row.Warnings, func(w string) bool { return strings.Contains(w, text) })
}

// A campaignTally sums up one workload.
type campaignTally struct {
	limited, found, proven, judged, foundToo             int
	qualities                                            []float64 // where the harder search found a group; 0 if the usual one did not
	plainMS, plainOfLimitedMS, limitedMS, alternativesMS float64
}

func (t *campaignTally) add(b *bench, s *stages.Snapshot, q formats.Query, rounds, judged int) error {
	several := q
	several.Alternatives = alternatives
	free, plainMS, plainErr := b.timedRow(s, q, rounds)
	_, ms, err := b.timedRow(s, several, rounds)
	t.plainMS, t.alternativesMS = t.plainMS+plainMS, t.alternativesMS+ms
	if q.MaxSize = len(free.Members) * 2 / 3; plainErr != nil || err != nil || q.MaxSize < leastMaxSize {
		return errors.Join(plainErr, err)
	}
	usual, ms, err := b.timedRow(s, q, rounds)
	switch {
	case err != nil:
		return err
	case usual.Status == "ok" && (len(usual.Members) > q.MaxSize || *usual.Cohesion < q.Eta*(1-1e-5)):
		return fmt.Errorf("query %s: %v is too large, or not cohesive", q.ID, usual.Members)
	case usual.Status == "ok":
		t.found++
	}
	if !warnsOf(usual, "not proven best") && !warnsOf(usual, "before it could rule one out") {
		t.proven++
	}
	t.limited, t.limitedMS, t.plainOfLimitedMS = t.limited+1, t.limitedMS+ms, t.plainOfLimitedMS+plainMS
	if t.judged++; t.judged > judged {
		return nil
	}
	harder, err := b.firstRow(s, q, stages.Options{Effort: harderSearch})
	if err != nil || harder.Status != "ok" {
		return err
	}
	quality, err := b.against(s, q, usual, harder)
	if t.qualities = append(t.qualities, quality); usual.Status == "ok" {
		t.foundToo++
	}
	return err
}

// against is one row's influence over another's, and at most 1. It measures both anew, more finely and on other worlds.
func (b *bench) against(s *stages.Snapshot, q formats.Query, ours, theirs formats.Result) (float64, error) {
	if ours.Status != "ok" {
		return 0, nil
	}
	var influences [2]float64
	for i, row := range []formats.Result{ours, theirs} {
		q.Kind, q.Members, q.MaxSize, q.Precision = "group", row.Members, 0, 0.02
		measured, err := b.firstRow(s, q, stages.Options{Seed: 1})
		if err != nil {
			return 0, err
		}
		influences[i] = *measured.Influence
	}
	return min(1, influences[0]/influences[1]), nil
}
