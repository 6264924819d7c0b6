package state

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tamics/tamics/stages"
)

const (
	checkpointPrefix = "checkpoint-"
	checkpointsKept  = 2
)

// A Checkpoint is a graph with the offsets that made it: all events before them, and none after.
type Checkpoint struct {
	Graph *stages.Snapshot `json:"-"`
	// Lineage names a graph from its first checkpoint on, so that marks made for another are not used.
	Lineage string `json:"lineage"`
	// Offsets holds, for each role and topic, the next offset of each partition.
	Offsets map[string][]int64 `json:"offsets"`
}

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
	err = writeSealed(d.checkpointPath(number), checkpointMagic, c, func(w io.Writer) error {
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
	var c Checkpoint
	body, err := readSealed(path, checkpointMagic, &c)
	if err != nil {
		return Checkpoint{}, err
	}
	if c.Graph, err = stages.LoadSnapshot(body); err != nil {
		return Checkpoint{}, fmt.Errorf("%s: %w", path, err) // intact, so another release wrote it
	}
	return c, nil
}
