package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/events"
	"github.com/tamics/tamics/internal/ingest/decode"
	"github.com/tamics/tamics/internal/kafka"
	"github.com/tamics/tamics/sources"
)

// linger is how long a query may wait to share a request, as in the Java producer. It counts as latency.
const linger = 5 * time.Millisecond

// targetP99 is for the latency under mode index, in ms.
const targetP99 = 50

var errAllAnswered = errors.New("all answered")

// A trial is a steady load of queries and events. The events reweigh the graph's own edges, so that
// its size stays the same, and any growth of memory is the service's.
type trial struct {
	*bench
	edges, queries, results *kafka.Client
	graph                   []events.Events
	names                   []string
	began                   time.Time

	mu        sync.Mutex
	latencies []time.Duration // by query
	answered  int
	empty     int
	online    int
	memory    []float64 // the worker's resident megabytes, over the measured time
}

func (b *bench) latency(ctx context.Context) (err error) {
	t := &trial{bench: b, latencies: make([]time.Duration, int((b.warmUp+b.duration).Seconds()*float64(b.queryRate)))}
	path, err := b.generate(ctx, "latency", b.edges)
	if err == nil {
		err = t.readGraph(ctx, path)
	}
	fading := ""
	if err == nil && b.halfLife > 0 {
		fading = fmt.Sprintf(", half_life: %dms", b.halfLife.Milliseconds())
		path, err = t.writeHistory()
	}
	for name, client := range map[string]**kafka.Client{"edges": &t.edges, "queries": &t.queries, "results": &t.results} {
		if err == nil {
			*client, err = b.topic(ctx, name)
			defer (*client).Close()
		}
	}
	if err != nil {
		return err
	}
	w, err := b.startWorker(fmt.Sprintf(`sources: {edges: [{file: %q}, %s], queries: %s}
graph: {alpha: 0.05%s}
query: {mode: %s}
index: {vectors: %d}
sinks: {results: [{parquet: results}, %s], rejected: {jsonl: rejected}}
`, path, b.source(t.edges), b.source(t.queries), fading, b.mode, b.vectors, b.source(t.results)))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, w.stop()) }()
	if _, err := w.await(ctx, "the index is swapped in"); err != nil {
		return err
	}

	t.began = time.Now()
	ctx, cancel := context.WithTimeout(ctx, b.warmUp+b.duration+time.Minute)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return t.pace(ctx, t.queries, b.queryRate, linger, t.query) })
	group.Go(func() error { return t.pace(ctx, t.edges, b.eventRate, 10*time.Millisecond, t.event) })
	group.Go(func() error { return t.results.ReadAll(ctx, nil, t.receive) })
	group.Go(func() error { return t.watchMemory(ctx, w) })
	if err := group.Wait(); !errors.Is(err, errAllAnswered) {
		return fmt.Errorf("%d of %d queries were answered: %w", t.answered, len(t.latencies), err)
	}
	return t.report(w)
}

func (t *trial) readGraph(ctx context.Context, path string) error {
	decoder := decode.New(nil)
	return sources.File{Path: path}.Read(ctx, func(b formats.Batch) error {
		decoded, _, err := decoder.Decode(b, formats.Edges)
		t.graph, t.names = append(t.graph, decoded), decoder.Topics().Names
		return err
	})
}

// pace sends by the clock, whether or not answers come: a stall delays no later query's start.
func (t *trial) pace(ctx context.Context, to *kafka.Client, rate int, every time.Duration, message func(int, *rand.Rand) kafka.Record) error {
	producer, random, tick := to.NewProducer(), rand.New(rand.NewPCG(1, uint64(rate))), time.NewTicker(every)
	defer tick.Stop()
	for sent, total := 0, int((t.warmUp+t.duration).Seconds()*float64(rate)); sent < total; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-tick.C:
		}
		var records []kafka.Record
		for due := min(int(time.Since(t.began).Seconds()*float64(rate))+1, total); sent < due; sent++ {
			records = append(records, message(sent, random))
		}
		if err := producer.Write(ctx, records); err != nil {
			return err
		}
	}
	return nil
}

// query makes a new mix each time, led by one topic.
func (t *trial) query(number int, random *rand.Rand) kafka.Record {
	value := fmt.Appendf(nil, `{"id":"%d","topics":[`, number)
	for topic := range topicCount {
		weight := random.Float64() / 4
		if topic == number%topicCount {
			weight++
		}
		value = append(strconv.AppendFloat(value, weight, 'f', 3, 64), ',')
	}
	return kafka.Record{Key: strconv.AppendInt(nil, int64(number), 10), Value: append(value[:len(value)-1], "]}"...)}
}

