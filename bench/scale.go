package main

import (
	"flag"
	"fmt"
	"runtime"
	"slices"
)

const (
	tenth    = "tenth"
	largest  = "wiki"
	web      = "notredame"
	taxonomy = "taxonomy"
)

// scaleGraphs have the sizes of the paper's five, a tenth of its largest, a real web graph, and
// one with as many topics as an advertising taxonomy.
var scaleGraphs = []workload{
	{name: "epinion", data: "Epinion", size: size{22_166, 355_589, 20, 2_024}},
	{name: "imdb", data: "IMDB", size: size{75_805, 1_835_574, 20, 1_237}},
	{name: "dblp", data: "DBLP", size: size{362_828, 4_292_802, 10, 1_012}},
	{name: "reddit", data: "Reddit", size: size{1_370_155, 3_652_493, 19, 804}},
	{name: web, data: "web_notredame", size: size{325_729, 1_469_679, 5, 0}},
	{name: tenth, data: "a tenth of Wiki-Topcats", size: size{179_149, 2_851_181, 5, 23_804}},
	{name: largest, data: "Wiki-Topcats", size: size{1_791_489, 28_511_807, 5, 238_040}},
	{name: taxonomy, data: "a taxonomy, two topics an edge", size: size{100_000, 1_000_000, 700, 0}},
}

// hugeGraph is measured only when it is named.
var hugeGraph = workload{name: "100m", data: "Wiki-Topcats at 100M edges", size: size{6_283_000, 100_000_000, 5, 835_000}}

// mostMB is the most memory for loading a graph and answering online. The taxonomy's holds for its index too.
var mostMB = map[string]float64{largest: 1500, taxonomy: 400}

type scaleOptions struct {
	only                                              string
	alpha                                             float64
	online, indexed, vectors, cells, threads, divisor int
	refereed                                          int
	judging                                           judging
	duckDB                                            bool
}

// A scaled graph is one with its figures.
type scaled struct {
	workload
	qs     queries
	online run
	x      index
}

// A scaling is one run of the part.
type scaling struct {
	*bench
	scaleOptions
	graphs []*scaled
}

func scalePart(f *flag.FlagSet) func(*bench) error {
	var o scaleOptions
	f.StringVar(&o.only, "only", names(scaleGraphs), "the graphs, by `names`; there is also "+hugeGraph.name)
	f.Float64Var(&o.alpha, "alpha", 0.01, "the model's α")
	f.IntVar(&o.online, "queries", 6, "online queries on each graph")
	f.IntVar(&o.indexed, "indexed-queries", 30, "indexed queries on each graph")
	f.IntVar(&o.refereed, "judged", 3, "how many of the queries on web_notredame the referee judges")
	f.IntVar(&o.vectors, "vectors", 20, "vectors in the TIE-tree, from which 1000 are extrapolated; 0 leaves out everything indexed")
	f.IntVar(&o.cells, "cells", fullCells, "the TUC-list covers k and l up to this")
	f.IntVar(&o.threads, "threads", runtime.NumCPU(), "threads for all but the indexed queries, which get one")
	f.IntVar(&o.divisor, "shrink", 1, "divide the generated graphs' sizes by this, for a trial; no target then applies")
	f.BoolVar(&o.duckDB, "duckdb", true, "compare loading the largest graph with DuckDB, which pip installs")
	o.judging.declare(f)
	return func(b *bench) error {
		s := &scaling{bench: b, scaleOptions: o}
		for _, step := range []func() error{s.measureOnline, s.measureDuckDB, s.measureIndexes, s.reportGrowth, s.judgeWeb} {
			if err := step(); err != nil {
				return err
			}
		}
		return nil
	}
}

func (s *scaling) find(name string) *scaled {
	if i := slices.IndexFunc(s.graphs, func(g *scaled) bool { return g.name == name }); i >= 0 {
		return s.graphs[i]
	}
	return nil
}

