package scan

import (
	"bytes"
	"errors"
	"fmt"
)

// Rows splits delimited text. Unlike encoding/csv it keeps each row's bytes, takes CR as a line
// end and runs of blanks as a delimiter, and goes on after a bad row.
type Rows struct {
	// HashIsData makes "#tag,x" a row. "# note", and "#note" with no delimiter, stay comments.
	HashIsData bool

	Fields   [][]byte // unquoted, or else trimmed
	Raw      []byte
	Line     int64 // where the row begins, from 1
	Quoted   bool  // some field was in quotes
	Fault    error // why the row is bad
	Comments int   // comment lines passed so far

	w          Window
	delimiter  byte
	ends, pads [256]bool
	unquoted   []byte
}

// NewRows splits w at delimiter. A space stands for any run of spaces and tabs.
func NewRows(w Window, delimiter byte) *Rows {
	r := &Rows{w: w, delimiter: delimiter, ends: setOf("\r\n"), pads: setOf(" \t")}
	r.ends[delimiter] = true
	if delimiter == ' ' {
		r.ends['\t'] = true
	} else {
		r.pads[delimiter] = false
	}
	return r
}

// Next moves to the next row that is not blank or a comment. After an error, Line is its place.
func (r *Rows) Next() (bool, error) {
	for {
		more, err := r.w.skipSpace(&r.pads)
		r.Line = r.w.lines + 1
		if !more {
			return false, err
		}
		if comment, err := r.skipComment(); err != nil {
			return false, err
		} else if comment {
			continue
		}
		n, err := r.split()
		for err == errShort {
			if err = r.w.fill(); err == nil {
				n, err = r.split()
			}
		}
		if err == errTooLong && r.Quoted {
			err = fmt.Errorf("%w; is a quote left open?", err)
		}
		if err != nil {
			return false, err
		}
		r.Raw, r.w.rest = r.w.rest[:n], r.w.rest[n:]
		if r.Quoted {
			r.w.lines += countLines(r.Raw)
		}
		if r.Fault != nil || !Blank(r.Fields) {
			return true, nil
		}
	}
}

// Blank reports whether every field is empty.
func Blank(fields [][]byte) bool {
	for _, f := range fields {
		if len(f) > 0 {
			return false
		}
	}
	return true
}

func (r *Rows) skipComment() (bool, error) {
	c := r.w.rest[0]
	if c != '#' && (c != '%' || r.HashIsData) && (c != '`' || !bytes.HasPrefix(r.w.rest, []byte("```"))) {
		return false, nil
	}
	n, err := r.w.line()
	if err != nil {
		return false, err
	}
	line := r.w.rest[:n]
	if bytes.IndexByte(line, r.delimiter) >= 0 && (c == '`' || r.HashIsData && line[min(1, n-1)] != ' ') {
		return false, nil
	}
	if c != '`' {
		r.Comments++
	}
	r.w.rest = r.w.rest[n:]
	return true, nil
}

// split reads the row at the start of the window, and returns its length without the line end.
func (r *Rows) split() (int, error) {
	text, fields := r.w.rest, r.Fields[:0]
	r.Quoted, r.Fault, r.unquoted = false, nil, r.unquoted[:0]
	for i := 0; ; i++ {
		for i < len(text) && r.pads[text[i]] {
			i++
		}
		var field []byte
		quoted := i < len(text) && text[i] == '"'
		if quoted {
			r.Quoted = true
			if field, i = r.unquote(text, i+1); i < 0 && r.w.eof {
				return 0, errors.New("a quote is never closed")
			} else if i < 0 {
				return 0, errShort
			}
		}
		start := i
		for i < len(text) && !r.ends[text[i]] {
			i++
		}
		end := i
		for end > start && r.pads[text[end-1]] {
			end--
		}
		if !quoted {
			field = text[start:end]
		} else if end > start {
			r.Fault = errors.New(`text follows a closing quote; inside quotes, write a quote as ""`)
		}
		if len(fields) < MaxColumns {
			fields = append(fields, field)
		} else if len(field) > 0 {
			r.Fault = errTooWide
		}
		if i == len(text) && !r.w.eof {
			return 0, errShort
		}
		if i == len(text) || text[i] == '\n' || text[i] == '\r' {
			if r.delimiter == ' ' && !quoted && len(field) == 0 && len(fields) < MaxColumns {
				fields = fields[:len(fields)-1] // blanks at the end of the line
			}
			r.Fields = fields
			return i, nil
		}
	}
}

// unquote returns the field that starts at i and the index after its closing quote, or -1.
func (r *Rows) unquote(text []byte, i int) ([]byte, int) {
	start := len(r.unquoted)
	for ; i < len(text); i++ {
		c := text[i]
		switch twin := i+1 < len(text); {
		case c == '"' && twin && text[i+1] == '"':
			i++
		case c == '"':
			return r.unquoted[start:], i + 1
		case c == '\r' && twin && text[i+1] == '\n':
			continue
		}
		r.unquoted = append(r.unquoted, c)
	}
	return nil, -1
}
