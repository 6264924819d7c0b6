package main

import (
	"encoding/xml"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestATargetIsMetMissedOrNotMeasured(t *testing.T) {
	var b bench
	got := []string{b.judge("a", 5, atLeast(5)), b.judge("b", 4.999, atLeast(5)), b.judge("c", 1, atMost(0)),
		b.judge("d", unknown/2, atMost(3)), b.judge("e", 1, target{})}
	want := []string{"≥ 5: met", "≥ 5: **missed**", "≤ 0: **missed**", "≤ 3: not measured", ""}
	if !slices.Equal(got, want) || b.targets != 3 || len(b.missed) != 2 {
		t.Errorf("got %q with %d targets and misses %q", got, b.targets, b.missed)
	}
}

func TestVerdictsAreReadByFile(t *testing.T) {
	const report = "a.jsonl: 7 is invalid\n" +
		"a.jsonl: 1 invalid; quality mean 0.991 worst 0.950 over 19; size x1.10; claimed influence off by 2.5%; interval held 18/19\n" +
		"b.jsonl: 0 invalid; quality mean 0.000 worst 0.000 over 0; size x1.00; claimed influence off by 0.0%; interval held 0/0\n"
	if v, err := parseVerdict(report, "a.jsonl"); err != nil || v != (verdict{1, 0.991, 0.95, 1.1, 2.5, 19, 18, 19}) {
		t.Errorf("got %+v, %v", v, err)
	}
	if v, err := parseVerdict(report, "b.jsonl"); err != nil || !math.IsNaN(v.mean) {
		t.Errorf("with nothing judged, got %+v, %v", v, err)
	}
	if _, err := parseVerdict(report, "c.jsonl"); err == nil {
		t.Error("a missing verdict passed")
	}
}

func TestTicksEncloseTheValues(t *testing.T) {
	for _, f := range []figure{{}, {logarithmic: true}, {fromZero: true}} {
		for _, values := range [][]float64{{1, 1}, {0.03, 250}, {0.97, 1.4}, {4000, 4001}} {
			ticks := f.ticks(append(values, unknown))
			if len(ticks) < 2 || len(ticks) > 8 || ticks[0] > values[0] || ticks[len(ticks)-1] < values[1] {
				t.Errorf("%+v: %v has ticks %v", f, values, ticks)
			}
		}
	}
}

func TestAPlotWithGapsIsWellFormed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "plot.svg")
	p := panel{title: "a <b> & c", axis: "k", xs: []float64{1, 2, 3}, ys: [][]float64{{0, unknown}, {unknown, unknown}, {0, unknown}}}
	if err := (figure{series: []string{"one", "two"}, rows: [][]panel{{p}}}).write(path); err != nil {
		t.Fatal(err)
	}
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if err := xml.Unmarshal(data, new(struct{})); err != nil || strings.Contains(string(data), "NaN") {
		t.Errorf("%v in\n%s", err, data)
	}
}
