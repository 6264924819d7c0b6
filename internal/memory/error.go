package memory

import (
	"errors"
	"fmt"
	"strings"
)

// ErrShort matches every *Error.
var ErrShort = errors.New("out of memory")

// An Error says that some work would have passed a limit. Sizes are in bytes.
type Error struct {
	Doing string // such as "building the graph"; empty if unknown

	limit   limit
	asked   int64   // by the request that was refused
	lacking int64   // how much higher the limit would have had to be
	done    float64 // the share of the input that had been read, or 0
}

func (e *Error) Error() string {
	var b strings.Builder
	b.WriteString(ErrShort.Error())
	if e.Doing != "" {
		b.WriteString(" while " + e.Doing)
	}
	l, needed := e.limit, e.limit.bytes+e.lacking
	fmt.Fprintf(&b, ": needed at least %s", size(roundUp(needed, step(needed))))
	if e.done > 0 {
		whole := needed + int64(float64(l.used)*(1/e.done-1))
		fmt.Fprintf(&b, " for the first %.0f%%, so about %s to read all", 100*e.done, size(roundUp(whole, step(whole))))
	}
	fmt.Fprintf(&b, ", but %s is %s (%s in use", l.source, size(l.bytes), size(l.used))
	if e.asked >= megabyte {
		fmt.Fprintf(&b, ", %s more asked for", size(e.asked))
	}
	if outside := l.bytes - l.capacity; outside >= megabyte {
		fmt.Fprintf(&b, ", %s %s", size(outside), l.outside)
	}
	return b.String() + ")"
}

// Is makes errors.Is(e, ErrShort) true.
func (e *Error) Is(target error) bool { return target == ErrShort }

const megabyte, gigabyte = 1_000_000, 1_000_000_000

// step is the last digit that size prints.
func step(bytes int64) int64 {
	if bytes < gigabyte {
		return megabyte
	}
	return gigabyte / 100
}

func size(bytes int64) string {
	if bytes < gigabyte {
		return fmt.Sprintf("%d MB", bytes/megabyte)
	}
	return fmt.Sprintf("%.2f GB", float64(bytes/step(bytes))/100)
}

func roundUp(n, unit int64) int64 { return (n + unit - 1) / unit * unit }

// Recover, when deferred, turns the panic of Make or Grow into an error. Any other panic goes on.
func Recover(err *error) { Settle(recover(), err) }

// Settle is Recover for a deferred function that has called recover itself.
func Settle(recovered any, err *error) {
	switch v := recovered.(type) {
	case nil:
	case *Error:
		*err = v
	default:
		panic(v)
	}
}

// During returns err as it is, unless it holds an *Error. Then it returns only that, since where the last
// byte was asked for is chance, and names what was being done if no earlier call has.
func During(doing string, err error) error { return AtStep(doing, 0, 0, err) }

// leastShare is the share of the input below which fixed costs would make an estimate for all of it absurd.
const leastShare = 0.02

// AtStep is During for the last step that a progress report gave. Memory grows with the input in a step
// named "reading ...", so the error then says what all of the input would take.
func AtStep(step string, done, total int64, err error) error {
	short, ok := errors.AsType[*Error](err)
	if !ok {
		return err
	}
	named := *short
	if named.Doing == "" {
		named.Doing = step
		if share := float64(done) / float64(max(total, 1)); strings.HasPrefix(step, "reading ") && share >= leastShare && share < 1-leastShare {
			named.done = share
		}
	}
	return &named
}
