package kernel

import "slices"

// searchCost is about how many heads Marked passes in the time of one binary search.
const searchCost = 48

// Among is Marked for rising heads, given also the list of the marked. A hub's row is searched, not read.
func Among(out, heads, marked, marks []int32, base int32) int {
	if len(heads) <= searchCost*len(marked) {
		return Marked(out, heads, marks, base)
	}
	n := 0
	for _, v := range marked {
		at := 0
		for size := len(heads); size > 1; size -= size / 2 {
			at += size / 2 & int((heads[at+size/2]-v-1)>>31)
		}
		if heads[at] == v {
			out[n] = base + int32(at)
			n++
		}
	}
	slices.Sort(out[:n])
	return n
}
