package main

import (
	"flag"
	"fmt"
	"runtime"
	"slices"
)

type workloadOptions struct {
	choice
	judging                                 judging
	rounds, sets, refereed                  int
	portable, twoThreads, withBase, oldBase bool
}

// A comparison is one workload's figures. Times are milliseconds for a query, on one thread.
type comparison struct {
	*bench
	workloadOptions
	w       workload
	qs, all queries // those chosen, and all of the workload's
	base    baseline
	entries []entry

	loadMS, online, onlineMedian, onlinePortable        float64
	indexedMean, indexedMedian, indexedPortable, vector float64
	scores                                              map[string]scores
}

func workloadsPart(f *flag.FlagSet) func(*bench) error {
	var o workloadOptions
	o.declare(f, names(timedWorkloads), 30)
	o.declareRule(f)
	f.Lookup("vectors").Usage += "; 0 leaves out everything indexed"
	o.judging.declare(f)
	f.IntVar(&o.refereed, "judged", 30, "how many of the queries the referee judges, at about a second each")
	f.IntVar(&o.rounds, "rounds", 5, "time the queries this often, and take the median")
	f.IntVar(&o.sets, "sets", 0, "the baseline's RR sets, instead of each workload's; for another α")
	f.BoolVar(&o.portable, "portable", true, "also measure the portable kernels")
	f.BoolVar(&o.twoThreads, "two-threads", runtime.NumCPU() > 1, "also measure two threads, which builds each index again")
	f.BoolVar(&o.withBase, "baseline", true, "run the baseline")
	f.BoolVar(&o.oldBase, "reuse-baseline", false, "take the baseline's times from an earlier run in --work; for tuning only")
	return func(b *bench) error {
		var err error
		if o.withBase {
			if o.withBase, err = b.buildBaseline(); err != nil {
				return err
			}
		}
		var all []*comparison
		err = o.forEach(b, func(w workload, qs queries) error {
			if o.sets > 0 {
				w.sets = o.sets
			}
			c := &comparison{bench: b, workloadOptions: o, w: w, qs: qs, base: noBaseline(qs), scores: map[string]scores{},
				onlinePortable: unknown, indexedMean: unknown, indexedMedian: unknown, indexedPortable: unknown, vector: unknown}
			all = append(all, c)
			return c.measure()
		})
		if err == nil {
			b.summarize(all)
		}
		return err
	}
}

func (c *comparison) measure() (err error) {
	heading("%v; %d queries with %v", c.w, len(c.qs.rows), c.rule)
	if c.all, err = c.w.queries(); err != nil {
		return err
	}
	c.all = c.all.under(c.rule)
	if c.withBase {
		if c.base, err = c.baseline(c.w, c.qs, c.oldBase); err != nil {
			return err
		}
	}
	table("Measure", "tamics, ms", "Against", "Its ms", "Times as fast", "Target")
	if err := c.measureOnline(); err != nil {
		return err
	}
	if c.vectors > 0 {
		if err := c.measureIndex(); err != nil {
			return err
		}
	}
	if c.refereed == 0 {
		return nil
	}
	if c.withBase {
		c.entries = append(c.entries, entry{name: "baseline", file: c.base.file})
	}
	byEntry, err := c.referee(c.w, c.qs.first(c.refereed), c.judging, c.entries...)
	for i, s := range byEntry {
		c.scores[c.entries[i].name] = s
	}
	return err
}

func (c *comparison) compare(name string, ours float64, against string, theirs float64, t target) {
	row(name, ours, against, theirs, theirs/ours, c.judge(c.w.name+", "+name, theirs/ours, t))
}

// inTurns measures some ways of asking one after another, round after round, so that a change in the
// machine's speed meets them all. It returns each one's median time.
func (c *comparison) inTurns(measure func(asking) (float64, error), ways ...asking) ([]float64, error) {
	times := make([][]float64, len(ways))
	for range max(1, c.rounds) {
		for i, way := range ways {
			ms, err := measure(way)
			if err != nil {
				return nil, err
			}
			times[i] = append(times[i], ms)
		}
	}
	return each(times, median), nil
}

// once times new processes, which answer each query once.
func (c *comparison) once(qs queries, out string) func(asking) (float64, error) {
	return func(a asking) (float64, error) {
		r, err := c.ask(a, qs, out)
		if c.loadMS == 0 || r.LoadMS < c.loadMS {
			c.loadMS = r.LoadMS
		}
		return r.queryMS(), err
	}
}

// ways returns a, and then a with the portable kernels if those are measured too.
func (c *comparison) ways(a asking) []asking {
	portable := a
	if portable.portable = true; c.portable {
		return []asking{a, portable}
	}
	return []asking{a}
}

func (c *comparison) compareThreads(name string, measure func(asking) (float64, error), one asking) error {
	if !c.twoThreads {
		return nil
	}
	two := one
	two.threads = 2
	times, err := c.inTurns(measure, one, two)
	if err == nil {
		c.compare(name+", two threads", times[1], "one thread", times[0], atLeast(1.7))
	}
	return err
}

func (c *comparison) measureOnline() error {
	answers := entry{"online", c.path("%s-online.jsonl", c.w.name), modeBars["online"]}
	if _, err := c.ask(c.w.online(c.judging.jobs), c.qs, answers.file); err != nil {
		return err
	}
	c.entries = append(c.entries, answers)
	times, err := c.inTurns(c.once(c.base.online.qs, c.path("spare.jsonl")), c.ways(c.w.online(1))...)
	if err != nil {
		return err
	}
	singly, err := queryTimes(c.base.online.qs, 1, contestant{c.bench, c.w.online(1)})
	if err != nil {
		return err
	}
	c.online, c.onlineMedian = times[0], median(singly[0])
	c.compare("online mean", c.online, "baseline", c.base.online.mean, atLeast(10))
	c.compare("online median", c.onlineMedian, "baseline", c.base.online.median, target{})
	if c.portable {
		c.onlinePortable = times[1]
		c.compare("online mean, portable", c.onlinePortable, "baseline", c.base.online.mean, target{})
	}
	return c.compareThreads("online, all queries", c.once(c.all, c.path("spare.jsonl")), c.w.online(1))
}

