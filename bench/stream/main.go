// Command stream measures the streaming service on a real Kafka broker: events a second for JSON, Arrow,
// Avro and Protobuf, the end-to-end latency of indexed queries under a load of events, and memory over time.
//
// Run it from the repository's root. It builds tamics, and starts a broker with scripts/kafka.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/tamics/tamics/internal/kafka"
)

const (
	topicCount = 5
	partitions = 2
)

type bench struct {
	program, broker, dir string
	run                  string // makes this run's topics its own

	events, edges        int64
	repeats, vectors     int
	queryRate, eventRate int
	warmUp, duration     time.Duration
	halfLife             time.Duration
	mode                 string
}

func main() {
	var b bench
	port := flag.Int("port", 19092, "the port of the broker, on 127.0.0.1")
	running := flag.Bool("running", false, "use the broker that is running on that port")
	flag.StringVar(&b.program, "tamics", "", "the program to measure (default: built from this tree)")
	flag.Int64Var(&b.events, "events", 3_000_000, "events for the throughput part; 0 skips it")
	flag.IntVar(&b.repeats, "repeats", 3, "runs of each throughput figure, of which the median counts")
	flag.DurationVar(&b.duration, "duration", 10*time.Minute, "length of the latency and memory part; 0 skips it")
	flag.DurationVar(&b.warmUp, "warm-up", 10*time.Second, "load before that, which is not measured")
	flag.Int64Var(&b.edges, "edges", 500_000, "edges of that part's generated graph")
	flag.IntVar(&b.vectors, "vectors", 100, "vectors of its index")
	flag.IntVar(&b.queryRate, "query-rate", 1000, "queries a second")
	flag.IntVar(&b.eventRate, "event-rate", 10_000, "events a second")
	flag.StringVar(&b.mode, "mode", "index", "the queries' mode: index or auto")
	flag.DurationVar(&b.halfLife, "half-life", 0, "the graph's half_life; ids then come and go too, and are freed once in 16 half-lives")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := b.main(ctx, *port, *running)
	if stop(); err != nil {
		fmt.Fprintln(os.Stderr, "stream:", err)
		os.Exit(1)
	}
}

func (b *bench) main(ctx context.Context, port int, running bool) (err error) {
	if b.repeats < 1 || b.queryRate < 1 || b.eventRate < 0 {
		return errors.New("-repeats and -query-rate must be at least 1, and -event-rate at least 0")
	}
	if b.mode != "index" && b.mode != "auto" || b.halfLife > 0 && b.eventRate == 0 {
		return errors.New("-mode must be index or auto, and -half-life needs events")
	}
	if b.dir, err = os.MkdirTemp("", "tamics-stream-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.dir)) }()
	b.broker, b.run = "127.0.0.1:"+strconv.Itoa(port), filepath.Base(b.dir)
	if b.program == "" {
		b.program = filepath.Join(b.dir, "tamics")
		if err := command("go", "build", "-o", b.program, "./cmd/tamics"); err != nil {
			return err
		}
	}
	if !running {
		if err := command("scripts/kafka", "start", strconv.Itoa(port)); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, command("scripts/kafka", "stop", strconv.Itoa(port))) }()
	}
	fmt.Printf("The broker, the worker and this load share %d cores. The graphs are generated.\n", runtime.NumCPU())
	if b.events > 0 {
		if err := b.throughput(ctx); err != nil {
			return err
		}
	}
	if b.duration > 0 {
		return b.latency(ctx)
	}
	return nil
}

func command(name string, args ...string) error {
	cmd := exec.Command(name, args...)
	cmd.Stdout, cmd.Stderr = os.Stderr, os.Stderr
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s %s: %w", name, strings.Join(args, " "), err)
	}
	return nil
}

// topic creates one of this run's topics.
func (b *bench) topic(ctx context.Context, name string) (*kafka.Client, error) {
	client := kafka.NewClient(kafka.Config{Brokers: []string{b.broker}, Patience: time.Minute}, b.run+"-"+name)
	return client, client.Create(ctx, partitions, nil)
}

// source is a topic as pipeline.yaml writes it.
func (b *bench) source(c *kafka.Client) string {
	return fmt.Sprintf("{kafka: {brokers: [%q], topic: %s}}", b.broker, c.Topic())
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "MISSED"
}
