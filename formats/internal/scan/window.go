// Package scan splits delimited text and JSON into byte slices, without copying where it can.
package scan

import (
	"errors"
	"fmt"
	"io"
)

// Limits on the syntax, as in docs/limits.md.
const (
	MaxLine    = 16 << 20 // bytes in a row or a message
	MaxDepth   = 32       // levels of JSON
	MaxColumns = 2048     // fields in a row, or keys in an object
)

// windowSize is also how much of a file is seen when its layout is detected.
const windowSize = 256 << 10

var (
	errShort   = errors.New("it is cut short")
	errTooLong = fmt.Errorf("the row is longer than the limit of %d MiB", MaxLine>>20)
	errTooWide = fmt.Errorf("it has more than the limit of %d columns", MaxColumns)
)

// A Window holds the unread part of a text. Slices of it are good until it is filled again.
type Window struct {
	rest   []byte
	eof    bool
	lines  int64 // line ends passed
	buffer []byte
	r      io.Reader
}

// NewWindow reads the start of r.
func NewWindow(r io.Reader) (Window, error) {
	w := Window{r: r, buffer: make([]byte, windowSize)}
	err := w.fill()
	return w, err
}

// Whole returns a window on a text that is all in memory.
func Whole(text []byte) Window { return Window{rest: text, eof: true} }

// Peek returns what is held and unread, and whether that is all.
func (w *Window) Peek() (text []byte, all bool) { return w.rest, w.eof }

// fill reads until the buffer is full, so that nothing depends on the sizes of r's reads.
func (w *Window) fill() error {
	if len(w.rest) > MaxLine {
		return errTooLong
	}
	if len(w.rest) == len(w.buffer) {
		w.buffer = make([]byte, min(2*len(w.buffer), MaxLine+2))
	}
	n := copy(w.buffer, w.rest)
	for n < len(w.buffer) && !w.eof {
		// io.ReadFull would make a truncated compressed stream look like a short file.
		got, err := w.r.Read(w.buffer[n:])
		n += got
		if w.eof = err == io.EOF; err != nil && !w.eof {
			return err
		}
	}
	w.rest = w.buffer[:n]
	return nil
}

// line returns the length of the next line, without its end.
func (w *Window) line() (int, error) {
	for i := 0; ; {
		for ; i < len(w.rest); i++ {
			if w.rest[i] == '\n' || w.rest[i] == '\r' {
				return i, nil
			}
		}
		if w.eof {
			return i, nil
		}
		if err := w.fill(); err != nil {
			return 0, err
		}
	}
}

// skipSpace passes line ends and the given bytes, and reports whether any text is left. It leaves
// at least three bytes in view, where there are that many.
func (w *Window) skipSpace(blank *[256]bool) (bool, error) {
	for {
		if len(w.rest) < 3 && !w.eof {
			if err := w.fill(); err != nil {
				return false, err
			}
		}
		if len(w.rest) == 0 {
			return false, nil
		}
		switch c := w.rest[0]; {
		case c == '\n', c == '\r' && (len(w.rest) == 1 || w.rest[1] != '\n'):
			w.lines++
		case c != '\r' && !blank[c]:
			return true, nil
		}
		w.rest = w.rest[1:]
	}
}

func setOf(members string) (set [256]bool) {
	for _, c := range []byte(members) {
		set[c] = true
	}
	return set
}

// countLines counts LF, CRLF and CR.
func countLines(text []byte) (n int64) {
	for i, c := range text {
		if c == '\n' || c == '\r' && (i+1 == len(text) || text[i+1] != '\n') {
			n++
		}
	}
	return n
}
