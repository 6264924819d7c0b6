package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/term"

	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/text/printable"
)

const (
	redrawEvery = 100 * time.Millisecond
	quietFor    = 500 * time.Millisecond // quick work, and output that flows, need no progress line
)

// A console keeps a line of progress on standard error, if that is a terminal, out of the way of
// all other output.
type console struct {
	out, err  *os.File
	outFailed atomic.Bool

	mu          sync.Mutex
	on          bool
	step        string
	done, total int64
	began       time.Time // the step
	beganAt     int64     // how much was done then, as when work is resumed
	wrote       time.Time
	drawn       int // the width of the line on the screen
}

func newConsole(out, err *os.File) *console { return &console{out: out, err: err, wrote: time.Now()} }

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

func (c *console) showProgress() {
	if !isTerminal(c.err) || os.Getenv("TERM") == "dumb" {
		return
	}
	c.on = true
	go func() {
		for range time.Tick(redrawEvery) {
			c.draw()
		}
	}()
}

// progress notes how far a step has come. An empty step clears the line.
func (c *console) progress(step string, done, total int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if step != c.step {
		c.began, c.beganAt = time.Now(), done
	}
	c.step, c.done, c.total = step, done, total
}

// explain names the last step in an error for want of memory.
func (c *console) explain(err error) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return memory.AtStep(c.step, c.done, c.total, err)
}

func (c *console) stop() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.on = false
	c.replaceLine("")
}

func (c *console) draw() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.on || c.step == "" || time.Since(c.wrote) < quietFor {
		c.replaceLine("")
		return
	}
	line := progressLine(c.step, c.done, c.total, c.beganAt, time.Since(c.began))
	if width, _, err := term.GetSize(int(c.err.Fd())); err == nil && width > 1 {
		line = line[:min(len(line), width-1)] // a wrapped line could not be erased
	}
	c.replaceLine(line)
}

// replaceLine uses no escape codes, which older Windows consoles would show.
func (c *console) replaceLine(line string) {
	if line == "" && c.drawn == 0 {
		return
	}
	_, _ = fmt.Fprintf(c.err, "\r%-*s\r", c.drawn, line)
	c.drawn = len(line)
}

func progressLine(step string, done, total, beganAt int64, elapsed time.Duration) string {
	if total <= 0 {
		if done > 0 {
			step += ": " + printable.Number(float64(done), 0)
		}
		return fmt.Sprintf("%s (%v)", step, elapsed.Round(time.Second))
	}
	const cells = 20
	done = min(max(done, 0), total)
	filled := int(cells * done / total)
	line := fmt.Sprintf("%s [%-*s] %d%%", step, cells, strings.Repeat("=", filled), 100*done/total)
	if done > beganAt && done < total && elapsed >= time.Second {
		left := time.Duration(float64(elapsed) * float64(total-done) / float64(done-beganAt))
		line += fmt.Sprintf(", about %v left", max(left, time.Second).Round(time.Second))
	}
	return line
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func (c *console) stderr() io.Writer { return c.clearing(c.err) }

func (c *console) stdout() io.Writer {
	w := io.Writer(c.out)
	if isTerminal(c.out) {
		w = c.clearing(c.out)
	}
	return writerFunc(func(p []byte) (int, error) {
		n, err := w.Write(p)
		if err != nil {
			c.outFailed.Store(true)
		}
		return n, err
	})
}

func (c *console) stdoutFailed() bool { return c.outFailed.Load() }

func (c *console) clearing(f *os.File) io.Writer {
	return writerFunc(func(p []byte) (int, error) {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.replaceLine("")
		c.wrote = time.Now()
		return f.Write(p)
	})
}
