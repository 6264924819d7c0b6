package stages_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/stages"
)

const day = 24 * time.Hour

func modelWith(change func(*stages.Model)) stages.Model {
	m := stages.DefaultModel()
	change(&m)
	return m
}

// loadLog reads edges as CSV or JSON, two rows to a batch, and returns all that it was told.
func loadLog(t *testing.T, m stages.Model, text string) (s *stages.Snapshot, said string) {
	t.Helper()
	g, err := stages.NewSupergraph(m)
	if err != nil {
		t.Fatal(err)
	}
	read := formats.ReadCSV
	if strings.HasPrefix(text, "{") {
		read = formats.ReadJSONL
	}
	err = read(strings.NewReader(text), formats.ReadOptions{BatchRows: 2}, func(b formats.Batch) error {
		bad, err := g.Apply(b, formats.Edges)
		said += fmt.Sprint(bad)
		return err
	})
	s = g.Snapshot()
	return s, fmt.Sprint(said, err, g.Warnings(), g.Notes())
}

// weightsOf sums up each topic as its edges and their largest weight.
func weightsOf(t *testing.T, s *stages.Snapshot) string {
	t.Helper()
	summary, err := s.Summary(t.Context(), formats.DefaultQuery())
	if err != nil {
		t.Fatal(err)
	}
	var parts []string
	for _, topic := range summary.Topics {
		parts = append(parts, fmt.Sprintf("%s %d×%g", topic.Name, topic.Edges, topic.MaxWeight))
	}
	return strings.Join(parts, ", ")
}

func reloaded(t *testing.T, s *stages.Snapshot) *stages.Snapshot {
	t.Helper()
	var data bytes.Buffer
	if _, err := s.WriteTo(&data); err != nil {
		t.Fatal(err)
	}
	loaded, err := stages.LoadSnapshot(data.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	return loaded
}

func TestLogsWithTimesAndWithoutWeights(t *testing.T) {
	summed := func(m *stages.Model) { m.Duplicates = "sum" }
	daily := func(m *stages.Model) { m.Duplicates, m.HalfLife = "sum", day }
	asOf := func(m *stages.Model) { m.Duplicates, m.AsOf = "sum", time.Date(2024, 1, 4, 0, 0, 0, 0, time.UTC) }
	const log = "src,dst,topic,Time\na,b,news,2024-01-04\na,b,news,2024-01-02\na,b,news,2024-01-05\nb,c,late,2024-01-05\n"
	for _, c := range []struct {
		name             string
		change           func(*stages.Model)
		text, want, said string
	}{
		{"rows count 1", summed, log, "news 1×3, late 1×1", "is ignored"},
		{"but only under sum", func(*stages.Model) {}, log, "", "set duplicates to sum"},
		{"fading", daily, log, "news 1×1.625, late 1×1", "faded to 2024-01-05, by half every 1d"},
		{"as_of alone", asOf, log, "news 1×2", "left out 2 events after 2024-01-04"},
		{"both", func(m *stages.Model) { asOf(m); m.HalfLife = day }, log, "news 1×1.25", "faded to 2024-01-04"},
		{"as_of after the last event", func(m *stages.Model) { daily(m); m.AsOf = time.Date(2024, 1, 6, 0, 0, 0, 0, time.UTC) }, log, "news 1×0.8125, late 1×0.5", ""},
		{"a set fades too", func(m *stages.Model) { m.HalfLife = day }, "src,dst,news,time\na,b,9,1704240000\na,b,1,1704067200\nb,c,0.1,1704153600\n", "news 2×0.25", ""},
		{"a topic named time", summed, "src,dst,topic,weight\na,b,time,2\n", "time 1×2", ""},
		{"a column for it", func(m *stages.Model) { m.TopicNames = []string{"time"} }, "src,dst,time\na,b,0.5\n", "time 1×0.5", ""},
		{"day or month", daily, "src,dst,topic,time\na,b,news,03/04/2024\n", "", "date_order"},
		{"day first", func(m *stages.Model) { daily(m); m.DateOrder = "dmy" }, "src,dst,topic,time\na,b,news,03/04/2024\n", "news 1×1", "2024-04-03"},
		{"the future", daily, log + "a,b,news,2200-01-01\n", "news 1×1.625, late 1×1", `row 6, column "time": the time 2200-01-01 is ahead of the clock`},
		{"no time", daily, log + "a,b,news,\n", "news 1×1.625, late 1×1", `row 6, column "time": the time is missing`},
		{"no column", daily, "src,dst,news,ts\na,b,1,2024-01-01\n", "", "as time: NAME"},
		{"a delete needs none", daily, "src,dst,news,op,time\na,b,1,,2024-01-01\na,b,,delete,\n", "news 0×0", "[]<nil>"},
		{"days for seconds", daily, "src,dst,news,time\na,b,1,45321\n", "news 1×1", "not days or years"},
		{"an edge that fades away", daily, log + "x,y,news,2023-01-01\n", "news 1×1.625, late 1×1", "dropped 1 edge that had faded to nothing]"},
		{"minutes for months", func(m *stages.Model) { daily(m); m.HalfLife = 6 * time.Minute }, "src,dst,news,time\na,b,1,2024-01-01\nb,c,1,2024-03-01\nc,d,1,2024-06-01\n",
			"news 1×1", "dropped 2 edges that had faded to nothing, and kept 1; check half_life"},
		{"a symmetric matrix summed both ways", func(m *stages.Model) { summed(m); m.Undirected = true },
			"%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 0.25\n", "weight 1×0.5", "counts each entry twice"},
		{"nothing to fade", daily, "src,dst\na,b\n", "", "half_life fades nothing"},
		{"JSON rows count 1", summed, strings.Repeat(`{"src":"a","dst":"b","topic":"news"}`+"\n", 3), "news 1×3", ""},
		{"unless the file has weights", summed, `{"src":"a","dst":"b","topic":"news","weight":5}` + "\n" + `{"src":"a","dst":"b","topic":"news"}`, "news 1×5", "earlier rows have one"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s, said := loadLog(t, modelWith(c.change), c.text)
			if got := weightsOf(t, reloaded(t, s)); got != c.want || !strings.Contains(said, c.said) {
				t.Errorf("got %q and %s\nwant %q and %s", got, said, c.want, c.said)
			}
		})
	}
}

