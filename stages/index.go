package stages

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"weak"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/algo/tie"
	"github.com/tamics/tamics/algo/tuc"
	"github.com/tamics/tamics/internal/flat"
)

// An Index is the TUC-list and the TIE-tree of one snapshot. It never changes.
type Index struct {
	head    indexHead
	built   weak.Pointer[graph.Graph] // weak, so that a stream can let go of old graphs
	list    tuc.List
	vectors [][]float32
	tree    *tie.Tree // nil without vectors
	tables  []tie.Table
	tails   *incoming      // nil before format 3, and with no tree
	excerpt *graph.Excerpt // the arcs among the leaders; nil unless their rows are long
}

// indexVersion is the format that is written. Format 1 lacks the tables' audits and the measured errors,
// and format 2 has a degree sum for every vertex and topic, and no incoming arcs.
const indexVersion = 3

// indexHead is the first array of a stored index, as JSON.
type indexHead struct {
	Version  int      `json:"version"`
	Epoch    int64    `json:"epoch"`
	GraphSum uint32   `json:"graph_crc32c"`
	Topics   []string `json:"topics"`
	Model    Model    `json:"model"`
	Seed     uint64   `json:"seed"`
	LeafSize int      `json:"leaf_size"`
	Cells    int      `json:"cells"`
	KMax     int      `json:"k_max"`
	LMax     int      `json:"l_max"`

	// The rest is absent from format 1.

	Errors    errorTable `json:"errors,omitempty"`
	Numbering uint64     `json:"numbering,omitempty"` // the graph's
	Age       float64    `json:"age,omitempty"`       // the graph's clock, in half-lives

	// Linear says that every arc's probability is its scaled weight, so that the degree sums are exact.
	Linear bool `json:"linear,omitempty"`
}

// measured reports whether the build measured how far the index's figures stray.
func (x *Index) measured() bool { return x.head.Version > 1 }

// Epoch is that of the snapshot that the index was built from.
func (x *Index) Epoch() int64 { return x.head.Epoch }

// WithIndex returns s with an index, which may be nil. It must come from s or from an earlier snapshot
// of the same Supergraph. An earlier one only orders the search: the graph of s decides who is in a
// community. One that cannot be of this graph, such as for other topics, is left out.
func (s *Snapshot) WithIndex(x *Index) *Snapshot {
	with, x := *s, s.renumbered.apply(x, s)
	if with.index = x; x != nil && x.fit(s) != nil {
		with.index = nil
	}
	return &with
}

// Index returns the snapshot's index, or nil.
func (s *Snapshot) Index() *Index { return s.index }

func (x *Index) fit(s *Snapshot) error {
	switch m := x.head.Model; {
	case !slices.Equal(x.head.Topics, s.topics.Names):
		return errors.New("the index was made for other topics")
	case m.link() != s.model.link() || m.spreadLink() != s.model.spreadLink() || m.spread() != s.model.spread() || m.Undirected != s.model.Undirected:
		return errors.New("the index was made for other settings of the graph")
	case x.list.Degrees.Vertices() > s.Vertices() || x.head.Numbering != s.graph.Numbering() || !x.current(s) && x.head.Epoch >= s.epoch:
		return errors.New("the index was made for another graph")
	}
	return nil
}

// current reports whether s has the very graph that x was built from.
func (x *Index) current(s *Snapshot) bool { return x.built.Value() == s.graph }

func checksum(g *graph.Graph) uint32 {
	h := crc32.New(crc32.MakeTable(crc32.Castagnoli))
	_, _ = g.WriteTo(h) // writes to a hash do not fail
	return h.Sum32()
}

// An IndexSummary describes an index.
type IndexSummary struct {
	Version   int    `json:"version"` // of its format
	Epoch     int64  `json:"epoch"`
	Model     Model  `json:"model"`
	Seed      uint64 `json:"seed"`
	Vectors   int    `json:"vectors"`
	LeafSize  int    `json:"leaf_size"`
	Depth     int    `json:"depth"`       // the most vertices stored for a vector
	CellsUpTo int    `json:"cells_up_to"` // the largest k and l in the TUC-list
	Cells     int    `json:"cells"`       // that are stored, not being empty or another's mirror image
	KMax      int    `json:"k_max"`       // the largest k with a core in the supergraph
	LMax      int    `json:"l_max"`

	DegreeBytes int64 `json:"degree_bytes"`
	TUCBytes    int64 `json:"tuc_bytes"`
	TIEBytes    int64 `json:"tie_bytes"`
}

// Summary describes the index.
func (x *Index) Summary() IndexSummary {
	h := x.head
	s := IndexSummary{Version: h.Version, Epoch: h.Epoch, Model: h.Model, Seed: h.Seed, Vectors: len(x.vectors), LeafSize: h.LeafSize,
		CellsUpTo: h.Cells, Cells: x.list.Cells(), KMax: h.KMax, LMax: h.LMax,
		DegreeBytes: x.list.Degrees.Encode().Size(), TUCBytes: x.encodeList().Size(), TIEBytes: x.encodeTree().Size()}
	s.Model.TopicNames = slices.Clone(h.Model.TopicNames)
	for i := range x.tables {
		s.Depth = max(s.Depth, x.tables[i].Len())
	}
	return s
}

