// Command bench measures tamics, and prints Markdown tables with each target and whether it is met.
// README.md describes its parts. Run it from the repository's root: go run ./bench PART.
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"
)

// A part declares its flags, and returns what to run once they are parsed.
type part struct {
	name, about string
	declare     func(*flag.FlagSet) func(*bench) error
}

var parts = []part{
	{"workloads", "speed and quality on workloads A to E, against the C++ baseline (the default)", workloadsPart},
	{"quality", "quality, claims and intervals on workloads A to F, by the referee; fails if a bar is missed", qualityPart},
	{"compare", "query times against another build of tamics", comparePart},
	{"awkward", "quality on generated graphs that mislead a guess; fails if a bar is missed", awkwardPart},
	{"kernels", "kernels against their twins, projection against memory bandwidth, allocation", kernelsPart},
	{"scale", "graphs of the paper's sizes, and loading against DuckDB", scalePart},
	{"threshold", "index builds as α rises through the threshold for a giant cascade", thresholdPart},
	{"campaigns", "max_size against a search with 100 times the work, and its time and that of alternatives", campaignsPart},
	{"farms", "invented accounts planted in the graphs, against the warning and against an audience", farmsPart},
	{"paper", "the paper's four experiments, with plots", paperPart},
	{"methods", "the time of each kind of query, of lt and of each rival method, against a plain online query's", methodsPart},
	{"cynetdiff", "agreement with CyNetDiff, and its time; fails if they disagree", cynetdiffPart},
	{"serve", "tamics serve under load on loopback: its rate, its latency, and ten times its capacity", servePart},
	{"learn", "tamics learn against DuckDB's join, and on ten times the log", learnPart},
	{"forecast", "learned chances, by the judge of what happened next", forecastPart},
}

// A bench is one run of one part.
type bench struct {
	ctx     context.Context
	work    string
	shared  string  // empty if it is absent
	cache   string  // keeps the referee's samples; empty for none
	harder  float64 // the referee's work, over its usual
	program string
	version string        // a digest of the program, so that no other's index is reused
	least   time.Duration // that a timed run of indexed queries lasts
	targets int
	missed  []string
}

func main() {
	name, args := parts[0].name, os.Args[1:]
	if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
		name, args = args[0], args[1:]
	}
	for _, p := range parts {
		if p.name == name {
			if err := p.run(args); err != nil {
				fmt.Fprintln(os.Stderr, "bench:", err)
				os.Exit(1)
			}
			return
		}
	}
	fmt.Fprintf(os.Stderr, "bench: there is no part %q\n%s", name, usage())
	os.Exit(2)
}

func usage() string {
	text := "usage: go run ./bench [PART] [flags]\n\n"
	for _, p := range parts {
		text += fmt.Sprintf("  %-10s %s\n", p.name, p.about)
	}
	return text
}

func (p part) run(args []string) (err error) {
	b := &bench{}
	flags := flag.NewFlagSet(p.name, flag.ExitOnError)
	flags.Usage = func() {
		fmt.Fprintf(os.Stderr, "%s\nflags of %s:\n", usage(), p.name)
		flags.PrintDefaults()
	}
	flags.StringVar(&b.work, "work", "", "keep programs, graphs, indexes and answers in this `folder`, and reuse them (default: a temporary one)")
	flags.StringVar(&b.shared, "shared", filepath.Join("..", "shared"), "the `folder` with the real graphs, under data/")
	flags.StringVar(&b.cache, "cache", defaultCache(), "keep the referee's samples in this `folder`, so that judging again is quick; empty for none")
	flags.Float64Var(&b.harder, "effort", 1, "multiply the referee's work by this; 4 halves its error")
	flags.StringVar(&b.program, "tamics", "", "use this `program` instead of building one")
	flags.DurationVar(&b.least, "duration", time.Second, "repeat a file of fast queries until it takes about this long")
	measure := p.declare(flags)
	_ = flags.Parse(args) // exits on an error
	if flags.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q: the part comes before the flags", flags.Arg(0))
	}
	if !(b.harder > 0) {
		return fmt.Errorf("--effort must be above 0, not %g", b.harder)
	}
	if _, err := os.Stat(filepath.Join("cmd", "tamics")); err != nil {
		return fmt.Errorf("run this from the repository's root: %w", err)
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	b.ctx = ctx
	if b.work == "" {
		if b.work, err = os.MkdirTemp("", "tamics-bench-"); err != nil {
			return err
		}
		defer func() { _ = os.RemoveAll(b.work) }()
	}
	if b.work, err = filepath.Abs(b.work); err != nil {
		return err
	}
	if err := os.MkdirAll(b.work, 0o755); err != nil {
		return err
	}
	if !exists(filepath.Join(b.shared, "data")) {
		fmt.Printf("%s is absent, so the real graphs are skipped, and generated ones stand in for them.\n\n", b.shared)
		b.shared = ""
	}
	if err := b.buildProgram(); err != nil {
		return err
	}
	start := time.Now()
	fmt.Printf("# %s\n\n%s\n", p.name, machine())
	if err := measure(b); err != nil {
		return err
	}
	b.conclude(time.Since(start))
	return nil
}

func defaultCache() string {
	dir, err := os.UserCacheDir()
	if err != nil {
		return ""
	}
	return filepath.Join(dir, "tamics-bench")
}

// inParallel returns what work gives for each item, in order. The first error stops it.
func inParallel[T, U any](jobs int, items []T, work func(T) (U, error)) ([]U, error) {
	results, errs := make([]U, len(items)), make([]error, len(items))
	var next atomic.Int64
	var workers sync.WaitGroup
	for range max(1, jobs) {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(items)); i = next.Add(1) - 1 {
				if results[i], errs[i] = work(items[i]); errs[i] != nil {
					next.Store(int64(len(items)))
				}
			}
		})
	}
	workers.Wait()
	return results, cmp.Or(errs...)
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// path names a file in the work folder.
func (b *bench) path(format string, args ...any) string {
	return filepath.Join(b.work, fmt.Sprintf(format, args...))
}
