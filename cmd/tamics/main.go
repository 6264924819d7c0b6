// Command tamics finds the tightly knit group with the most influence for a mix of topics.
package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/text/printable"
	"github.com/tamics/tamics/pipeline"
)

// Exit statuses.
const (
	exitDone    = 0
	exitFailure = 1
	exitUsage   = 2
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal kills
	// A closed pipe becomes a write error, so that hidden files are still removed.
	signal.Ignore(syscall.SIGPIPE)

	a := &app{console: newConsole(os.Stdout, os.Stderr)}
	a.log = slog.New(&plainHandler{out: a.console.stderr()})
	cmd, err := a.execute(ctx)
	a.console.stop()
	os.Exit(a.report(ctx, cmd, a.console.explain(err)))
}

// execute runs the command line. The command is nil after a panic for want of memory.
func (a *app) execute(ctx context.Context) (_ *cobra.Command, err error) {
	defer memory.Recover(&err)
	return a.rootCommand().ExecuteContextC(ctx)
}

// An app holds what all commands share.
type app struct {
	console *console
	log     *slog.Logger
	flags   *pflag.FlagSet // the ones that work everywhere
	started bool           // the command line was understood

	seed           uint64
	threads        int
	verbose, quiet bool
	logFormat      string
}

func (a *app) rootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "tamics",
		Short: "For a mix of topics, find the tightly knit group with the most influence",
		Example: `  tamics init demo && cd demo && tamics run
  tamics query --edges edges.csv --topics movies=0.7,music=0.3`,
		Version:           version(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: func(*cobra.Command, []string) error { return a.start() },
	}
	root.AddCommand(
		a.initCommand(),
		a.runCommand(),
		a.checkCommand(),
		a.queryCommand(),
		a.compareCommand(),
		a.serveCommand(),
		a.learnCommand(),
		a.backtestCommand(),
		a.indexCommand(),
		a.inspectCommand(),
		a.genCommand(),
		a.sendCommand(),
		a.tailCommand(),
		a.versionCommand(),
	)
	a.flags = root.PersistentFlags()
	a.flags.Uint64Var(&a.seed, "seed", 0, "seed of all random numbers; the same seed gives the same rows")
	a.flags.IntVar(&a.threads, "threads", 0, "most cores to use (default all)")
	a.flags.BoolVarP(&a.verbose, "verbose", "v", false, "log more, such as the time taken")
	a.flags.BoolVarP(&a.quiet, "quiet", "q", false, "log only warnings and errors, and show no progress")
	a.flags.StringVar(&a.logFormat, "log-format", "plain", "plain, text (key=value) or json")
	root.SetVersionTemplate("{{.Version}}\n")
	root.SetFlagErrorFunc(explainFlagError)
	return root
}

func (a *app) start() error {
	level := slog.LevelInfo
	if a.verbose {
		level = slog.LevelDebug
	} else if a.quiet {
		level = slog.LevelWarn
	}
	switch out := a.console.stderr(); a.logFormat {
	case "plain":
		a.log = slog.New(&plainHandler{out: out, level: level})
	case "text":
		a.log = slog.New(slog.NewTextHandler(out, &slog.HandlerOptions{Level: level}))
	case "json":
		a.log = slog.New(slog.NewJSONHandler(out, &slog.HandlerOptions{Level: level}))
	default:
		return usagef("--log-format must be plain, text or json, not %q", a.logFormat)
	}
	if a.threads < 0 {
		return usagef("--threads must be at least 1, or 0 for all cores, not %d", a.threads)
	}
	capThreads(a.threads)
	if !a.quiet && a.logFormat == "plain" {
		a.console.showProgress()
	}
	memory.Room() // the first look at the limits, which tells the collector of a near one
	a.started = true
	return nil
}

// capThreads holds the whole process, garbage collector and readers included, to n cores.
func capThreads(n int) {
	if n > 0 && n < runtime.GOMAXPROCS(0) {
		runtime.GOMAXPROCS(n)
	}
}

func (a *app) options() pipeline.Options {
	return pipeline.Options{Log: a.log, Stdout: a.console.stdout(), Progress: a.console.progress}
}

// report prints a command's error, and returns its exit status.
func (a *app) report(ctx context.Context, cmd *cobra.Command, err error) int {
	switch {
	case err == nil:
		return exitDone
	case errors.Is(err, syscall.EPIPE) && a.console.stdoutFailed(): // as with head: the reader has had enough
		return exitFailure
	case ctx.Err() != nil && errors.Is(err, context.Canceled):
		a.log.Error("interrupted")
		return exitFailure
	case !a.started || errors.As(err, new(usageError)):
		a.log.Error(fmt.Sprintf("%s\nSee: %s --help", strings.TrimSpace(err.Error()), cmd.CommandPath()))
		return exitUsage
	}
	a.log.Error(err.Error())
	if errors.As(err, new(*pipeline.ConfigError)) {
		return exitUsage
	}
	return exitFailure
}

// printf writes a line of a command's own output.
func (a *app) printf(format string, args ...any) error {
	_, err := fmt.Fprintln(a.console.stdout(), printable.Text(fmt.Sprintf(format, args...)))
	return err
}