// goal is t for the largest graph at its full size, and else no target.
func (s *scaling) goal(g *scaled, t target) target {
	if g.name != largest || s.divisor > 1 {
		return target{}
	}
	return t
}

func (s *scaling) memoryGoal(g *scaled) target {
	if most, ok := mostMB[g.name]; ok && s.divisor == 1 {
		return atMost(most)
	}
	return target{}
}

func (s *scaling) prepare(w workload) (_ *scaled, err error) {
	w.probability, w.alpha = "clamp", s.alpha
	if w.name == web {
		w, err = s.addWeights(w)
	} else {
		if s.divisor > 1 {
			w.size, w.data = size{w.size.vertices / s.divisor, w.size.edges / s.divisor, w.size.topics, 0}, w.data+", shrunk"
		}
		generate := s.generate
		if w.name == taxonomy {
			generate = s.writeTaxonomy
		}
		w, err = generate(w)
	}
	if err != nil {
		return nil, err
	}
	qs, err := w.queries()
	if w.generated && err == nil { // its one-hot queries all come first, so take every fifth in turn
		var mixed [][]string
		for i := range qs.rows {
			mixed = append(mixed, qs.rows[(i*5+i*5/len(qs.rows))%len(qs.rows)])
		}
		qs.rows = mixed
	}
	return &scaled{workload: w, qs: qs}, err
}

func (s *scaling) measureOnline() error {
	picked, err := pick(append(slices.Clip(scaleGraphs), hugeGraph), s.only)
	if err != nil {
		return err
	}
	heading("Loading and %d online queries, at α = %g; threads: %d", s.online, s.alpha, s.threads)
	table("Graph", "Vertices", "Edges", "Topics", "Load, s", "Online, ms a query", "Empty answers", "Peak memory, MB", "Peak bytes an edge")
	for _, w := range picked {
		if w.name == web && s.shared == "" {
			continue
		}
		g, err := s.prepare(w)
		if err != nil {
			return err
		}
		file := s.path("%s-online.jsonl", g.name)
		if g.online, err = s.ask(g.workload.online(s.threads), g.qs.first(s.online), file); err != nil {
			return err
		}
		answers, err := readLines[answer](file)
		if err != nil {
			return err
		}
		row(g.label(), g.size.vertices, g.size.edges, g.size.topics, g.online.LoadMS/1000, g.online.queryMS(), countEmpty(answers),
			s.judged("peak memory in MB", megabytes(g.online.peak), s.memoryGoal(g)), g.online.peak/float64(g.size.edges))
		s.graphs = append(s.graphs, g)
	}
	note("Generated graphs are Parquet, with weights on the edges, but the taxonomy is CSV, with a row for each edge and topic. web_notredame is gzipped CSV, with seeded weights on the vertices.")
	return nil
}

func (s *scaling) measureDuckDB() error {
	g := s.find(largest)
	if g == nil || !s.duckDB {
		return nil
	}
	theirs, err := s.duckDBMS(g.edges(), s.threads)
	if err != nil {
		return err
	}
	heading("Loading %d edges from Parquet; threads: %d", g.size.edges, s.threads)
	table("tamics, s", duckDB+" reading and sorting by src and dst, s", "Times as long")
	row(g.online.LoadMS/1000, theirs/1000, s.judged("loading, against DuckDB", g.online.LoadMS/theirs, s.goal(g, atMost(2))))
	return nil
}

// full extrapolates to the default number of vectors. Each costs the same time and bytes. The probes
// that would come with them are left out.
func (x index) full() (buildMS, bytes float64) {
	more := float64(fullVectors)/x.Vectors - 1
	return x.buildMS() + more*x.TIEMS, x.IndexBytes + more*x.TIEBytes
}

