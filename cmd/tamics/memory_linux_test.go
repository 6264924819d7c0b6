package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tamics/tamics/internal/testing/clitest"
)

// within runs a command line under a data limit, and returns all that it wrote.
func within(t *testing.T, megabytes int, dir, line string) (said string, status int) {
	t.Helper()
	script := fmt.Sprintf(`ulimit -d %d && exec "$0" --threads 2 %s`, megabytes*1000, line)
	cmd := exec.CommandContext(t.Context(), "sh", "-c", script, clitest.Binary(t))
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOMAXPROCS=2") // each thread's stack counts
	out, err := cmd.CombinedOutput()
	if _, exited := errors.AsType[*exec.ExitError](err); err != nil && !exited {
		t.Fatal(err)
	}
	return string(out), cmd.ProcessState.ExitCode()
}

func TestARunThatCannotFitSaysWhatItNeeded(t *testing.T) {
	var edges strings.Builder
	edges.WriteString("src,dst,topic,weight\n")
	for i := range 200_000 {
		fmt.Fprintf(&edges, "%d,%d,t%d,0.5\n", i%500, 500+i/500, i%500)
	}
	dir := clitest.Dir(t, map[string]string{"sparse.csv": edges.String(), "out.csv": "earlier"})
	if said, status := within(t, 300, dir, "query --edges sparse.csv --topics t1"); status != 0 {
		t.Errorf("500 topics would take 400 MB as columns, but must fit as lists; status %d:\n%s", status, said)
	}
	succeed(t, dir, "", "gen --vertices 20000 --edges 1000000 --topics 80 --out g")
	said, status := within(t, 300, dir, "query --edges g/edges.parquet --topics topic_1 --out out.csv")
	if status != 1 || !strings.Contains(said, "error: out of memory while ") || !strings.Contains(said, "needed at least") ||
		!strings.Contains(said, "ulimit -d is 307 MB") || strings.Contains(said, "goroutine") {
		t.Errorf("status %d:\n%s", status, said)
	}
	if kept, err := os.ReadFile(filepath.Join(dir, "out.csv")); string(kept) != "earlier" {
		t.Errorf("the earlier output is now %q: %v", kept, err)
	}
}
