package kafka

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/protocol/fetch"
	"golang.org/x/sync/errgroup"

	"github.com/tamics/tamics/formats"
)

const (
	fetchWait  = 500 * time.Millisecond // a message ends the wait at once
	fetchBytes = 1 << 20                // a larger batch still comes, alone
	arenaBytes = 256 << 10
)

var errIncomplete = errors.New("the broker's response is incomplete")

// A Chunk is what one fetch brought from one partition.
type Chunk struct {
	Partition int32
	Messages  []formats.Message // the committed ones; there may be none
	Next      int64             // where the next fetch begins
	End       int64             // the partition's end, for a reader of committed messages
}

// Read passes on the chunks of one partition, from offset next, until ctx ends or something fails
// for good. An idle partition gives an empty chunk about twice a second.
func (c *Client) Read(ctx context.Context, partition int32, next int64, emit func(Chunk) error) error {
	for wait := time.Duration(0); ; wait = fetchWait {
		var chunk Chunk
		err := c.retry(ctx, "reading", func() (err error) {
			chunk, err = c.fetch(ctx, partition, next, wait)
			if errors.Is(err, kafkago.OffsetOutOfRange) {
				if next, err = c.findGap(ctx, partition, next); err == nil {
					chunk, err = c.fetch(ctx, partition, next, 0)
				}
			}
			return err
		})
		if err == nil {
			err = emit(chunk)
		}
		if err != nil {
			return err
		}
		next = chunk.Next
	}
}

// ReadAll reads every partition at once, each from its offset in from. Partitions beyond those,
// also ones added later, are read from 0. emit is called from a goroutine for each partition.
func (c *Client) ReadAll(ctx context.Context, from []int64, emit func(Chunk) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		for reading := 0; ; {
			count, err := c.Partitions(ctx)
			if err != nil {
				return err
			}
			if reading == 0 && count < len(from) {
				return fmt.Errorf("topic %s had %d partitions and now has %d: it was made anew", c.topic, len(from), count)
			}
			for ; reading < count; reading++ {
				partition, next := int32(reading), int64(0)
				if reading < len(from) {
					next = from[reading]
				}
				group.Go(func() error { return c.Read(ctx, partition, next, emit) })
			}
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-time.After(fetchWait):
			}
		}
	})
	return group.Wait()
}

func (c *Client) fetch(ctx context.Context, partition int32, next int64, wait time.Duration) (Chunk, error) {
	response, err := roundTrip[*fetch.Response](ctx, c, &fetch.Request{
		ReplicaID: -1, SessionEpoch: -1, IsolationLevel: readCommitted,
		MaxWaitTime: int32(wait.Milliseconds()), MinBytes: 1, MaxBytes: fetchBytes,
		Topics: []fetch.RequestTopic{{Topic: c.topic, Partitions: []fetch.RequestPartition{{
			Partition: partition, FetchOffset: next, PartitionMaxBytes: fetchBytes, CurrentLeaderEpoch: -1, LogStartOffset: -1,
		}}}},
	})
	if err == nil {
		err = codeError(response.ErrorCode)
	}
	if err != nil {
		return Chunk{}, err
	}
	if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != 1 {
		return Chunk{}, errIncomplete
	}
	p := &response.Topics[0].Partitions[0]
	if err := codeError(p.ErrorCode); err != nil {
		return Chunk{}, err
	}
	chunk := Chunk{Partition: partition, Next: next, End: p.LastStableOffset}
	if stream, ok := p.RecordSet.Records.(*protocol.RecordStream); ok {
		err = chunk.take(stream.Records, p.AbortedTransactions)
	}
	return chunk, err
}

// take adds the committed messages of some batches, and moves Next past all that they hold.
func (k *Chunk) take(batches []protocol.RecordReader, aborted []fetch.ResponseTransaction) error {
	from := k.Next
	var memory arena
	for _, batch := range batches {
		keep := true
		var producer, base int64
		covers := func(t fetch.ResponseTransaction) bool { return t.ProducerID == producer && t.FirstOffset <= base }
		switch b := batch.(type) {
		case *protocol.ControlBatch: // the marker that ends a transaction
			producer, base, keep = b.ProducerID, b.BaseOffset, false
			aborted = slices.DeleteFunc(aborted, covers)
		case *protocol.RecordBatch:
			producer, base = b.ProducerID, b.BaseOffset
			keep = !b.Attributes.Transactional() || !slices.ContainsFunc(aborted, covers)
		}
		k.Next = max(k.Next, base)
		for {
			record, err := batch.ReadRecord()
			if errors.Is(err, io.EOF) {
				break
			} else if err != nil {
				return err
			}
			if keep && record.Offset >= k.Next { // a batch comes whole, even if we asked for its middle
				k.Messages = append(k.Messages, formats.Message{Key: memory.copy(record.Key), Value: memory.copy(record.Value), Offset: record.Offset})
			}
			k.Next = max(k.Next, record.Offset+1)
			release(record.Key)
			release(record.Value)
		}
	}
	// Compaction removes a batch's last records, or all of them, and kafka-go does not say where
	// the batch ended. The offset that brought nothing new holds no record.
	if len(batches) > 0 && k.Next == from {
		k.Next++
	}
	return memory.err
}

func release(b protocol.Bytes) {
	if b != nil {
		_ = b.Close() // it only returns pages to a pool
	}
}

// An arena holds many small keys and values in few allocations.
type arena struct {
	free []byte
	size int
	err  error
}

// copy keeps a null apart from an empty value.
func (a *arena) copy(b protocol.Bytes) []byte {
	if b == nil {
		return nil
	}
	n := b.Len()
	if n >= len(a.free) {
		a.size = min(4*a.size+512, arenaBytes)
		a.free = make([]byte, max(n, a.size))
	}
	data := a.free[:n:n]
	a.free = a.free[n:]
	if _, err := io.ReadFull(b, data); err != nil {
		a.err = err
	}
	return data
}
