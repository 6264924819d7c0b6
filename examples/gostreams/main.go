// This program puts the stages in the middle of a go-streams chain.
//
// So that it builds without github.com/reugn/go-streams, it declares two interfaces of the same
// shape, and a sink. With the library, write streams.Flow and streams.Sink for Flow and Sink, and
// begin the chain with source.Via(tasks).
package main

import (
	"context"
	"fmt"
	"log"
	"slices"
	"strings"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/operators"
	"github.com/tamics/tamics/pipeline"
	"github.com/tamics/tamics/stages"
)

// Flow has the shape of streams.Flow.
type Flow interface {
	In() chan<- any
	Out() <-chan any
	Via(Flow) Flow
	To(Sink)
}

// Sink has the shape of streams.Sink.
type Sink interface {
	In() chan<- any
	AwaitCompletion()
}

const edges = `src,dst,movies,music
ana,ben,0.9,0
ben,ana,0.9,0
cleo,dev,0,0.9
dev,cleo,0,0.9
`

func main() {
	ctx := context.Background()
	cfg := pipeline.DefaultConfig()
	cfg.Sources.Edges = []pipeline.SourceConfig{{File: "-", Format: "csv"}}
	snapshot, err := pipeline.LoadGraph(ctx, cfg, pipeline.Options{Stdin: strings.NewReader(edges)})
	if err != nil {
		log.Fatal(err)
	}

	ask := operators.StageFunc[string, *stages.Task](func(_ context.Context, topics string) (*stages.Task, error) {
		request := formats.Request{Query: formats.DefaultQuery(), Key: topics}
		request.Query.ID, request.Query.K, request.Query.L = topics, 1, 1
		request.Query.Topics, request.Err = formats.ParseMix(topics)
		return stages.NewTask(snapshot, request, stages.Options{}), nil
	})
	tasks := operators.NewFlow[Flow, Sink](ctx, ask, 1)
	answer := operators.NewFlow[Flow, Sink](ctx, stages.Select{}, 2) // Select first does the earlier steps

	go func() {
		defer close(tasks.In())
		tasks.In() <- "movies"
		tasks.In() <- "music"
	}()
	tasks.Via(answer).To(newPrinter())

	for _, err := range []error{tasks.Wait(), answer.Wait()} {
		if err != nil {
			log.Fatal(err)
		}
	}
}

type printer struct {
	in   chan any
	done chan struct{}
}

func newPrinter() printer {
	p := printer{make(chan any), make(chan struct{})}
	go func() {
		defer close(p.done)
		for element := range p.in {
			rows, _ := element.(*stages.Task).Results()
			fmt.Println(rows[0].QueryID, slices.Sorted(slices.Values(rows[0].Members)))
		}
	}()
	return p
}

func (p printer) In() chan<- any   { return p.in }
func (p printer) AwaitCompletion() { <-p.done }
