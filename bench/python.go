package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// python returns an interpreter that has the packages. It shares the environment of CI.
func (b *bench) python(packages ...string) (string, error) {
	home, _ := os.UserHomeDir() // without one, the cache is made here
	venv := filepath.Join(cmp.Or(os.Getenv("TAMICS_CI_CACHE"), filepath.Join(home, ".cache", "tamics-ci")), "python")
	python := filepath.Join(venv, "bin", "python")
	if !exists(python) {
		if _, err := b.execute(nil, "python3", "-m", "venv", venv); err != nil {
			return "", err
		}
	}
	_, err := b.execute(nil, python, append([]string{"-m", "pip", "install", "-q", "--disable-pip-version-check"}, packages...)...)
	return python, err
}

const (
	duckDB       = "duckdb==2.0.1"
	duckDBScript = `
import sys, time, duckdb
db = duckdb.connect(config={"threads": int(sys.argv[2])})
db.execute("set enable_progress_bar = false")
start = time.perf_counter()
db.execute("create table edges as select * from read_parquet(?) order by src, dst", [sys.argv[1]])
print((time.perf_counter() - start) * 1000)
`
)

// duckDBMS is the time that DuckDB takes to read a Parquet file into memory, sorted by src and dst.
func (b *bench) duckDBMS(file string, threads int) (float64, error) {
	python, err := b.python(duckDB)
	if err != nil {
		return 0, err
	}
	o, err := b.execute(nil, python, "-c", duckDBScript, file, strconv.Itoa(threads))
	if err != nil {
		return 0, err
	}
	return strconv.ParseFloat(strings.TrimSpace(string(o.stdout)), 64)
}

func cynetdiffPart(f *flag.FlagSet) func(*bench) error {
	queries := f.Int("queries", 5, "how many queries' communities both programs score, for the times; 0 for only the checks")
	precision := f.Float64("precision", 0.03, "the relative half-width of the intervals that must overlap")
	return func(b *bench) error {
		if b.shared == "" {
			return errors.New("this part needs the real graphs")
		}
		python, err := b.python("cynetdiff==0.1.18", "numpy==2.4.6")
		if err != nil {
			return err
		}
		cmd := exec.CommandContext(b.ctx, python, "-u", filepath.Join("bench", "against_cynetdiff.py"), "--tamics", b.program,
			"--data", filepath.Join(b.shared, "data", "epinions"), "--work", b.work,
			"--queries", strconv.Itoa(*queries), "--precision", fmt.Sprint(*precision))
		cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
		return cmd.Run()
	}
}
