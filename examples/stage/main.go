// This program uses two stages without a pipeline: Supergraph on its own Arrow record, and Peel to
// find the vertices that are in a core, without scoring their influence.
package main

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/stages"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "src", Type: arrow.PrimitiveTypes.Int64},
		{Name: "dst", Type: arrow.PrimitiveTypes.Int64},
		{Name: "music", Type: arrow.PrimitiveTypes.Float32},
	}, nil)
	edges, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(`[
		{"src": 1, "dst": 2, "music": 0.9},
		{"src": 2, "dst": 3, "music": 0.9},
		{"src": 3, "dst": 1, "music": 0.9},
		{"src": 3, "dst": 4, "music": 0.9}]`))
	if err != nil {
		return err
	}

	graph, err := stages.NewSupergraph(stages.DefaultModel())
	if err != nil {
		return err
	}
	rejected, err := graph.Apply(formats.Batch{Record: edges}, formats.Edges)
	if err != nil {
		return err
	}
	if len(rejected) > 0 {
		return rejected[0]
	}

	query := formats.DefaultQuery()
	query.K, query.L = 1, 1
	if query.Topics, err = formats.ParseMix("music"); err != nil {
		return err
	}
	task := stages.NewTask(graph.Snapshot(), formats.Request{Query: query}, stages.Options{})
	if task, err = (stages.Peel{}).Process(ctx, task); err != nil {
		return err
	}
	cores := task.Record()
	fmt.Println(cores.ColumnName(0), cores.Column(0))
	return nil
}
