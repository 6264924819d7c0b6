package lake

import (
	"cmp"
	"strings"
)

// compare orders names as people count: a run of digits goes by its number, so part-2 is before
// part-10. Leading zeros make no difference.
func compare(a, b string) int {
	for a != "" && b != "" {
		i, j := digits(a), digits(b)
		c := cmp.Compare(a[0], b[0])
		if i > 0 && j > 0 {
			x, y := strings.TrimLeft(a[:i], "0"), strings.TrimLeft(b[:j], "0")
			c = cmp.Or(cmp.Compare(len(x), len(y)), strings.Compare(x, y))
		}
		if c != 0 {
			return c
		}
		a, b = a[max(i, 1):], b[max(j, 1):]
	}
	return cmp.Compare(len(a), len(b))
}

func digits(s string) int { return len(s) - len(strings.TrimLeft(s, "0123456789")) }
