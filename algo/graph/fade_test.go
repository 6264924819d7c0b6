package graph

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/tamics/tamics/internal/events"
)

const (
	hour  = int64(time.Hour)
	epoch = 480_000 * hour // in 2024
)

var hourly = Options{Sum: true, HalfLife: time.Hour}

// A timed event gives one topic of an edge a weight.
type timed struct {
	src, dst int64
	op       events.Op
	topic    int32
	weight   float32
	time     int64
}

func feedTimed(t testing.TB, b *Builder, batch ...timed) {
	t.Helper()
	e := events.Events{Len: len(batch)}
	for _, x := range batch {
		e.Src.Ints, e.Dst.Ints, e.Ops = append(e.Src.Ints, x.src), append(e.Dst.Ints, x.dst), append(e.Ops, x.op)
		e.Scope, e.Single, e.Times = append(e.Scope, x.topic), append(e.Single, x.weight), append(e.Times, x.time)
	}
	b.SetTopics(testTopics)
	if err := b.AddEdges(&e); err != nil {
		t.Fatal(err)
	}
}

func restarted(t testing.TB, g *Graph, o Options) *Builder {
	t.Helper()
	g, err := Decode(encoded(t, g))
	if err != nil {
		t.Fatal(err)
	}
	return Resume(g, o)
}

// directSum fades each event by itself, and gives the weights on a topic by "src>dst".
func directSum(log []timed, topic int32) map[string]float64 {
	now := slices.MaxFunc(log, func(a, b timed) int { return int(a.time - b.time) }).time
	sums := map[string]float64{}
	for _, e := range log {
		key := fmt.Sprint(e.src, ">", e.dst)
		if e.topic != topic || e.src == e.dst {
			continue
		}
		if e.op == events.OpSet || e.op == events.OpDelete {
			sums[key] = 0
		}
		if e.op != events.OpDelete {
			sums[key] += float64(e.weight) * math.Exp2(float64(e.time-now)/float64(hour))
		}
	}
	return sums
}

// readings gives a topic's weights in each of the ways that they can be read.
func readings(g *Graph, topic int) map[string]map[string]float64 {
	const scale = 1024 // no weight is clamped
	mix := make([]float64, testTopics)
	mix[topic] = 1
	var projected, induced Uncertain
	all := make([]int32, g.Vertices())
	for v := range all {
		all[v] = int32(v)
	}
	g.View(mix, Link{Scale: scale}).Project(&projected, 1)
	g.View(mix, Link{Scale: scale}).Induce(all, &induced)
	got := map[string]map[string]float64{"Project": {}, "Induce": {}, "Weight": {}, "RowWeights": {}, "Spelled": {}}
	spelled := g.Spelled(1 << 30)
	for _, v := range all {
		for how, u := range map[string]*Uncertain{"Project": &projected, "Induce": &induced} {
			heads, ps := u.Row(v)
			for i, head := range heads {
				got[how][g.Name(v)+">"+g.Name(head)] = scale * float64(ps[i])
			}
		}
		for i, w := range g.RowWeights(nil, v, topic) {
			key := g.Name(v) + ">" + g.Name(g.Heads(v)[i])
			got["Weight"][key], got["RowWeights"][key], got["Spelled"][key] = float64(g.Weight(v, i, topic)), float64(w), float64(spelled.Weight(v, i, topic))
		}
	}
	return got
}

func wantWeights(t *testing.T, g *Graph, topic int, want map[string]float64) {
	t.Helper()
	for how, got := range readings(g, topic) {
		for _, keys := range []map[string]float64{got, want} {
			for key := range keys {
				if math.Abs(got[key]-want[key]) > 1e-5*want[key]+4e-9 {
					t.Fatalf("%s gives %s the weight %g, want %g", how, key, got[key], want[key])
				}
			}
		}
	}
}

