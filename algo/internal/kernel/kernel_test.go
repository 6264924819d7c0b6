package kernel

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
)

// atEachLevel runs f with each kind of kernel that this processor has, the portable twin first.
func atEachLevel(f func()) {
	defer func(was level) { active = was }(active)
	for active = portable; active <= supported(); active++ {
		f()
	}
}

// sameAtEachLevel checks that every form gives the twin's bits, at every short length.
func sameAtEachLevel(t *testing.T, run func(r *rand.Rand, n int) any) {
	t.Helper()
	for n := range 100 {
		var want any
		atEachLevel(func() {
			got := run(rand.New(rand.NewPCG(1, uint64(n))), n)
			if active == portable {
				want = got
			} else if !reflect.DeepEqual(got, want) {
				t.Fatalf("%s, length %d:\ngot  %v\nwant %v", Name(), n, got, want)
			}
		})
	}
}

// weights has zeros, and values of many sizes.
func weights(r *rand.Rand, n int, most float32) []float32 {
	xs := make([]float32, n)
	for i := range xs {
		xs[i] = most * r.Float32() * []float32{0, 1, 1, 1e-3, 1e-9}[r.IntN(5)]
	}
	return xs
}

func randomRows(r *rand.Rand, vertices, mostArcs int) *Rows {
	g := &Rows{Start: []int32{0}}
	for range vertices {
		for range r.IntN(mostArcs + 1) {
			g.Dst, g.P = append(g.Dst, r.Int32N(int32(vertices))), append(g.P, r.Float32())
		}
		g.Start = append(g.Start, int32(len(g.Dst)))
	}
	return g
}

func octets(r *rand.Rand, n int) []Octet {
	all := make([]Octet, n)
	for i := range all {
		all[i] = Octet(weights(r, 8, 3))
	}
	return all
}

func allRows(g *Rows) []int32 {
	rows := make([]int32, len(g.Start)-1)
	for i := range rows {
		rows[i] = int32(i)
	}
	return rows
}

func TestVectorFormsMatchTheirTwins(t *testing.T) {
	for name, run := range map[string]func(r *rand.Rand, n int) any{
		"AddScaled": func(r *rand.Rand, n int) any {
			sum := weights(r, n, 1)
			AddScaled(sum, weights(r, n, 9), r.Float32())
			return sum
		},
		"OneMinusExp": func(r *rand.Rand, n int) any {
			xs := append(weights(r, n, 30), float32(math.Inf(1)))
			OneMinusExp(xs)
			return xs
		},
		"Project": func(r *rand.Rand, n int) (all any) {
			for _, exp := range []bool{false, true} {
				terms := make([]Term, n%4)
				for i := range terms {
					terms[i] = Term{weights(r, 3*n, []float32{1, 30, math.MaxFloat32}[i]), 2 * r.Float32()}
				}
				dst, p, kept := make([]int32, 3*n), make([]float32, 3*n), make([]byte, (3*n+7)/8)
				count := Project(dst, p, kept, allRows(randomRows(r, 3*n, 0)), terms, exp)
				all = []any{all, dst[:count], p[:count], kept}
			}
			return all
		},
		"Products": func(r *rand.Rand, n int) any {
			out, terms := weights(r, n/Lanes*Lanes, 1), make([]Product, n%5)
			for i := range terms {
				terms[i] = Product{weights(r, n, 9), r.Float32(), r.Float32()}
			}
			Products(out, terms)
			return out
		},
		"AddPairs": func(r *rand.Rand, n int) any {
			xs, ends := weights(r, n, 1), randomRows(r, 9, 100).Dst
			AddPairs(xs, ends, ends[50:], octets(r, 9), &octets(r, 1)[0])
			return xs
		},
		"Tails": func(r *rand.Rand, n int) any {
			tails, arcs := make([]Row, 2+n%9), make([]Row, n)
			tails[0] = Row(slices.Repeat([]float32{1}, Lanes))
			for i := range arcs {
				arcs[i] = Row(weights(r, Lanes, 1))
			}
			Tails(tails, arcs)
			return tails
		},
		"Sample": func(r *rand.Rand, n int) any {
			var c Chances
			var live Arcs
			c.Load(*randomRows(r, 9, 3*n), []float32{0.01, 0.1, 1}[n%3])
			c.Sample(&live, World{r.Uint32(), r.Uint32()}, allRows(&c.Rows), 0, nil)
			c.Sample(&live, World{r.Uint32(), r.Uint32()}, []int32{8, 2, 8}, 9, []uint32{r.Uint32(), r.Uint32(), r.Uint32()})
			return live
		},
		"RowSums": func(r *rand.Rand, n int) any {
			sums, squares := make([]float32, 7), make([]float32, 7)
			RowSums(sums, squares, randomRows(r, 9, n), 2)
			return []any{sums, squares}
		},
	} {
		t.Run(name, func(t *testing.T) { sameAtEachLevel(t, run) })
	}
}

