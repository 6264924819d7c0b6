package graph

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/tamics/tamics/internal/events"
)

const testTopics = 3

// A plain graph is the contract's model in maps, to compare with.
type plain struct {
	options  Options
	edges    map[[2]string][]float32 // nil weights are taken from the ends
	profiles map[string][]float32
	deleted  map[string]bool
}

type event struct {
	src, dst string // dst is empty for a vertex
	op       events.Op
	scope    int32
	weights  []float32
}

func (e event) change(old []float32, sum bool) []float32 {
	if e.scope == events.NoTopics && e.op != events.OpAdd && (e.op != events.OpNone || !sum) {
		return nil
	}
	if e.scope == events.NoTopics || e.op == events.OpDelete && old == nil {
		return old
	}
	weights := append(slices.Clone(old), make([]float32, testTopics-len(old))...)
	for t := range weights {
		switch {
		case e.scope >= 0 && int(e.scope) != t:
		case e.op == events.OpDelete:
			weights[t] = 0
		case e.op == events.OpAdd || e.op == events.OpNone && sum:
			weights[t] += e.weights[t]
		default:
			weights[t] = e.weights[t]
		}
	}
	return weights
}

func (p *plain) apply(e event) {
	whole := e.op == events.OpDelete && e.scope < 0
	if e.dst == "" {
		if p.profiles[e.src] = e.change(p.profiles[e.src], p.options.Sum); whole {
			p.profiles[e.src] = nil
		}
		p.deleted[e.src] = whole || e.op == events.OpDelete && p.deleted[e.src]
		return
	}
	keys := [][2]string{{e.src, e.dst}, {e.dst, e.src}}
	if p.options.Reverse {
		slices.Reverse(keys)
	}
	if !p.options.Undirected {
		keys = keys[:1]
	}
	for _, key := range keys {
		if old, exists := p.edges[key]; whole || e.src == e.dst {
			delete(p.edges, key)
		} else if exists || e.op != events.OpDelete {
			p.edges[key] = e.change(old, p.options.Sum)
		}
	}
}

func (p *plain) project(mix []float64, f Link) map[[2]string]float64 {
	arcs := map[[2]string]float64{}
	for key, weights := range p.edges {
		x := 0.0
		for t, share := range mix {
			if a, b := p.profiles[key[0]], p.profiles[key[1]]; weights != nil {
				x += share * float64(weights[t])
			} else if a != nil && b != nil {
				x += share * float64(a[t]*b[t])
			}
		}
		if x > 0 && !p.deleted[key[0]] && !p.deleted[key[1]] {
			if arcs[key] = min(1, x/f.Scale); f.Exp {
				arcs[key] = -math.Expm1(-x / f.Scale)
			}
		}
	}
	return arcs
}

func textIDs(ids []string) events.IDs {
	out := events.IDs{Offsets: []int32{0}}
	for _, id := range ids {
		out.Text = append(out.Text, id...)
		out.Offsets = append(out.Offsets, int32(len(out.Text)))
	}
	return out
}

// feed gives events of one role to the builder as one batch.
func feed(t testing.TB, b *Builder, batch []event) {
	t.Helper()
	e := events.Events{Len: len(batch)}
	var src, dst []string
	for i, x := range batch {
		src, dst = append(src, x.src), append(dst, x.dst)
		e.Ops, e.Scope = append(e.Ops, x.op), append(e.Scope, x.scope)
		if x.scope >= 0 {
			e.Single = padded(e.Single, e.Len)
			e.Single[i] = x.weights[x.scope]
		} else if x.scope == events.AllTopics {
			e.Weights = padded(e.Weights, testTopics)
			for topic, w := range x.weights {
				e.Weights[topic] = padded(e.Weights[topic], e.Len)
				e.Weights[topic][i] = w
			}
		}
	}
	if len(batch) == 1 && batch[0].op == events.OpNone && e.Single == nil {
		e.Ops, e.Scope = nil, nil
	}
	e.Src, e.Dst = textIDs(src), textIDs(dst)
	b.SetTopics(testTopics)
	add := b.AddEdges
	if batch[0].dst == "" {
		add = b.AddVertices
	}
	if err := add(&e); err != nil {
		t.Fatal(err)
	}
}

func randomEvents(r *rand.Rand, n, vertices int, scopes []int32) []event {
	id := func() string {
		return []string{"", "0", "v", "-", "9000000000"}[r.IntN(5)] + strconv.Itoa(r.IntN(vertices/5+1))
	}
	batch, ofVertices := make([]event, n), r.IntN(4) == 0
	for i := range batch {
		e := event{src: id(), op: []events.Op{events.OpNone, events.OpNone, events.OpSet, events.OpAdd, events.OpAdd, events.OpDelete}[r.IntN(6)], scope: scopes[r.IntN(len(scopes))]}
		if !ofVertices {
			e.dst = id()
		} else if e.scope == events.NoTopics && r.IntN(4) > 0 {
			e.scope = events.AllTopics
		}
		for range testTopics {
			e.weights = append(e.weights, float32(r.IntN(3))/4)
		}
		batch[i] = e
	}
	return batch
}

