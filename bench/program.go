package main

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"
)

// An outcome is what a finished process said and used.
type outcome struct {
	stdout, stderr []byte
	wallMS, cpuMS  float64
	peak           float64
}

// execute runs a command, with env added to the environment.
func (b *bench) execute(env []string, name string, args ...string) (outcome, error) {
	var stdout, stderr bytes.Buffer
	cmd := exec.CommandContext(b.ctx, name, args...)
	cmd.Env, cmd.Stdout, cmd.Stderr = append(os.Environ(), env...), &stdout, &stderr
	start := time.Now()
	err := cmd.Run()
	o := outcome{stdout: stdout.Bytes(), stderr: stderr.Bytes(), wallMS: milliseconds(time.Since(start))}
	if err != nil {
		return o, fmt.Errorf("%s %s: %w\n%s", name, strings.Join(args, " "), err, o.stderr)
	}
	o.peak, o.cpuMS = peakBytes(cmd.ProcessState), milliseconds(cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime())
	return o, nil
}

// goBuild leaves the commit out, so that a program's digest changes only with its code.
func (b *bench) goBuild(dir, name string) (string, error) {
	if runtime.GOOS == "windows" {
		name += ".exe"
	}
	out := b.path("%s", name)
	_, err := b.execute([]string{"CGO_ENABLED=0"}, "go", "build", "-C", dir, "-buildvcs=false", "-o", out, ".")
	return out, err
}

func (b *bench) buildProgram() (err error) {
	if b.program == "" {
		if b.program, err = b.goBuild("cmd/tamics", "tamics"); err != nil {
			return err
		}
	}
	file, err := os.Open(b.program)
	if err != nil {
		return err
	}
	digest := sha256.New()
	_, err = io.Copy(digest, file)
	b.version = fmt.Sprintf("%.8x", digest.Sum(nil))
	return errors.Join(err, file.Close())
}

// logged holds the figures of a verbose log.
type logged struct {
	Queries   float64 `json:"queries"`
	LoadMS    float64 `json:"load_ms"`
	AnswerMS  float64 `json:"answer_ms"`
	PrepareMS float64 `json:"prepare_ms"`
	TUCMS     float64 `json:"tuc_ms"`
	TIEMS     float64 `json:"tie_ms"`
	ProbeMS   float64 `json:"probe_ms"`
	TailsMS   float64 `json:"incoming_ms"`
}

// A run is one use of tamics.
type run struct {
	outcome
	logged
}

func (r run) queryMS() float64 { return r.AnswerMS / r.Queries }

func (b *bench) tamics(env []string, threads int, args ...string) (r run, err error) {
	args = slices.Concat(args, []string{"--threads", strconv.Itoa(threads), "--verbose", "--log-format", "json"})
	if r.outcome, err = b.execute(env, b.program, args...); err != nil {
		return r, err
	}
	for line := range bytes.Lines(r.stderr) {
		if err := json.Unmarshal(line, &r.logged); err != nil {
			return r, fmt.Errorf("tamics logged %q: %w", line, err)
		}
	}
	return r, nil
}

var modes = []string{"online", "index", "auto"}

// An asking is a way to have tamics answer queries.
type asking struct {
	graph    []string // the flags that name it
	mode     string
	threads  int
	portable bool
}

// askFile writes the answers to out, as JSON Lines.
func (b *bench) askFile(a asking, queries, out string) (run, error) {
	var env []string
	if a.portable {
		env = []string{"TAMICS_KERNELS=portable"}
	}
	r, err := b.tamics(env, a.threads, slices.Concat([]string{"query", "--queries", queries, "--out", out, "--mode", a.mode}, a.graph)...)
	if err == nil && (r.Queries == 0 || r.AnswerMS == 0) {
		err = fmt.Errorf("tamics logged no time for %s:\n%s", queries, r.stderr)
	}
	return r, err
}

func (b *bench) ask(a asking, qs queries, out string) (run, error) {
	file := b.path("asked.csv")
	if err := qs.write(file); err != nil {
		return run{}, err
	}
	return b.askFile(a, file, out)
}

// steadyMS is the time of a query through the whole pipeline. It cycles the queries in one file
// until starting up and syncing the output no longer count. tamics keeps no answer between queries.
func (b *bench) steadyMS(a asking, qs queries) (float64, error) {
	for cycles := 1; ; {
		r, err := b.ask(a, qs.cycled(cycles), b.path("cycled.jsonl"))
		if err != nil || r.AnswerMS >= milliseconds(b.least)/2 {
			return r.queryMS(), err
		}
		cycles = int(float64(cycles) * milliseconds(b.least) / r.AnswerMS)
	}
}

// timedAnswers leaves one answer to each query in out, and cycles the queries only if they are fast.
func (b *bench) timedAnswers(a asking, qs queries, out string) (first run, queryMS float64, answers []answer, err error) {
	if first, err = b.ask(a, qs, out); err != nil {
		return first, 0, nil, err
	}
	if answers, err = readLines[answer](out); err != nil || first.AnswerMS >= milliseconds(b.least)/2 {
		return first, first.queryMS(), answers, err
	}
	queryMS, err = b.steadyMS(a, qs)
	return first, queryMS, answers, err
}

// An answer is the columns of a result row that are used here.
type answer struct {
	QueryID    string   `json:"query_id"`
	Status     string   `json:"status"`
	Members    []string `json:"members"`
	Influence  float64  `json:"influence"`
	Low        float64  `json:"influence_low"`
	High       float64  `json:"influence_high"`
	Mode       string   `json:"mode"`
	Warnings   []string `json:"warnings"`
	Density    float64  `json:"density"`
	Similarity float64  `json:"topic_similarity"`
	Reach      float64  `json:"reach"`
}

func countEmpty(answers []answer) (n int) {
	for _, a := range answers {
		if a.Status == "empty" {
			n++
		}
	}
	return n
}

func readLines[T any](path string) (rows []T, err error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	for line := range bytes.Lines(data) {
		var row T
		if err := json.Unmarshal(line, &row); err != nil {
			return nil, fmt.Errorf("%s, line %d: %w", path, len(rows)+1, err)
		}
		rows = append(rows, row)
	}
	return rows, nil
}
