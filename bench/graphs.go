package main

import (
	"cmp"
	"compress/gzip"
	"encoding/csv"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
)

// A workload is a graph, its model, and the queries in its folder.
type workload struct {
	name, data  string
	undirected  bool
	probability string
	alpha       float64
	sets        int  // the baseline's RR sets, which bring its mean quality to about 0.99
	size        size // of a generated graph, or of the one that stands in for a real one

	dir       string
	generated bool
}

type size struct{ vertices, edges, topics, maxOutDegree int }

var workloads = []workload{
	{name: "A", data: "epinions", probability: "clamp", alpha: 0.01, sets: 10_000_000, size: size{22_165, 354_993, 20, 0}},
	{name: "B", data: "epinions", probability: "clamp", alpha: 0.1, sets: 100_000, size: size{22_165, 354_993, 20, 0}},
	{name: "C", data: "movies", undirected: true, probability: "exp", alpha: 0.01, sets: 10_000_000, size: size{26_794, 811_532, 20, 0}},
	{name: "D", data: "movies", undirected: true, probability: "exp", alpha: 0.1, sets: 1_000, size: size{26_794, 811_532, 20, 0}},
	{name: "E", data: "deezer_hu", undirected: true, probability: "clamp", alpha: 0.1, sets: 1_000_000, size: size{47_538, 445_774, 20, 0}},
	{name: "F", data: "ciao", probability: "clamp", alpha: 0.1, sets: 100_000, size: size{7_375, 111_781, 20, 0}},
}

// timedWorkloads are those with targets for speed. F is for quality only.
var timedWorkloads = workloads[:5]

// label never lets a generated graph pass for a real one.
func (w workload) label() string {
	if w.generated {
		return "generated like " + w.data
	}
	return w.data
}

func (w workload) String() string {
	return fmt.Sprintf("%s: %s, %s, α = %g", w.name, w.label(), w.probability, w.alpha)
}

func (w workload) edges() string {
	if path := filepath.Join(w.dir, "edges.parquet"); w.generated && exists(path) {
		return path
	}
	return cmp.Or(w.table("edges"), filepath.Join(w.dir, "edges.csv.gz"))
}

// vertices is empty if the weights are on the edges.
func (w workload) vertices() string { return w.table("vertices") }

// table finds a CSV file in the workload's folder, gzipped or not.
func (w workload) table(name string) string {
	for _, ending := range []string{".csv.gz", ".csv"} {
		if path := filepath.Join(w.dir, name+ending); exists(path) {
			return path
		}
	}
	return ""
}

// flags name the graph and its model to tamics.
func (w workload) flags() []string {
	flags := []string{"--edges", w.edges(), "--probability", w.probability, "--alpha", fmt.Sprint(w.alpha)}
	if vertices := w.vertices(); vertices != "" {
		flags = append(flags, "--vertices", vertices)
	}
	if w.undirected {
		flags = append(flags, "--undirected")
	}
	return flags
}

func (w workload) online(threads int) asking {
	return asking{graph: w.flags(), mode: "online", threads: threads}
}

func (w workload) queries() (queries, error) { return readQueries(filepath.Join(w.dir, "queries.csv")) }

// A choice is the flags that pick workloads and their queries.
type choice struct {
	only           string
	own            workload // the user's graph, if it has a folder
	alpha          float64
	queries, skip  int
	rule           rule
	vectors, cells int
}

func (c *choice) declare(f *flag.FlagSet, only string, queries int) {
	c.rule = defaultRule
	f.StringVar(&c.only, "only", only, "the workloads, by `letters`")
	f.StringVar(&c.own.dir, "data", "", "in place of the workloads, take your own graph from this `folder`: edges.csv, queries.csv and perhaps vertices.csv")
	f.BoolVar(&c.own.undirected, "undirected", false, "with --data, each row is both arcs")
	f.StringVar(&c.own.probability, "probability", "clamp", "with --data, clamp or exp")
	f.IntVar(&c.queries, "queries", queries, "how many of each workload's 100 queries")
	f.IntVar(&c.skip, "skip", 0, "pass over this many queries first")
	f.Float64Var(&c.alpha, "alpha", 0, "use this α instead of each workload's")
	f.IntVar(&c.vectors, "vectors", fullVectors, "vectors in the TIE-tree")
	f.IntVar(&c.cells, "cells", fullCells, "the TUC-list covers k and l up to this")
}

func (c *choice) declareRule(f *flag.FlagSet) {
	f.IntVar(&c.rule.k, "k", defaultRule.k, "the queries' k")
	f.IntVar(&c.rule.l, "l", defaultRule.l, "the queries' l")
	f.Float64Var(&c.rule.eta, "eta", defaultRule.eta, "the queries' η")
}

