package stages

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"slices"
	"time"
	"weak"

	"github.com/tamics/tamics/algo/search"
	"github.com/tamics/tamics/algo/tie"
	"github.com/tamics/tamics/algo/tuc"
	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/flat"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/text/printable"
)

// AllCells, as IndexOptions.Cells, covers every k and l that has a core.
const AllCells = -1

// mostVectors is a build of many hours on any graph that needs an index.
const mostVectors = 100_000

// IndexOptions say what index to build. Start from DefaultIndexOptions.
type IndexOptions struct {
	Vectors  int         // in the TIE-tree, or one for each topic if that is more; 0 for no TIE-tree
	LeafSize int         // the most vectors in a leaf
	Cells    int         // the TUC-list covers k and l up to this; 0 for no TUC-list
	Mixes    [][]float64 // of past queries, as Mix.Resolve gives them
	Seed     uint64

	// The index does not depend on the fields below.

	Threads  int                                  // 0 for GOMAXPROCS
	Parts    IndexParts                           // optional
	Progress func(step string, done, total int64) // optional; called from any goroutine
	Log      *slog.Logger                         // optional; gets the times taken, at level Debug
}

// DefaultIndexOptions returns the paper's sizes for the TIE-tree, and cells up to 8.
func DefaultIndexOptions() IndexOptions { return IndexOptions{Vectors: 1000, LeafSize: 5, Cells: 8} }

// Validate reports the first bad option. The message starts with its key.
func (o IndexOptions) Validate() error {
	switch {
	case o.Vectors < 0 || o.Vectors > mostVectors:
		return fmt.Errorf("vectors must be from 1 to %d, or 0 for no TIE-tree, not %d", mostVectors, o.Vectors)
	case o.LeafSize < 1:
		return fmt.Errorf("leaf_size must be at least 1, not %d", o.LeafSize)
	case o.Cells < AllCells:
		return fmt.Errorf("cells must be at least 1, or 0 for no TUC-list, not %d", o.Cells)
	case o.Vectors == 0 && o.Cells == 0:
		return errors.New("vectors and cells are both 0, which leaves nothing to build")
	}
	return nil
}

// BuildIndex builds the index of s, but for the parts that o.Parts already has.
func BuildIndex(ctx context.Context, s *Snapshot, o IndexOptions) (*Index, error) {
	return buildIndex(ctx, s, o, share{0, 1})
}

// BuildIndexShard builds share i of n, counted from 1, into o.Parts.
func BuildIndexShard(ctx context.Context, s *Snapshot, o IndexOptions, i, n int) error {
	if i < 1 || i > n || o.Parts == nil {
		return fmt.Errorf("shard %d/%d needs a number from 1 to %d, and a place for its parts", i, n, n)
	}
	_, err := buildIndex(ctx, s, o, share{i - 1, n})
	return err
}

// MergeIndex returns what BuildIndex would, from the shards' parts. It fails if one is missing.
func MergeIndex(ctx context.Context, s *Snapshot, o IndexOptions) (*Index, error) {
	return buildIndex(ctx, s, o, share{})
}

// A build is an index in the making.
type build struct {
	IndexOptions
	share
	snapshot *Snapshot
	index    *Index
	id       string // in the names of parts
}

func buildIndex(ctx context.Context, s *Snapshot, o IndexOptions, mine share) (x *Index, err error) {
	if err := cmp.Or(o.Validate(), ctx.Err()); err != nil {
		return nil, err
	}
	for _, mix := range o.Mixes {
		if len(mix) != s.graph.Topics() || slices.ContainsFunc(mix, func(x float64) bool { return !(x >= 0 && x <= 1) }) {
			return nil, fmt.Errorf("a mix in the log must have %d shares from 0 to 1, not %v", s.graph.Topics(), mix)
		}
	}
	o.Threads, o.Log = cmp.Or(max(0, o.Threads), runtime.GOMAXPROCS(0)), cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	if o.Progress == nil {
		o.Progress = func(string, int64, int64) {}
	}
	fewer := func(threads int, cause error) {
		o.Log.Warn(fmt.Sprintf("memory is short, so the index is built on %s", printable.Count(threads, "thread")), "cause", cause.Error())
	}
	err = memory.WithFewerThreads(o.Threads, fewer, func(threads int) (err error) {
		o.Threads = threads
		x, err = tryBuild(ctx, s, o, mine)
		return err
	})
	return x, memory.During("building the index", err)
}