func arcsOf(g *Graph, u *Uncertain, vertex func(int32) int32) map[[2]string]float64 {
	arcs := map[[2]string]float64{}
	for v := range int32(u.Vertices()) {
		heads, ps := u.Row(v)
		for j, head := range heads {
			arcs[[2]string{g.Name(vertex(v)), g.Name(vertex(head))}] = float64(ps[j])
		}
	}
	return arcs
}

func checkProjection(t *testing.T, r *rand.Rand, g *Graph, want map[[2]string]float64, mix []float64, f Link) {
	t.Helper()
	var whole, part, partOfWhole Uncertain
	view := g.View(mix, f)
	view.Project(&whole, 1+r.IntN(3))
	got := arcsOf(g, &whole, func(v int32) int32 { return v })
	if !maps.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a/b-1) < 1e-6 }) {
		t.Fatalf("the projection has %d arcs, want %d, or their probabilities differ", len(got), len(want))
	}
	var some []int32
	for _, v := range r.Perm(g.Vertices())[:g.Vertices()*2/3] {
		some = append(some, int32(v))
		if found, ok := g.Find(g.Name(int32(v))); ok == g.Deleted(int32(v)) || ok && int(found) != v {
			t.Fatalf("Find(%q) = %d, %t; want %d", g.Name(int32(v)), found, ok, v)
		}
	}
	view.Induce(some, &part)
	whole.Induce(some, &partOfWhole)
	if !slices.Equal(part.Start, partOfWhole.Start) || !slices.Equal(part.Dst, partOfWhole.Dst) || !slices.Equal(part.P, partOfWhole.P) {
		t.Fatal("inducing from the view and from the projection differ")
	}
}

func encoded(t testing.TB, g *Graph) []byte {
	t.Helper()
	var data bytes.Buffer
	if n, err := g.WriteTo(&data); err != nil || int(n) != data.Len() {
		t.Fatalf("wrote %d of %d bytes: %v", n, data.Len(), err)
	}
	return data.Bytes()
}

// Each history has builds and restarts at random points; every graph must match the plain model,
// and still do so after the later ones are built.
func TestGraphsFollowTheirEvents(t *testing.T) {
	for seed := range uint64(120) {
		r := rand.New(rand.NewPCG(seed, 0))
		o := Options{Undirected: r.IntN(2) == 0, Reverse: r.IntN(2) == 0, Sum: r.IntN(2) == 0}
		f, mix := Link{Exp: r.IntN(2) == 0, Scale: 2}, [][]float64{{0.2, 0.3, 0.5}, {0, 1, 0}}[r.IntN(2)]
		kinds := [][]int32{{events.AllTopics}, {events.NoTopics}, {0, 1, 2}, {events.AllTopics, events.NoTopics, 1}}
		b, model := NewBuilder(o), plain{o, map[[2]string][]float32{}, map[string][]float32{}, map[string]bool{}}
		vertices, batch, steps := 12, 20, 30
		if seed < 2 { // rows longer than a strip, many chunks, and several threads
			vertices, batch, steps = 700, 70_000, 4
		}
		var checks []func()
		for step := range steps {
			some := randomEvents(r, 1+r.IntN(batch), vertices, kinds[(int(seed)+step/20)%4])
			for hub := 0; seed < 2 && some[0].dst != "" && hub < 5000; hub++ {
				some = append(some, event{"hub", strconv.Itoa(hub), events.OpSet, some[0].scope, []float32{1, 0.5, 0}})
			}
			feed(t, b, some)
			for _, e := range some {
				model.apply(e)
			}
			if r.IntN(2) == 0 && step < steps-1 {
				continue
			}
			g, want := b.Build(), model.project(mix, f)
			checks = append(checks, func() { checkProjection(t, r, g, want, mix, f) })
			if g.Arcs() != len(model.edges) || b.Build() != g {
				t.Fatalf("seed %d: %d arcs, want %d, and the same graph again", seed, g.Arcs(), len(model.edges))
			}
			if r.IntN(4) == 0 {
				stored, err := Decode(encoded(t, g))
				if err != nil {
					t.Fatal(seed, err)
				}
				b = Resume(stored, o)
			}
		}
		for _, check := range checks {
			check()
		}
	}
}

func setEdges(n int) (batch []event) {
	for i := range n {
		batch = append(batch, event{fmt.Sprint("v", i%97), strconv.Itoa(i % 89), events.OpSet, events.AllTopics, []float32{float32(i), 1, 0}})
	}
	return batch
}

