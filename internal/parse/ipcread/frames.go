package ipcread

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/apache/arrow/go/v15/arrow/ipc"
	"github.com/apache/arrow/go/v15/arrow/memory"

	room "github.com/tamics/tamics/internal/memory"
)

const continuation = 0xFFFFFFFF

// frames cuts the input into checked messages for the library, and is its allocator. Memory
// follows the bytes that have really arrived, never a length that the input claims.
type frames struct {
	next     func() (meta []byte, body io.Reader, err error) // io.EOF at a proper end
	limit    int64
	body     []byte // reused: the library copies out of it
	widening widening
	arrived  int64
	room     int64 // what the library may still allocate for this message
	used     int64 // and what it has
	err      error // ours, which the library would reword or take for the end
}

func (*frames) Retain()     {}
func (*frames) Release()    {}
func (*frames) Free([]byte) {}

func (f *frames) Allocate(size int) []byte {
	if size < 0 || int64(size) > f.room {
		if f.err = errDamaged; f.used+int64(size) > f.limit {
			f.err = f.tooLarge()
		}
		panic(f.err)
	}
	if err := room.NeedArray(int64(size)); err != nil {
		f.err = err
		panic(err)
	}
	f.room, f.used = f.room-int64(size), f.used+int64(size)
	return make([]byte, size)
}

func (f *frames) Reallocate(size int, b []byte) []byte {
	grown := f.Allocate(size)
	copy(grown, b)
	return grown
}

func (f *frames) tooLarge() error {
	return fmt.Errorf("a record batch is over the limit of %d MiB; write smaller batches", f.limit>>20)
}

// Message implements ipc.MessageReader.
func (f *frames) Message() (*ipc.Message, error) {
	m, err := f.message()
	if err != nil && err != io.EOF { //nolint:errorlint // only next's own io.EOF is a proper end
		f.err = err
	}
	return m, err
}

func (f *frames) message() (*ipc.Message, error) {
	meta, body, err := f.next()
	if err != nil {
		return nil, err
	}
	m := root(meta)
	compressed := false
	switch ipc.MessageType(m.byte(messageType)) {
	case ipc.MessageSchema:
		if err = new(schemaCheck).schema(m.child(messageHeader)); err == nil {
			f.widening = disguise(m.child(messageHeader), schemaFields)
		}
	case ipc.MessageDictionaryBatch:
		compressed, err = checkBatch(m.child(messageHeader).child(dictionaryData))
	case ipc.MessageRecordBatch:
		compressed, err = checkBatch(m.child(messageHeader))
	default:
		err = errDamaged
	}
	var size int64
	if pos := m.field(messageBodyLength); pos != 0 {
		size = m.i64(pos)
	}
	switch {
	case err != nil:
		return nil, err
	case size < 0:
		return nil, errDamaged
	case size > f.limit:
		return nil, f.tooLarge()
	}
	if f.body, err = readGrowing(f.body[:0], body, size); err != nil {
		return nil, err
	}
	// Earlier bytes count, because adding to a dictionary copies the whole of it.
	f.arrived += size + int64(len(meta))
	ratio := int64(8)
	if compressed {
		ratio = 1 << 15
	}
	f.room, f.used = min(f.limit, min(f.arrived, f.limit)*ratio+1<<20), 0
	return ipc.NewMessage(memory.NewBufferBytes(m.buf), memory.NewBufferBytes(f.body)), nil
}

// readGrowing appends n bytes to an empty buf, which grows only as they arrive.
func readGrowing(buf []byte, r io.Reader, n int64) ([]byte, error) {
	for int64(len(buf)) < n {
		have := len(buf)
		more := int(min(n-int64(have), int64(max(3*have, cap(buf)-have, 64<<10))))
		if have+more > cap(buf) {
			if err := room.NeedArray(int64(have + more)); err != nil {
				return nil, err
			}
		}
		buf = slices.Grow(buf, more)[:have+more]
		if _, err := io.ReadFull(r, buf[have:]); err != nil {
			return nil, cutShort(err)
		}
	}
	return buf, nil
}

func cutShort(err error) error {
	if err == io.EOF || err == io.ErrUnexpectedEOF { //nolint:errorlint // a wrapped one has its own story
		return errCut
	}
	return err
}

// readMeta reads a message's header from a stream. It returns io.EOF for the end marker.
func readMeta(r io.Reader) ([]byte, error) {
	var word [4]byte
	if _, err := io.ReadFull(r, word[:]); err == io.EOF { //nolint:errorlint // likewise
		return nil, errors.New("the Arrow stream has no end marker: it is cut short, or its writer was not closed")
	} else if err != nil {
		return nil, cutShort(err)
	}
	marked := binary.LittleEndian.Uint32(word[:]) == continuation // Arrow before 0.15 had no mark
	if marked {
		if _, err := io.ReadFull(r, word[:]); err != nil {
			return nil, cutShort(err)
		}
	}
	switch n := binary.LittleEndian.Uint32(word[:]); {
	case n == 0:
		return nil, io.EOF
	case n > maxHeaderBytes && !marked:
		return nil, errors.New("this is not Arrow IPC data")
	case n > maxHeaderBytes:
		return nil, fmt.Errorf("an Arrow message header is over the limit of %d MiB", maxHeaderBytes>>20)
	default:
		return readGrowing(nil, r, int64(n))
	}
}

func streamFrames(r io.Reader, limit int64) *frames {
	return &frames{limit: limit, next: func() ([]byte, io.Reader, error) {
		meta, err := readMeta(r)
		return meta, r, err
	}}
}

// fileFrames goes by the footer, since not every writer leaves a valid stream before it.
func fileFrames(file SizedReaderAt, limit int64) (*frames, error) {
	const tailSize, blockSize = 4 + int64(len(FileMagic)), 24
	end := max(file.Size()-tailSize, 0)
	tail, err := readGrowing(nil, io.NewSectionReader(file, end, tailSize), tailSize)
	if err != nil {
		return nil, err
	}
	size := int64(binary.LittleEndian.Uint32(tail))
	if string(tail[4:]) != FileMagic || size > min(end, maxHeaderBytes) {
		return nil, errors.New("no Arrow footer: the file is cut short or still being written")
	}
	footer, err := readGrowing(nil, io.NewSectionReader(file, end-size, size), size)
	if err != nil {
		return nil, err
	}
	var blocks []int64
	for _, id := range []int{footerDictionaries, footerBlocks} {
		start, n := root(footer).vector(id, blockSize)
		for i := range n {
			blocks = append(blocks, root(footer).i64(start+i*blockSize))
		}
	}
	i := -1
	return &frames{limit: limit, next: func() ([]byte, io.Reader, error) {
		switch i++; {
		case i == 0:
			return schemaMessage(footer), nil, nil
		case i > len(blocks):
			return nil, nil, io.EOF
		case blocks[i-1] < 0 || blocks[i-1] > end:
			return nil, nil, errDamaged
		}
		r := io.NewSectionReader(file, blocks[i-1], end-blocks[i-1])
		meta, err := readMeta(r)
		if errors.Is(err, io.EOF) {
			err = errDamaged
		}
		return meta, r, err
	}}, nil
}
