package main

import (
	"github.com/spf13/cobra"

	"github.com/tamics/tamics/internal/demo/gen"
)

func (a *app) genCommand() *cobra.Command {
	var o gen.Options
	var dir string
	cmd := &cobra.Command{
		Use:   "gen --vertices N --edges M --topics Z --out DIR",
		Short: "Generate a graph to try things on",
		Long: `Generate a graph with heavy-tailed degrees, communities and correlated topics, as DIR/edges.parquet,
and queries for it, as DIR/queries.csv. The same flags and --seed give the same files.`,
		Example: `  tamics gen --vertices 100000 --edges 2000000 --topics 5 --out big
  tamics query --edges big/edges.parquet --queries big/queries.csv`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			for _, name := range []string{"vertices", "edges", "topics", "out"} {
				if f := cmd.Flag(name); !f.Changed || f.Value.String() == "" {
					return usagef("--%s is required", name)
				}
			}
			o.Seed = a.seed
			o.Progress = func(done, total int64) { a.console.progress("generating edges", done, total) }
			if err := o.Validate(); err != nil {
				return usageError{err}
			}
			o.Progress(0, o.Edges)
			if err := gen.Write(cmd.Context(), o, dir); err != nil {
				return err
			}
			a.log.Info("wrote " + dir)
			return nil
		},
	}
	f := cmd.Flags()
	f.SortFlags = false
	f.IntVar(&o.Vertices, "vertices", 0, "number of vertices")
	f.Int64Var(&o.Edges, "edges", 0, "number of edges")
	f.IntVar(&o.Topics, "topics", 0, "number of topics")
	f.StringVar(&dir, "out", "", "the `DIR` to write")
	f.IntVar(&o.MaxOutDegree, "max-out-degree", 0, "out-degree of the largest hub (default: as it comes)")
	f.BoolVar(&o.VertexWeights, "vertex-weights", false, "put the weights on the vertices, in DIR/vertices.parquet")
	return cmd
}
