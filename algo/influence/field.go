package influence

import (
	"math"
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/search"
)

func (r *race) sortByPrior(p *prior, candidates []int32) {
	r.keys = buf.Sized(r.keys, len(candidates))
	for i, v := range candidates {
		r.keys[i] = uint64(^math.Float32bits(p.pull[v]))<<32 | uint64(v)
	}
	r.keys, r.spareKeys = sortByHighHalf(r.keys, buf.Sized(r.spareKeys, len(r.keys)))
	order, tied := buf.Sized(r.byPrior.Order, len(r.keys)), buf.Sized(r.byPrior.Tied, len(r.keys))
	var leader float32
	for i, key := range r.keys {
		// Vertices placed alike in the graph get the same guess, but for the order of their sums.
		order[i] = int32(uint32(key))
		if tied[i] = i > 0 && p.pull[order[i]] >= leader*(1-2e-6); !tied[i] {
			leader = p.pull[order[i]]
		}
	}
	r.byPrior = search.Ranking{Order: order, Tied: tied}
}

// sortByHighHalf is a stable radix sort on the top 32 bits. It returns the sorted keys and the other buffer.
func sortByHighHalf(keys, spare []uint64) (_, _ []uint64) {
	const digit = 11
	for shift := 32; shift < 64; shift += digit {
		var next [1 << digit]int32
		for _, key := range keys {
			next[key>>shift&(1<<digit-1)]++
		}
		at := int32(0)
		for d, count := range next {
			next[d], at = at, at+count
		}
		for _, key := range keys {
			d := key >> shift & (1<<digit - 1)
			spare[next[d]] = key
			next[d]++
		}
		keys, spare = spare, keys
	}
	return keys, spare
}

// degreeScouts is how many outsiders run for their expected degree, a lower bound that no cycle spoils.
const degreeScouts = 6

// fewRunners are enough to tell how well the prior fits.
const fewRunners = 32

// enter picks the runners: the contenders among the prior's first head vertices, and then scouts
// that test the prior on the rest.
func (s *Simulator) enter(head int, goal Goal) *experiment {
	r, p := &s.race, &s.prior
	order := r.byPrior.Order
	for head = min(head, len(order)); head < len(order) && r.byPrior.Tied[head]; {
		head++
	}
	r.head, r.runners, r.running = head, r.runners[:0], buf.Zeroed(r.running, len(order))
	add := func(place int) {
		if !r.running[place] {
			r.running[place], r.runners = true, append(r.runners, runner{place: place})
		}
	}
	contenders := order[:head]
	if goal.Contenders != nil && goal.Worlds == 0 && head > fewRunners {
		if some := goal.Contenders(contenders); len(some) > 0 {
			contenders = some
		}
	}
	// Some others help to fit the prior. The first third, far above the last member, would only cost.
	spare := max(0, fewRunners-len(contenders)) * 3 / 2
	for place, v := range order[:head] {
		if len(contenders) > 0 && contenders[0] == v {
			add(place)
			contenders = contenders[1:]
		} else if place >= head/3 && place*spare%head < spare {
			add(place)
		}
	}
	r.favourites = len(r.runners)
	for place := head * 3 / 2; place < len(order); place *= 2 {
		add(place)
	}
	best := make([]int, 0, degreeScouts+1) // by falling degree
	for place := head; place < len(order); place++ {
		at := len(best)
		for at > 0 && p.degree[order[best[at-1]]] < p.degree[order[place]] {
			at--
		}
		if at < degreeScouts {
			best = slices.Insert(best, at, place)[:min(len(best)+1, degreeScouts)]
		}
	}
	for _, place := range best {
		add(place)
	}
	e := &r.heat
	*e = experiment{series: choosing, sources: e.sources[:0], halves: buf.Zeroed(e.halves, len(r.runners))}
	for _, x := range r.runners {
		e.sources = append(e.sources, order[x.place])
	}
	if goal.Worlds == 0 {
		e.guide = s.guide(e.sources)
	}
	return e
}

// tooNarrow reports whether vertices that did not run might belong in the deciding prefix.
func (r *race) tooNarrow(decided int, precision float64) bool {
	if decided == 0 {
		return false
	}
	inside := 0
	for inside < len(r.standings) && r.standings[inside].rank < decided {
		inside++
	}
	if inside == 0 || decided > r.head*7/8 {
		return true
	}
	// A scout that certain arcs tie with the prefix's last is a member, and so may be others like it.
	last := r.standings[inside-1].class
	if last < r.head && slices.ContainsFunc(r.runners[r.favourites:], func(x runner) bool { return x.class == last }) {
		return true
	}
	// A runner from the back that clearly beats the prefix's last suggests more like it.
	surprises := 0
	for _, x := range r.standings[:inside] {
		if x.place >= r.head*3/4 && x.score > r.standings[inside-1].score+precision/2 {
			if surprises++; x.place >= r.head {
				return true
			}
		}
	}
	return surprises > inside/20
}
