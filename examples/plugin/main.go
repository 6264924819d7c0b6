// This program runs a pipeline.yaml that names a stage of its own. Run it in this folder:
//
//	go run .
package main

import (
	"context"
	"errors"
	"log"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/tamics/tamics/pipeline"
)

func main() {
	cfg, err := pipeline.Load("pipeline.yaml", pipeline.Registry{"drop_bots": dropBots})
	if err != nil {
		log.Fatal(err)
	}
	if err := pipeline.Run(context.Background(), cfg, pipeline.Options{}); err != nil {
		log.Fatal(err)
	}
}

// dropBots builds a stage that drops every edge with an end whose id has a prefix.
func dropBots(decode func(settings any) error) (pipeline.Stage, error) {
	var settings struct {
		Prefix string `yaml:"prefix"`
	}
	if err := decode(&settings); err != nil {
		return nil, err
	}
	if settings.Prefix == "" {
		return nil, errors.New("drop_bots needs a prefix")
	}
	return pipeline.Filter(func(edges arrow.Record) (func(row int) bool, error) {
		src, dst := edges.Schema().FieldIndices("src"), edges.Schema().FieldIndices("dst")
		if len(src) == 0 || len(dst) == 0 {
			return nil, errors.New("drop_bots needs the columns src and dst")
		}
		isBot := func(column, row int) bool {
			return strings.HasPrefix(edges.Column(column).ValueStr(row), settings.Prefix)
		}
		return func(row int) bool { return !isBot(src[0], row) && !isBot(dst[0], row) }, nil
	}), nil
}
