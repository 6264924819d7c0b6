package memory

import (
	"slices"
	"sync"
	"time"
)

// idleLimit is how long a Pool keeps a value that nobody takes.
const idleLimit = 10 * time.Second

// A Pool keeps large values for reuse. Unlike a sync.Pool it never holds more than were in use at once,
// and keeps them through collections, which come often near a limit. It drops those that stay idle, and
// all when memory is short. The zero value is ready, and is meant for a package variable.
type Pool[T any] struct {
	mu     sync.Mutex
	idle   []*T // the last one was put back most recently
	unused int  // how many of the first have been idle since the last trim
	trims  bool // a trim is due
}

// pools holds, as keys, the pools that were ever used.
var pools sync.Map

// Get returns the value that was put back last, or a new one.
func (p *Pool[T]) Get() *T {
	p.mu.Lock()
	defer p.mu.Unlock()
	last := len(p.idle) - 1
	if last < 0 {
		return new(T)
	}
	value := p.idle[last]
	p.idle, p.unused = slices.Delete(p.idle, last, last+1), min(p.unused, last)
	return value
}

// Put gives a value back.
func (p *Pool[T]) Put(value *T) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = append(p.idle, value)
	if !p.trims {
		p.trims = true
		pools.Store(p, nil)
		time.AfterFunc(idleLimit, p.trim)
	}
}

func (p *Pool[T]) trim() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle = slices.Delete(p.idle, 0, p.unused)
	p.unused = len(p.idle)
	if p.trims = p.unused > 0; p.trims {
		time.AfterFunc(idleLimit, p.trim)
	}
}

func (p *Pool[T]) empty() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.idle, p.unused = nil, 0
}

func emptyPools() {
	for p := range pools.Range {
		p.(interface{ empty() }).empty()
	}
}