func (s *scaling) measureIndexes() (err error) {
	if s.vectors == 0 {
		return nil
	}
	full := fmt.Sprintf("%d vectors", fullVectors)
	if s.vectors != fullVectors {
		full += ", extrapolated"
	}
	heading("Indexes, with cells up to %d, and %d indexed queries on one thread", s.cells, s.indexed)
	table("Graph", "Vectors", "Build, s", "Of that, a vector, ms", "Build's peak memory, MB", "Both indexes, MB", "Build, s: "+full,
		"Both indexes, MB: "+full, "Stored graph, bytes an edge", "Opening, ms", "Indexed mean, ms", "Empty answers")
	for _, g := range s.graphs {
		vectors, peakGoal, buildGoal, queryGoal := s.vectors, target{}, target{}, target{}
		if vectors == fullVectors {
			peakGoal, buildGoal, queryGoal = s.goal(g, atMost(2500)), s.goal(g, atMost(310)), s.goal(g, atMost(2))
		}
		if g.name == taxonomy { // it has a vector for each topic in any case
			vectors, peakGoal = fullVectors, s.memoryGoal(g)
		}
		if g.x, err = s.index(g.workload, vectors, s.cells, s.threads); err != nil {
			return err
		}
		first, queryMS, answers, err := s.timedAnswers(g.x.asking("index", 1), g.qs.first(max(s.indexed, s.online)), s.path("%s-indexed.jsonl", g.name))
		if err != nil {
			return err
		}
		buildMS, bytes := g.x.full()
		row(g.label(), int(g.x.Vectors), s.judged("the build in s", g.x.buildMS()/1000, buildGoal), g.x.TIEMS/g.x.Vectors,
			s.judged("the build's peak memory in MB", megabytes(g.x.Peak), peakGoal), megabytes(g.x.IndexBytes), buildMS/1000,
			s.judged("both indexes in MB, "+full, megabytes(bytes), s.goal(g, atMost(725.8))),
			g.x.GraphBytes/float64(g.size.edges), first.LoadMS, s.judged("an indexed query in ms", queryMS, queryGoal), countEmpty(answers))
	}
	return nil
}

func (s *scaling) reportGrowth() error {
	small, large := s.find(tenth), s.find(largest)
	if small == nil || large == nil {
		return nil
	}
	heading("Growth from %d to %d edges", small.size.edges, large.size.edges)
	table("Measure", "Smaller", "Larger", "Times as much", "1 billion edges, in proportion")
	grow := func(name string, of func(*scaled) float64) {
		row(name, of(small), of(large), s.judged("growth of "+name, of(large)/of(small), s.goal(large, atMost(15))), of(large)*1e9/float64(large.size.edges))
	}
	grow("load, s", func(g *scaled) float64 { return g.online.LoadMS / 1000 })
	grow("online query, s", func(g *scaled) float64 { return g.online.queryMS() / 1000 })
	grow("peak memory, GB", func(g *scaled) float64 { return g.online.peak / 1e9 })
	if s.vectors > 0 {
		grow("stored graph, GB", func(g *scaled) float64 { return g.x.GraphBytes / 1e9 })
		grow(fmt.Sprintf("index build with %d vectors, s", fullVectors), func(g *scaled) float64 { ms, _ := g.x.full(); return ms / 1000 })
		grow(fmt.Sprintf("both indexes with %d vectors, GB", fullVectors), func(g *scaled) float64 { _, bytes := g.x.full(); return bytes / 1e9 })
	}
	note("Linear growth is 10 times; up to 15 counts as about linear. The last column is arithmetic, not a measurement.")
	return nil
}

func (s *scaling) judgeWeb() error {
	g := s.find(web)
	if g == nil || s.refereed == 0 {
		return nil
	}
	heading("Quality on web_notredame")
	entries := []entry{{"online", s.path("%s-online.jsonl", web), modeBars["online"]}}
	if s.vectors > 0 {
		entries = append(entries, entry{fmt.Sprintf("index, %g vectors", g.x.Vectors), s.path("%s-indexed.jsonl", web), modeBars["index"]})
	}
	_, err := s.referee(g.workload, g.qs.first(min(s.online, s.refereed)), s.judging, entries...)
	return err
}
