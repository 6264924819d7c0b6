package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tamics/tamics/internal/storage/blob"
	"github.com/tamics/tamics/internal/testing/blobtest"
	"github.com/tamics/tamics/internal/testing/clitest"
)

type indexedRow struct {
	row
	Mode       string
	TopicMatch float64 `json:"topic_match"`
}

const askPairs = " -k 1 -l 1 --format jsonl --topics "

func askIndex(t *testing.T, dir, line string) indexedRow {
	t.Helper()
	got := decodeLines[indexedRow](t, succeed(t, dir, "", line).Stdout)[0]
	slices.Sort(got.Members)
	return got
}

func refused(t *testing.T, dir, line string, status int, want string) {
	t.Helper()
	if got := clitest.Run(t, dir, "", strings.Fields(line)...); got.Status != status || got.Stdout != "" || !strings.Contains(got.Stderr, want) {
		t.Errorf("tamics %s: status %d, want %d and %q\n%s%s", line, got.Status, status, want, got.Stdout, got.Stderr)
	}
}

// contents reads a folder, which must hold no other.
func contents(t *testing.T, dir string) map[string][]byte {
	t.Helper()
	entries, err := blob.ReadDir(t.Context(), dir)
	files := map[string][]byte{}
	for i := 0; i < len(entries) && err == nil; i++ {
		files[blob.Base(entries[i].Path)], err = blob.ReadFile(t.Context(), entries[i].Path)
	}
	if err != nil {
		t.Fatal(err)
	}
	return files
}

func write(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
}

func TestIndexThenQueryAndInspect(t *testing.T) {
	dir := clitest.Dir(t, map[string]string{"e.csv": pairs, "log.csv": "topics\n\"movies=0.7,music=0.3\"\nopera\n"})
	if got := succeed(t, dir, "", "index --edges e.csv --out idx --vectors 3 --log log.csv --diffusion lt --max-hops 2 -v").Stderr; !strings.Contains(got, "opera") ||
		!strings.Contains(got, "vector_ms") || !strings.Contains(got, "tuc_ms") {
		t.Errorf("the log is %q", got)
	}
	got := askIndex(t, dir, "query --index idx"+askPairs+"movies=0.7,music=0.3")
	if got.Mode != "index" || got.TopicMatch < 0.99999 || !slices.Equal(got.Members, []string{"ana", "ben"}) {
		t.Errorf("got %+v", got)
	}
	report := decodeLines[struct{ Index indexReport }](t, succeed(t, dir, "", "inspect idx --format json").Stdout)[0].Index
	if report.Vectors != 3 || report.KMax != 1 || report.Model.Diffusion != "lt" || report.Model.MaxHops != 2 ||
		report.TUCBytes == 0 || report.IndexBytes <= report.TUCBytes+report.TIEBytes+report.DegreeBytes {
		t.Errorf("got %+v", report)
	}
	if text := succeed(t, dir, "", "inspect idx").Stdout; !strings.Contains(text, "TIE-tree: 3 vectors") {
		t.Errorf("got %s", text)
	}

	succeed(t, dir, "", "query --edges e.csv --diffusion lt --max-hops 2 --index idx --mode index"+askPairs+"music")
	refused(t, dir, "query --edges e.csv --index idx"+askPairs+"music", 1, "another graph or other settings")
	refused(t, dir, "query --index idx --alpha 0.5"+askPairs+"music", 2, "--alpha cannot be changed")
	refused(t, dir, "query --index nowhere"+askPairs+"music", 1, "there is no index in nowhere")
	for flags, want := range map[string]string{
		"":                                "--out DIR",
		"--out x --vectors -1":            "--vectors must be",
		"--out x --vectors 0 --cells 0":   "nothing to build",
		"--out x --cells -1":              "--cells must be",
		"--out x --shard 0/2":             "--shard must be",
		"--out x --shard half":            "--shard must be",
		"--out x --shard 1/2 --merge":     "--merge comes after",
		"--out x --cells 2 --all-cells":   "--cells cannot",
		"--out x --leaf-size 0 --cells 2": "--leaf-size must",
	} {
		refused(t, dir, "index --edges e.csv "+flags, 2, want)
	}

	write(t, filepath.Join(dir, "idx", "notes.txt"), nil)
	succeed(t, dir, "", "index --index idx --out idx --vectors 4 --all-cells")
	if files := contents(t, filepath.Join(dir, "idx")); len(files) != 4 || files["notes.txt"] == nil {
		t.Errorf("after a second build, the folder has %d files", len(files))
	}
}

