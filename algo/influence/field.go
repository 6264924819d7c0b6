package influence

import (
	"slices"

	"github.com/tamics/tamics/algo/internal/buf"
	"github.com/tamics/tamics/algo/search"
	"github.com/tamics/tamics/internal/samebits"
)

// alikePull is the relative difference in pull up to which two vertices look alike. Vertices placed
// alike in the graph get the same pull, but for the rounding of sums taken in another order.
const alikePull = 2e-6

func (r *race) sortByPrior(p *prior, candidates []int32) {
	r.sorter.clear()
	for _, v := range candidates {
		r.sorter.add(v, p.pull[v])
	}
	order, tied := r.sorter.sort(r.byPrior.Order), buf.Sized(r.byPrior.Tied, len(candidates))
	var leader float32
	for i, v := range order {
		tied[i] = i > 0 && p.pull[v] >= leader*(1-alikePull)
		if !tied[i] {
			leader = p.pull[v]
		}
	}
	r.byPrior = search.Ranking{Order: order, Tied: tied}
}

// The field is the prior's first vertices, from which the runners come. It is longer than the
// deciding prefix by a share and by a number, since simulation moves vertices up from behind it.
// With a smaller margin the race often finds its field too narrow, and must start again.
const fieldMargin, leastFieldMargin = 0.5, 24

// widened is the length of the field for a deciding prefix.
func widened(depth int) int { return depth + int(fieldMargin*float64(depth)) + leastFieldMargin }

// fewRunners are enough to tell how well the prior fits.
const fewRunners = 32

// enter picks the runners from a field of the given length: those that could be in an answer, and
// enough others to fit the prior.
func (s *Simulator) enter(field int, goal Goal) *experiment {
	r, order := &s.race, s.race.byPrior.Order
	field = min(field, len(order))
	// Vertices that look alike, as a film's cast does, are one piece of evidence, and so make no margin.
	field = r.withTies(r.withTies(field) + field - looks(order[:field], s.prior.pull))
	r.field, r.runners, r.running = field, r.runners[:0], buf.Zeroed(r.running, len(order))
	contenders := order[:field]
	if goal.Contenders != nil && goal.Worlds == 0 && field > fewRunners {
		if some := goal.Contenders(contenders); len(some) > 0 {
			contenders = some
		}
	}
	// The others are spread evenly over the last two thirds. The first, far above the level, would only cost.
	others := max(0, fewRunners-looks(contenders, s.prior.pull)) * 3 / 2
	e := &r.heat
	*e = experiment{series: choosing, brisk: s.isBrisk(goal), sources: e.sources[:0], halves: e.halves}
	for place, v := range order[:field] {
		isContender := len(contenders) > 0 && contenders[0] == v
		if isContender {
			contenders = contenders[1:]
		}
		if isContender || place >= field/3 && place*others%field < others {
			r.running[place], r.runners, e.sources = true, append(r.runners, runner{place: place}), append(e.sources, v)
		}
	}
	e.halves = buf.Zeroed(e.halves, len(r.runners))
	if goal.Worlds == 0 {
		e.guide = s.controlVariate(e.sources)
	}
	return e
}

// withTies returns the length of the shortest prefix of the prior's order that has n vertices and splits no tie.
func (r *race) withTies(n int) int {
	for n = min(n, len(r.byPrior.Order)); n < len(r.byPrior.Order) && r.byPrior.Tied[n]; {
		n++
	}
	return n
}

// looks counts the classes of vertices that look alike, among some in the prior's order.
func looks(vertices []int32, pull []float32) (n int) {
	for i, v := range vertices {
		if i == 0 || pull[v] < pull[vertices[i-1]]*(1-alikePull) {
			n++
		}
	}
	return n
}

// tooNarrow reports whether the deciding prefix reaches so near the field's end that vertices beyond might belong in it.
func (r *race) tooNarrow(decided int, goal Goal) bool {
	if decided == 0 {
		return false
	}
	inside := 0
	for inside < len(r.standings) && r.standings[inside].rank < decided {
		inside++
	}
	lastEighth := r.field * 7 / 8
	if inside == 0 || decided > lastEighth || r.strongAtTheEnd(r.standings[inside-1].score, goal) {
		return true
	}
	// A runner from there that ties with the prefix's last is a member, and so may be others behind it.
	class := r.standings[inside-1].class
	return slices.ContainsFunc(r.runners, func(x runner) bool { return x.class == class && x.place != class && x.place >= lastEighth })
}

// strongLead is how far, over the precision, the field's end must be above the level. Where all saturate, they are equal.
const strongLead = 0.25

// strongAtTheEnd reports whether the runners in the field's last third are, on the whole, above the level.
// The prior has then put a weak cluster first, as it does a clique that hangs loosely on the giant, and
// the vertices beyond the field are likely to be strong too.
func (r *race) strongAtTheEnd(level float64, goal Goal) bool {
	var logs moments
	for i, x := range r.runners {
		if x.place >= r.field*2/3 && !r.byPrior.Tied[x.place] {
			mean, _ := r.heat.tally(i).estimate() // a score would lean on the prior
			logs.add(samebits.Log(mean))
		}
	}
	return logs.mean() > level+float64(strongLead*goal.Precision)
}
