//go:build unix

package indexdir

import (
	"context"
	"os"

	"golang.org/x/sys/unix"

	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/storage/blob"
)

// mapFile falls back on reading, for an empty file or a file system that cannot map.
func mapFile(path string) (data []byte, release func() error, err error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err != nil {
		return nil, nil, err
	}
	if data, err = unix.Mmap(int(f.Fd()), 0, int(info.Size()), unix.PROT_READ, unix.MAP_SHARED); err == nil {
		memory.Room() // which sees the addresses that the file has taken
		return data, func() error { return unix.Munmap(data) }, nil
	}
	data, err = blob.ReadFile(context.Background(), path)
	return data, releaseNothing, err
}
