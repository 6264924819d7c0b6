package pipeline

import (
	"cmp"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/stages"
)

// IndexConfig asks for an index. Its fields are the keys of docs/index.md; the zero value has every default.
type IndexConfig struct {
	// Dir is a folder or an s3:// URL. If it is empty the index is kept only in memory, but Load
	// sets it to the folder index beside the file.
	Dir      string         `yaml:"dir,path"`
	Vectors  *int           `yaml:"vectors"` // 0 for no TIE-tree
	LeafSize int            `yaml:"leaf_size"`
	Cells    *int           `yaml:"cells"` // the largest k and l in the TUC-list; 0 for none
	AllCells bool           `yaml:"all_cells"`
	Log      []SourceConfig `yaml:"log"`       // past queries, to choose the vectors by
	ReadOnly bool           `yaml:"read_only"` // fail, rather than build, if Dir has no index of this graph
	// RefreshAfter is the share of a stream's edges that must change before the index is built anew.
	RefreshAfter float64 `yaml:"refresh_after"`
}

func (c IndexConfig) options() stages.IndexOptions {
	o := stages.DefaultIndexOptions()
	o.Vectors, o.Cells, o.LeafSize = *cmp.Or(c.Vectors, &o.Vectors), *cmp.Or(c.Cells, &o.Cells), cmp.Or(c.LeafSize, o.LeafSize)
	if c.AllCells {
		o.Cells = stages.AllCells
	}
	return o
}

// graphFromIndex reports whether the graph is the one that the index holds.
func (c Config) graphFromIndex() bool {
	return c.Index != nil && c.Index.Dir != "" && len(c.Sources.Edges)+len(c.Sources.Vertices) == 0
}

func (c Config) validateIndex() error {
	x := c.Index
	switch {
	case x == nil:
		return nil
	case x.Cells != nil && *x.Cells < 0:
		return badKey("index", "cells must be at least 1, or 0 for no TUC-list, not %d", *x.Cells)
	case x.Cells != nil && x.AllCells:
		return badKey("index", "cells cannot be limited when all are asked for")
	case !(x.RefreshAfter >= 0):
		return badKey("index.refresh_after", "must be a share of the edges, such as 0.1, not %g", x.RefreshAfter)
	case x.ReadOnly && x.Dir == "":
		return badKey("index.read_only", "needs dir")
	}
	if err := x.options().Validate(); err != nil {
		return badKey("index", "%w", err)
	}
	for i, s := range x.Log {
		key := itemKey("index.log", i, len(x.Log))
		if s.Kafka != nil {
			return badKey(key, "must be a file")
		}
		if err := s.validate(formats.Queries); err != nil {
			return badKey(key, "%w", err)
		}
	}
	return nil
}
