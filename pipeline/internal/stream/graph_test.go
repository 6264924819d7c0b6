package stream_test

import (
	"fmt"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/testing/kafkatest"
	"github.com/tamics/tamics/sinks"
)

func TestTheGraphFollowsItsTopics(t *testing.T) {
	r := newRig(t, 2)
	r.edit("max_staleness: 50ms", "max_staleness: 1h") // so only catching up and fresh show events
	filler := slices.Repeat([]string{strings.Repeat(`{"src":"x","dst":"y","folk":0.1}`, 4000)}, 20)
	r.Send(r.edges, 1, append(filler, clique("abcd", `"jazz":0.9`))...)
	r.Send(r.queries, 1, `{"id":"early"}`)
	w := r.start("a")
	first := r.answers("early", 1)[0]
	r.wantMembers(first, "abcd")

	r.Send(r.edges, 0, clique("pqrstu", `"op":"set"`)) // these take their ends' weights
	for _, v := range "pqrstu" {
		r.Send(r.vertices, 0, fmt.Sprintf(`{"vertex":"%c","jazz":1}`, v))
	}
	second := r.ask("")
	r.wantMembers(second, "pqrstu")
	if second.Epoch <= first.Epoch {
		t.Errorf("the epoch went from %d to %d", first.Epoch, second.Epoch)
	}

	for _, v := range "pqrs" {
		r.Produce(&kgo.Record{Topic: r.vertices, Key: fmt.Appendf(nil, `{"vertex":"%c"}`, v)})
	}
	for _, v := range "abc" {
		r.Produce(&kgo.Record{Topic: r.edges, Partition: 1, Key: fmt.Appendf(nil, `{"src":"d","dst":"%c"}`, v)})
	}
	r.wantMembers(r.ask(""), "abc")
	w.serves("/metrics", http.StatusOK, fmt.Sprintf(`tamics_events_total{role="edges"} %d`, 80000+12+30+3))
	w.stop()
	r.wantExactlyOnce()
	if a, b := r.Committed(r.queries, r.queries, 0), r.Committed(r.queries, r.queries, 1); a != 2 || b != 1 {
		t.Errorf("the group's offsets are %d and %d", a, b)
	}
}

func TestEventsShowWithoutFresh(t *testing.T) {
	r := newRig(t, 1)
	r.start("a").ready()
	r.Send(r.edges, 0, clique("abc", `"jazz":0.9`))
	kafkatest.Eventually(t, "a snapshot with the events", func() bool {
		id := kafkatest.Name("q")
		r.Send(r.queries, 0, fmt.Sprintf(`{"id":%q}`, id))
		return r.answers(id, 1)[0].members() == "abc"
	})
}

// snapshotFile writes a Parquet file of edges, and puts it before the topic in the list of sources.
func (r *rig) snapshotFile(events string) {
	file := &sinks.File{Path: filepath.Join(r.dir, "snapshot.parquet")}
	r.Must(formats.ReadJSONL(strings.NewReader(events), formats.ReadOptions{}, func(b formats.Batch) error { return file.Write(r.Context(), b) }))
	r.Must(file.Commit(r.Context()))
	r.Must(file.Close())
	r.edit("  edges:\n", "  edges:\n    - file: snapshot.parquet\n")
}

func (r *rig) wantWeight(worker string, want float64) {
	r.t.Helper()
	if got := r.arcs(r.checkpointed(worker), []string{"a", "b"})["a>b jazz"]; math.Abs(got-want) > 1e-6 {
		r.t.Errorf("the edge's weight is %v, want %v", got, want)
	}
}

const addSixteenth = `{"src":"a","dst":"b","op":"add","jazz":0.0625}`

