package pipeline

import (
	"context"
	"errors"
)

var errNoKafka = errors.New("this build cannot use Kafka")

// stream runs a pipeline that has a Kafka source, until ctx ends.
func (r *run) stream(context.Context) error { return errNoKafka }

func (r *run) kafkaSink(context.Context, KafkaSink, output) (sink, error) { return nil, errNoKafka }
