package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// A worker is the program under test, in a process of its own.
type worker struct {
	cmd     *exec.Cmd
	began   time.Time
	records chan logRecord // closed when it ends
	address string
}

type logRecord struct {
	Time                time.Time
	Level, Msg, Address string
}

func (b *bench) startWorker(pipeline string) (*worker, error) {
	dir, err := os.MkdirTemp(b.dir, "worker")
	if err != nil {
		return nil, err
	}
	file := filepath.Join(dir, "pipeline.yaml")
	if err := os.WriteFile(file, []byte("version: 1\nstate: {dir: state}\nhttp: {listen: \"127.0.0.1:0\"}\n"+pipeline), 0o644); err != nil {
		return nil, err
	}
	w := &worker{cmd: exec.Command(b.program, "run", file, "--log-format", "json"), began: time.Now(), records: make(chan logRecord, 100)}
	log, err := w.cmd.StderrPipe()
	if err == nil {
		err = w.cmd.Start()
	}
	if err != nil {
		return nil, err
	}
	go func() {
		defer close(w.records)
		for lines := bufio.NewScanner(log); lines.Scan(); {
			var record logRecord
			if json.Unmarshal(lines.Bytes(), &record) != nil || record.Level == "ERROR" {
				fmt.Fprintln(os.Stderr, lines.Text())
			}
			select {
			case w.records <- record:
			default: // nobody is waiting for one any more
			}
		}
	}()
	return w, nil
}

// await returns when the worker logs a message.
func (w *worker) await(ctx context.Context, message string) (time.Time, error) {
	for {
		select {
		case <-ctx.Done():
			return time.Time{}, ctx.Err()
		case record, open := <-w.records:
			if !open {
				return time.Time{}, errors.New("the worker ended")
			}
			if record.Address != "" {
				w.address = record.Address
			}
			if strings.HasPrefix(record.Msg, message) {
				return record.Time, nil
			}
		}
	}
}

func (w *worker) stop() error {
	_ = w.cmd.Process.Signal(os.Interrupt) // Wait reports one that has ended already
	for range w.records {
	}
	return w.cmd.Wait()
}

// metrics reads the worker's metrics, each under its name with its labels.
func (w *worker) metrics() (map[string]float64, error) {
	response, err := http.Get("http://" + w.address + "/metrics")
	if err != nil {
		return nil, err
	}
	defer func() { _ = response.Body.Close() }()
	values := map[string]float64{}
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		name, text, _ := strings.Cut(lines.Text(), " ")
		if value, err := strconv.ParseFloat(text, 64); err == nil {
			values[name] = value
		}
	}
	return values, lines.Err()
}
