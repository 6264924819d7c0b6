package state

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tamics/tamics/internal/kafka"
	"github.com/tamics/tamics/internal/storage/blob"
	"github.com/tamics/tamics/stages"
)

const (
	checkpointPrefix = "checkpoint-"
	checkpointsKept  = 2 // the older stands in for a newest one that is damaged
)

// A Checkpoint is a graph with the offsets that made it: all events before them, and none after.
type Checkpoint struct {
	Graph *stages.Snapshot `json:"-"`
	// Lineage names a graph from its first checkpoint on, so that marks made for another are not used.
	Lineage string `json:"lineage"`
	// Offsets holds, for each role and topic, the next offset of each partition.
	Offsets map[string][]int64 `json:"offsets"`
	// Digests identifies, in the same order, the last record that was read from each partition.
	Digests map[string][]kafka.Digest `json:"digests,omitempty"`
	// Trimmed holds, in the same order, how many offsets retention had removed before the first reading.
	Trimmed map[string][]int64 `json:"trimmed,omitempty"`
	// Readings holds, for each role and topic, the settings under which its messages were read.
	Readings map[string]string `json:"readings,omitempty"`
	// Losses are warnings about events that compaction may have kept from the graph.
	Losses []string `json:"losses,omitempty"`
	// Changes counts the edges that events have changed, over all the graph's life.
	Changes float64 `json:"changes,omitempty"`
	Index   *Index  `json:"index,omitempty"`
}

// An Index is that of a checkpoint's graph, or of an earlier snapshot of it. It shares the graph's
// file, because it is only right for that numbering of the vertices.
type Index struct {
	*stages.Index `json:"-"`
	Settings      string    `json:"settings"`
	Changes       float64   `json:"changes"` // as of the snapshot that it was built on
	Time          time.Time `json:"time"`
	Now           time.Time `json:"now,omitzero"` // to which that snapshot's weights had faded
}

// checkpointHeader says where the graph begins: after the index, if there is one, and its padding.
type checkpointHeader struct {
	Checkpoint
	IndexBytes uint64 `json:"index_bytes,omitempty"`
}

// padding is the number of bytes from n to the next multiple of alignment.
func padding(n int) int { return -n & (alignment - 1) }

func (d *Dir) checkpointPath(number uint64) string {
	return filepath.Join(d.path, fmt.Sprintf("%s%012d", checkpointPrefix, number))
}

// checkpoints lists the numbers of the checkpoints, newest first.
func (d *Dir) checkpoints() ([]uint64, error) {
	entries, err := os.ReadDir(d.path)
	var numbers []uint64
	for _, e := range entries {
		if digits, ok := strings.CutPrefix(e.Name(), checkpointPrefix); ok {
			if number, err := strconv.ParseUint(digits, 10, 63); err == nil {
				numbers = append(numbers, number)
			}
		}
	}
	slices.Sort(numbers)
	slices.Reverse(numbers)
	return numbers, err
}

// SaveCheckpoint adds a checkpoint, atomically, and removes all but it and the one before.
func (d *Dir) SaveCheckpoint(c Checkpoint) error {
	older, err := d.checkpoints()
	if err != nil {
		return err
	}
	number := uint64(1)
	if len(older) > 0 {
		number = older[0] + 1
	}
	var index bytes.Buffer
	if c.Index != nil {
		if _, err := c.Index.WriteTo(&index); err != nil {
			return err
		}
	}
	err = writeSealed(d.checkpointPath(number), checkpointMagic, checkpointHeader{c, uint64(index.Len())}, func(w io.Writer) error {
		if _, err := w.Write(append(index.Bytes(), make([]byte, padding(index.Len()))...)); err != nil {
			return err
		}
		_, err := c.Graph.WriteTo(w)
		return err
	})
	if err != nil {
		return fmt.Errorf("writing a checkpoint: %w", err)
	}
	for _, old := range older[min(len(older), checkpointsKept-1):] {
		err = errors.Join(err, os.Remove(d.checkpointPath(old)))
	}
	return err
}

// LoadCheckpoint returns the newest sound checkpoint. Its Graph is nil if none was ever written.
// If all are damaged it fails, since the topics may no longer hold what the graph was made of.
func (d *Dir) LoadCheckpoint() (Checkpoint, error) {
	numbers, err := d.checkpoints()
	if err != nil {
		return Checkpoint{}, err
	}
	var damage error
	for i, number := range numbers {
		c, err := readCheckpoint(d.checkpointPath(number))
		if errors.Is(err, errDamaged) {
			damage = errors.Join(damage, err)
			continue
		} else if err != nil {
			return Checkpoint{}, err
		}
		if damage != nil {
			d.log.Warn("a checkpoint is damaged; falling back to the one before", "error", damage.Error())
		}
		for _, bad := range numbers[:i] { // or the next save would keep it, and remove the sound one
			err = errors.Join(err, os.Rename(d.checkpointPath(bad), d.checkpointPath(bad)+".damaged"))
		}
		return c, err
	}
	if damage != nil {
		return Checkpoint{}, fmt.Errorf("no checkpoint can be read; remove them to build the graph again from its sources: %w", damage)
	}
	return Checkpoint{}, nil
}

func readCheckpoint(path string) (Checkpoint, error) {
	data, err := blob.ReadFile(context.Background(), path)
	if err != nil {
		return Checkpoint{}, err
	}
	c, err := decodeCheckpoint(data)
	if err != nil {
		return Checkpoint{}, fmt.Errorf("%s: %w", path, err)
	}
	return c, nil
}

func decodeCheckpoint(data []byte) (Checkpoint, error) {
	var h checkpointHeader
	body, err := unseal(data, checkpointMagic, &h)
	if err != nil {
		return Checkpoint{}, err
	}
	n := int(min(h.IndexBytes, uint64(len(body))))
	if h.Graph, err = stages.LoadSnapshot(body[min(n+padding(n), len(body)):]); err != nil {
		return Checkpoint{}, err // the file is intact, so another release wrote it
	}
	if h.Index != nil {
		if h.Index.Index, err = stages.LoadIndex(body[:n], h.Graph); err != nil {
			h.Index = nil // it can be built again
		}
	}
	if h.Offsets == nil {
		h.Offsets = map[string][]int64{}
	}
	return h.Checkpoint, nil
}
