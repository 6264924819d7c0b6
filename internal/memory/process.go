package memory

import (
	"math"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// checkEvery is the bytes of requests from one reading of the heap's size to the next.
	checkEvery = 1 << 20
	// lookEvery is how long a reading of the limits is trusted while they are far off. Other processes move them.
	lookEvery = 250 * time.Millisecond
)

// An accountant decides on the requests of the whole process.
type accountant struct {
	unchecked atomic.Int64 // bytes granted since the heap's size was last read
	traded    atomic.Int64 // see Trade
	seeksGaps atomic.Bool  // some limit counts addresses

	sync.Mutex
	read      func(heap) limits
	lookedAt  time.Time
	inUseThen int64
	credit    int64 // what may be granted before the next look
	userHint  int64 // the collector's limit as GOMEMLIMIT or the program set it
	ownHint   int64 // as it was last set here
}

var process = accountant{read: systemLimits}

// reserve calls take if there is room. Near a limit it holds the lock meanwhile, so that two requests
// cannot be granted the same room.
func reserve(r request, take func()) error {
	if process.unchecked.Add(r.bytes) < checkEvery || process.onCredit() {
		take()
		return nil
	}
	process.Lock()
	defer process.Unlock()
	refusal := process.look().refuse(r)
	if refusal != nil {
		emptyPools()
		debug.FreeOSMemory()
		refusal = process.look().refuse(r)
	}
	if refusal != nil {
		return refusal
	}
	take()
	process.credit -= r.bytes
	return nil
}

// onCredit reports whether the limits were so far off at the last look that they need no new one.
func (a *accountant) onCredit() bool {
	a.Lock()
	defer a.Unlock()
	a.credit -= a.unchecked.Swap(0)
	return time.Since(a.lookedAt) < lookEvery && readHeap().inUse()-a.inUseThen < a.credit
}

// look reads the limits. The caller holds the lock.
func (a *accountant) look() limits {
	h := readHeap()
	if !a.seeksGaps.Load() { // or new arrays are written to at once
		h.traded = a.traded.Load()
	}
	all := a.read(h)
	// Half of the room is kept back for other processes, and for the requests that are under way.
	a.lookedAt, a.inUseThen, a.credit = time.Now(), h.inUse(), all.room()/2
	usable := int64(math.MaxInt64)
	for _, l := range all {
		usable = min(usable, l.usable())
		if l.lacksArray != nil {
			a.seeksGaps.Store(true)
			a.credit = min(a.credit, max(checkEvery, (l.usable()-h.mapped)/2)) // only new addresses are sure to lie side by side
		}
	}
	a.hintCollector(usable, h)
	return all
}

// The collector lets the heap double between its cycles, and the heap can double again between two looks.
// Until the limit is within these factors, its settings are left alone.
const hintFactor, hintDistance = 4, 1 << 30

// hintCollector has the collector work harder near the limit. A lower limit of the user's stays.
func (a *accountant) hintCollector(usable int64, h heap) {
	if current := debug.SetMemoryLimit(-1); current != a.ownHint {
		a.userHint = current
	}
	if a.ownHint = a.userHint; usable < hintFactor*h.committed()+hintDistance {
		a.ownHint = min(a.userHint, max(usable, 0))
	}
	debug.SetMemoryLimit(a.ownHint)
}

// Pretend replaces the system's limits, until restore is called, by one that leaves the room that the
// function returns. It is for tests.
func Pretend(room func() int64) (restore func()) {
	set := func(read func(heap) limits) {
		process.Lock()
		defer process.Unlock()
		process.read = read
		process.look()
		process.unchecked.Store(checkEvery)
	}
	set(func(heap) limits {
		l := limit{source: "the test's limit", bytes: pretended, capacity: pretended}
		l.used = l.usable() - room()
		return limits{l}
	})
	return func() { set(systemLimits) }
}

// pretended is so large that a test does not disturb the collector.
const pretended = 100 * gigabyte
