// Package column holds a number for each topic and place, in memory that follows the numbers that are
// not zero. A place is an arc or a vertex. No number is negative.
//
// Each topic has a [Column], which is dense or listed. Adding a zero changes no sum, so both forms
// give the same bits.
package column

import (
	"iter"
	"math"
	"slices"

	"github.com/tamics/tamics/algo/internal/kernel"
	"github.com/tamics/tamics/internal/memory"
)

// A Column holds one topic's numbers. The zero value is listed, and all zeros.
type Column struct {
	// A Dense column has its Values by place, and may leave out zeros at the end. Any other is listed:
	// it has a value for each of its Places, which rise.
	Dense  bool
	Places []int32
	Values []float32
}

// At returns the number in a place.
func (c *Column) At(place int32) float32 {
	if c.Dense {
		if uint(place) < uint(len(c.Values)) {
			return c.Values[place]
		}
		return 0
	}
	if i := search(c.Places, place); i < len(c.Places) && c.Places[i] == place {
		return c.Values[i]
	}
	return 0
}

// Place returns the place of Values[i].
func (c *Column) Place(i int) int32 {
	if c.Dense {
		return int32(i)
	}
	return c.Places[i]
}

// Within returns the part of a listed column from place lo to hi.
func (c *Column) Within(lo, hi int32) Column {
	from := search(c.Places, lo)
	to := Seek(c.Places, from, hi)
	return Column{Places: c.Places[from:to], Values: c.Values[from:to]}
}

// AddScaled adds to sums the numbers from place lo on, times a factor.
func (c *Column) AddScaled(sums []float32, lo int32, factor float32) {
	if c.Dense {
		if n := min(len(sums), len(c.Values)-int(lo)); n > 0 {
			kernel.AddScaled(sums[:n], c.Values[lo:], factor)
		}
		return
	}
	part := c.Within(lo, lo+int32(len(sums)))
	for i, place := range part.Places {
		sums[place-lo] += float32(factor * part.Values[i])
	}
}

// AddPicked adds to sums the numbers in some places, times a factor.
func (c *Column) AddPicked(sums []float32, places []int32, factor float32) {
	if values := c.Values; c.Dense {
		for i, place := range places {
			if uint(place) < uint(len(values)) {
				sums[i] += float32(factor * values[place])
			}
		}
		return
	}
	for i, place := range places {
		sums[i] += float32(factor * c.At(place))
	}
}

// All yields the numbers that are not zero, by rising place.
func (c *Column) All() iter.Seq2[int32, float32] {
	return func(yield func(int32, float32) bool) {
		for i, x := range c.Values {
			if x != 0 && !yield(c.Place(i), x) {
				return
			}
		}
	}
}

// Count is how many numbers are not zero. It may stop counting once that is enough.
func (c *Column) Count(enough int) (n int) {
	for strip := range slices.Chunk(c.Values, 1<<12) {
		for _, x := range strip {
			n += int(-math.Float32bits(x) >> 31)
		}
		if n >= enough {
			break
		}
	}
	return n
}

// Spread returns the column in dense form, for so many places. It may share c's memory.
func (c *Column) Spread(places int) Column {
	if c.Dense {
		return *c
	}
	dense := NewDense(places)
	for i, place := range c.Places {
		dense.Values[place] = c.Values[i]
	}
	return dense
}

// NewDense returns a column of zeros.
func NewDense(places int) Column { return Column{Dense: true, Values: memory.Make[float32](places)} }

// listed returns the column as a list with no zeros. It may share c's memory.
func (c *Column) listed() Column {
	n := c.Count(math.MaxInt)
	if !c.Dense && n == len(c.Values) {
		return *c
	}
	list := Column{Places: memory.Make[int32](n)[:0], Values: memory.Make[float32](n)[:0]}
	for place, x := range c.All() {
		list.Places, list.Values = append(list.Places, place), append(list.Values, x)
	}
	return list
}

// Fits reports whether a column that was read from a file is safe to use, for so many places.
func (c *Column) Fits(places int) bool {
	if c.Dense {
		return len(c.Places) == 0 && len(c.Values) <= places
	}
	previous := int32(-1)
	for _, place := range c.Places {
		if place <= previous {
			return false
		}
		previous = place
	}
	return len(c.Places) == len(c.Values) && int(previous) < places
}

// search returns how many of some rising places are below x. It takes no branch on what it reads.
func search(places []int32, x int32) int {
	if len(places) == 0 {
		return 0
	}
	at := 0
	for size := len(places); size > 1; size -= size / 2 {
		at += size / 2 & int((int64(places[at+size/2])-int64(x))>>63)
	}
	return at - int((int64(places[at])-int64(x))>>63)
}

// Seek returns the first index, no less than from, at which some rising places reach x. It costs the
// logarithm of the distance.
func Seek(places []int32, from int, x int32) int {
	step := 1
	for ; from+step < len(places) && places[from+step-1] < x; step *= 2 {
		from += step
	}
	return from + search(places[from:min(len(places), from+step)], x)
}
