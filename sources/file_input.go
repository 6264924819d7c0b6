package sources

import (
	"context"
	"io"
	"os"
	"sync/atomic"
)

// An input is an open file or a pipe. It counts what is read, and stops when ctx ends.
type input struct {
	ctx    context.Context
	stream io.Reader
	at     io.ReaderAt // nil for a pipe
	size   int64
	done   atomic.Int64
	buf    []byte
	err    error // sticks, so that looking ahead cannot swallow it
}

func (in *input) Read(p []byte) (n int, err error) {
	if in.err == nil {
		in.err = in.ctx.Err()
	}
	switch {
	case in.err != nil:
	case in.at == nil:
		n, in.err = in.readPipe(p)
	default:
		n, in.err = in.stream.Read(p)
	}
	in.done.Add(int64(n))
	return n, in.err
}

// readPipe waits in another goroutine, with a buffer of its own, since a read cannot be called off.
func (in *input) readPipe(p []byte) (int, error) {
	if in.buf == nil {
		in.buf = make([]byte, 256<<10)
	}
	var n int
	buf, result := in.buf[:min(len(p), len(in.buf))], make(chan error, 1)
	go func() {
		var err error
		n, err = in.stream.Read(buf)
		result <- err
	}()
	select {
	case err := <-result:
		return copy(p, buf[:n]), err
	case <-in.ctx.Done():
		return 0, in.ctx.Err()
	}
}

func (in *input) ReadAt(p []byte, off int64) (int, error) {
	n, err := in.at.ReadAt(p, off)
	in.done.Add(int64(n))
	return n, err
}

// spool copies r to a temporary file, for a format that cannot be read from front to back.
func spool(r io.Reader) (file *io.SectionReader, remove func(), err error) {
	f, err := os.CreateTemp("", "tamics-*")
	if err != nil {
		return nil, nil, err
	}
	unlinked := os.Remove(f.Name()) == nil // then even a killed run leaves nothing; Windows refuses
	remove = func() {
		if _ = f.Close(); !unlinked {
			_ = os.Remove(f.Name())
		}
	}
	size, err := io.Copy(f, r)
	if err != nil {
		remove()
		return nil, nil, err
	}
	return io.NewSectionReader(f, 0, size), remove, nil
}
