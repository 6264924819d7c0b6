package main

import (
	"errors"
	"flag"
	"fmt"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// An entry is a file of answers for the referee, and the bars that it must clear.
type entry struct {
	name, file                        string
	invalid, mean, worst, size, claim target
}

func onlineEntry(file string) entry {
	return entry{"online", file, atMost(0), atLeast(0.98), atLeast(0.90), atMost(1.5), atMost(5)}
}

func indexedEntry(file string) entry {
	return entry{name: "indexed", file: file, invalid: atMost(0), mean: atLeast(0.97), worst: atLeast(0.85)}
}

// A verdict is the referee's on one file.
type verdict struct {
	invalid, mean, worst, size, claim float64
	judged, held, intervals           int
}

func parseVerdict(report, file string) (v verdict, err error) {
	for line := range strings.Lines(report) {
		rest, found := strings.CutPrefix(line, file+": ")
		if !found {
			continue
		}
		_, err := fmt.Sscanf(rest, "%g invalid; quality mean %g worst %g over %d; size x%g; claimed influence off by %g%%; interval held %d/%d",
			&v.invalid, &v.mean, &v.worst, &v.judged, &v.size, &v.claim, &v.held, &v.intervals)
		if err != nil {
			continue // it names one invalid answer
		}
		if v.judged == 0 { // no query has a community
			v.mean, v.worst, v.size, v.claim = unknown, unknown, unknown, unknown
		}
		return v, nil
	}
	return v, fmt.Errorf("the referee gave no verdict on %s:\n%s", file, report)
}

// referee judges all the entries in one call, since its simulation is the cost, and prints a table.
func (b *bench) referee(w workload, qs queries, worlds int, entries ...entry) ([]verdict, error) {
	if worlds < 0 {
		worlds = w.worlds
	}
	worlds = max(worlds, 2) // it gives half to each of two threads
	program, err := b.goBuild(filepath.Join(b.shared, "referee"), "referee")
	if err != nil {
		return nil, err
	}
	file := b.path("%s-queries.csv", w.name)
	if err := qs.write(file); err != nil {
		return nil, err
	}
	args := []string{"-data", w.dir, "-queries", file, "-f", w.probability, "-alpha", fmt.Sprint(w.alpha),
		"-undirected=" + strconv.FormatBool(w.undirected), "-worlds", strconv.Itoa(worlds)}
	// It also fails on an invalid answer, so only a missing verdict is an error here.
	o, failure := b.execute(nil, program, append(args, each(entries, func(e entry) string { return e.file })...)...)

	table("Answers", "Invalid", "Mean quality", "Worst quality", "Size over the best's", "Claimed influence off by, %", "Interval held")
	var verdicts []verdict
	for _, e := range entries {
		v, err := parseVerdict(string(o.stdout), e.file)
		if err != nil {
			return nil, errors.Join(failure, err)
		}
		cell := func(what string, x float64, t target) string { return b.judged(w.name+", "+e.name+", "+what, x, t) }
		row(e.name, cell("invalid answers", v.invalid, e.invalid), cell("mean quality", v.mean, e.mean), cell("worst quality", v.worst, e.worst),
			cell("size", v.size, e.size), cell("error of the claimed influence", v.claim, e.claim), fmt.Sprintf("%d of %d", v.held, v.intervals))
		verdicts = append(verdicts, v)
	}
	note("By the referee, with %d worlds for each of %d queries. Its own noise lowers the quality, and can exceed an interval.", worlds, len(qs.rows))
	for line := range strings.Lines(string(o.stdout)) {
		if strings.HasSuffix(line, " is invalid\n") {
			fmt.Print("- ", strings.TrimPrefix(line, b.work+string(filepath.Separator)))
		}
	}
	return verdicts, nil
}

func declareWorlds(f *flag.FlagSet) *int {
	return f.Int("worlds", -1, "the referee's worlds for each query; 0 for no referee, -1 for each workload's own, from 200 to 4000")
}

func qualityPart(f *flag.FlagSet) func(*bench) error {
	var c choice
	c.declare(f, names(workloads), 10)
	c.declareRule(f)
	worlds := declareWorlds(f)
	pooled := f.Bool("pooled", false, "apply the bars on means to all workloads' queries together, for when each has only a few")
	return func(b *bench) error {
		if b.shared == "" || *worlds == 0 {
			return errors.New("this part needs the referee, and some worlds")
		}
		threads := runtime.NumCPU()
		var pools [2][]verdict // online and indexed
		err := c.forEach(b, func(w workload, qs queries) error {
			heading("%v, %v", w, c.rule)
			entries := []entry{onlineEntry(b.path("%s-online.jsonl", w.name))}
			if _, err := b.ask(w.online(threads), qs, entries[0].file); err != nil {
				return err
			}
			if c.vectors > 0 {
				x, err := b.index(w, c.vectors, c.cells, threads)
				if err != nil {
					return err
				}
				entries = append(entries, indexedEntry(b.path("%s-indexed.jsonl", w.name)))
				if _, err := b.ask(x.asking("index", threads), qs, entries[1].file); err != nil {
					return err
				}
			}
			for i := 0; *pooled && i < len(entries); i++ {
				entries[i].mean, entries[i].size, entries[i].claim = target{}, target{}, target{}
			}
			verdicts, err := b.referee(w, qs, *worlds, entries...)
			for i, v := range verdicts { // once for each query, so that a plain mean weighs them
				pools[i] = append(pools[i], slices.Repeat([]verdict{v}, v.judged)...)
			}
			return err
		})
		if err == nil && *pooled {
			b.judgePools(pools)
		}
		if err == nil && len(b.missed) > 0 {
			return fmt.Errorf("quality bars missed:\n  %s", strings.Join(b.missed, "\n  "))
		}
		return err
	}
}

func (b *bench) judgePools(pools [2][]verdict) {
	heading("All workloads together")
	table("Answers", "Queries with a community", "Mean quality", "Size over the best's", "Claimed influence off by, %")
	for i, e := range []entry{onlineEntry(""), indexedEntry("")} {
		row(e.name, len(pools[i]),
			b.judged(e.name+", mean quality", mean(each(pools[i], func(v verdict) float64 { return v.mean })), e.mean),
			b.judged(e.name+", size", geometricMean(each(pools[i], func(v verdict) float64 { return v.size })), e.size),
			b.judged(e.name+", error of the claimed influence", mean(each(pools[i], func(v verdict) float64 { return v.claim })), e.claim))
	}
}
