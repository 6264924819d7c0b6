package kafka

import "github.com/tamics/tamics/formats"

// Batches decodes the chunk's messages. The last batch carries the chunk's position.
func (k Chunk) Batches(topic string, options formats.ReadOptions) ([]formats.Batch, error) {
	if len(k.Messages) == 0 {
		return nil, nil
	}
	options.Source = topic
	var batches []formats.Batch
	err := formats.ReadMessages(topic, k.Partition, k.Messages, options, func(b formats.Batch) error {
		batches = append(batches, b)
		return nil
	})
	if len(batches) > 0 {
		batches[len(batches)-1].Positions = []formats.Position{{Topic: topic, Partition: k.Partition, Next: k.Next}}
	}
	return batches, err
}
