package kafka

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/listoffsets"
)

const (
	readUncommitted = 0
	readCommitted   = 1
)

// Start says where to begin in a topic. Its zero value is the earliest message.
type Start struct {
	Latest  bool
	Time    time.Time
	Offsets map[int32]int64 // a partition that is left out begins at its earliest message
}

// ParseStart reads "earliest", "latest", a time, or offsets by partition, as in "0=15,1=9".
func ParseStart(text string) (Start, error) {
	if !strings.Contains(text, "=") {
		return parseStartWord(text)
	}
	start := Start{Offsets: map[int32]int64{}}
	for pair := range strings.SplitSeq(text, ",") {
		key, value, _ := strings.Cut(pair, "=")
		partition, err := strconv.ParseUint(strings.TrimSpace(key), 10, 31)
		if err != nil {
			return Start{}, fmt.Errorf("%q is not a partition number", key)
		}
		offset, err := strconv.ParseUint(strings.TrimSpace(value), 10, 63)
		if err != nil {
			return Start{}, fmt.Errorf("partition %d: %q is not an offset", partition, value)
		}
		if _, twice := start.Offsets[int32(partition)]; twice {
			return Start{}, fmt.Errorf("partition %d is named twice", partition)
		}
		start.Offsets[int32(partition)] = int64(offset)
	}
	return start, nil
}

func parseStartWord(word string) (Start, error) {
	switch word {
	case "", "earliest":
		return Start{}, nil
	case "latest":
		return Start{Latest: true}, nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02 15:04:05Z07:00", "2006-01-02T15:04:05", time.DateTime, time.DateOnly} {
		if t, err := time.Parse(layout, word); err == nil {
			return Start{Time: t}, nil
		}
	}
	return Start{}, fmt.Errorf("%q is not earliest, latest, a time such as 2026-01-31T12:00:00Z, or offsets by partition", word)
}

// Resolve turns a start into an offset for each partition.
func (c *Client) Resolve(ctx context.Context, start Start) ([]int64, error) {
	if start.Latest {
		return c.Ends(ctx)
	}
	if !start.Time.IsZero() {
		ends, err := c.Ends(ctx) // first, so that nothing that arrives meanwhile is passed over
		if err != nil {
			return nil, err
		}
		offsets, err := c.offsetsAt(ctx, max(start.Time.UnixMilli(), 0), readCommitted)
		for p := range offsets {
			if offsets[p] < 0 { // no message is that late
				offsets[p] = 0
				if p < len(ends) {
					offsets[p] = ends[p]
				}
			}
		}
		return offsets, err
	}
	offsets, err := c.offsetsAt(ctx, kafkago.FirstOffset, readCommitted)
	if err != nil {
		return nil, err
	}
	for partition, offset := range start.Offsets {
		if int(partition) >= len(offsets) {
			return nil, fmt.Errorf("topic %s: start names partition %d, but the last one is %d", c.topic, partition, len(offsets)-1)
		}
		offsets[partition] = offset
	}
	return offsets, nil
}

// Ends gives, for each partition, the position of a reader that has caught up.
func (c *Client) Ends(ctx context.Context) ([]int64, error) {
	return c.offsetsAt(ctx, kafkago.LastOffset, readCommitted)
}

func (c *Client) offsetsAt(ctx context.Context, timestamp int64, isolation int8) ([]int64, error) {
	count, err := c.Partitions(ctx)
	if err != nil {
		return nil, err
	}
	topic := listoffsets.RequestTopic{Topic: c.topic}
	for p := range count {
		topic.Partitions = append(topic.Partitions, listoffsets.RequestPartition{Partition: int32(p), CurrentLeaderEpoch: -1, Timestamp: timestamp})
	}
	request := &listoffsets.Request{ReplicaID: -1, IsolationLevel: isolation, Topics: []listoffsets.RequestTopic{topic}}
	offsets := make([]int64, count)
	return offsets, c.retry(ctx, "listing offsets", func() error {
		response, err := roundTrip[*listoffsets.Response](ctx, c, request)
		if err != nil {
			return err
		}
		if len(response.Topics) != 1 || len(response.Topics[0].Partitions) != count {
			return errIncomplete
		}
		for i, p := range response.Topics[0].Partitions { // the transport sorts them
			if err := codeError(p.ErrorCode); err != nil {
				return fmt.Errorf("partition %d: %w", p.Partition, err)
			}
			offsets[i] = p.Offset
		}
		return nil
	})
}

// A GapError says that a partition no longer holds the offset at which reading must go on.
type GapError struct {
	Partition         int32
	Next, First, Last int64 // the offset wanted, and the partition's bounds
}

func (e *GapError) Error() string {
	if e.Next < e.First {
		return fmt.Sprintf("partition %d: offsets %d to %d were lost to retention before they were read", e.Partition, e.Next, e.First-1)
	}
	return fmt.Sprintf("partition %d: reading must go on at offset %d, but the partition ends at %d: the topic was truncated or made anew",
		e.Partition, e.Next, e.Last)
}

// findGap explains an offset that a fetch found out of range or, if nothing was lost, returns the
// offset to go on from.
func (c *Client) findGap(ctx context.Context, partition int32, next int64) (int64, error) {
	gap := &GapError{Partition: partition, Next: next, Last: math.MaxInt64}
	for timestamp, bound := range map[int64]*int64{kafkago.FirstOffset: &gap.First, kafkago.LastOffset: &gap.Last} {
		offsets, err := c.offsetsAt(ctx, timestamp, readUncommitted)
		if err != nil {
			return next, err
		}
		if int(partition) < len(offsets) {
			*bound = offsets[partition]
		}
	}
	if next < gap.First { // compaction removes only what a later message has replaced
		if policy, err := c.Setting(ctx, "cleanup.policy"); err == nil && policy == "compact" {
			return gap.First, nil
		}
	}
	if next < gap.First || next > gap.Last {
		return next, final{gap}
	}
	return next, kafkago.OffsetOutOfRange // a new leader was catching up
}