// tryBuild takes options that are checked and filled in.
func tryBuild(ctx context.Context, s *Snapshot, o IndexOptions, mine share) (*Index, error) {
	b := &build{IndexOptions: o, share: mine, snapshot: s, index: &Index{built: weak.Make(s.graph),
		head: indexHead{Version: indexVersion, Epoch: s.epoch, Topics: s.topics.Names, Model: s.model, Seed: o.Seed, LeafSize: o.LeafSize,
			Numbering: s.graph.Numbering(), Age: s.graph.Age()}}}
	super, err := b.prepare(ctx)
	if err != nil {
		return nil, err
	}
	linked := super.Linked // lets the supergraph go before the simulations take their memory
	if err := b.buildList(ctx, super); err != nil {
		return nil, err
	}
	if err := b.buildTables(ctx, linked); err != nil {
		return nil, err
	}
	if mine.n > 1 { // a shard has only some of the tables
		return nil, nil
	}
	b.index.plant(s)
	if err := b.measureErrors(ctx); err != nil {
		return nil, err
	}
	b.addIncoming()
	return b.index, nil
}

// addIncoming stores what makes a row's captive share cheap. It comes last, when the simulations' memory is free.
func (b *build) addIncoming() {
	start, x, g, link := time.Now(), b.index, b.snapshot.graph, b.snapshot.model.link()
	if x.tree == nil {
		return
	}
	b.tidy()
	x.tails = newIncoming(g)
	x.tails.storeWitnesses(g, x.tree.Leaders(mostLeaders))
	x.head.Linear = !link.Exp && !g.HasDeleted()
	for topic := 0; topic < g.Topics() && x.head.Linear; topic++ {
		x.head.Linear = g.Weights(topic).Max <= link.Scale
	}
	b.Log.Debug("listed the incoming arcs", "incoming_ms", time.Since(start).Milliseconds())
}

// prepare does the little that every shard must do for itself.
func (b *build) prepare(ctx context.Context) (*tuc.Supergraph, error) {
	b.Progress("preparing the index", 0, 0)
	start, x, g, link := time.Now(), b.index, b.snapshot.graph, b.snapshot.model.link()
	var fingerprint string
	group, _ := newCrew(ctx, b.Threads)
	var super *tuc.Supergraph
	group.Go(func() error {
		super = tuc.NewSupergraph(g, link, b.Threads)
		x.list.Degrees = super.Degrees(g, link, b.Threads)
		return nil
	})
	group.Go(func() error {
		x.head.GraphSum = checksum(g)
		if b.Parts != nil {
			fingerprint = b.snapshot.Fingerprint()
		}
		if b.Vectors > 0 && g.Topics() > 0 {
			x.vectors = tie.Choose(g, b.Mixes, b.Vectors, b.Seed, b.Threads)
		}
		return nil
	})
	if err := group.Wait(); err != nil {
		return nil, err
	}
	x.head.KMax, x.head.LMax, x.head.Cells = super.KMax, super.LMax, b.Cells
	if b.Cells == AllCells {
		x.head.Cells = max(super.KMax, super.LMax) + 1 // the empty cells beyond are known too
	}
	x.list.Most = x.head.Cells

	h := sha256.New()
	_, _ = fmt.Fprintln(h, indexVersion, fingerprint, x.head.Cells, b.Seed) // writes to a hash do not fail
	for _, vector := range x.vectors {
		_ = binary.Write(h, binary.LittleEndian, vector)
	}
	b.id = fmt.Sprintf("%.8x", h.Sum(nil))
	b.Log.Debug("prepared the index", "k_max", super.KMax, "l_max", super.LMax, "prepare_ms", time.Since(start).Milliseconds())
	return super, nil
}