func TestAnAddIsAppliedOnceAndARejectionReportedOnce(t *testing.T) {
	r := newRig(t, 1)
	r.snapshotFile(addSixteenth + "\n" + `{"src":"a","dst":"c","op":"add","jazz":-1}`)
	r.Send(r.edges, 0, addSixteenth) // the one that the file holds
	r.edit("topic: EDGES", "topic: EDGES, start: {0: 1}")
	for range 3 {
		r.Send(r.edges, 0, addSixteenth, "not JSON")
		w := r.start("a")
		r.ask("")
		w.stop()
	}
	r.wantWeight("a", 4.0/16)

	checkpoints, _ := filepath.Glob(filepath.Join(r.dir, "state-a", "checkpoint-*"))
	if len(checkpoints) != 2 {
		t.Fatalf("the checkpoints are %q", checkpoints)
	}
	r.Must(os.Truncate(checkpoints[1], 100))
	w := r.start("a")
	r.ask("")
	w.logs("falling back to the one before")
	w.stop()
	r.wantWeight("a", 4.0/16)
	want := []string{"(null) 2", "2 (null)", "4 (null)", "6 (null)"}
	if got := r.stored("rejected", "offset", "row"); !slices.Equal(got, want) {
		t.Errorf("the rejected rows are at %q, want %q", got, want)
	}
}

func TestLatestIsFixedAtTheFirstStart(t *testing.T) {
	r := newRig(t, 1)
	r.edit("topic: EDGES", "topic: EDGES, start: latest")
	r.edit("topic: QUERIES", "topic: QUERIES, start: latest")
	r.Send(r.edges, 0, addSixteenth)
	r.Send(r.queries, 0, `{"id":"before"}`)
	r.start("a").ready().stop()
	r.Send(r.edges, 0, addSixteenth)
	r.Send(r.queries, 0, `{"id":"between"}`)
	w := r.start("a")
	r.answers("between", 1)
	w.stop()
	r.wantWeight("a", 1.0/16)
	if got := r.stored("results", "query_id"); !slices.Equal(got, []string{"between"}) {
		t.Errorf("the answered queries are %q", got)
	}
}

func TestAWorkerRefusesStateThatDoesNotFit(t *testing.T) {
	r := newRig(t, 1)
	r.Send(r.edges, 0, addSixteenth)
	w := r.start("a").ready()
	r.start("a").fails("in use by another process")
	w.stop()

	r.edit("max_staleness", "undirected: true, max_staleness")
	r.start("a").fails("undirected was false and is now true")
	r.edit("undirected: true, ", "")
	r.edit("topic: EDGES", "topic: EDGES-2")
	r.start("a").fails("edges topic " + r.edges + ", which is no longer a source")
	r.edit("EDGES-2", "EDGES")

	r.Send(r.edges, 0, addSixteenth, addSixteenth, addSixteenth)
	r.Expire(r.edges, 0, 3)
	r.Send(r.queries, 0, `{"id":"never"}`)
	r.start("a").fails("offsets 1 to 2 were lost to retention")
	if got := r.stored("results", "query_id"); len(got) > 0 {
		t.Errorf("%q was answered on a graph with a hole", got)
	}
}

func TestTheIndexFollowsTheGraph(t *testing.T) {
	r := newRig(t, 1)
	r.edit("state:", "index: {vectors: 2, refresh_after: 2}\nstate:")
	const indexed = `,"mode":"index"`
	w := r.start("a")
	if got := r.ask(indexed); got.Status != "empty" {
		t.Fatalf("on the empty graph: %+v", got)
	}
	r.Send(r.edges, 0, clique("abcd", `"jazz":0.9`))
	first := r.ask(indexed)
	r.wantMembers(first, "abcd")

	// Too few changes for a refresh, and the only folk community is new.
	r.Send(r.edges, 0, clique("xyz", `"folk":0.9`))
	stale := r.ask(indexed + `,"topics":"folk"`)
	r.wantMembers(stale, "xyz")
	if first.Mode != "index" || stale.IndexEpoch != first.IndexEpoch || stale.Epoch <= stale.IndexEpoch {
		t.Fatalf("got %+v and then %+v", first, stale)
	}
	w.stop()

	w = r.start("a")
	if got := r.ask(indexed); got.IndexEpoch != first.IndexEpoch {
		t.Fatalf("after a restart the index is another: %+v", got)
	}
	r.Send(r.edges, 0, strings.Repeat(clique("pqrstu", `"jazz":0.9`), 4))
	w.logs("the index is swapped in")
	fresh := r.ask(indexed)
	r.wantMembers(fresh, "pqrstu")
	w.serves("/metrics", http.StatusOK, fmt.Sprintf("tamics_index_epoch %d\n", fresh.Epoch))
}

