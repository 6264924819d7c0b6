// Package indexdir keeps an index in a folder, local or in S3: a graph file, an index file, and a
// manifest that names them with their checksums. Writing the manifest publishes all at once.
package indexdir

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"regexp"

	"github.com/tamics/tamics/internal/storage/blob"
)

const (
	manifestName = "tamics-index.json"
	// New indexes are written with version. Every one from firstVersion on is read.
	firstVersion = 1
	version      = 3
)

var (
	// ErrAbsent is wrapped in the error for a folder with no manifest.
	ErrAbsent = errors.New("there is no index")
	// ErrDamaged is wrapped in the error for a file that is not as it was written.
	ErrDamaged = errors.New("is damaged")

	castagnoli = crc32.MakeTable(crc32.Castagnoli)
	fileName   = regexp.MustCompile(`^(graph|index)-[0-9a-f]{8}\.bin$`)
)

// A Manifest describes a published index.
type Manifest struct {
	Version     int    `json:"version"`
	Fingerprint string `json:"fingerprint"` // of the graph and its model
	Recipe      string `json:"recipe"`      // the options of the build
	Graph       File   `json:"graph"`
	Index       File   `json:"index"`
}

// A File is one that a manifest names.
type File struct {
	Name   string `json:"name"`
	Bytes  int64  `json:"bytes"`
	CRC32C uint32 `json:"crc32c"`
}

// A Dir is the path or URL of a folder.
type Dir string

func (d Dir) path(names ...string) string { return blob.Join(string(d), names...) }

// Damaged returns the error for a fault in the index.
func (d Dir) Damaged(cause error) error {
	return fmt.Errorf("the index in %s %w: %w; build it again with tamics index", d, ErrDamaged, cause)
}

// mayBeMissing knows the refusal that S3 gives for a missing key to a role that may not list. Such a role can still build an index.
func (d Dir) mayBeMissing(err error) bool {
	return blob.IsS3(string(d)) && errors.Is(err, fs.ErrPermission)
}

// Manifest reads the manifest.
func (d Dir) Manifest(ctx context.Context) (m Manifest, err error) {
	data, err := blob.ReadFile(ctx, d.path(manifestName))
	if errors.Is(err, fs.ErrNotExist) {
		if parts, _ := blob.ReadDir(ctx, d.path(partsName)); len(parts) > 0 {
			return m, fmt.Errorf("%w in %s yet, only parts of one: run the same tamics index again, with --merge after shards", ErrAbsent, d)
		}
		return m, fmt.Errorf("%w in %s (it has no %s); tamics index builds one", ErrAbsent, d, manifestName)
	} else if d.mayBeMissing(err) {
		return m, fmt.Errorf("%w in %s that may be read: %w", ErrAbsent, d, err)
	} else if err != nil {
		return m, err
	}
	// A later version may give the other keys other types, so its number comes first.
	switch err := json.Unmarshal(data, &m); {
	case m.Version > version:
		return m, fmt.Errorf("the index in %s has format version %d, which needs a newer tamics; this one reads up to version %d", d, m.Version, version)
	case err != nil:
		return m, d.Damaged(fmt.Errorf("%s: %w", manifestName, err))
	case m.Version < firstVersion || !fileName.MatchString(m.Graph.Name) || !fileName.MatchString(m.Index.Name):
		return m, d.Damaged(fmt.Errorf("%s lacks its version or its files", manifestName))
	}
	return m, nil
}

// Read returns a file's bytes, once their checksum is verified. They must not be changed. A local
// file is mapped until release is called, which must happen at most once.
func (d Dir) Read(ctx context.Context, f File) (data []byte, release func() error, err error) {
	release = releaseNothing
	if blob.IsS3(string(d)) {
		data, err = blob.ReadFile(ctx, d.path(f.Name))
	} else {
		data, release, err = mapFile(d.path(f.Name))
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil, d.Damaged(fmt.Errorf("%s is missing", f.Name))
	case err != nil:
		return nil, nil, err
	case int64(len(data)) != f.Bytes:
		err = fmt.Errorf("%s has %d bytes, not %d", f.Name, len(data), f.Bytes)
	case crc32.Checksum(data, castagnoli) != f.CRC32C:
		err = fmt.Errorf("%s fails its checksum", f.Name)
	default:
		return data, release, nil
	}
	return nil, nil, errors.Join(d.Damaged(err), release())
}

func releaseNothing() error { return nil }

// Publish replaces the folder's index. A reader finds the old one or the new, whenever this stops.
// It then removes the old files and the parts, and no other file.
func (d Dir) Publish(ctx context.Context, fingerprint, recipe string, graph, index io.WriterTo) (m Manifest, err error) {
	old, oldErr := d.Manifest(ctx)
	m = Manifest{Version: version, Fingerprint: fingerprint, Recipe: recipe}
	if m.Graph, err = d.write(ctx, "graph", graph); err != nil {
		return m, err
	}
	if m.Index, err = d.write(ctx, "index", index); err != nil {
		return m, err
	}
	text, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return m, err
	}
	if err := blob.WriteFile(ctx, d.path(manifestName), append(text, '\n')); err != nil {
		return m, err
	}
	for _, f := range []File{old.Graph, old.Index} {
		if oldErr == nil && f.Name != m.Graph.Name && f.Name != m.Index.Name {
			_ = blob.Remove(ctx, d.path(f.Name)) // what stays only takes room
		}
	}
	d.Sweep(ctx)
	return m, nil
}

// write names a file by its checksum, so that it never takes the place of a different one in use.
func (d Dir) write(ctx context.Context, role string, content io.WriterTo) (f File, err error) {
	sum := crc32.New(castagnoli)
	if f.Bytes, err = content.WriteTo(sum); err != nil {
		return f, err
	}
	f.CRC32C = sum.Sum32()
	f.Name = fmt.Sprintf("%s-%08x.bin", role, f.CRC32C)
	w, err := blob.Create(ctx, d.path(f.Name))
	if err != nil {
		return f, err
	}
	defer func() { err = errors.Join(err, w.Close()) }()
	buffered := bufio.NewWriterSize(w, 1<<20)
	if _, err := content.WriteTo(buffered); err != nil {
		return f, err
	}
	if err := buffered.Flush(); err != nil {
		return f, err
	}
	return f, w.Commit()
}