func (b *build) buildList(ctx context.Context, super *tuc.Supergraph) error {
	start, list := time.Now(), &b.index.list
	list.Rows = make([]tuc.Row, min(list.Most, super.KMax))
	built, err := b.run(ctx, phase{name: "cells", step: "building the TUC-list", items: len(list.Rows), perPart: 1,
		build: func(ctx context.Context, _, i int) (_ flat.Arrays, err error) {
			list.Rows[i], err = super.Row(ctx, list.Degrees, i+1, list.Most)
			return list.Rows[i].Encode(), err
		},
		decode: func(r *flat.Reader, i int) { list.Rows[i] = tuc.DecodeRow(r, list.Degrees) },
	})
	if err == nil && built > 0 {
		b.Log.Debug("built the TUC-list", "cells", list.Cells(), "tuc_ms", time.Since(start).Milliseconds())
	}
	return err
}

// A build may spend spellBytes to speed up its projections, but only one part in spellShare of the
// memory that is left, since its simulations need the rest.
const spellBytes, spellShare = 256 << 20, 8

// With a lower depthFactor the tables of sparse real graphs often ran out. At deepest a table takes 100 kB.
const depthFactor, deepest = 8, 16384

// tableDepth is how many vertices are kept for each vector. The deciding prefix is the longer, the
// sparser the graph is, since its influential vertices are then seldom neighbours.
func tableDepth(vertices, arcs int) int {
	meanDegree := float64(max(1, arcs)) / float64(max(1, vertices))
	return min(max(tie.Shallow, int(depthFactor*float64(vertices)/(meanDegree*meanDegree))), deepest)
}

// defaultDepth returns a tie.Builder's Decides for the default query. It is for one goroutine.
func (b *build) defaultDepth() func([]float64, search.Ranking) int {
	var searcher search.Searcher
	s, rule := b.snapshot, ruleOf(formats.DefaultQuery())
	depth := tableDepth(s.Vertices(), s.graph.Arcs())
	return func(mix []float64, r search.Ranking) int {
		r.Order = r.Order[:min(len(r.Order), depth)]
		_, decided := searcher.Best(s.graph.View(mix, s.model.link()), r, rule, 1)
		return decided
	}
}

func (b *build) buildTables(ctx context.Context, linked []bool) error {
	start, x, s := time.Now(), b.index, b.snapshot
	x.tables = make([]tie.Table, len(x.vectors))
	builders := make([]tie.Builder, min(b.Threads, len(x.vectors)))
	g := s.graph
	if len(builders) > 0 && b.n > 0 {
		g = g.Spelled(int(min(spellBytes, memory.Room()/spellShare)))
	}
	for i := range builders {
		builders[i] = tie.Builder{Graph: g, Link: s.model.spreadLink(), Model: s.model.spread(), Seed: b.Seed,
			SpreadsApart: s.model.spreadLink() != s.model.link(), Decides: b.defaultDepth(),
			Degrees: x.list.Degrees, Linked: linked, Tables: len(x.vectors), Depth: tableDepth(s.Vertices(), s.graph.Arcs())}
	}
	seen := make([]bool, s.Vertices())
	built, err := b.run(ctx, phase{name: "vectors", step: "building the TIE-tree", items: len(x.vectors), perPart: 10,
		build: func(ctx context.Context, worker, i int) (_ flat.Arrays, err error) {
			x.tables[i], err = builders[worker].Table(ctx, x.vectors[i])
			return x.encodeTable(i), err
		},
		decode: func(r *flat.Reader, i int) { x.tables[i] = x.decodeTable(r, seen) },
	})
	if took := time.Since(start); err == nil && built > 0 {
		b.Log.Debug("built the TIE-tree", "vectors", built, "tie_ms", took.Milliseconds(),
			"vector_ms", float64(took.Microseconds()/int64(built))/1000)
	}
	return err
}