// tiers has a clique for each topic, in which that topic's weights are the given one.
func tiers(size int, weights ...float64) string {
	text := "src,dst,topic,weight\n"
	for topic, w := range weights {
		for u := range size {
			for v := range size {
				if u != v {
					text += fmt.Sprintf("%d-%d,%d-%d,t%d,%g\n", topic, u, topic, v, topic, w)
				}
			}
		}
	}
	return text
}

func askTopic(t *testing.T, s *stages.Snapshot, topic string) formats.Result {
	t.Helper()
	q := formats.DefaultQuery()
	q.Topics = formats.Mix{Names: []string{topic}, Weights: []float64{1}}
	return ask(t, s, q, 0)[0]
}

func TestAutoScaleIsHalfOfWhatServesFourTopicsInFive(t *testing.T) {
	for unit, f := range map[float64]string{1e-12: "clamp", 1: "clamp", 1e20: "exp"} {
		text := tiers(8, 100*unit, 30*unit, 10*unit, unit, unit/100) + "x,y,lonely,1\n"
		s, said := loadLog(t, modelWith(func(m *stages.Model) { m.AutoScale, m.Probability = true, f }), text)
		scale := s.Model().Scale
		if !strings.Contains(said, fmt.Sprint("scale auto is ", scale)) || reloaded(t, s).Model().Scale != scale {
			t.Errorf("the scale %g was not logged or not stored: %s", scale, said)
		}
		for factor, want := range map[float64]string{1: "ok", 1.8: "ok", 2.4: "empty"} {
			at, _ := loadLog(t, modelWith(func(m *stages.Model) { m.Scale, m.Probability = factor*scale, f }), text)
			if row := askTopic(t, at, "t3"); row.Status != want {
				t.Errorf("at %g times the scale %g, the fourth topic is %s", factor, scale, row.Status)
			}
		}
	}
}

func TestAutoAlphaIsALittleShortOfSaturation(t *testing.T) {
	text := club(20, strings.Split("abcdefghijklmnop", "")...)
	s, _ := loadLog(t, modelWith(func(m *stages.Model) { m.AutoAlpha = true }), text)
	for factor, want := range map[float64]bool{1: false, 1.25: false, 3: true} {
		at, _ := loadLog(t, modelWith(func(m *stages.Model) { m.Alpha = factor * s.Model().Alpha }), text)
		if warnings := fmt.Sprint(askTopic(t, at, "news").Warnings); strings.Contains(warnings, "set alpha to auto") != want {
			t.Errorf("at %g times the alpha %g, the warnings are %s", factor, s.Model().Alpha, warnings)
		}
	}
	if small, _ := loadLog(t, modelWith(func(m *stages.Model) { m.AutoAlpha = true }), tiers(8, 1)); small.Model().Alpha != 1 {
		t.Errorf("a graph that cannot saturate has alpha %g", small.Model().Alpha)
	}
}

