package graph

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/tamics/tamics/algo/internal/column"
	"github.com/tamics/tamics/internal/events"
)

const manyTopics = 60

// A way is how a builder stores its graphs and merges its logs.
type way struct{ smallTable, bulkEvents int }

var (
	denseWay = way{math.MaxInt, math.MaxInt}
	listWay  = way{0, math.MaxInt}
)

func (w way) do(work func()) {
	defer func(small, bulk int) { column.SmallTable, bulkEvents = small, bulk }(column.SmallTable, bulkEvents)
	column.SmallTable, bulkEvents = w.smallTable, w.bulkEvents
	work()
}

// skewedEvents returns one batch in two forms: with a column for each topic, and with lists. A few topics are popular.
func skewedEvents(r *rand.Rand, n, vertices int, scopes []int32, now int64) (wide, lists events.Events) {
	topic := func() int32 { return int32(manyTopics * math.Pow(r.Float64(), 3)) }
	wide = events.Events{Len: n, Single: make([]float32, n)}
	columns, spans := make([][]float32, manyTopics), make([][2]int32, n)
	var list events.Lists
	for row := range n {
		wide.Src.Ints, wide.Dst.Ints = append(wide.Src.Ints, int64(r.IntN(vertices))), append(wide.Dst.Ints, int64(r.IntN(vertices)))
		op, scope := []events.Op{events.OpNone, events.OpNone, events.OpSet, events.OpAdd, events.OpAdd, events.OpDelete}[r.IntN(6)], scopes[r.IntN(len(scopes))]
		spans[row][0] = int32(len(list.Values))
		switch scope {
		case 0:
			scope, wide.Single[row] = topic(), float32(r.IntN(4))*r.Float32()
		case events.AllTopics:
			for range r.IntN(4) {
				if t, w := topic(), 0.1+r.Float32(); columns[t] == nil || columns[t][row] == 0 {
					columns[t] = padded(columns[t], n)
					columns[t][row], list.Topics, list.Values = w, append(list.Topics, t), append(list.Values, w)
				}
			}
		}
		spans[row][1] = int32(len(list.Values))
		wide.Ops, wide.Scope, wide.Times = append(wide.Ops, op), append(wide.Scope, scope), append(wide.Times, now-r.Int64N(int64(20*time.Hour)))
	}
	lists, list.Spans = wide, spans
	wide.Weights, lists.Lists = columns, list
	return wide, lists
}

func denseBytes(t *testing.T, g *Graph) []byte {
	var data bytes.Buffer
	if _, err := g.WriteDenseTo(&data); err != nil {
		t.Fatal(err)
	}
	return data.Bytes()
}

// checkSameBits reads two graphs in every way that there is.
func checkSameBits(t *testing.T, r *rand.Rand, dense, g *Graph) {
	t.Helper()
	if !bytes.Equal(encoded(t, dense), denseBytes(t, g)) {
		t.Fatal("the graphs differ")
	}
	for topic := range g.Topics() {
		var want []WeightedArc
		for v := range int32(g.Vertices()) {
			row := dense.RowWeights(nil, v, topic)
			for i, w := range row {
				if w > 0 {
					want = append(want, WeightedArc{v, int32(i), w})
				}
			}
			if !slices.Equal(row, g.RowWeights(nil, v, topic)) || dense.Profile(v, topic) != g.Profile(v, topic) {
				t.Fatalf("vertex %d differs on topic %d", v, topic)
			}
		}
		if dense.Weights(topic) != g.Weights(topic) || g.Listed(topic) && !slices.Equal(want, g.ListArcs(nil, topic)) {
			t.Fatalf("topic %d differs", topic)
		}
	}
	var a, b Uncertain
	for _, popular := range []float64{0, 0, 0.5} {
		mix := make([]float64, manyTopics)
		for mix[0] = popular; slices.Max(mix[1:]) == 0 || r.IntN(8) > 0; {
			mix[3+r.IntN(manyTopics-3)] += r.Float64()
		}
		f := Link{Exp: r.IntN(2) == 0, Scale: 3}
		want, got := dense.View(mix, f), g.View(mix, f)
		want.Project(&a, 1)
		if got.Project(&b, 2); !sameArcs(&a, &b) {
			t.Fatal("the projections differ")
		}
		var some []int32
		for _, v := range r.Perm(g.Vertices())[:g.Vertices()*2/3] {
			if some = append(some, int32(v)); !slices.Equal(want.Row(int32(v), &a), got.Row(int32(v), &b)) {
				t.Fatalf("row %d differs", v)
			}
		}
		want.Induce(some, &a)
		if got.Induce(some, &b); !sameArcs(&a, &b) {
			t.Fatal("the subgraphs differ")
		}
	}
}

