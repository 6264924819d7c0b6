package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
)

var (
	// rivals are the values of method other than ours.
	rivals = []string{"uics", "kicq", "vac", "eacs", "mics", "topl"}
	// allMethods are those of Exp-1. tim is kind seeds.
	allMethods = append([]string{"tamics", "tim"}, rivals...)

	contestMeasures = []measure{density, similarity, weakest, reach, groupSize}
)

// seedsEpsilon is the ε of the seeds' guarantee, 1 − 1/e − ε.
const seedsEpsilon = 0.2

// fields are those of a query in JSON.
type fields = map[string]any

// askFields answers queries that have more fields than a table of them holds. Query i has the topics of qs.rows[of[i]].
func (b *bench) askFields(a asking, qs queries, of []int, asked []fields) ([]answer, run, error) {
	if len(of) == 0 {
		return nil, run{}, nil
	}
	var text bytes.Buffer
	for i, query := range asked {
		query["topics"] = strings.Join(qs.rows[of[i]][firstTopicColumn:], ",")
		if err := json.NewEncoder(&text).Encode(query); err != nil {
			return nil, run{}, err
		}
	}
	file, out := b.path("asked.jsonl"), b.path("spare.jsonl")
	if err := os.WriteFile(file, text.Bytes(), 0o644); err != nil {
		return nil, run{}, err
	}
	r, err := b.askFile(a, file, out)
	if err != nil {
		return nil, r, err
	}
	answers, err := readLines[answer](out)
	return answers, r, err
}

// compareMethods is Exp-1. It returns a chart for each measure.
func (b *bench) compareMethods(w workload, qs queries) ([]panel, error) {
	// The answers come by l, and then by query.
	var of []int
	for range sweepL.values {
		for i := range qs.rows {
			of = append(of, i)
		}
	}
	answers := map[string][]answer{}
	for _, method := range allMethods {
		asked := make([]fields, len(of))
		for i := range asked {
			r := sweepL.rule(sweepL.values[i/len(qs.rows)])
			asked[i] = fields{"k": r.k, "l": r.l, "eta": r.eta, "reach": true, "method": method}
			if method == "tim" {
				asked[i] = fields{"kind": "seeds", "top": max(len(answers["tamics"][i].Members), r.l+1), "epsilon": seedsEpsilon}
			}
		}
		var err error
		if answers[method], _, err = b.askFields(w.online(runtime.NumCPU()), qs, of, asked); err != nil {
			return nil, err
		}
	}

	heading("Exp-1 on %v; %d queries", w, len(qs.rows))
	table(append([]string{"l", "Method", "Answers"}, each(contestMeasures, func(m measure) string { return m.name })...)...)
	panels := each(contestMeasures, func(m measure) panel {
		return panel{title: m.name, axis: sweepL.name, xs: sweepL.values, ys: make([][]float64, len(sweepL.values))}
	})
	for at, l := range sweepL.values {
		for _, method := range allMethods {
			var found []answer
			for i := at * len(qs.rows); i < (at+1)*len(qs.rows); i++ {
				if answers["tamics"][i].Status == "ok" && answers[method][i].Status == "ok" {
					found = append(found, answers[method][i])
				}
			}
			line := []any{int(l), method, len(found)}
			for i, m := range contestMeasures {
				value := mean(each(found, m.of))
				line, panels[i].ys[at] = append(line, value), append(panels[i].ys[at], value)
			}
			row(line...)
		}
	}
	note("Means over the queries that both tamics and the method answer. Influence is the weakest member's. tim has ε = %g.", seedsEpsilon)
	for i := range panels {
		panels[i].logarithmic = i >= 2 // influence, reach and size
	}
	panels[0].title = w.label() + ": " + panels[0].title
	return panels, nil
}

// caseStudy is Exp-4, which the paper runs on films for action.
func (b *bench) caseStudy(w workload, folder string) error {
	page := filepath.Join(folder, "exp4-action.html")
	r, err := b.tamics(nil, runtime.NumCPU(), slices.Concat([]string{"compare", "--topics", "action", "--report", page}, w.flags())...)
	if err == nil {
		heading("Exp-4 on %v; action", w)
		note("```\n%s```\n\nThe pictures are in %s.", r.stdout, page)
	}
	return err
}
