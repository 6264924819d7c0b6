package pipeline

import (
	"sync"

	"github.com/tamics/tamics/internal/memory"
)

// A step is what a run last said that it was doing.
type step struct {
	show func(name string, done, total int64) // nil for nobody

	mu          sync.Mutex
	name        string
	done, total int64
}

// progress notes how far a step has come, and tells Options.Progress.
func (r *run) progress(name string, done, total int64) {
	s := r.step
	s.mu.Lock()
	s.name, s.done, s.total = name, done, total
	s.mu.Unlock()
	if s.show != nil {
		s.show(name, done, total)
	}
}

// explain, when deferred, names the step in an error for want of memory. Such an error may come as a panic.
func (s *step) explain(err *error) {
	memory.Settle(recover(), err)
	s.mu.Lock()
	defer s.mu.Unlock()
	*err = memory.AtStep(s.name, s.done, s.total, *err)
}
