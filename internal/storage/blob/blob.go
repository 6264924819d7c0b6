// Package blob reads and writes files by path, on the local disk or, for s3:// URLs, in S3.
// A missing file is always an error that matches fs.ErrNotExist, and a refusal one that matches fs.ErrPermission.
package blob

import (
	"bytes"
	"context"
	"io"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/tamics/tamics/internal/memory"
)

// Parallel is how many requests a reader of many small files keeps under way. At 25 ms each, 16 fetch
// 640 files a second, well within what S3 allows for one prefix.
const Parallel = 16

// Info describes a file or a folder. In S3, a folder is a prefix that some key has.
type Info struct {
	Path string
	Size int64
	Dir  bool
	Link bool // ReadDir found a symbolic link; the other fields describe what it leads to
}

// A Reader is an open file. ReadAt may be called from several goroutines.
type Reader interface {
	io.Reader
	io.ReaderAt
	io.Closer
	// Size is -1 for a pipe or a device, which only Read can read.
	Size() int64
}

// A Writer is a new file that no reader sees before Commit.
type Writer interface {
	io.Writer
	// Commit makes the file durable and gives it its name, replacing any file of that name.
	Commit() error
	// Close discards the file, unless it was committed. It may be called twice.
	Close() error
}

type store interface {
	stat(ctx context.Context, p string) (Info, error)
	readDir(ctx context.Context, p string, most int) ([]Info, error)
	open(ctx context.Context, p string) (Reader, error)
	openExpecting(ctx context.Context, p string, size int64) (Reader, error)
	create(ctx context.Context, p string) (Writer, error)
	remove(ctx context.Context, p string) error
}

func storeOf(p string) store {
	if IsS3(p) {
		return s3Store{}
	}
	return localStore{}
}

// IsS3 reports whether p is an s3:// URL, or one of Hadoop's spellings of it.
func IsS3(p string) bool {
	scheme, _, ok := strings.Cut(p, "://")
	return ok && (scheme == "s3" || scheme == "s3a" || scheme == "s3n")
}

// Join is filepath.Join for paths and URLs.
func Join(dir string, names ...string) string {
	if IsS3(dir) {
		return strings.TrimSuffix(strings.TrimRight(dir, "/")+"/"+path.Join(names...), "/")
	}
	return filepath.Join(append([]string{dir}, names...)...)
}

// Base is filepath.Base for paths and URLs.
func Base(p string) string {
	if IsS3(p) {
		return path.Base(p)
	}
	return filepath.Base(p)
}

// Dir is filepath.Dir for paths and URLs. A bucket is its own parent.
func Dir(p string) string {
	if !IsS3(p) {
		return filepath.Dir(p)
	}
	if i := strings.LastIndexByte(p, '/'); i > strings.Index(p, "://")+2 {
		return p[:i]
	}
	return p
}

// Stat describes p. It follows symbolic links.
func Stat(ctx context.Context, p string) (Info, error) { return storeOf(p).stat(ctx, p) }

// ReadDir lists what is directly in a folder, hidden files too, in byte order of the names.
func ReadDir(ctx context.Context, dir string) ([]Info, error) {
	entries, err := storeOf(dir).readDir(ctx, dir, 0)
	slices.SortFunc(entries, func(a, b Info) int { return strings.Compare(a.Path, b.Path) })
	return entries, err
}

// PeekEntries is how many entries one page of a listing in S3 has.
const PeekEntries = 1000

// Peek is ReadDir for a folder's first entries, at the cost of one request. They come in any order.
func Peek(ctx context.Context, dir string) ([]Info, error) {
	return storeOf(dir).readDir(ctx, dir, PeekEntries)
}

// Open opens a file. Reads from S3 end with ctx, and fail if the object is replaced meanwhile.
func Open(ctx context.Context, p string) (Reader, error) { return storeOf(p).open(ctx, p) }

// Create begins a file, and makes its folder if need be. An upload to S3 happens in Commit, under ctx.
func Create(ctx context.Context, p string) (Writer, error) { return storeOf(p).create(ctx, p) }

// Remove deletes a file or an empty folder. A missing one is not an error.
func Remove(ctx context.Context, p string) error { return storeOf(p).remove(ctx, p) }

// SmallObject is the size up to which one request to S3 for a whole object beats several for its parts.
const SmallObject = 8 << 20

// OpenForRanges is Open for a file of which most will be read, in pieces. A small object in S3 is
// fetched whole, at once. The size is as for ReadExpecting.
func OpenForRanges(ctx context.Context, p string, size int64) (Reader, error) {
	if !IsS3(p) || size > SmallObject {
		return Open(ctx, p)
	}
	r, err := storeOf(p).openExpecting(ctx, p, size)
	if err != nil || r.Size() > SmallObject {
		return r, err
	}
	data, err := readAll(r)
	return inMemory{bytes.NewReader(data)}, err
}

type inMemory struct{ *bytes.Reader }

func (inMemory) Close() error { return nil }

// ReadFile returns a whole file.
func ReadFile(ctx context.Context, p string) ([]byte, error) { return ReadExpecting(ctx, p, 0) }

// ReadExpecting is ReadFile for a file whose size a listing or a log gave. If that size is right, it
// saves a request to S3. If it is wrong, the file is still read as it is.
func ReadExpecting(ctx context.Context, p string, size int64) ([]byte, error) {
	r, err := storeOf(p).openExpecting(ctx, p, size)
	if err != nil {
		return nil, err
	}
	return readAll(r)
}

// readAll also closes r.
func readAll(r Reader) (_ []byte, err error) {
	defer memory.Recover(&err)
	defer func() { _ = r.Close() }()
	if r.Size() < 0 {
		return io.ReadAll(r)
	}
	data := memory.Make[byte](int(r.Size()))
	if _, err := io.ReadFull(r, data); err != nil {
		return nil, err
	}
	return data, nil
}

// WriteFile creates or replaces a whole file, atomically.
func WriteFile(ctx context.Context, p string, data []byte) error {
	w, err := Create(ctx, p)
	if err != nil {
		return err
	}
	defer func() { _ = w.Close() }()
	if _, err := w.Write(data); err != nil {
		return err
	}
	return w.Commit()
}
