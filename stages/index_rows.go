package stages

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/tamics/tamics/algo/influence"
	"github.com/tamics/tamics/formats"
)

const (
	// trustedWidth is the widest half-width, over the precision, of an interval that mode auto takes
	// from the index. Nearly all errors lie within the interval, so the usual one is below the precision.
	trustedWidth = 2
	// refutedBy is the factor by which a simulation must miss the index's interval for mode auto
	// to doubt the choice of members too, and go online.
	refutedBy = 1.1
	// doubtfulFactor is how far the top of the index's interval may be above its figure. Where figures
	// stray further, those of rival groups do not stray alike, and the choice among them suffers.
	doubtfulFactor = 1.5
	// overGroupSize is how many times its own size a group must reach to count as saturated, as online.
	overGroupSize = 3
)

// addIndexed makes the rows of the groups that the index chose. Unless forced, it makes none if the
// query had better go online, and simulates the members if the index's figures are too rough.
func (t *Task) addIndexed(ctx context.Context, groups [][]int32, forced bool) error {
	x, figures := t.snapshot.index, make([]influence.Measurement, len(groups))
	rough := !x.current(t.snapshot)
	for i, members := range groups {
		figures[i] = t.indexedFigures(members)
		rough = rough || halfWidth(figures[i].Weakest) > trustedWidth*t.goal.Precision
	}
	ceiling := t.work.ranker.Ceiling()
	doubtful := figures[0].Weakest.High > doubtfulFactor*figures[0].Weakest.Value
	if !forced && (doubtful || ceiling > guaranteeFactor*t.mostChosen(groups[0], figures[0])) {
		return nil
	}
	var order []int // the group of each row, if the rows were sorted anew
	var err error
	if x.measured() && (t.ranOut || rough && !forced) {
		order, err = t.addSimulated(ctx, groups, figures, forced)
	} else {
		err = t.addStored(ctx, groups, figures)
	}
	if err != nil || len(t.rows) == 0 {
		return err
	}
	for i := range t.rows {
		row := &t.rows[i]
		if order != nil {
			i = order[i]
		}
		t.markIndexed(row)
		if !t.ranOut && ceiling > guaranteeFactor*t.mostChosen(groups[i], figures[i]) {
			row.Warnings = append(row.Warnings, "the index's ranking was not checked this far down, so a better answer is not ruled out; mode online checks it")
		}
	}
	t.warnOfIndex(doubtful || t.isSensitive(groups))
	return nil
}

// mostChosen is the upper end of chosenInfluence.
func (t *Task) mostChosen(members []int32, m influence.Measurement) float64 {
	return t.chosenInfluence(members, m.Members) * m.Weakest.High / m.Weakest.Value
}

// indexedFigures reads a group's influences from the table. An index that did not measure its errors gives an interval of no width.
func (t *Task) indexedFigures(members []int32) influence.Measurement {
	ranker := &t.work.ranker
	m := influence.Measurement{Members: ranker.Influences(members)}
	value := slices.Min(m.Members)
	factor := t.snapshot.index.head.Errors.factor(ranker.Risk(members, value))
	m.Weakest = influence.Estimate{Value: value, Low: max(1, value/factor), High: min(value*factor, float64(t.snapshot.Vertices()))}
	m.Saturated = ranker.Saturated(value) && len(members) > 1 && value >= overGroupSize*float64(len(members))
	return m
}

// addSimulated measures the groups as online, and adds their rows unless that refutes the index.
// It returns the group of each row.
func (t *Task) addSimulated(ctx context.Context, groups [][]int32, figures []influence.Measurement, forced bool) ([]int, error) {
	t.projectAll()
	measured, err := t.work.simulator.Measure(ctx, groups, t.goal)
	if err != nil {
		return nil, err
	}
	found, claimed := measured[0].Weakest, figures[0].Weakest
	refuted := found.High*refutedBy < claimed.Low || found.Low > claimed.High*refutedBy
	if refuted && !forced {
		return nil, nil
	}
	return t.rowOrder(measured), t.addAllMeasured(ctx, groups, measured)
}

// addStored adds rows with the index's own figures. It simulates only for the reach, or to judge a standing query's old answer.
func (t *Task) addStored(ctx context.Context, groups [][]int32, figures []influence.Measurement) error {
	x, wantsReach := t.snapshot.index, t.request.Query.Reach || t.options.Drawings
	if wantsReach {
		t.projectAll()
	}
	for i, members := range groups {
		row, drawing := t.describe(members, figures[i].Members)
		switch weakest := &figures[i].Weakest; {
		case !x.measured():
			row.Warnings = append(row.Warnings, "the index is of format 1, so its figures have no interval and may be far off; build it again with tamics index")
		case !x.current(t.snapshot):
			row.Warnings = append(row.Warnings, fmt.Sprintf("the graph has changed since the index was built, so the figures are those of epoch %d; mode auto measures them", x.head.Epoch))
			fallthrough
		default:
			row.InfluenceLow, row.InfluenceHigh = &weakest.Low, &weakest.High
		}
		if figures[i].Saturated {
			row.Warnings = append(row.Warnings, t.saturationAdvice())
		}
		if err := t.addReach(ctx, &row, &drawing, members); err != nil {
			return err
		}
		t.add(row, drawing)
	}
	if !wantsReach && t.needsComparing() {
		t.projectAll()
	}
	return t.compareWithPrevious(ctx, groups)
}

// warnOfIndex says why mode auto would have gone online.
func (t *Task) warnOfIndex(sensitive bool) {
	if *t.match < poorMatch {
		t.warnings = append(t.warnings, fmt.Sprintf("the index's best vector matches these topics poorly (%.2f); use mode online, or index with a log of such queries", *t.match))
	} else if sensitive {
		t.warnings = append(t.warnings, "influence is very sensitive to the mix at this alpha, so the index's figures may be far off and its members not the best; mode online measures them")
	}
	if t.asksTooMuch() {
		t.warnings = append(t.warnings, "the index's scores do not follow epsilon, precision or delta; mode online does")
	}
}

func (t *Task) markIndexed(row *formats.Result) {
	row.Mode, row.IndexEpoch, row.TopicMatch = "index", new(t.snapshot.index.head.Epoch), t.match
}

func (t *Task) addIndexedEmpty() {
	switch {
	case t.shortage != "":
		t.addEmpty(t.shortage)
	case t.screen == nil:
		t.addEmpty(t.adviseOnline())
	default:
		t.addEmpty(t.adviseIndexed())
	}
	t.markIndexed(&t.rows[0])
}

// indexedAdviceVertices keeps the advice as cheap as the answer.
const indexedAdviceVertices = 32

// adviseIndexed looks for nearer rules among the innermost vertices that came close to a core.
func (t *Task) adviseIndexed() string {
	var among []int32
	var options []string
	if t.include < 0 {
		among = slices.DeleteFunc(t.screen.Innermost(indexedAdviceVertices), t.excluded)
		options = t.nearerRules(t.arcs, among)
	}
	return t.noCommunity() + t.scaleAdvice(among) + cmp.Or(offer(options), "; try a lower k, l or eta, or mode online, which looks further for values that have one")
}