func TestRowDotsAreAccurateAtAnyScale(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	for _, mostArcs := range []int{0, 1, 20, 3000} {
		for _, size := range []float32{1e-15, 1, 1e9} {
			g, x, dots := randomRows(r, 300, mostArcs), weights(r, 300, size), make([]float32, 290)
			RowDots(dots, g, 5, x, size*float32(mostArcs))
			for i, got := range dots {
				want := 0.0
				for arc := g.Start[5+i]; arc < g.Start[6+i]; arc++ {
					want += float64(g.P[arc]) * float64(x[g.Dst[arc]])
				}
				if math.Abs(float64(got)-want) > 2e-7*want+1e-11*float64(size) {
					t.Fatalf("rows of up to %d, values up to %g: row %d is %g, want %g", mostArcs, size, i, got, want)
				}
			}
		}
	}
}

func TestOneMinusExpIsAccurate(t *testing.T) {
	for x := float32(math.SmallestNonzeroFloat32); x < 100; x = max(x*1.001, math.Nextafter32(x, 100)) {
		got := []float32{x}
		OneMinusExp(got)
		if want := -math.Expm1(-float64(x)); math.Abs(float64(got[0])/want-1) > 2e-7 || got[0] > 1 {
			t.Fatalf("1 − e^−%g = %g, want %g", x, got[0], want)
		}
	}
}

func TestDrawsAreUniformAndUnrelated(t *testing.T) {
	const worlds, cells = 100_000, 16
	r := rand.New(rand.NewPCG(2, 2))
	for _, gap := range []int32{1, 2, 16, 1 << 16, 1 << 24} {
		var count [cells][cells]float64
		for range worlds {
			w := World{r.Uint32(), r.Uint32()}
			count[w.Draw(5)/(Span/cells)][w.Draw(5+gap)/(Span/cells)]++
		}
		chi, want := 0.0, float64(worlds)/cells/cells
		for _, row := range count {
			for _, got := range row {
				chi += (got - want) * (got - want) / want
			}
		}
		if chi > 345 { // 4 standard deviations above the mean of 255
			t.Errorf("arcs %d apart: χ² = %.0f", gap, chi)
		}
	}
}

