package influence

import "math"

// A tally sums what one source did in many worlds.
type tally struct {
	// In whole worlds: y is the cascade's size, less what a cut would have made of it, and c its luck.
	n, y, yy, c, cc, yc float64
	// In worlds that were cut short: x is what the cut made of the cascade.
	m, x, xx float64
}

func (t *tally) add(y, c float64) {
	t.n, t.y, t.yy, t.c, t.cc, t.yc = t.n+1, t.y+y, t.yy+float64(y*y), t.c+c, t.cc+float64(c*c), t.yc+float64(y*c)
}

func (t *tally) addCut(x float64) { t.m, t.x, t.xx = t.m+1, t.x+x, t.xx+float64(x*x) }

func (t tally) plus(u tally) tally {
	return tally{t.n + u.n, t.y + u.y, t.yy + u.yy, t.c + u.c, t.cc + u.cc, t.yc + u.yc, t.m + u.m, t.x + u.x, t.xx + u.xx}
}

func (t tally) worlds() float64 { return t.n + t.m }

// slope is the share of luck to take off. It leans to 1, which is right for a cascade that is a tree.
func (t tally) slope() float64 {
	return (t.yc - t.y*t.c/t.n + 1) / (t.cc - t.c*t.c/t.n + 1)
}

func (t tally) meanAt(slope float64) float64 { return max(1, (t.y-slope*t.c)/t.n+t.x/max(1, t.m)) }

// estimate returns the influence and its standard error.
func (t tally) estimate() (mean, stdErr float64) {
	b := t.slope()
	sum := t.y - b*t.c
	variance := max(0, t.yy-2*b*t.yc+b*b*t.cc-sum*sum/t.n) / (t.n - 2) / t.n
	if t.m > 1 {
		variance += max(0, t.xx-t.x*t.x/t.m) / (t.m - 1) / t.m
	}
	return t.meanAt(b), math.Sqrt(variance)
}
