package main

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
)

// A baseline holds the C++ program's times for a query, on its one thread.
type baseline struct {
	file                                       string // of its answers
	online, vector, indexedMean, indexedMedian float64
}

var noBaseline = baseline{"", unknown, unknown, unknown, unknown}

func (b *bench) buildBaseline() error {
	_, err := b.execute(nil, cmp.Or(os.Getenv("CXX"), "g++"), "-O3", "-march=native", "-o", b.path("baseline"),
		filepath.Join(b.shared, "baseline", "paper.cpp"))
	return err
}

// baseline runs it or, if it may reuse them, takes its earlier answers to the same queries.
func (b *bench) baseline(w workload, qs queries, reuse bool) (baseline, error) {
	key := sha256.Sum256(fmt.Append(nil, w.alpha, w.sets, qs.rows))
	file := b.path("%s-baseline-%.4x.jsonl", w.name, key[:])
	if reuse && exists(file) {
		note("The baseline's times are from an earlier run.")
	} else if err := b.runBaseline(w, qs, file); err != nil {
		return noBaseline, err
	}
	type times struct {
		Online    float64 `json:"online_ms"`
		Influence float64 `json:"influence_ms"`
		Indexed   float64 `json:"indexed_ms"`
	}
	rows, err := readLines[times](file)
	if err == nil && len(rows) != len(qs.rows) {
		err = fmt.Errorf("the baseline answered %d of %d queries", len(rows), len(qs.rows))
	}
	indexed := each(rows, func(t times) float64 { return t.Indexed })
	return baseline{file, mean(each(rows, func(t times) float64 { return t.Online })),
		mean(each(rows, func(t times) float64 { return t.Influence })), mean(indexed), median(indexed)}, err
}

func (b *bench) runBaseline(w workload, qs queries, out string) error {
	file, direction := b.path("asked.csv"), "directed"
	if w.undirected {
		direction = "undirected"
	}
	if err := qs.write(file); err != nil {
		return err
	}
	o, err := b.execute(nil, b.path("baseline"), w.dir, file, direction, w.probability, fmt.Sprint(w.alpha), strconv.Itoa(w.sets))
	if err != nil {
		return err
	}
	return os.WriteFile(out, o.stdout, 0o644)
}
