package pipeline

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/kafka"
	"github.com/tamics/tamics/internal/output/encode"
	"github.com/tamics/tamics/internal/storage/blob"
	"github.com/tamics/tamics/pipeline/internal/stream"
	"github.com/tamics/tamics/stages"
)

// stream runs a pipeline that has a Kafka source, until ctx ends.
func (r *run) stream(ctx context.Context) (err error) {
	r.step.show = nil // a line of progress would never go away
	cfg := stream.Config{
		Engine: r.newEngine(), Model: r.cfg.Graph.Model, MaxStaleness: r.cfg.Graph.MaxStaleness, CheckpointInterval: defaultCheckpointInterval,
		Defaults: r.cfg.Query.Query, Files: r.queryFiles(),
	}
	cfg.Task.Timeout = cmp.Or(cfg.Task.Timeout, defaultStreamTimeout)
	if s := r.cfg.State; s != nil {
		cfg.StateDir, cfg.CheckpointInterval = s.Dir, cmp.Or(s.CheckpointInterval, defaultCheckpointInterval)
	}
	if r.cfg.HTTP != nil {
		cfg.Listen = r.cfg.HTTP.Listen
	}
	if r.cfg.servesQueries() {
		cfg.API = new(r.api(cfg.Engine, r.queryStage))
	}
	if err := r.addTopics(&cfg); err != nil {
		return err
	}
	graphSources := slices.Concat(r.cfg.Sources.Edges, r.cfg.Sources.Vertices)
	switch {
	case len(cfg.Events) == 0 || len(graphSources) == 0: // the graph never changes, or is that of an index
		cfg.Load = r.indexedGraph
	case !slices.ContainsFunc(graphSources, func(s SourceConfig) bool { return s.Kafka == nil }):
		cfg.Load = r.emptyGraph
	default:
		cfg.Load = r.loadGraph
	}
	cfg.LoadAttributes = r.withAttributes
	if index := r.cfg.Index; index != nil && len(cfg.Events) > 0 {
		if cfg.API != nil {
			cfg.API.IndexDir = "" // the index is in memory
		}
		settings := *index
		settings.Dir, settings.RefreshAfter = "", 0
		text, _ := json.Marshal(settings) // plain fields
		cfg.Index = &stream.Indexing{Build: r.buildIndex, Settings: fmt.Sprint(r.cfg.Seed, string(text)), RefreshAfter: cmp.Or(index.RefreshAfter, defaultRefreshAfter)}
	}
	if cfg.Results, err = r.outputs(resultRows); err != nil {
		return err
	}
	if cfg.Rejected, err = r.outputs(rejectedRows); err != nil {
		return err
	}
	if err := r.findQueries(ctx); err != nil {
		return err
	}
	return stream.Run(ctx, cfg)
}

// emptyGraph is loadGraph without the warning that there are no edges: they are yet to be read.
func (r *run) emptyGraph(context.Context, sink) (*stages.Snapshot, error) {
	graph, err := stages.NewSupergraph(r.cfg.Graph.Model)
	if err != nil {
		return nil, err
	}
	return graph.Snapshot(), nil
}

// queryFiles returns nil when all queries come from Kafka or over HTTP.
func (r *run) queryFiles() *stream.QueryFiles {
	files, some := &stream.QueryFiles{Source: r.files(formats.Queries), Repeatable: true, Staged: len(r.cfg.Stages.Queries) > 0}, len(r.cfg.Sources.Queries) == 0 && r.cfg.hasQueries()
	for _, s := range r.cfg.Sources.Queries {
		if s.Kafka == nil {
			some, files.Repeatable = true, files.Repeatable && s.Source == nil && !blob.ReadsOnce(s.File)
		}
	}
	if !some {
		return nil
	}
	return files
}

// addTopics makes the Kafka sources, which connect only when they are used.
func (r *run) addTopics(cfg *stream.Config) error {
	for _, role := range roles {
		stage := r.stage(role)
		for _, s := range r.cfg.Sources.of(role) {
			if s.Kafka == nil {
				continue
			}
			cluster, err := r.cluster(s.Kafka.KafkaTopic)
			if err != nil {
				return err
			}
			registry, err := r.registry(*s.Kafka)
			if err != nil {
				return err
			}
			start, _ := kafka.ParseStart(s.Kafka.Start) // Validate has checked it
			topic := stream.Topic{Client: kafka.NewClient(cluster, s.Kafka.Topic), Registry: registry, Start: start, Options: s.readOptions(role), Stage: stage}
			if role != formats.Queries {
				topic.Options.Timed = r.cfg.timed(role)
				cfg.Events = append(cfg.Events, topic)
				continue
			}
			cfg.Queries = append(cfg.Queries, stream.QueryTopic{
				Topic: topic, Group: s.Kafka.group(), Standing: s.Kafka.standingTopic(), Session: cmp.Or(s.Kafka.SessionTimeout, defaultSessionTimeout),
			})
		}
	}
	return nil
}

func (r *run) outputs(rows output) (outputs stream.Outputs, err error) {
	for _, c := range r.cfg.sinksOf(rows) {
		if c.File == nil || c.File.isStdout() {
			s, err := r.newSink(c, rows, 0)
			if err != nil {
				return outputs, err
			}
			outputs.Prompt = append(outputs.Prompt, s)
			continue
		}
		format, err := encode.For(c.File.Path, c.File.Format)
		if err != nil {
			return outputs, err
		}
		outputs.Folders = append(outputs.Folders, stream.Folder{
			Path: c.File.Path, Format: format,
			MaxBytes: cmp.Or(c.File.MaxBytes, defaultPartBytes), MaxAge: cmp.Or(c.File.MaxAge, defaultPartAge),
		})
	}
	return outputs, nil
}
