// Package kafka reads and writes Kafka without losing or repeating a message. It speaks through
// kafka-go's transport, because that library's Reader delivers aborted records and skips lost
// offsets, and its Writer repeats messages when it retries.
package kafka

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/segmentio/kafka-go/sasl"
)

const (
	clientID       = "tamics"
	requestTimeout = 15 * time.Second
	// The transport refreshes its view of the cluster at random times within metadataTTL, and also
	// takes it as the time limit of that request.
	metadataTTL = 2 * time.Second
	minBackoff  = 50 * time.Millisecond
	maxBackoff  = 2 * time.Second
	logEvery    = 10 * time.Second
)

// Config says how to reach a cluster.
type Config struct {
	Brokers []string
	TLS     *tls.Config    // nil for plain text
	SASL    sasl.Mechanism // nil for none
	Log     *slog.Logger   // nil for silence
	// Patience is how long an operation may keep failing. With 0 it is retried until its context ends.
	Patience time.Duration
}

// A Client works with one topic. Its methods may be called from several goroutines.
type Client struct {
	config    Config
	topic     string
	log       *slog.Logger
	addr      net.Addr
	transport *kafkago.Transport
	admitted  atomic.Bool // a broker has accepted our credentials
	logins    atomic.Int32

	mu       sync.Mutex
	failing  map[*failure]struct{}
	loggedAt time.Time
}

type failure struct {
	since time.Time
	err   error
}

// NewClient returns a client for a topic. It connects on first use.
func NewClient(config Config, topic string) *Client {
	if config.Log == nil {
		config.Log = slog.New(slog.DiscardHandler)
	}
	c := &Client{
		config:  config,
		topic:   topic,
		log:     config.Log.With("topic", topic),
		addr:    kafkago.TCP(config.Brokers...),
		failing: map[*failure]struct{}{},
		transport: &kafkago.Transport{
			ClientID: clientID, TLS: config.TLS,
			MetadataTTL: metadataTTL, MetadataTopics: []string{topic},
		},
	}
	if config.SASL != nil {
		c.transport.SASL = countedLogin{config.SASL, &c.logins}
	}
	return c
}

type countedLogin struct {
	sasl.Mechanism
	count *atomic.Int32
}

func (l countedLogin) Start(ctx context.Context) (sasl.StateMachine, []byte, error) {
	l.count.Add(1)
	return l.Mechanism.Start(ctx)
}

// Topic is the name of the client's topic.
func (c *Client) Topic() string { return c.topic }

// Sibling returns a new client for another topic of the same cluster.
func (c *Client) Sibling(topic string) *Client { return NewClient(c.config, topic) }

// Close frees the connections. No other method may be running.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

// Trouble returns the error of an operation that has been failing for longer than grace, or nil.
func (c *Client) Trouble(grace time.Duration) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	for f := range c.failing {
		if time.Since(f.since) >= grace {
			return f.err
		}
	}
	return nil
}

// roundTrip sends one request, with a deadline, since a silent broker would hold it for ever.
func roundTrip[Response protocol.Message](ctx context.Context, c *Client, request protocol.Message) (Response, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	message, err := c.transport.RoundTrip(ctx, c.addr, request)
	if err != nil {
		var none Response
		return none, err
	}
	c.admitted.Store(true)
	return message.(Response), nil
}

func codeError(code int16) error {
	if code == 0 {
		return nil
	}
	return kafkago.Error(code)
}

// final marks an error that retrying cannot mend.
type final struct{ error }

func (f final) Unwrap() error { return f.error }

// retry calls try, with growing pauses, until it succeeds or fails for good.
func (c *Client) retry(ctx context.Context, doing string, try func() error) error {
	var f *failure
	defer func() {
		if f != nil {
			c.mu.Lock()
			defer c.mu.Unlock()
			delete(c.failing, f)
		}
	}()
	for pause := minBackoff; ; pause = min(2*pause, maxBackoff) {
		began := time.Now()
		err := try()
		if err == nil {
			if f != nil {
				c.noteRecovery()
			}
			return nil
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		err = fmt.Errorf("topic %s at %s: %s: %w", c.topic, strings.Join(c.config.Brokers, ","), doing, c.explain(err))
		if f == nil {
			f = &failure{since: began}
		}
		if c.hopeless(err) || c.config.Patience > 0 && time.Since(f.since) > c.config.Patience {
			return err
		}
		c.noteFailure(f, err)
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause/2 + rand.N(pause/2)):
		}
	}
}

// noteFailure logs at a bounded rate, however many partitions fail, and not for a passing hitch.
func (c *Client) noteFailure(f *failure, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	f.err = err
	c.failing[f] = struct{}{}
	if time.Since(f.since) > time.Second && time.Since(c.loggedAt) > logEvery {
		c.loggedAt = time.Now()
		c.log.Warn("Kafka request failed; retrying", "error", err.Error())
	}
}

func (c *Client) noteRecovery() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.loggedAt.IsZero() && len(c.failing) == 1 {
		c.loggedAt = time.Time{}
		c.log.Info("Kafka requests succeed again")
	}
}

func (c *Client) hopeless(err error) bool {
	if errors.As(err, new(final)) {
		return true
	}
	var code kafkago.Error
	errors.As(err, &code)
	switch code {
	case kafkago.TopicAuthorizationFailed, kafkago.GroupAuthorizationFailed, kafkago.ClusterAuthorizationFailed,
		kafkago.InvalidTopic, kafkago.InvalidGroupId, kafkago.InvalidSessionTimeout, kafkago.InconsistentGroupProtocol,
		kafkago.UnsupportedSASLMechanism, kafkago.IllegalSASLState, kafkago.UnsupportedVersion, kafkago.InvalidRecord:
		return true
	}
	// kafka-go reports a broker that goes down during a login as a wrong password, so credentials
	// that worked once are tried again.
	refused := code == kafkago.SASLAuthenticationFailed ||
		errors.As(err, new(*tls.CertificateVerificationError)) || errors.As(err, new(tls.RecordHeaderError))
	return refused && !c.admitted.Load()
}

// explain adds the likely cause to the errors that a wrong setting gives.
func (c *Client) explain(err error) error {
	hungUp := !c.admitted.Load() && strings.HasSuffix(err.Error(), "EOF")
	switch {
	case errors.Is(err, kafkago.SASLAuthenticationFailed), hungUp && c.logins.Load() > 1: // some brokers give no reason
		return fmt.Errorf("the broker refused the SASL user name or password: %w", kafkago.SASLAuthenticationFailed)
	case hungUp:
		return fmt.Errorf("the broker hung up; check the tls and sasl settings: %w", err)
	}
	return err
}