func TestFadedWeightsEqualADirectSum(t *testing.T) {
	for seed := range uint64(20) {
		random, b, now := rand.New(rand.NewPCG(seed, 0)), NewBuilder(hourly), epoch
		var log []timed
		for round := range int64(60) {
			if now += random.Int64N(4 * hour); random.IntN(30) == 0 {
				now += 500 * hour // more than a float32 can span
			}
			for range 1 + random.IntN(30) {
				op := []events.Op{events.OpNone, events.OpAdd, events.OpAdd, events.OpSet, events.OpDelete}[random.IntN(5)]
				log = append(log, timed{round/4 + random.Int64N(6), round/4 + random.Int64N(6), op, random.Int32N(2), 4 * random.Float32(), now - random.Int64N(8*hour)})
				feedTimed(t, b, log[len(log)-1])
			}
			if random.IntN(3) == 0 {
				continue
			}
			g := b.Build()
			for topic := range 2 {
				wantWeights(t, g, topic, directSum(log, int32(topic)))
			}
			if random.IntN(4) == 0 {
				b = restarted(t, g, hourly)
			}
		}
		if b.Build().Numbering() == 0 {
			t.Fatal("no id was ever freed, so that was not tested")
		}
	}
}

func TestTheOrderOfAddsLeavesNoTrace(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 0))
	log := make([]timed, 5000)
	for i := range log {
		log[i] = timed{random.Int64N(12), random.Int64N(12), events.OpAdd, random.Int32N(testTopics), random.Float32(), epoch + random.Int64N(60*hour)}
	}
	var first []byte
	for range 5 {
		b := NewBuilder(hourly)
		feedTimed(t, b, log...)
		if data := encoded(t, b.Build()); first == nil {
			first = data
		} else if !bytes.Equal(data, first) {
			t.Fatal("another order gave another graph")
		}
		random.Shuffle(len(log), func(i, j int) { log[i], log[j] = log[j], log[i] })
	}
}

func TestTimePassingRewritesNoEdge(t *testing.T) {
	b := NewBuilder(hourly)
	for v := range int64(100) {
		feedTimed(t, b, timed{v, v + 1, events.OpAdd, 0, 1, epoch})
	}
	before := b.Build()
	feedTimed(t, b, timed{0, 0, events.OpAdd, 0, 1, epoch + 3*hour})
	after := b.Build()
	if &after.weights[0].Values[0] != &before.weights[0].Values[0] || after.Weight(5, 0, 0) != 0.125 || before.Weight(5, 0, 0) != 1 || after.Age()-before.Age() != 3 {
		t.Errorf("the weight went from %g to %g, or the column was copied", before.Weight(5, 0, 0), after.Weight(5, 0, 0))
	}
}

func TestWhatOutlastsASweep(t *testing.T) {
	b := NewBuilder(hourly)
	half := []float32{0.5, 0, 0}
	feed(t, b, []event{{src: "1", scope: events.AllTopics, weights: half}, {src: "2", scope: events.AllTopics, weights: half},
		{src: "3", scope: events.AllTopics, weights: half}, {src: "4", op: events.OpDelete, scope: events.NoTopics}})
	feedTimed(t, b, timed{1, 2, events.OpSet, events.NoTopics, 0, events.NoTime}, timed{5, 6, events.OpAdd, 0, 1, epoch})
	old := b.Build()
	feedTimed(t, b, timed{7, 8, events.OpAdd, 0, 1, epoch + 100*hour})
	b.Build()
	feedTimed(t, b, timed{4, 7, events.OpAdd, 0, 1, epoch + 101*hour}, timed{6, 8, events.OpAdd, 0, 1, epoch + 101*hour})
	g := b.Build()
	wantWeights(t, g, 0, map[string]float64{"1>2": 0.25, "7>8": 0.5, "6>8": 1})
	wantWeights(t, old, 0, map[string]float64{"1>2": 0.25, "5>6": 1})
	for id, want := range map[string]bool{"3": true, "4": false, "5": false, "6": true} {
		if _, found := g.Find(id); found != want {
			t.Errorf("finding %s gives %t", id, found)
		}
	}
}

