package main

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tamics/tamics/algo/graph"
)

// unknown stands for a figure that was not measured. It carries through sums and ratios, prints as
// a dash, and neither meets nor misses a target.
var unknown = math.NaN()

func machine() string {
	processor := runtime.GOOS + "/" + runtime.GOARCH
	info, _ := os.ReadFile("/proc/cpuinfo") // only Linux has it
	if m := regexp.MustCompile(`model name\s*: (.*)`).FindSubmatch(info); m != nil {
		processor = string(m[1]) + ", " + processor
	}
	return fmt.Sprintf("%s, %d cores, %s kernels, %s.", processor, runtime.NumCPU(), graph.Kernels(), runtime.Version())
}

func heading(format string, args ...any) { fmt.Printf("\n## "+format+"\n", args...) }

func note(format string, args ...any) { fmt.Printf("\n"+format+"\n", args...) }

// table starts a table. Its rows follow as they are measured.
func table(columns ...string) {
	fmt.Printf("\n| %s |\n|%s\n", strings.Join(columns, " | "), strings.Repeat("---|", len(columns)))
}

func row(cells ...any) {
	text := "|"
	for _, cell := range cells {
		if x, ok := cell.(float64); ok {
			cell = number(x)
		}
		text += fmt.Sprintf(" %v |", cell)
	}
	fmt.Println(text)
}

// number gives at least three significant digits, and no exponent.
func number(x float64) string {
	switch {
	case math.IsNaN(x) || math.IsInf(x, 0):
		return "-"
	case x == 0:
		return "0"
	}
	return strconv.FormatFloat(x, 'f', max(0, 2-int(math.Floor(math.Log10(math.Abs(x))))), 64)
}

// A target bounds a figure from one side. The zero target asks nothing.
type target struct {
	sign  string
	bound float64
}

func atLeast(bound float64) target { return target{"≥", bound} }

func atMost(bound float64) target { return target{"≤", bound} }

// judge says whether x meets the target, and remembers the name if it does not.
func (b *bench) judge(name string, x float64, t target) string {
	if t.sign == "" {
		return ""
	}
	if math.IsNaN(x) {
		return fmt.Sprintf("%s %g: not measured", t.sign, t.bound)
	}
	b.targets++
	if t.sign == "≥" && x >= t.bound || t.sign == "≤" && x <= t.bound {
		return fmt.Sprintf("%s %g: met", t.sign, t.bound)
	}
	b.missed = append(b.missed, fmt.Sprintf("%s: %s, against %s %g", name, number(x), t.sign, t.bound))
	return fmt.Sprintf("%s %g: **missed**", t.sign, t.bound)
}

// judged is one cell with a figure and its verdict.
func (b *bench) judged(name string, x float64, t target) string {
	if t.sign == "" || math.IsNaN(x) {
		return number(x)
	}
	return fmt.Sprintf("%s (%s)", number(x), b.judge(name, x, t))
}

func (b *bench) conclude(took time.Duration) {
	if b.targets > 0 {
		note("Targets met: %d of %d.", b.targets-len(b.missed), b.targets)
	}
	for _, miss := range b.missed {
		fmt.Println("- Missed:", miss)
	}
	note("This took %v.", took.Round(time.Second))
}

func mean(xs []float64) float64 {
	sum := 0.0
	for _, x := range xs {
		sum += x
	}
	return sum / float64(len(xs))
}

func median(xs []float64) float64 {
	if len(xs) == 0 {
		return unknown
	}
	sorted := slices.Sorted(slices.Values(xs))
	return (sorted[(len(xs)-1)/2] + sorted[len(xs)/2]) / 2
}

func geometricMean(xs []float64) float64 { return math.Exp(mean(each(xs, math.Log))) }

func each[T, U any](items []T, f func(T) U) []U {
	out := make([]U, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

func megabytes(bytes float64) float64 { return bytes / 1e6 }