// pick finds the items that a list such as "A,b" names.
func pick(all []workload, list string) (picked []workload, err error) {
	for name := range strings.SplitSeq(list, ",") {
		i := slices.IndexFunc(all, func(w workload) bool { return strings.EqualFold(w.name, strings.TrimSpace(name)) })
		if i < 0 {
			return nil, fmt.Errorf("--only: %q is none of %s", name, names(all))
		}
		picked = append(picked, all[i])
	}
	return picked, nil
}

func names(ws []workload) string {
	return strings.Join(each(ws, func(w workload) string { return w.name }), ",")
}

// forEach visits the chosen workloads, with their chosen queries.
func (c *choice) forEach(b *bench, visit func(workload, queries) error) error {
	picked, err := pick(workloads, c.only)
	if err != nil {
		return err
	}
	if own := c.own; own.dir != "" {
		own.name, own.data, own.alpha, own.sets = "own", own.dir, 0.1, 1_000_000
		picked = []workload{own}
	}
	for _, w := range picked {
		w.alpha = cmp.Or(c.alpha, w.alpha)
		if w.dir == "" && b.shared != "" {
			w.dir = filepath.Join(b.shared, "data", w.data)
		} else if w.dir == "" {
			if w, err = b.generate(w); err != nil {
				return err
			}
		}
		qs, err := w.queries()
		if err != nil {
			return err
		}
		if c.skip < 0 || c.skip >= len(qs.rows) {
			return fmt.Errorf("--skip must be from 0 to %d", len(qs.rows)-1)
		}
		qs.rows = qs.rows[c.skip:]
		if err := visit(w, qs.first(c.queries).under(c.rule)); err != nil {
			return fmt.Errorf("workload %s: %w", w.name, err)
		}
	}
	return nil
}

// generate puts a graph of w's size in the work folder, unless it is there.
func (b *bench) generate(w workload) (workload, error) {
	s := w.size
	w.dir, w.generated, w.undirected = b.path("graph-%d-%d-%d-%d", s.vertices, s.edges, s.topics, s.maxOutDegree), true, false
	if exists(filepath.Join(w.dir, "queries.csv")) { // it is written last
		return w, nil
	}
	_, err := b.tamics(nil, runtime.NumCPU(), "gen", "--out", w.dir, "--vertices", strconv.Itoa(s.vertices), "--edges", strconv.Itoa(s.edges),
		"--topics", strconv.Itoa(s.topics), "--max-out-degree", strconv.Itoa(s.maxOutDegree))
	return w, err
}

// addWeights copies a real graph that has no topics, and gives it seeded interests and queries, in
// the layout that the referee reads. Its ids must run from 0 to one less than its vertices.
func (b *bench) addWeights(w workload) (workload, error) {
	w.dir = b.path("graph-%s", w.data)
	if exists(filepath.Join(w.dir, "queries.csv")) {
		return w, nil
	}
	if err := os.MkdirAll(w.dir, 0o755); err != nil {
		return w, err
	}
	edges, err := os.ReadFile(filepath.Join(b.shared, "data", w.data, "edges.csv.gz"))
	if err != nil {
		return w, err
	}
	if err := os.WriteFile(w.edges(), edges, 0o644); err != nil {
		return w, err
	}
	topics := make([]string, w.size.topics)
	for t := range topics {
		topics[t] = fmt.Sprint("topic_", t+1)
	}
	random := rand.New(rand.NewPCG(1, 1))
	file, err := os.Create(filepath.Join(w.dir, "vertices.csv.gz"))
	if err != nil {
		return w, err
	}
	if err := errors.Join(writeInterests(file, w.size.vertices, topics, random), file.Close()); err != nil {
		return w, err
	}
	qs := queries{header: append([]string{"id", "k", "l", "eta"}, topics...)}
	for i := range 100 {
		mix := interests(len(topics), random)
		if t := i / 4; i%4 == 0 && t < len(topics) { // spread out, so that the first few queries are of both kinds
			mix = slices.Repeat([]string{"0"}, len(topics))
			mix[t] = "1"
		}
		qs.rows = append(qs.rows, append([]string{fmt.Sprint("q", i+1), "", "", ""}, mix...))
	}
	return w, qs.under(defaultRule).write(filepath.Join(w.dir, "queries.csv"))
}

func writeInterests(to io.Writer, vertices int, topics []string, random *rand.Rand) error {
	compressed := gzip.NewWriter(to)
	out := csv.NewWriter(compressed)
	_ = out.Write(append([]string{"vertex"}, topics...)) // Error reports a failed write
	for v := range vertices {
		_ = out.Write(append([]string{strconv.Itoa(v)}, interests(len(topics), random)...))
	}
	out.Flush()
	return errors.Join(out.Error(), compressed.Close())
}

// interests is a draw from the flat Dirichlet distribution, over its largest share, as in the real graphs.
func interests(topics int, random *rand.Rand) []string {
	shares := make([]float64, topics)
	for t := range shares {
		shares[t] = random.ExpFloat64()
	}
	largest := slices.Max(shares)
	return each(shares, func(x float64) string { return strconv.FormatFloat(x/largest, 'f', 3, 64) })
}