func TestSmallUnitsDoNotFadeAway(t *testing.T) {
	b := NewBuilder(hourly)
	feedTimed(t, b, timed{1, 2, events.OpAdd, 0, 1e-12, epoch}, timed{2, 3, events.OpAdd, 0, 1e-12, epoch + 20*hour})
	if arcs := b.Build().Arcs(); arcs != 2 {
		t.Errorf("%d arcs are left", arcs)
	}
}

func TestNormalizedProfilesFollowTheGivenOnes(t *testing.T) {
	o := Options{Sum: true, NormalizeVertices: true}
	b := NewBuilder(o)
	feed(t, b, []event{{src: "a", scope: events.AllTopics, weights: []float32{8, 2, 0}}, {src: "b", scope: events.AllTopics, weights: []float32{0, 0, 0}}})
	b = restarted(t, b.Build(), o)
	feed(t, b, []event{{src: "a", scope: 1, weights: []float32{0, 14, 0}}})
	g := b.Build().WithTopics([]int{1, -1, 0, 2})
	if got := []float32{g.Profile(0, 0), g.Profile(0, 1), g.Profile(0, 2), g.Profile(1, 0)}; !slices.Equal(got, []float32{1, 0, 0.5, 0}) {
		t.Errorf("got %v", got)
	}
}

// churn feeds one half-life of events among ids that are never used again.
func churn(t testing.TB, b *Builder, halfLife, size int64) {
	batch := make([]timed, size)
	for i := range size {
		id := halfLife * size / 4
		batch[i] = timed{id + i/4, id + (i*7+1)%(size/4), events.OpAdd, int32(i % testTopics), 1, epoch + halfLife*hour + i*hour/size}
	}
	feedTimed(t, b, batch...)
}

func TestIDsThatKeepChangingDoNotPileUp(t *testing.T) {
	const size, lifetime = 2000, fadedAfter + sweepEvery + 2
	for _, buildEvery := range []int64{1, math.MaxInt64} { // the second is a stream that is catching up
		b := Resume(NewBuilder(hourly).Build(), hourly)
		for halfLife := range int64(400) {
			if churn(t, b, halfLife, size); halfLife%buildEvery == 0 {
				b.Build()
			}
			if ids := len(b.names.ends); ids > 2*lifetime*size/4 || b.interner != nil && len(b.interner.small) > 8*lifetime*size/4 {
				t.Fatalf("after %d half-lives there are %d ids", halfLife, ids)
			}
		}
	}
}

// BenchmarkChurn reports the most memory in use during the second and the last of ten stretches of 100
// half-lives, with 10,000 events and 2,500 new ids in each half-life.
func BenchmarkChurn(b *testing.B) {
	const size, stretches, stretch = 10_000, 10, 100
	for b.Loop() {
		builder := NewBuilder(hourly)
		var peak [stretches]uint64
		for halfLife := range int64(stretches * stretch) {
			churn(b, builder, halfLife, size)
			builder.Build()
			if at := halfLife / stretch; at == 1 || at == stretches-1 {
				var memory runtime.MemStats
				runtime.GC()
				runtime.ReadMemStats(&memory)
				peak[at] = max(peak[at], memory.HeapAlloc)
			}
		}
		b.ReportMetric(float64(peak[1])/1e6, "MB-early")
		b.ReportMetric(float64(peak[stretches-1])/1e6, "MB-late")
	}
}

// BenchmarkTimePassing builds after an event that only moves the clock. The vertices stay the same, so
// the time should not follow the edges.
func BenchmarkTimePassing(b *testing.B) {
	const vertices = 10_000
	for _, degree := range []int64{10, 100} {
		b.Run("edges="+strconv.FormatInt(vertices*degree, 10), func(b *testing.B) {
			builder, now := NewBuilder(hourly), epoch
			for i := range vertices * degree {
				feedTimed(b, builder, timed{i % vertices, (i + 1 + i/vertices) % vertices, events.OpAdd, 0, 1, now})
			}
			builder.Build()
			for b.Loop() {
				now += int64(time.Millisecond)
				feedTimed(b, builder, timed{0, 0, events.OpAdd, 0, 1, now})
				builder.Build()
			}
		})
	}
}
