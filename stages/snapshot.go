package stages

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/ingest/attributes"
)

// A Snapshot is one state of the graph. It never changes, so queries run on it side by side.
type Snapshot struct {
	graph  *graph.Graph
	model  Model
	topics formats.Topics
	epoch  int64
	index  *Index // or nil
	open   autos  // those that are still to be chosen
	facts  *facts
	tails  *reversal

	renumbered *renumbering // nil until ids are freed
	release    func() error // frees the memory that the snapshot was read from; nil for none
}

// Epoch numbers a Supergraph's snapshots, from 1.
func (s *Snapshot) Epoch() int64 { return s.epoch }

// Topics names the graph's topics. The caller must not change them.
func (s *Snapshot) Topics() formats.Topics { return s.topics }

// Model returns the settings under which the graph was built, with the values that auto chose.
func (s *Snapshot) Model() Model {
	m := s.model
	m.TopicNames = slices.Clone(m.TopicNames)
	return m
}

// Now is the time to which the weights have faded. It is zero with no half-life, or before any event has had a time.
func (s *Snapshot) Now() time.Time { return s.graph.Now() }

// Edges is the number of edges, those of deleted vertices included.
func (s *Snapshot) Edges() int {
	if s.model.Undirected {
		return s.graph.Arcs() / 2
	}
	return s.graph.Arcs()
}

// Vertices is the number of vertices that events have named, less those whose ids were freed after they faded away.
func (s *Snapshot) Vertices() int { return s.graph.Vertices() }

// Fingerprint is a digest of the graph, its topics and the settings that decide answers. For a
// first snapshot it does not depend on the order or the format of the events. It reads the whole graph.
func (s *Snapshot) Fingerprint() string { return s.fingerprint(s.graph.WriteTo) }

// DenseFingerprint is the Fingerprint that an index of format 1 or 2 records. It differs if few edges or
// vertices have some topic, and it takes time for every weight, however many are zero.
func (s *Snapshot) DenseFingerprint() string { return s.fingerprint(s.graph.WriteDenseTo) }

func (s *Snapshot) fingerprint(writeGraph func(io.Writer) (int64, error)) string {
	h := sha256.New()
	m := s.model
	// Writes to a hash do not fail.
	_, _ = fmt.Fprintf(h, "%q %s %g %g %s %d\n", s.topics.Names, m.Probability, m.Scale, m.Alpha, m.Diffusion, m.MaxHops)
	if m.spreadsByWeight() {
		_, _ = fmt.Fprintln(h, m.Spread)
	}
	_, _ = writeGraph(h)
	return hex.EncodeToString(h.Sum(nil))
}

// snapshotHeader is stored as JSON after its 8-byte length, padded to 8 bytes, before the graph.
type snapshotHeader struct {
	Version       int      `json:"version"`
	Epoch         int64    `json:"epoch"`
	Model         Model    `json:"model"`
	Topics        []string `json:"topics"`
	TopicsOrdered bool     `json:"topics_ordered"`
	Open          autos    `json:"open,omitzero"`

	Attributes *attributes.Table `json:"attributes,omitempty"`
}

// Version 2 has settings and attributes that a reader of version 1 would pass over, and so answer wrongly. A snapshot
// that uses none of them is written as version 1.
const snapshotVersion = 2

func (m Model) snapshotVersion() int {
	if m.AutoScale || m.AutoAlpha || m.spreadsByWeight() || m.NormalizeVertices || m.HalfLife > 0 || !m.AsOf.IsZero() {
		return snapshotVersion
	}
	return 1
}

// WriteTo writes the snapshot, with its attributes, for LoadSnapshot. It adds no checksum.
func (s *Snapshot) WriteTo(w io.Writer) (int64, error) {
	h := snapshotHeader{s.model.snapshotVersion(), s.epoch, s.model, s.topics.Names, s.topics.Ordered, s.open, s.facts.table}
	if h.Attributes != nil {
		h.Version = snapshotVersion
	}
	header, err := json.Marshal(h)
	if err != nil {
		return 0, err
	}
	header = append(header, bytes.Repeat([]byte(" "), -len(header)&7)...)
	n, err := w.Write(append(binary.LittleEndian.AppendUint64(nil, uint64(len(header))), header...))
	if err != nil {
		return int64(n), err
	}
	rest, err := s.graph.WriteTo(w)
	return int64(n) + rest, err
}

// LoadSnapshot reads what WriteTo wrote. The snapshot uses data's memory, which must not change.
// Damage cannot crash it, but only a checksum of the caller's can show that the weights are intact.
func LoadSnapshot(data []byte) (*Snapshot, error) {
	if len(data) < 8 || binary.LittleEndian.Uint64(data) > uint64(len(data)-8) {
		return nil, errors.New("the snapshot is cut short")
	}
	end := 8 + binary.LittleEndian.Uint64(data)
	var h snapshotHeader
	if err := json.Unmarshal(data[8:end], &h); err != nil {
		return nil, fmt.Errorf("the snapshot's header is damaged: %w", err)
	}
	if h.Version < 1 || h.Version > snapshotVersion {
		return nil, fmt.Errorf("the snapshot has format version %d, and this program reads versions up to %d", h.Version, snapshotVersion)
	}
	if err := h.Model.Validate(); err != nil {
		return nil, fmt.Errorf("the snapshot's header is damaged: %w", err)
	}
	g, err := graph.Decode(data[end:])
	if err != nil {
		return nil, err
	}
	if g.Topics() != len(h.Topics) {
		return nil, errors.New("the snapshot's topics do not match its graph")
	}
	return &Snapshot{graph: g, model: h.Model, topics: formats.Topics{Names: h.Topics, Ordered: h.TopicsOrdered}, epoch: h.Epoch, open: h.Open,
		facts: newFacts(g, h.Attributes), tails: new(reversal)}, nil
}
