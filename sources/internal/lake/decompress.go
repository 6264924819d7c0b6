package lake

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

// Real edge lists shrink 3 to 30 times. Past these limits a file is taken for a decompression bomb.
const (
	freeBytes     = 64 << 20
	maxRatio      = 500
	maxZstdWindow = 128 << 20
)

// Decompress returns what r holds, which is r itself unless it begins as gzip or zstd.
func Decompress(r *bufio.Reader) (plain *bufio.Reader, release func(), err error) {
	b := head(r)
	d := &decompressor{stored: counter{r: r}}
	switch {
	case bytes.HasPrefix(b, []byte("\x1f\x8b")):
		d.name, release = "gzip", func() {}
		d.plain.r, err = gzip.NewReader(bufio.NewReaderSize(&d.stored, 64<<10))
	case bytes.HasPrefix(b, []byte("\x28\xb5\x2f\xfd")), len(b) > 3 && b[0]&0xf0 == 0x50 && string(b[1:4]) == "\x2a\x4d\x18":
		var z *zstd.Decoder
		z, err = zstd.NewReader(&d.stored, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxZstdWindow))
		d.name, d.plain.r, release = "zstd", z, z.Close
	default:
		return r, func() {}, nil
	}
	if err != nil {
		return nil, nil, d.explain(err)
	}
	return bufio.NewReader(d), release, nil
}

type counter struct {
	r   io.Reader
	n   int64
	err error
}

func (c *counter) Read(p []byte) (n int, err error) {
	n, c.err = c.r.Read(p)
	c.n += int64(n)
	return n, c.err
}

type decompressor struct {
	name          string
	stored, plain counter
	err           error // sticks, so that looking ahead cannot swallow it
}

func (d *decompressor) Read(p []byte) (int, error) {
	if d.err != nil {
		return 0, d.err
	}
	n, err := d.plain.Read(p)
	switch {
	case d.plain.n > freeBytes+maxRatio*d.stored.n:
		d.err = fmt.Errorf("the %s data grows by more than the limit of %d times; decompress it first if that is right", d.name, maxRatio)
	case err == io.EOF: //nolint:errorlint // only the bare one is a proper end
		d.err = err
	case err != nil:
		d.err = d.explain(err)
	}
	return n, d.err
}

// explain never returns an end-of-file error, which a reader could take for the end of the data.
func (d *decompressor) explain(err error) error {
	switch {
	case d.stored.err != nil && !errors.Is(d.stored.err, io.EOF):
		return d.stored.err
	case errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, io.EOF):
		return fmt.Errorf("the %s data is cut short", d.name)
	case errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("the zstd window is over the limit of %d MiB", maxZstdWindow>>20)
	}
	return fmt.Errorf("the %s data is damaged: %w", d.name, err)
}
