package backtest

import (
	"fmt"
	"math"
	"time"

	"github.com/tamics/tamics/internal/learn"
	"github.com/tamics/tamics/internal/parse/when"
	"github.com/tamics/tamics/internal/samebits"
	"github.com/tamics/tamics/internal/text/printable"
)

// caveat goes with every report.
const caveat = "A log shows who acted after whom, not why: it cannot tell influence from likeness, since friends who are alike " +
	"act alike anyway. Only a campaign with a control group can."

// rival returns the readers of the better plain ranking.
func (t Topic) rival() int {
	return max(t.Groups[MostListeners].Readers(), t.Groups[MostResponses].Readers())
}

// ratio compares a method's readers with the better plain ranking's. It is not ok if neither drew
// any. No readers at all count as half of one, so that a single topic cannot decide a mean.
func (t Topic) ratio(m Method) (_ float64, ok bool) {
	ours, theirs := float64(t.Groups[m].Readers()), float64(t.rival())
	return max(ours, 0.5) / max(theirs, 0.5), ours+theirs > 0
}

// A score compares a method with the better plain ranking, over the topics where either drew readers.
type score struct {
	topics, wins, losses int
	ratio                float64 // the geometric mean
}

func (r *Report) score(m Method) (s score) {
	logs := 0.0
	for _, t := range r.Topics {
		ratio, ok := t.ratio(m)
		if !ok {
			continue
		}
		s.topics++
		if logs += samebits.Log(ratio); ratio > 1 {
			s.wins++
		} else if ratio < 1 {
			s.losses++
		}
	}
	s.ratio = samebits.Exp(logs / float64(max(s.topics, 1)))
	return s
}

// narrowMargin is about how far the ratio moves from one cut to the next.
const narrowMargin = 1.1

func (s score) verb() string {
	switch {
	case math.Round(100*s.ratio) == 100: // as it is printed
		return "tied with"
	case s.ratio < 1/narrowMargin:
		return "lost to"
	case s.ratio < 1:
		return "narrowly lost to"
	case s.ratio < narrowMargin:
		return "narrowly beat"
	}
	return "beat"
}

// totals sums a method's forecast and real responses over the topics.
func (r *Report) totals(m Method) (forecast, responses float64) {
	for _, t := range r.Topics {
		forecast, responses = forecast+t.Groups[m].Forecast, responses+t.Groups[m].Responses
	}
	return forecast, responses
}

// fewestReaders is how many readers the rankings must draw in all for a tenth more or less to stand out from luck.
const fewestReaders = 100

// verdict says in whole sentences how the choices fared. The first is the headline.
func (r *Report) verdict() []string {
	s, readers, empty := r.score(Community), 0, 0
	for _, t := range r.Topics {
		if readers += t.rival(); !t.chosen() {
			empty++
		}
	}
	switch {
	case empty == len(r.Topics):
		return []string{"No topic has a community in the past, so there is nothing to judge. Try a lower -k or -l, or a later --cut."}
	case s.topics == 0:
		return []string{"Neither the communities nor the plain rankings drew a reader after the cut, so the log is too thin to judge by."}
	}
	lines := []string{fmt.Sprintf("The communities %s the plain rankings on this log.", s.verb())}
	for _, m := range []Method{Community, Seeds} {
		s := r.score(m)
		lines = append(lines, fmt.Sprintf("%s drew %.2f times the readers of the better ranking, as a geometric mean over %s: they won %d and lost %d.",
			map[Method]string{Community: "Communities", Seeds: "Seeds"}[m], s.ratio, printable.Count(s.topics, "topic"), s.wins, s.losses))
	}
	forecast, responses := r.totals(Community)
	lines = append(lines, fmt.Sprintf("The communities were forecast %s responses, and drew %s.", amount(forecast), amount(responses)))
	if empty > 0 {
		lines = append(lines, fmt.Sprintf("%s had no community.", printable.Count(empty, "topic")))
	}
	if r.LoweredEta {
		lines = append(lines, "The log is sparse, so eta was lowered: old responses can hold a group together, while recent ones decide its influence. "+
			"For firmer ties, give --eta 0.2.")
	}
	if readers < fewestReaders {
		lines = append(lines, fmt.Sprintf("The rankings drew only %s in all, so these figures are mostly luck.", printable.Count(readers, "reader")))
	}
	return lines
}

// amount writes a number of responses, which shared credit makes a fraction.
func amount(n float64) string {
	if n < 10 && n != math.Round(n) {
		return printable.Number(n, 1)
	}
	return printable.Number(n, 0)
}

// date writes a time of the report, as a day unless the log is too short for that to tell much.
func (r *Report) date(t time.Time) string {
	if later := r.End.Sub(r.Cut); later < 7*when.Day && later%when.Day != 0 {
		return t.UTC().Format("2006-01-02 15:04")
	}
	return t.UTC().Format(time.DateOnly)
}

// periods says which part of the log did what.
func (r *Report) periods() string {
	return fmt.Sprintf("Chosen on the log from %s to %s, and judged by what followed, until %s.", r.date(r.Start), r.date(r.Cut), r.date(r.End))
}

// settings names those that the groups were chosen under.
func (r *Report) settings() string {
	spread := fmt.Sprintf("alpha %.3g", r.Model.Alpha)
	if r.Model.Spread == "weight" {
		spread = "spread weight"
	}
	return fmt.Sprintf("Settings: half-life %s, probability %s, scale %.3g, %s, k %d, l %d, eta %g.",
		learn.FormatHalfLife(r.HalfLife), r.Model.Probability, r.Model.Scale, spread, r.Query.K, r.Query.L, r.Query.Eta)
}