func TestAutoIsChosenOnceTheGraphCanTell(t *testing.T) {
	g, err := stages.NewSupergraph(modelWith(func(m *stages.Model) { m.AutoScale, m.TopicNames = true, []string{"t0"} }))
	if err != nil {
		t.Fatal(err)
	}
	scaleAfter := func(text string) float64 {
		err := formats.ReadCSV(strings.NewReader(text), formats.ReadOptions{}, func(b formats.Batch) error {
			_, err := g.Apply(b, formats.Edges)
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
		s := reloaded(t, g.Snapshot())
		g = stages.ResumeSupergraph(s)
		return s.Model().Scale
	}
	g.HoldAuto(true)
	scales := []float64{scaleAfter(tiers(3, 0.001)), scaleAfter(tiers(3, 0.001)), scaleAfter(tiers(8, 50)), scaleAfter(tiers(12, 7000))}
	if scales[0] != 1 || scales[1] > 0.01 || scales[2] < 25 || scales[3] != scales[2] {
		t.Errorf("held, too small, large enough and later, the scales are %v", scales)
	}
}

func TestSpreadByWeightIgnoresTheScale(t *testing.T) {
	for _, scale := range []float64{0.001, 1, 50} {
		s, _ := loadLog(t, modelWith(func(m *stages.Model) { m.Spread, m.Scale, m.Probability = "weight", scale, "exp" }), "src,dst,news\na,b,0.25\na,c,7\n")
		row := ask(t, s, newsQuery(func(q *formats.Query) { q.Kind, q.Members, q.Precision = "group", []string{"a"}, 0.005 }), 0)[0]
		if *row.Influence < 2.22 || *row.Influence > 2.28 {
			t.Errorf("at scale %g the influence is %g, want 2.25", scale, *row.Influence)
		}
	}
	if err := modelWith(func(m *stages.Model) { m.Spread, m.AutoAlpha = "weight", true }).Validate(); err == nil {
		t.Error("alpha was allowed beside spread: weight")
	}
}

func TestAdviceLeadsToAUsefulGroup(t *testing.T) {
	text := tiers(8, 0.15)
	s, _ := loadLog(t, stages.DefaultModel(), text)
	advice := askTopic(t, s, "t0").Warnings[0]
	_, after, _ := strings.Cut(advice, "for this query scale ")
	m := stages.DefaultModel()
	if _, err := fmt.Sscan(after, &m.Scale); err != nil || !strings.Contains(advice, "scale auto with alpha auto") || strings.Contains(advice, "eta=0.0") {
		t.Fatal(advice)
	}
	if s, _ = loadLog(t, m, text); askTopic(t, s, "t0").Status != "ok" {
		t.Errorf("following %q gives no community", advice)
	}
	pair, _ := loadLog(t, stages.DefaultModel(), tiers(2, 0.9))
	if advice := askTopic(t, pair, "t0").Warnings[0]; strings.Contains(advice, "there is one") {
		t.Errorf("a pair was offered: %s", advice)
	}
}

func TestWithModelKeepsWhatAutoChose(t *testing.T) {
	auto := func(m *stages.Model) { m.AutoScale, m.AutoAlpha = true, true }
	s, _ := loadLog(t, modelWith(auto), tiers(8, 50, 40))
	if same, err := s.WithModel(modelWith(auto)); same != s || err != nil {
		t.Errorf("the same settings gave another snapshot, or %v", err)
	}
	wider, err := s.WithModel(modelWith(func(m *stages.Model) { auto(m); m.TopicNames = []string{"t1", "new", "t0"} }))
	if err != nil || weightsOf(t, wider) != "t1 56×40, new 0×0, t0 56×50" || wider.Model().Scale != s.Model().Scale {
		t.Errorf("with a further topic: %v", err)
	}
	other, err := s.WithModel(modelWith(func(m *stages.Model) { auto(m); m.Probability = "exp" }))
	if err != nil {
		t.Fatal(err)
	}
	if scale := stages.ResumeSupergraph(other).Snapshot().Model().Scale; scale == 1 || scale == s.Model().Scale {
		t.Errorf("under another f the scale is %g", scale)
	}
	if _, err := s.WithModel(modelWith(func(m *stages.Model) { m.HalfLife = 30 * day })); err == nil || err.Error() != "half_life was none and is now 30d" {
		t.Errorf("got %v", err)
	}
}

func TestOnlyNewSettingsTakeANewVersion(t *testing.T) {
	for i, change := range []func(*stages.Model){
		func(m *stages.Model) { m.Spread = "alpha" },
		func(m *stages.Model) { m.Spread = "weight" },
		func(m *stages.Model) { m.HalfLife = day },
		func(m *stages.Model) { m.NormalizeVertices = true },
		func(m *stages.Model) { m.AutoAlpha = true },
	} {
		s, _ := loadLog(t, modelWith(change), "src,dst,news,time\na,b,1,2024-01-01\n")
		var data bytes.Buffer
		if _, err := s.WriteTo(&data); err != nil {
			t.Fatal(err)
		}
		if want := fmt.Appendf(nil, `{"version":%d,`, 1+min(i, 1)); !slices.Equal(data.Bytes()[8:8+len(want)], want) {
			t.Errorf("model %d is stored as %s", i, data.Bytes()[8:40])
		}
	}
}

func TestAnIndexIsLeftOutOnceItsIDsAreFreed(t *testing.T) {
	dated := func(edges, date string) string { return strings.ReplaceAll(edges, "}", `,"time":"`+date+`"}`) }
	old, _ := loadLog(t, modelWith(func(m *stages.Model) { m.HalfLife = day }), dated(club(0, "a", "b", "c"), "2024-01-01"))
	index, err := stages.BuildIndex(t.Context(), old, stages.DefaultIndexOptions())
	if err != nil {
		t.Fatal(err)
	}
	for date, fits := range map[string]bool{"2024-01-20": true, "2024-06-01": false} {
		g := stages.ResumeSupergraph(old)
		err := formats.ReadJSONL(strings.NewReader(dated(club(2, "x", "y", "z"), date)), formats.ReadOptions{}, func(b formats.Batch) error {
			_, err := g.Apply(b, formats.Edges)
			return err
		})
		if got := reloaded(t, g.Snapshot()).WithIndex(index).Index() != nil; err != nil || got != fits {
			t.Errorf("on %s, whether the index fits is %t (%v)", date, got, err)
		}
		if warnings := fmt.Sprint(g.Warnings()); !strings.Contains(warnings, "leapt from 2024-01-01 to "+date) {
			t.Errorf("the warnings are %s", warnings)
		}
	}
}

func TestAnIndexServesOnWhenIDsAreFreed(t *testing.T) {
	at := func(date, edges string) string {
		return strings.ReplaceAll(edges, "}", `,"time":"`+date+`T00:00:00Z"}`)
	}
	clubs := club(3, "p", "q", "r") + club(9, "x", "y", "z")
	g := supergraph(t, modelWith(func(m *stages.Model) { m.HalfLife = day }), at("2026-01-01", fans("a", 500)+clubs))
	before := indexed(t, g.Snapshot(), 1, 2)
	apply(t, g, formats.Edges, at("2026-06-01", clubs+fans("newcomer", 2)))
	after := g.Snapshot().WithIndex(before.Index())
	if after.Vertices() >= before.Vertices() || after.Index() == nil {
		t.Fatalf("%d vertices became %d, with the index %v", before.Vertices(), after.Vertices(), after.Index())
	}
	stored, err := stages.LoadIndex(encoded(t, after.Index(), nil), reloaded(t, after))
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range []*stages.Snapshot{after, after.WithIndex(stored)} {
		rows := ask(t, s, newsQuery(func(q *formats.Query) { q.Mode, q.Top = "index", 2 }), 0)
		if got := fmt.Sprint(memberLists(rows)); len(rows) != 2 || rows[0].Mode != "index" || *rows[0].IndexEpoch != 1 || warns(rows[0], "ran out") ||
			fmt.Sprint(sorted(rows[0].Members), sorted(rows[1].Members)) != "[x y z] [p q r]" {
			t.Errorf("got %s, and %+v", got, rows[0])
		}
	}
}