func TestAFirstGraphDoesNotDependOnTheOrderOfEdges(t *testing.T) {
	batch, a, b := setEdges(500), NewBuilder(Options{}), NewBuilder(Options{})
	feed(t, a, batch)
	slices.Reverse(batch)
	for part := range slices.Chunk(batch, 7) {
		feed(t, b, part)
	}
	if !bytes.Equal(encoded(t, a.Build()), encoded(t, b.Build())) {
		t.Error("the graphs differ")
	}
}

func TestASmallChangeRewritesOnlyItsRow(t *testing.T) {
	b := NewBuilder(Options{})
	feed(t, b, setEdges(5000))
	before := b.Build()
	feed(t, b, []event{{"v3", "new", events.OpSet, events.AllTopics, []float32{1, 1, 1}}})
	after := b.Build()
	v, _ := after.Find("v3")
	if written := len(after.dst) - len(before.dst); written != len(after.Heads(v)) {
		t.Errorf("wrote %d arcs for a row of %d", written, len(after.Heads(v)))
	}
	if _, ok := before.Find("new"); ok {
		t.Error("the earlier graph knows a later vertex")
	}
}

func TestIntegersAndTextNameTheSameVertices(t *testing.T) {
	b := NewBuilder(Options{})
	ints := []int64{42, 7, 0, math.MinInt64, math.MaxInt64}
	text := []string{"42", "007", "-0", "-9223372036854775808", "9223372036854775808"}
	if err := b.AddEdges(&events.Events{Len: len(ints), Src: events.IDs{Ints: ints}, Dst: textIDs(text)}); err != nil {
		t.Fatal(err)
	}
	if g := b.Build(); g.Vertices() != 8 || b.Counts().SelfLoops != 2 {
		t.Errorf("%d vertices and %d self-loops, want 8 and 2", g.Vertices(), b.Counts().SelfLoops)
	}
}

func TestFullWeightsStayCertainUnderAnyMix(t *testing.T) {
	b := NewBuilder(Options{})
	feed(t, b, []event{{"a", "b", events.OpSet, events.AllTopics, []float32{1, 1, 1}}, {"b", "a", events.OpSet, events.AllTopics, []float32{float32(math.Copysign(0, -1)), 0, 0}}})
	g, r := b.Build(), rand.New(rand.NewPCG(1, 1))
	for range 1000 {
		x, y := r.Float64()/2, r.Float64()/2
		var u Uncertain
		if g.View([]float64{x, y, 1 - x - y}, Link{Scale: 1}).Project(&u, 1); !slices.Equal(u.P, []float32{1}) {
			t.Fatalf("shares %g and %g give %v", x, y, u.P)
		}
	}
	if _, err := Decode(encoded(t, g)); err != nil {
		t.Errorf("a weight of −0: %v", err)
	}
}

func TestRepeatsAreCounted(t *testing.T) {
	b, w := NewBuilder(Options{Undirected: true}), []float32{1, 1, 1}
	feed(t, b, []event{{"a", "b", events.OpNone, events.AllTopics, w}, {"b", "a", events.OpNone, events.AllTopics, w}, {"a", "b", events.OpSet, events.AllTopics, w},
		{"a", "c", events.OpNone, 0, w}, {"a", "c", events.OpNone, 1, w}, {"a", "c", events.OpNone, 1, w}})
	feed(t, b, []event{{"a", "", events.OpNone, events.AllTopics, w}, {"a", "", events.OpNone, events.AllTopics, w}})
	if b.Build(); !reflect.DeepEqual(b.Counts(), Counts{RepeatedEdges: 2, RepeatedVertices: 1}) {
		t.Errorf("got %+v", b.Counts())
	}
}

func FuzzDecode(f *testing.F) {
	b, r := NewBuilder(Options{}), rand.New(rand.NewPCG(5, 5))
	for range 8 {
		feed(f, b, randomEvents(r, 4, 6, []int32{events.AllTopics, events.NoTopics}))
	}
	data := encoded(f, b.Build())
	for at := range data {
		damaged := slices.Clone(data)
		damaged[at] ^= 1 << (at % 8)
		f.Add(damaged)
		if _, err := Decode(data[:at]); err == nil {
			f.Fatalf("accepted the first %d of %d bytes", at, len(data))
		}
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		g, err := Decode(data)
		if err != nil || g.Topics() == 0 {
			return
		}
		var u Uncertain
		g.View(slices.Repeat([]float64{1 / float64(g.Topics())}, g.Topics()), Link{Scale: 1}).Project(&u, 1)
		for _, p := range u.P {
			if !(p > 0 && p <= 1) {
				t.Fatalf("probability %g", p)
			}
		}
		if _, err := Decode(encoded(t, g)); err != nil {
			t.Fatal(err)
		}
	})
}
