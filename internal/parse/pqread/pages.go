package pqread

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"sync/atomic"

	"github.com/parquet-go/parquet-go/format"

	"github.com/tamics/tamics/internal/memory"
)

// slack is spare room after a page, which lets unpacking and zstd work in whole vectors.
const slack = 64

// A pageReader walks the pages of one chunk, through a window that keeps reads few and large.
type pageReader struct {
	file      io.ReaderAt
	window    int
	held      *atomic.Int64 // the bytes in the buffers of all the file's columns
	codec     format.CompressionCodec
	next, end int64  // the part of the chunk not yet fetched
	unread    []byte // fetched, in buf
	buf       []byte
	plain     []byte // the last page, decompressed
}

func (p *pageReader) left() int64 { return int64(len(p.unread)) + p.end - p.next }

// reserve replaces *buf if it has no room for n bytes.
func (p *pageReader) reserve(buf *[]byte, n int) error {
	if len(*buf) >= n+slack {
		return nil
	}
	n += n/8 + slack
	if p.held.Add(int64(n-len(*buf))) > maxHeldBytes {
		return fmt.Errorf("the pages of all columns together are over the limit of %d MiB", maxHeldBytes>>20)
	}
	if err := memory.NeedArray(int64(n)); err != nil {
		return err
	}
	*buf = make([]byte, n)
	return nil
}

// fetch makes n bytes unread, or all that the chunk has left.
func (p *pageReader) fetch(n int) error {
	have := len(p.unread)
	if have >= n || p.next == p.end {
		return nil
	}
	n = int(min(int64(max(n, p.window)), p.left()))
	if err := p.reserve(&p.buf, n); err != nil {
		return err
	}
	copy(p.buf, p.unread)
	if err := readAt(p.file, p.buf[have:n], p.next); err != nil {
		return err
	}
	p.unread, p.next = p.buf[:n], p.next+int64(n-have)
	return nil
}

// page returns the next page as it is stored. Its bytes last until the next call.
func (p *pageReader) page() (pageHeader, []byte, error) {
	h, err := p.header()
	switch {
	case err != nil:
		return h, nil, fmt.Errorf("a page header: %w", err)
	case int64(h.size) > p.left():
		return h, nil, errShort
	case max(h.size, h.plainSize) > maxPageBytes:
		return h, nil, fmt.Errorf("a page is over the limit of %d MiB", maxPageBytes>>20)
	}
	if err := p.fetch(h.size); err != nil {
		return h, nil, err
	}
	data := p.unread[:h.size]
	p.unread = p.unread[h.size:]
	if h.hasCRC && crc32.ChecksumIEEE(data) != h.crc {
		return h, nil, errors.New("a page is damaged: its checksum is wrong")
	}
	return h, data, nil
}

// header tries ever more bytes, because statistics can make a header of any length.
func (p *pageReader) header() (pageHeader, error) {
	for want := 256; ; want = 2 * len(p.unread) {
		if err := p.fetch(want); err != nil {
			return pageHeader{}, err
		}
		h, n, err := parsePageHeader(p.unread)
		if err == nil {
			p.unread = p.unread[n:]
		}
		if !errors.Is(err, errShort) || p.next == p.end || len(p.unread) > maxHeaderBytes {
			return h, err
		}
	}
}