// followBoth gives one history to a builder of dense graphs and to one of another way. It returns the
// graphs that had listed columns, and of those the ones with replaced rows.
func followBoth(t *testing.T, seed uint64, other way, vertices, batch, steps int) (withLists, withGaps int) {
	r := rand.New(rand.NewPCG(seed, 7))
	o := Options{Undirected: r.IntN(2) == 0, Sum: r.IntN(2) == 0, NormalizeVertices: r.IntN(2) == 0, HalfLife: time.Duration(r.IntN(2)) * time.Hour}
	scopes := [][]int32{{events.AllTopics}, {events.NoTopics}, {0}, {events.AllTopics, events.NoTopics, 0}}[seed%4]
	dense, b := NewBuilder(o), NewBuilder(o)
	var checks []func()
	for step := range steps {
		add, size, of := (*Builder).AddEdges, batch/(1+step%4*6), scopes
		if step%4 == 1 {
			add, size, of = (*Builder).AddVertices, vertices, []int32{events.AllTopics, events.AllTopics, 0}
		}
		wide, lists := skewedEvents(r, size, vertices, of, int64(step/4)*int64(17*time.Hour))
		var want, g *Graph
		run := func(b *Builder, e *events.Events, built **Graph) {
			if b.SetTopics(manyTopics); add(b, e) != nil {
				t.Fatal("the events were refused")
			}
			if step > 0 {
				*built = b.Build()
			}
		}
		denseWay.do(func() { run(dense, &wide, &want) })
		if other.do(func() { run(b, &lists, &g) }); g == nil {
			continue
		}
		if dense.Counts() != b.Counts() {
			t.Fatalf("seed %d: counts %+v, want %+v", seed, b.Counts(), dense.Counts())
		}
		if g.weights.HasListed() || g.profiles.HasListed() {
			if withLists++; len(g.dst) > g.arcs {
				withGaps++
			}
		}
		checks = append(checks, func() { checkSameBits(t, r, want, g) })
		if r.IntN(5) == 0 {
			stored, err := Decode(encoded(t, g))
			if err != nil || !bytes.Equal(encoded(t, stored), encoded(t, g)) {
				t.Fatalf("seed %d: the stored graph differs: %v", seed, err)
			}
			dense, b = Resume(want, o), Resume(stored, o)
		}
	}
	for _, check := range checks { // at the end, since later builds must leave earlier graphs alone
		check()
	}
	return withLists, withGaps
}

func TestListedColumnsGiveTheSameBits(t *testing.T) {
	var withLists, withGaps int
	for seed := range uint64(24) {
		lists, gaps := followBoth(t, seed, listWay, 50, 400, 13)
		withLists, withGaps = withLists+lists, withGaps+gaps
	}
	if withLists < 200 || withGaps < 30 {
		t.Errorf("only %d graphs had listed columns, and %d of them replaced rows", withLists, withGaps)
	}
}

func TestALogThatIsDealtIntoBandsGivesTheSameGraph(t *testing.T) {
	for seed := range uint64(4) {
		followBoth(t, seed, way{0, 3000}, 3*rowsPerJob, 6000, 3)
	}
}

func TestDamagedListsAreRefusedOrHarmless(t *testing.T) {
	r, b := rand.New(rand.NewPCG(1, 1)), NewBuilder(Options{})
	e, _ := skewedEvents(r, 40, 20, []int32{events.AllTopics, events.NoTopics}, 0)
	var data []byte
	listWay.do(func() {
		if b.SetTopics(manyTopics); b.AddEdges(&e) != nil || b.AddVertices(&e) != nil {
			t.Fatal("the events were refused")
		}
		data = encoded(t, b.Build())
	})
	refused := 0
	for at := range data {
		damaged := slices.Clone(data)
		damaged[at] ^= 1 << (at % 8)
		g, err := Decode(damaged)
		if err != nil {
			refused++
			continue
		}
		var u Uncertain
		if g.View(slices.Repeat([]float64{1.0 / manyTopics}, g.Topics()), Link{Scale: 1}).Project(&u, 1); u.Check() != nil {
			t.Fatalf("byte %d: %v", at, u.Check())
		}
	}
	if refused < len(data)/2 {
		t.Errorf("refused %d of %d", refused, len(data))
	}
}

func TestMemoryFollowsTheWeightsThatAreNotZero(t *testing.T) {
	const arcs, topics = 20_000, 700
	b := NewBuilder(Options{})
	b.SetTopics(topics)
	for _, size := range []int{10, arcs} { // the first graph is small enough to be dense
		e := events.Events{Len: size, Single: slices.Repeat([]float32{0.5}, size)}
		for i := range size {
			e.Src.Ints, e.Dst.Ints, e.Scope = append(e.Src.Ints, int64(i)), append(e.Dst.Ints, int64(i+1)), append(e.Scope, int32(i%topics))
		}
		if b.AddEdges(&e) != nil || b.AddVertices(&e) != nil {
			t.Fatal("the events were refused")
		}
		b.Build()
	}
	held := 0
	for _, c := range slices.Concat(b.Build().weights, b.Build().profiles) {
		held += cap(c.Places) + cap(c.Values)
	}
	if held > 2*2*2*arcs {
		t.Errorf("%d numbers are held for %d weights", held, 2*arcs)
	}
}
