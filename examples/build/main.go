// This program builds a pipeline in code, with a source, a stage and a sink of its own.
package main

import (
	"context"
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/operators"
	"github.com/tamics/tamics/pipeline"
)

func main() {
	edges := 0
	countEdges := func(_ context.Context, b formats.Batch) (formats.Batch, error) {
		edges += b.Len()
		return b, nil
	}

	cfg := pipeline.DefaultConfig()
	cfg.Graph.TopicNames = []string{"movies", "music"}
	cfg.Graph.Undirected = true
	cfg.Query.Topics = formats.Mix{Names: []string{"music"}, Weights: []float64{1}}
	cfg.Query.K, cfg.Query.L = 2, 2
	cfg.Sources.Edges = []pipeline.SourceConfig{{Source: operators.SourceFunc[formats.Batch](readFriends)}}
	cfg.Stages.Edges = []pipeline.Stage{operators.StageFunc[formats.Batch, formats.Batch](countEdges)}
	cfg.Sinks.Results = []pipeline.SinkConfig{{Sink: operators.SinkFunc[formats.Batch](printMembers)}}

	if err := pipeline.Run(context.Background(), cfg, pipeline.Options{}); err != nil {
		log.Fatal(err)
	}
	fmt.Println(edges, "edges")
}

// readFriends stands for anything that gives Arrow records, such as a database driver.
func readFriends(_ context.Context, emit func(formats.Batch) error) error {
	schema := arrow.NewSchema([]arrow.Field{
		{Name: "src", Type: arrow.BinaryTypes.String},
		{Name: "dst", Type: arrow.BinaryTypes.String},
		{Name: "weights", Type: arrow.ListOf(arrow.PrimitiveTypes.Float64)},
	}, nil)
	record, _, err := array.RecordFromJSON(memory.DefaultAllocator, schema, strings.NewReader(`[
		{"src": "ana",  "dst": "ben",  "weights": [0.1, 0.9]},
		{"src": "ben",  "dst": "cleo", "weights": [0.1, 0.9]},
		{"src": "cleo", "dst": "ana",  "weights": [0.1, 0.9]},
		{"src": "cleo", "dst": "dev",  "weights": [0.9, 0.1]}]`))
	if err != nil {
		return err
	}
	return emit(formats.Batch{Record: record})
}

func printMembers(_ context.Context, b formats.Batch) error {
	rows, err := formats.DecodeResults(b)
	for _, row := range rows {
		fmt.Println(row.Status, slices.Sorted(slices.Values(row.Members)))
	}
	return err
}