func TestAFailedRefreshKeepsTheOldIndex(t *testing.T) {
	r := newRig(t, 1)
	log := r.write("log.jsonl", `{"topics":"jazz"}`)
	r.edit("state:", "index: {vectors: 2, log: log.jsonl}\nstate:")
	r.Send(r.edges, 0, clique("abcd", `"jazz":0.9`))
	w := r.start("a")
	w.logs("the index is swapped in")
	r.Must(os.Remove(log))
	r.Send(r.edges, 0, clique("xyz", `"folk":0.9`))
	w.logs("queries use the old one")
	if got := r.ask(`,"mode":"index"`); got.Mode != "index" {
		t.Errorf("got %+v", got)
	}
	w.stop()
}

func TestBadMessagesAreSetAside(t *testing.T) {
	r := newRig(t, 1)
	rejected := r.Topic("rejected", 1)
	r.edit("rejected: {parquet: {path: out/rejected}}", "rejected: [{parquet: {path: out/rejected}}, {kafka: {brokers: [BROKERS], topic: "+rejected+"}}]")
	r.Send(r.edges, 0, `{"src":`, "\x00\x00\x00\x00\x01avro", `{"src":"a","dst":"b","polka":1}`, "\xff\xff\xff\xffcut", clique("abc", `"jazz":0.9`))
	r.Send(r.queries, 0, "{{", `{"id":"typo","topics":"jaz"}`)
	w := r.start("a")
	r.wantMembers(r.ask(""), "abc")
	if got := r.answers("typo", 1)[0]; got.Status != "error" || !strings.Contains(got.Error, `"jazz"`) {
		t.Errorf("got %+v", got)
	}
	if got := r.answers(r.queries+"/0/0", 1)[0]; got.Status != "error" {
		t.Errorf("got %+v", got)
	}
	r.Tail(rejected).Count(5)
	w.serves("/metrics", http.StatusOK, `tamics_rejected_total{role="edges"} 4`)
	w.stop()
	got := r.stored("rejected", "source", "partition", "offset", "raw", "raw_base64", "cause")
	for i, want := range [][2]string{
		{r.edges + ` 0 0 {"src": (null)`, ""},
		{r.edges + " 0 1 \x00\x00\x00\x00\x01avro", "Schema Registry"},
		{r.edges + ` 0 2 {"src":"a","dst":"b","polka":1}`, "topic"},
		{r.edges + " 0 3 (null) /////2N1dA==", ""},
		{r.queries + " 0 0 {{", ""},
	} {
		if len(got) != 5 || !strings.HasPrefix(got[i], want[0]) || !strings.Contains(got[i], want[1]) {
			t.Fatalf("want %q among %q", want, got)
		}
	}
}

func TestAnOversizedMessageIsSetAsideWhole(t *testing.T) {
	r := newRig(t, 1)
	r.edges = r.Topic("large", 1, "max.message.bytes=20000000")
	huge := `{"src":"` + strings.Repeat("x", 17<<20) + `"}`
	client := r.Client(kgo.ProducerBatchMaxBytes(19<<20), kgo.ProducerBatchCompression(kgo.NoCompression()))
	r.Must(client.ProduceSync(r.Context(), &kgo.Record{Topic: r.edges, Value: []byte(huge)}).FirstErr())
	r.Send(r.edges, 0, clique("abc", `"jazz":0.9`))
	w := r.start("a")
	r.wantMembers(r.ask(""), "abc")
	w.stop()
	if got := r.stored("rejected", "cause", "raw"); len(got) != 1 || !strings.HasSuffix(got[0], "over the limit of 16 MiB "+huge) {
		t.Errorf("got %.200q", got)
	}
}