func (t *trial) event(number int, random *rand.Rand) kafka.Record {
	e := t.graph[random.IntN(len(t.graph))]
	row, factor := random.IntN(e.Len), 0.9+0.2*random.Float64()
	dst := e.Dst.Ints[row]
	if t.halfLife > 0 && number%passersBy == 0 {
		dst = 2*t.bench.edges + int64(number/passersBy)
	}
	value := fmt.Appendf(make([]byte, 0, 160), `{"src":%d,"dst":%d`, e.Src.Ints[row], dst)
	key := append(bytes.Clone(value), '}')
	for topic, name := range t.names {
		value = append(append(append(value, `,"`...), name...), `":`...)
		value = strconv.AppendFloat(value, min(1, float64(e.Weights[topic][row])*factor), 'g', 4, 32)
	}
	return kafka.Record{Key: key, Value: append(value, `,"op":"set"}`...)}
}

// receive counts each latency from the moment at which the query was due.
func (t *trial) receive(chunk kafka.Chunk) error {
	now := time.Since(t.began)
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, m := range chunk.Messages {
		number, err := strconv.Atoi(string(m.Key))
		online := !bytes.Contains(m.Value, []byte(`"mode":"index"`))
		if err != nil || bytes.Contains(m.Value, []byte(`"status":"error"`)) || online && t.mode == "index" {
			return fmt.Errorf("not an answer of mode %s: %.600s", t.mode, m.Value)
		}
		if t.latencies[number] == 0 {
			t.latencies[number] = now - time.Duration(number)*time.Second/time.Duration(t.queryRate)
			t.answered++
			if online {
				t.online++
			}
			if bytes.Contains(m.Value, []byte(`"status":"empty"`)) {
				t.empty++
			}
		}
	}
	if t.answered == len(t.latencies) {
		return errAllAnswered
	}
	return nil
}

func (t *trial) watchMemory(ctx context.Context, w *worker) error {
	for pause := t.warmUp; ; pause = min(time.Second, t.duration/20) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
		metrics, err := w.metrics()
		if err != nil {
			return err
		}
		t.memory = append(t.memory, metrics["process_resident_memory_bytes"]/1e6)
	}
}

func (t *trial) report(w *worker) error {
	metrics, err := w.metrics()
	measured := slices.Sorted(slices.Values(t.latencies[int(t.warmUp.Seconds()*float64(t.queryRate)):]))
	if err != nil || len(measured) == 0 || len(t.memory) < 5 {
		return errors.Join(err, errors.New("too little was measured; raise -duration"))
	}
	ms := func(share float64) float64 { return measured[int(share*float64(len(measured)-1))].Seconds() * 1000 }
	fading, target := "no half-life", "no target"
	if t.halfLife > 0 {
		fading = fmt.Sprint("a half-life of ", t.halfLife)
	}
	if t.mode == "index" {
		target = fmt.Sprintf("target %d: %s", targetP99, verdict(ms(0.99) < targetP99))
	}
	fmt.Printf("\n%d queries of mode %s and %d events a second for %v, on %d edges and %d vectors, with %s:\n",
		t.queryRate, t.mode, t.eventRate, t.duration, t.bench.edges, t.vectors, fading)
	fmt.Printf("  of %d answers, %d were empty and %d online\n", t.answered, t.empty, t.online)
	fmt.Printf("  from a query's due time to its result's arrival: p50 %.1f ms, p99 %.1f ms (%s), most %.0f ms\n", ms(0.5), ms(0.99), target, ms(1))
	fmt.Print("  the worker's resident MB, mean and peak in each fifth of the time:")
	for i := range 5 {
		part, sum := t.memory[i*len(t.memory)/5:(i+1)*len(t.memory)/5], 0.0
		for _, mb := range part {
			sum += mb
		}
		fmt.Printf("  %.0f/%.0f", sum/float64(len(part)), slices.Max(part))
	}
	fmt.Printf("\n  the worker's processor time since its start: %.0f s; mean ms and count by stage:\n", metrics["process_cpu_seconds_total"])
	for _, stage := range []string{"decode", "apply", "snapshot", "checkpoint", "index", "queue", "lookup", "project", "peel", "score", "select", "send", "commit"} {
		label := fmt.Sprintf("{stage=%q}", stage)
		if count := metrics["tamics_stage_seconds_count"+label]; count > 0 {
			fmt.Printf("    %-10s %9.3f %9.0f\n", stage, 1000*metrics["tamics_stage_seconds_sum"+label]/count, count)
		}
	}
	return nil
}
