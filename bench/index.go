package main

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/tamics/tamics/stages"
)

// The sizes that tamics index has by default, and that the targets are for.
var (
	fullVectors = stages.DefaultIndexOptions().Vectors
	fullCells   = stages.DefaultIndexOptions().Cells
)

// An index is a built one, with what it cost.
type index struct {
	logged
	Peak        float64 `json:"peak"`
	ProcessorMS float64 `json:"processor_ms"` // of the whole command

	Vectors     float64 `json:"vectors"`
	GraphBytes  float64 `json:"graph_bytes"`
	IndexBytes  float64 `json:"index_bytes"` // both indexes, without the graph
	TIEBytes    float64 `json:"tie_bytes"`
	FolderBytes float64 `json:"folder_bytes"`

	dir string
}

// buildMS leaves out loading the graph and publishing the folder.
func (x index) buildMS() float64 { return x.PrepareMS + x.TUCMS + x.TIEMS + x.ProbeMS + x.TailsMS }

func (x index) asking(mode string, threads int) asking {
	return asking{graph: []string{"--index", x.dir}, mode: mode, threads: threads}
}

// index builds an index, unless the same program has left the same one in the work folder.
// There is no query log, so no query that is asked later has helped to choose the vectors.
func (b *bench) index(w workload, vectors, cells, threads int) (index, error) {
	args := slices.Concat([]string{"index", "--vectors", strconv.Itoa(vectors), "--cells", strconv.Itoa(cells)}, w.flags())
	key := sha256.Sum256(fmt.Append(nil, b.version, args, threads, modified(w.edges()), modified(w.vertices())))
	dir := b.path("index-%s-%.4x", w.name, key[:])
	if kept, err := readLines[index](dir + ".json"); err == nil && len(kept) == 1 && exists(dir) {
		kept[0].dir = dir
		return kept[0], nil
	}
	// A build that resumed would seem faster than it is.
	if err := os.RemoveAll(dir); err != nil {
		return index{}, err
	}
	r, err := b.tamics(nil, threads, append(args, "--out", dir)...)
	if err != nil {
		return index{}, err
	}
	x := index{logged: r.logged, ProcessorMS: r.cpuMS, dir: dir}
	if r.peak > 0 { // JSON cannot hold an unknown one
		x.Peak = r.peak
	}
	if err := b.inspect(&x); err != nil {
		return x, err
	}
	record, err := json.Marshal(x)
	if err != nil {
		return x, err
	}
	return x, os.WriteFile(dir+".json", record, 0o644)
}

// modified is when a file last changed, or 0 if there is none.
func modified(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.ModTime().UnixNano()
}

// inspect fills in the sizes.
func (b *bench) inspect(x *index) error {
	// No vertex has such degrees, which spares the search for each topic's cores.
	o, err := b.execute(nil, b.program, "inspect", x.dir, "--format", "json", "-k", "10000", "-l", "10000")
	if err != nil {
		return err
	}
	if err := json.Unmarshal(o.stdout, &struct{ Index *index }{x}); err != nil || x.IndexBytes == 0 {
		return fmt.Errorf("tamics inspect gave no sizes for %s: %s", x.dir, o.stdout)
	}
	return filepath.Walk(x.dir, func(_ string, info os.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			x.FolderBytes += float64(info.Size())
		}
		return err
	})
}
