package influence

import "math"

// A tally sums what one source did in many worlds.
type tally struct {
	// In whole worlds: y is the cascade's size, less what a cut would have made of it, and c its luck.
	n, y, yy, c, cc, yc, cccc float64
	// In worlds that were cut short: x is what the cut made of the cascade.
	m, x, xx float64
}

func (t *tally) add(y, c float64) {
	t.n, t.y, t.yy, t.c, t.cc, t.yc = t.n+1, t.y+y, t.yy+float64(y*y), t.c+c, t.cc+float64(c*c), t.yc+float64(y*c)
	t.cccc += float64(c * c * c * c)
}

func (t *tally) addCut(x float64) { t.m, t.x, t.xx = t.m+1, t.x+x, t.xx+float64(x*x) }

func (t tally) plus(u tally) tally {
	return tally{t.n + u.n, t.y + u.y, t.yy + u.yy, t.c + u.c, t.cc + u.cc, t.yc + u.yc, t.cccc + u.cccc, t.m + u.m, t.x + u.x, t.xx + u.xx}
}

func (t tally) worlds() float64 { return t.n + t.m }

// largest bounds the size of the largest cascade seen, by putting all the variance on one.
func (t tally) largest() float64 {
	n, sum, squares := t.n, t.y, t.yy
	if t.m > 0 {
		n, sum, squares = t.m, t.x, t.xx
	}
	return sum/n + math.Sqrt(max(0, squares-sum*sum/n))
}

// slope is the share of luck to take off. It leans to 1, which is right for a cascade that is a tree.
func (t tally) slope() float64 {
	return (t.yc - t.y*t.c/t.n + 1) / (t.cc - t.c*t.c/t.n + 1)
}

// overfit is the doubt in what the slope takes off. A slope that rests on one or two outlying
// worlds fits them exactly, so the variance that is left says nothing of its error.
func (t tally) overfit() float64 {
	if t.cccc == 0 {
		return 0
	}
	support := square(t.cc-t.c*t.c/t.n) / t.cccc // about the number of worlds that it rests on
	return math.Abs(t.slope()*t.c/t.n) / max(1, support)
}

func (t tally) meanAt(slope float64) float64 { return max(1, (t.y-slope*t.c)/t.n+t.x/max(1, t.m)) }

// estimate returns the influence and its standard error.
func (t tally) estimate() (mean, stdErr float64) { return t.estimateAt(t.slope()) }

func (t tally) estimateAt(b float64) (mean, stdErr float64) {
	sum := t.y - b*t.c
	variance := max(0, t.yy-2*b*t.yc+b*b*t.cc-sum*sum/t.n) / (t.n - 2) / t.n
	if t.m > 1 {
		variance += max(0, t.xx-t.x*t.x/t.m) / (t.m - 1) / t.m
	}
	return t.meanAt(b), math.Sqrt(variance)
}