func TestADamagedOrNewerIndexIsRefused(t *testing.T) {
	dir := clitest.Dir(t, map[string]string{"e.csv": pairs})
	const build, query = "index --edges e.csv --out idx --vectors 3", "query --index idx" + askPairs + "music"
	succeed(t, dir, "", build)
	files := contents(t, filepath.Join(dir, "idx"))
	for name, data := range files {
		path, flipped := filepath.Join(dir, "idx", name), slices.Clone(data)
		flipped[len(data)-3] ^= 1
		for _, damaged := range [][]byte{flipped, data[:len(data)/2], {}} {
			write(t, path, damaged)
			refused(t, dir, query, 1, "is damaged")
		}
		if succeed(t, dir, "", build); !reflect.DeepEqual(contents(t, filepath.Join(dir, "idx")), files) {
			t.Errorf("building again did not mend %s", name)
		}
	}
	const manifest = "tamics-index.json"
	write(t, filepath.Join(dir, "idx", manifest), bytes.Replace(files[manifest], []byte(`"graph-`), []byte(`"../graph-`), 1))
	refused(t, dir, query, 1, "is damaged")
	write(t, filepath.Join(dir, "idx", manifest), []byte(`{"graph": [], "version": 4}`))
	refused(t, dir, query, 1, "needs a newer tamics")
	refused(t, dir, build, 1, "needs a newer tamics")
}

func TestShardsMergeToTheSameBytesOnDiskAndInS3(t *testing.T) {
	dir := clitest.Dir(t, map[string]string{"e.csv": pairs})
	const build = "index --edges e.csv --vectors 30 --out "
	succeed(t, dir, "", build+"whole")
	for _, out := range []string{filepath.Join(dir, "shared"), blobtest.S3(t) + "/idx"} {
		run := func(args ...string) clitest.Outcome {
			return clitest.Run(t, dir, "", append(append(strings.Fields(build), out), args...)...)
		}
		run("--shard", "2/2")
		if got := run("--merge"); got.Status != 1 || !strings.Contains(got.Stderr, "is missing") {
			t.Errorf("an early merge gave %+v", got)
		}
		parts, err := blob.ReadDir(t.Context(), blob.Join(out, "parts"))
		if err == nil {
			err = blob.WriteFile(t.Context(), parts[0].Path, []byte("a damaged part"))
		}
		if err != nil {
			t.Fatal(err)
		}
		for _, args := range [][]string{{"--shard", "1/2"}, {"--shard", "2/2"}, {"--merge"}, {"--shard", "1/2"}, {"--merge"}} {
			if got := run(args...); got.Status != 0 {
				t.Fatalf("%v: %+v", args, got)
			}
		}
		if !reflect.DeepEqual(contents(t, out), contents(t, filepath.Join(dir, "whole"))) {
			t.Errorf("%s differs from a single process's index", out)
		}
		if got := clitest.Run(t, dir, "", append(strings.Fields("query"+askPairs+"music --index"), out)...); !strings.Contains(got.Stdout, `"mode":"index"`) {
			t.Errorf("%s: got %+v", out, got)
		}
	}
	succeed(t, dir, "", build+"resumed --shard 1/2")
	refused(t, dir, "query --index resumed"+askPairs+"music", 1, "only parts")
	if got := succeed(t, dir, "", build+"resumed").Stderr; !strings.Contains(got, "resumed building the TIE-tree, with 66% done") {
		t.Errorf("the log is %q", got)
	}
}

func TestAPipelineBuildsItsIndexOnceForEachGraph(t *testing.T) {
	const rest = "query: {topics: music, k: 1, l: 1}\nsinks: {results: {jsonl: {path: '-'}}}\n"
	dir := clitest.Dir(t, map[string]string{"e.csv": pairs,
		"pipeline.yaml": "version: 1\nsources: {edges: {file: e.csv}}\nindex: {vectors: 5}\n" + rest,
		"stored.yaml":   "version: 1\nindex: {dir: index}\n" + rest,
		"other.yaml":    "version: 1\nindex: {dir: index}\ngraph: {alpha: 0.5}\n" + rest})
	for i, want := range []string{"built the index", "up to date", "will be replaced"} {
		if i == 2 {
			write(t, filepath.Join(dir, "e.csv"), []byte(strings.ReplaceAll(pairs, "dev", "eve")))
		}
		if got := succeed(t, dir, "", "run"); !strings.Contains(got.Stderr, want) || !strings.Contains(got.Stdout, `"mode":"index"`) {
			t.Errorf("run %d: want %q in %+v", i+1, want, got)
		}
	}
	if got := askIndex(t, dir, "run stored.yaml"); !slices.Equal(got.Members, []string{"cleo", "eve"}) {
		t.Errorf("got %+v", got)
	}
	refused(t, dir, "run other.yaml", 2, "was made with 0.1")
}

// The folder is the output of the first release, and must never be built again.
func TestAVersion1IndexOpens(t *testing.T) {
	for topics, want := range map[string]string{"movies": "ok index [ana ben]", "movies=0.2,music=0.8": "ok index [cleo dev]", "movies --eta 0.9": "empty index []"} {
		got := askIndex(t, "../../testdata", "query --index index-v1"+askPairs+topics)
		if fmt.Sprint(got.Status, " ", got.Mode, " ", got.Members) != want {
			t.Errorf("%s: got %+v, want %s", topics, got, want)
		}
	}
	row := succeed(t, "../../testdata", "", "query --index index-v1"+askPairs+"movies").Stdout
	if !strings.Contains(row, `"influence_low":null`) || !strings.Contains(row, "format 1") {
		t.Errorf("the row must have no interval, and a warning: %s", row)
	}
}
