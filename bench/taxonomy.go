package main

import (
	"bufio"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
)

// clubSize is enough vertices for a club to hold a core at the default rule.
const clubSize = 10

// writeTaxonomy puts in the work folder, unless it is there, a graph with two of many topics on each edge, as
// rows of src, dst, topic and weight. Low topics are popular, and so are low vertices. Each topic has a club
// of strong ties, which share a second topic too. The queries ask for those pairs.
func (b *bench) writeTaxonomy(w workload) (workload, error) {
	s := w.size
	w.dir, w.generated = b.path("graph-%d-%d-two-of-%d", s.vertices, s.edges, s.topics), true
	if exists(filepath.Join(w.dir, "queries.csv")) { // it is written last
		return w, nil
	}
	if err := os.MkdirAll(w.dir, 0o755); err != nil {
		return w, err
	}
	file, err := os.Create(filepath.Join(w.dir, "edges.csv"))
	if err != nil {
		return w, err
	}
	random, out := rand.New(rand.NewPCG(1, 2)), bufio.NewWriter(file)
	skewed := func(n int) int { u := random.Float64(); return int(u * u * float64(n)) }
	partner := func(topic int) int { return (topic + 1 + skewed(s.topics-1)) % s.topics }
	made := map[[2]int]bool{}
	link := func(src, dst, topic, other int, least float64) {
		if edge := [2]int{src, dst}; src != dst && !made[edge] {
			made[edge] = true
			for _, t := range []int{topic, other} { // Flush reports a failed write
				_, _ = fmt.Fprintf(out, "%d,%d,topic_%d,%.3f\n", src, dst, t+1, least+(1-least)*random.Float64())
			}
		}
	}
	_, _ = out.WriteString("src,dst,topic,weight\n")
	qs := queries{header: []string{"id", "k", "l", "eta"}}
	for topic := range s.topics {
		qs.header = append(qs.header, fmt.Sprint("topic_", topic+1))
		other, first := partner(topic), random.IntN(s.vertices-clubSize)
		for i := range clubSize * clubSize {
			link(first+i/clubSize, first+i%clubSize, topic, other, 0.7)
		}
		mix := slices.Repeat([]string{"0"}, s.topics)
		mix[topic], mix[other] = "0.6", "0.4"
		qs.rows = append(qs.rows, append([]string{fmt.Sprint("q", topic+1), "", "", ""}, mix...))
	}
	for len(made) < s.edges {
		topic := skewed(s.topics)
		link(skewed(s.vertices), skewed(s.vertices), topic, partner(topic), 0.01)
	}
	if err := errors.Join(out.Flush(), file.Close()); err != nil {
		return w, err
	}
	random.Shuffle(len(qs.rows), func(i, j int) { qs.rows[i], qs.rows[j] = qs.rows[j], qs.rows[i] })
	return w, qs.first(100).under(defaultRule).write(filepath.Join(w.dir, "queries.csv"))
}
