package kafka

import (
	"context"
	"errors"
	"net"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol/leavegroup"
)

// leaveWait bounds the farewell to a coordinator that is away, or is holding our join.
const leaveWait = 2 * time.Second

// A Term is one generation of a consumer group, as one member sees it.
type Term struct {
	Member string
	// Committed holds the member's partitions, each with the group's offset, or a negative number.
	Committed map[int32]int64

	topic      string
	generation *kafkago.Generation
}

// Commit stores the group's offsets. It fails once the group has gone on without this member, so
// that a late commit cannot move an offset backwards.
func (t *Term) Commit(next map[int32]int64) error {
	offsets := map[int]int64{}
	for partition, offset := range next {
		offsets[int(partition)] = offset
	}
	return t.generation.CommitOffsets(map[string]map[int]int64{t.topic: offsets})
}

// Share joins a consumer group and calls serve for each term, until ctx ends or serve fails.
// The context that serve gets ends with the term; the group waits for serve to return, up to the
// session timeout, and Commit still works meanwhile.
func (c *Client) Share(ctx context.Context, name string, session time.Duration, serve func(context.Context, *Term) error) error {
	if _, err := c.Partitions(ctx); err != nil { // joining would create a missing topic
		return err
	}
	life, hangUp := context.WithCancel(context.WithoutCancel(ctx))
	defer hangUp()
	group, err := kafkago.NewConsumerGroup(kafkago.ConsumerGroupConfig{
		ID: name, Brokers: c.config.Brokers, Topics: []string{c.topic}, Dialer: c.dialer(life),
		SessionTimeout: session, RebalanceTimeout: 2 * session, HeartbeatInterval: min(session/6, time.Second),
		JoinGroupBackoff: 250 * time.Millisecond, WatchPartitionChanges: true, PartitionWatchInterval: metadataTTL,
	})
	if err != nil {
		return err
	}
	defer func() {
		defer time.AfterFunc(leaveWait, hangUp).Stop()
		_ = group.Close() // always nil
	}()
	for {
		var generation *kafkago.Generation
		err := c.retry(ctx, "joining group "+name, func() (err error) {
			generation, err = group.Next(ctx)
			return err
		})
		if err == nil {
			err = c.serveTerm(ctx, generation, serve)
		}
		if err != nil {
			return err
		}
	}
}

func (c *Client) serveTerm(ctx context.Context, generation *kafkago.Generation, serve func(context.Context, *Term) error) error {
	term := &Term{Member: generation.MemberID, Committed: map[int32]int64{}, topic: c.topic, generation: generation}
	for _, a := range generation.Assignments[c.topic] {
		term.Committed[int32(a.ID)] = a.Offset
	}
	during, end := context.WithCancel(ctx)
	defer end()
	served := make(chan struct{})
	defer close(served)
	generation.Start(func(open context.Context) {
		select {
		case <-open.Done():
			end()
		case <-served:
		}
		<-served // the next join waits for this function
	})
	if err := serve(during, term); err != nil && !errors.Is(err, context.Canceled) {
		return err
	}
	return ctx.Err()
}

// dialer makes connections that close when ctx ends, as nothing else interrupts a join.
func (c *Client) dialer(ctx context.Context) *kafkago.Dialer {
	const timeout = 5 * time.Second
	return &kafkago.Dialer{
		ClientID: clientID, Timeout: timeout, TLS: c.config.TLS, SASLMechanism: c.config.SASL,
		DialFunc: func(_ context.Context, network, address string) (net.Conn, error) {
			conn, err := (&net.Dialer{Timeout: timeout}).DialContext(ctx, network, address)
			if err != nil {
				return nil, err
			}
			return boundConn{conn, context.AfterFunc(ctx, func() { _ = conn.Close() })}, nil
		},
	}
}

type boundConn struct {
	net.Conn
	unbind func() bool
}

func (b boundConn) Close() error {
	b.unbind()
	return b.Conn.Close()
}

// Evict removes a member that is known to be dead, so that the group need not wait out its session.
// It tries once: failure only costs that wait.
func (c *Client) Evict(ctx context.Context, group, member string) {
	ctx, cancel := context.WithTimeout(ctx, leaveWait)
	defer cancel()
	_, _ = roundTrip[*leavegroup.Response](ctx, c, &leavegroup.Request{GroupID: group, Members: []leavegroup.RequestMember{{MemberID: member}}})
}