// Neighbouring arcs share a hash in the first step, and salted rows share all of the key but its offset.
func TestArcsAreLiveWithTheirChancesAndIndependently(t *testing.T) {
	const worlds = 200_000
	ps := []float32{0, 1e-4, 1.0 / 256, 0.005, 0.3, 0.3, 0.5, 0.3, 0.998, 1}
	n := len(ps)
	var c Chances
	c.Load(Rows{Start: []int32{0, int32(n)}, Dst: laneNumbers[:n], P: ps}, 1)
	r := rand.New(rand.NewPCG(5, 5))
	var together [20][20]float64
	var live Arcs
	for range worlds {
		live.Clear()
		c.Sample(&live, World{r.Uint32(), r.Uint32()}, []int32{0, 0}, 0, []uint32{r.Uint32(), r.Uint32()})
		for i, a := range live.Heads {
			for j, b := range live.Heads {
				together[live.Tails[i]*int32(n)+a][live.Tails[j]*int32(n)+b]++
			}
		}
	}
	for a, row := range together {
		for b, got := range row {
			chance := float64(ps[a%n])
			if a != b {
				chance *= float64(ps[b%n])
			}
			if want := worlds * chance; math.Abs(got-want) > 4.5*math.Sqrt(want*(1-chance))+min(want, 1) {
				t.Errorf("arcs %d and %d were live together %g times, want about %.1f", a, b, got, want)
			}
		}
	}
}

func TestGreatestFindsAValueInAnyPlace(t *testing.T) {
	atEachLevel(func() {
		for n := range 70 {
			for place := range n {
				xs := slices.Repeat([]uint32{7}, n)
				if xs[place] = 1 << 31; greatest(xs) != 1<<31 {
					t.Fatalf("%s misses place %d of %d", Name(), place, n)
				}
			}
		}
	})
}

func TestTheUserCannotAskForMoreThanTheProcessorHas(t *testing.T) {
	got := []level{choose("", avx2), choose("portable", avx512), choose("avx2", avx512), choose("avx512", avx2)}
	if want := []level{avx2, portable, avx2, avx2}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// BenchmarkKernels times each form beside its twin, on data in the cache. A byte stands for an arc.
func BenchmarkKernels(b *testing.B) {
	r := rand.New(rand.NewPCG(3, 3))
	g := randomRows(r, 2048, 60)
	const strip = 2048
	column, xs := weights(r, strip, 2), make([]float32, strip)
	rows, ints, floats := allRows(g), make([]int32, len(g.Dst)+Lanes), make([]float32, len(g.Dst)+Lanes)
	terms, products := slices.Repeat([]Term{{column, 0.2}}, 5), slices.Repeat([]Product{{column, 0.5, 0.2}}, 5)
	profiles := octets(r, len(rows))
	var set Set
	set.Reset(len(rows))
	set.Add(rows[:64]...)
	var chances Chances
	var live Arcs
	chances.Load(*g, 0.1)
	kept, tails, tile := make([]byte, strip/8), make([]Row, 6), make([]Row, 32)
	for i := range tile {
		tile[i] = Row(g.P[i*Lanes:])
	}
	for _, k := range []struct {
		name string
		arcs int
		run  func()
	}{
		{"AddScaled", strip, func() { AddScaled(xs, column, 0.5) }},
		{"OneMinusExp", strip, func() { copy(xs, g.P); OneMinusExp(xs) }},
		{"Project", strip, func() { Project(ints, floats, kept, g.Dst[:strip], terms, false) }},
		{"Products", strip, func() { Products(xs, products) }},
		{"AddPairs", strip, func() { AddPairs(xs, rows, g.Dst, profiles, &profiles[0]) }},
		{"Tails", len(tile) * Lanes, func() { clear(tails); tails[0] = tile[0]; Tails(tails, tile) }},
		{"Grades", len(g.Dst), func() { chances.Load(*g, 0.1) }},
		{"Sample", len(g.Dst), func() { live.Clear(); chances.Sample(&live, World{r.Uint32(), 1}, rows, 0, nil) }},
		{"RowSums", len(g.Dst), func() { RowSums(xs, floats, g, 0) }},
		{"Plausible", len(g.Dst), func() { g.Plausible() }},
		{"Find", len(rows), func() { set.Find(ints, rows) }},
	} {
		atEachLevel(func() {
			b.Run(k.name+"/"+Name(), func(b *testing.B) {
				b.SetBytes(int64(k.arcs))
				for b.Loop() {
					k.run()
				}
			})
		})
	}
}