func (c *comparison) measureIndex() error {
	x, err := c.index(c.w, c.vectors, c.cells, 1)
	if err != nil {
		return err
	}
	c.vector = x.TIEMS / x.Vectors
	c.compare("a TIE vector", c.vector, "baseline's influence_ms", c.base.vector.mean, atLeast(20))
	if c.twoThreads {
		two, err := c.index(c.w, c.vectors, c.cells, 2)
		if err != nil {
			return err
		}
		c.compare("index build, two threads", two.buildMS(), "one thread", x.buildMS(), atLeast(1.7))
	}
	file := c.path("%s-indexed.jsonl", c.w.name)
	if _, err := c.ask(x.asking("index", 1), c.qs, file); err != nil {
		return err
	}
	c.entries = append(c.entries, entry{"index", file, modeBars["index"]})
	answers, err := readLines[answer](file)
	if err != nil {
		return err
	}
	rest, err := c.measureIndexed(x)
	if err != nil {
		return err
	}
	if err := c.measureProcess(x); err != nil {
		return err
	}

	var both, folder target
	if c.w.label() == "epinions" && c.vectors == fullVectors {
		both, folder = atMost(9), atMost(22)
	}
	table("Vectors", "Both indexes, MB", "Whole folder, MB", "Build on one thread, s", "Of the median: reading and writing, ms", "Empty answers")
	row(int(x.Vectors), c.judged(c.w.name+", both indexes in MB", megabytes(x.IndexBytes), both),
		c.judged(c.w.name+", the index folder in MB", megabytes(x.FolderBytes), folder), x.buildMS()/1000, rest, countEmpty(answers))
	return nil
}

// measureIndexed returns the part of the median that is spent outside the stages.
func (c *comparison) measureIndexed(x index) (rest float64, err error) {
	a := x.asking("index", 1)
	steady := func(a asking) (float64, error) { return c.steadyMS(a, c.base.indexed.qs) }
	times, err := c.inTurns(steady, c.ways(a)...)
	if err != nil {
		return 0, err
	}
	c.indexedMean = times[0]
	c.compare("indexed mean", c.indexedMean, "baseline", c.base.indexed.mean, atLeast(50))
	if c.portable {
		c.indexedPortable = times[1]
		c.compare("indexed mean, portable", c.indexedPortable, "baseline", c.base.indexed.mean, target{})
	}
	inStages, rest, err := c.bench.indexedMedian(x, c.base.indexed.qs, c.all)
	if err != nil {
		return 0, err
	}
	c.indexedMedian = inStages + rest
	c.compare("indexed median", c.indexedMedian, "baseline", c.base.indexed.median, atLeast(200))
	return rest, c.compareThreads("indexed mean", steady, a)
}

// measureProcess times whole processes that each answer one query, against the fastest load.
func (c *comparison) measureProcess(x index) error {
	var times []float64
	for _, query := range c.qs.first(7).rows {
		r, err := c.ask(x.asking("index", runtime.NumCPU()), queries{c.qs.header, [][]string{query}}, "-")
		if err != nil {
			return err
		}
		times = append(times, r.wallMS)
	}
	c.compare("a whole query --index process", median(times), "loading the edge file", c.loadMS, atLeast(5))
	return nil
}

func (b *bench) summarize(all []*comparison) {
	heading("Summary: ms on one thread, and times as fast as the baseline")
	table("Workload", "Online mean", "Online median", "Online mean, portable", "Indexed median", "Indexed mean", "Indexed mean, portable", "TIE vector",
		"Online quality", "Indexed quality", "Baseline's quality")
	var ratios [7][]float64
	for _, c := range all {
		cells := []any{c.w.name}
		for i, pair := range [7][2]float64{{c.online, c.base.online.mean}, {c.onlineMedian, c.base.online.median},
			{c.onlinePortable, c.base.online.mean}, {c.indexedMedian, c.base.indexed.median},
			{c.indexedMean, c.base.indexed.mean}, {c.indexedPortable, c.base.indexed.mean}, {c.vector, c.base.vector.mean}} {
			ratios[i] = append(ratios[i], pair[1]/pair[0])
			cell := number(pair[0])
			if ratio := pair[1] / pair[0]; ratio > 0 {
				cell += fmt.Sprintf(" (%s×)", number(ratio))
			}
			cells = append(cells, cell)
		}
		for _, name := range []string{"online", "index", "baseline"} {
			cell := "-"
			if s, ok := c.scores[name]; ok {
				cell = number(s.meanQuality()) + " / " + number(s.worstQuality())
			}
			cells = append(cells, cell)
		}
		row(cells...)
	}
	means := each(ratios[:], func(r []float64) any { return geometricMean(r) })
	if len(all) == len(timedWorkloads) {
		means[0] = b.judged("online, geometric mean", geometricMean(ratios[0]), atLeast(35))
	}
	row(slices.Concat([]any{"geometric mean of the ratios"}, means, []any{"", "", ""})...)
	note("Quality is mean / worst. The baseline's slowest query is left out on both sides.\n" +
		"Loading is left out of every time but the whole process's. The indexed mean is of the\n" +
		"built program on a file that cycles the queries, with rows written. The indexed median is that of the queries' own\n" +
		"times in the stages, with the workload's 99 other queries between two runs of each, plus what reading and writing\n" +
		"add to a query in the built program.")
}