func (x *Index) encodeList() (a flat.Arrays) {
	a.AddCount(len(x.list.Rows))
	for _, row := range x.list.Rows {
		a = append(a, row.Encode()...)
	}
	return a
}

func (x *Index) encodeTree() (a flat.Arrays) {
	a.AddCount(len(x.vectors))
	for i, vector := range x.vectors {
		flat.Add(&a, vector)
		a = append(a, x.encodeTable(i)...)
	}
	return a
}

func (x *Index) encodeTable(i int) flat.Arrays {
	if x.head.Version == 1 {
		return x.tables[i].Encode()
	}
	return append(x.tables[i].Encode(), x.tables[i].EncodeChecks()...)
}

func (x *Index) decodeTable(r *flat.Reader, seen []bool) tie.Table {
	table := tie.DecodeTable(r, seen)
	if x.head.Version > 1 {
		table.DecodeChecks(r)
	}
	return table
}

// WriteTo writes the index, without its graph, for LoadIndex. It adds no checksum, and makes many small writes.
func (x *Index) WriteTo(w io.Writer) (written int64, err error) {
	head, err := json.Marshal(x.head)
	if err != nil {
		return 0, err
	}
	var a flat.Arrays
	flat.Add(&a, head)
	a = slices.Concat(a, x.list.Degrees.Encode(), x.encodeList(), x.encodeTree())
	if x.head.Version > 2 {
		a = append(a, x.tails.encode()...)
	}
	for _, piece := range a {
		n, err := w.Write(piece)
		if written += int64(n); err != nil {
			return written, err
		}
	}
	return written, nil
}

// LoadIndex reads what WriteTo wrote, for the snapshot that it was built from or a later one. The
// index uses data's memory, which must not change. Damage cannot crash it, but only a checksum of
// the caller's can show that the scores are intact.
func LoadIndex(data []byte, s *Snapshot) (*Index, error) {
	r, x := flat.NewReader(data), new(Index)
	if err := json.Unmarshal(flat.Next[byte](r), &x.head); err != nil {
		return nil, fmt.Errorf("the index's header is damaged: %w", err)
	}
	if x.head.Version < 1 || x.head.Version > indexVersion {
		return nil, fmt.Errorf("the index has format version %d, and this program reads versions 1 to %d", x.head.Version, indexVersion)
	}
	r.Require(x.head.LeafSize > 0 && x.head.Cells >= 0 && x.head.Errors.valid())
	d := tuc.DecodeDegrees(r, len(x.head.Topics), x.head.Model.Undirected)
	x.list = tuc.List{Degrees: d, Most: x.head.Cells}
	for range r.Count() {
		x.list.Rows = append(x.list.Rows, tuc.DecodeRow(r, d))
	}
	seen := make([]bool, d.Vertices())
	for i := r.Count(); i > 0 && r.OK(); i-- {
		vector := flat.Next[float32](r)
		r.Require(len(vector) == len(x.head.Topics) && tie.IsUnit(vector))
		x.vectors, x.tables = append(x.vectors, vector), append(x.tables, x.decodeTable(r, seen))
	}
	if x.head.Version > 2 {
		x.tails = decodeIncoming(r, d.Vertices())
	}
	if err := r.Close(); err != nil {
		return nil, fmt.Errorf("the index is damaged: %w", err)
	}
	if d.Vertices() == s.Vertices() && x.head.GraphSum == checksum(s.graph) {
		x.built = weak.Make(s.graph)
	}
	if err := x.fit(s); err != nil {
		return nil, err
	}
	x.plant(s)
	return x, nil
}

const (
	// mostLeaders hold the prefix that decides nearly any query, on a graph of many millions of edges.
	mostLeaders = 4096
	// With fewer than leastExcerpted arcs, the leaders' own rows stay in a cache. An excerpt may take excerptBytes.
	leastExcerpted, excerptBytes = 1 << 20, 64 << 20
)

// plant makes the cone tree and the excerpt, which are quicker to build than to check.
func (x *Index) plant(s *Snapshot) {
	if len(x.vectors) == 0 {
		return
	}
	x.tree = tie.NewTree(x.vectors, x.tables, x.head.LeafSize, x.list.Degrees, x.head.Model.spread())
	if !x.current(s) || s.graph.Arcs() < leastExcerpted {
		return
	}
	if leaders := x.tree.Leaders(mostLeaders); arcsFrom(s.graph, leaders) >= leastExcerpted {
		x.excerpt = s.graph.Excerpt(leaders, excerptBytes)
	}
}

func (x *Index) excerptOf(s *Snapshot) *graph.Excerpt {
	if !x.current(s) {
		return nil
	}
	return x.excerpt
}

func arcsFrom(g *graph.Graph, vertices []int32) (arcs int) {
	for _, v := range vertices {
		arcs += len(g.Heads(v))
	}
	return arcs
}
