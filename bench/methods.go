package main

import (
	"errors"
	"flag"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/tamics/tamics/formats"
)

// The part methods times each other way to ask against a plain online query on the same mix.

// The most times as long as a plain online query that a kind of query, and a rival method, may take.
const mostForKind, mostForRival = 25, 100

// A variant changes a plain query, or the model that answers it.
type variant struct {
	name      string
	change    func(q *formats.Query, plain formats.Result)
	threshold bool // diffusion is lt
	most      float64
}

func kindVariant(name, kind string, top int) variant {
	return variant{name: name, most: mostForKind, change: func(q *formats.Query, _ formats.Result) { q.Kind, q.Top = kind, top }}
}

var kindVariants = []variant{
	kindVariant("top5", "community", 5),
	kindVariant("cores", "cores", 1),
	kindVariant("influencers", "influencers", 1),
	kindVariant("influencers50", "influencers", 50),
	kindVariant("seeds", "seeds", 1),
	kindVariant("seeds10", "seeds", 10),
	kindVariant("seeds50", "seeds", 50),
	{name: "group", most: mostForKind, change: func(q *formats.Query, plain formats.Result) {
		if plain.Status == "ok" {
			q.Kind, q.Members = "group", plain.Members
		}
	}},
	{name: "reach", most: mostForKind, change: func(q *formats.Query, _ formats.Result) { q.Reach = true }},
	{name: "lt", most: mostForKind, change: func(*formats.Query, formats.Result) {}, threshold: true},
}

var rivalVariants = each(rivals, func(method string) variant {
	return variant{name: method, most: mostForRival, change: func(q *formats.Query, _ formats.Result) { q.Method = method }}
})

// pickVariants finds those that a list names.
func pickVariants(list string) (picked []variant, err error) {
	all := slices.Concat(kindVariants, rivalVariants)
	for name := range strings.SplitSeq(list, ",") {
		switch i := slices.IndexFunc(all, func(v variant) bool { return v.name == name }); {
		case name == "kinds":
			picked = append(picked, kindVariants...)
		case name == "rivals":
			picked = append(picked, rivalVariants...)
		case i < 0:
			return nil, fmt.Errorf("--variants: %q is none of kinds, rivals, %s", name, strings.Join(each(all, func(v variant) string { return v.name }), ", "))
		default:
			picked = append(picked, all[i])
		}
	}
	return picked, nil
}

func methodsPart(f *flag.FlagSet) func(*bench) error {
	var c choice
	c.declare(f, names(workloads), 3)
	c.declareRule(f)
	list := f.String("variants", "kinds,rivals", "what to time: kinds, rivals, or `names` such as seeds10,lt,uics")
	rounds := f.Int("rounds", 1, "time each query this often, and take the median")
	return func(b *bench) error {
		variants, err := pickVariants(*list)
		if err != nil {
			return err
		}
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
		heading("Time over a plain online query's, on one thread")
		table("Workload", "Variant", "Plain, ms", "Variant, ms", "Ratio of the means", "Slowest query, over the plain mean")
		return c.forEach(b, func(w workload, qs queries) error { return b.timeVariants(w, qs, variants, *rounds) })
	}
}

// plainRounds is how often a plain query is timed, since it is quick and every ratio rests on it.
const plainRounds = 3

func (b *bench) timeVariants(w workload, qs queries, variants []variant, rounds int) error {
	cascade, err := b.load(w, qs)
	if err != nil {
		return err
	}
	for _, v := range variants {
		s := cascade
		if v.threshold {
			cfg := onlineConfig(w)
			cfg.Graph.Diffusion = "lt"
			if s, err = b.begin(cfg, qs); err != nil {
				return err
			}
		}
		// The two take turns, so that a change in the machine's speed meets both.
		var plainTimes, times []float64
		for _, request := range s.requests {
			q := request.Query
			plain, plainMS, plainErr := b.timedRow(cascade.snapshot, q, max(plainRounds, rounds))
			v.change(&q, plain)
			_, ms, err := b.timedRow(s.snapshot, q, rounds)
			if err := errors.Join(plainErr, err); err != nil {
				return err
			}
			plainTimes, times = append(plainTimes, plainMS), append(times, ms)
		}
		plain := mean(plainTimes)
		row(w.name, v.name, plain, mean(times), b.judged(v.name+" on "+w.name, mean(times)/plain, atMost(v.most)), slices.Max(times)/plain)
	}
	return nil
}
