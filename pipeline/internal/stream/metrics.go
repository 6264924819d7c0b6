package stream

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/pipeline/internal/engine"
	"github.com/tamics/tamics/pipeline/internal/serve"
)

// metrics are those of docs/operations.md. Each service has its own registry.
type metrics struct {
	registry            *prometheus.Registry
	events, rejected    *prometheus.CounterVec
	shared              *engine.Metrics
	standing            *prometheus.GaugeVec
	epoch, checkpointed prometheus.Gauge
}

func newMetrics(h *health, gate *memory.Gate) *metrics {
	m := &metrics{registry: serve.NewRegistry()}
	m.registry.MustRegister(lagCollector{h})
	add := promauto.With(m.registry)
	counter := func(name, help, label string, values ...string) *prometheus.CounterVec {
		c := add.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, []string{label})
		for _, value := range values { // a rate needs a zero to start from
			c.WithLabelValues(value)
		}
		return c
	}
	m.events = counter("tamics_events_total", "Events from Kafka applied to the graph.", "role", "edges", "vertices")
	m.rejected = counter("tamics_rejected_total", "Bad rows and messages from Kafka that were set aside.", "role", "edges", "vertices", "queries")
	m.shared = engine.NewMetrics(m.registry, gate)
	m.standing = add.NewGaugeVec(prometheus.GaugeOpts{Name: "tamics_standing_queries", Help: "Standing queries that this worker owns."}, []string{"source"})
	m.epoch = add.NewGauge(prometheus.GaugeOpts{Name: "tamics_epoch", Help: "The epoch that queries see."})
	m.checkpointed = add.NewGauge(prometheus.GaugeOpts{Name: "tamics_checkpoint_timestamp_seconds", Help: "When this process last wrote a checkpoint."})
	m.gauge("tamics_graph_age_seconds", "Time since all the graph's partitions were last read to their ends.", func() float64 {
		age, _ := h.graphAge()
		return age.Seconds()
	})
	m.gauge("tamics_ready", "1 when /readyz succeeds.", func() float64 {
		if h.unfit() != nil {
			return 0
		}
		return 1
	})
	return m
}

func (m *metrics) gauge(name, help string, value func() float64) {
	m.registry.MustRegister(prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, value))
}

func (m *metrics) observe(stage string, began time.Time) {
	m.shared.Observe(stage, began)
}

// A lagCollector reports only the partitions that are being read, which change with each term.
type lagCollector struct{ *health }

var lag = prometheus.NewDesc("tamics_lag_messages", "Offsets between the last fetch and the end of a partition.", []string{"role", "topic", "partition"}, nil)

func (lagCollector) Describe(to chan<- *prometheus.Desc) { to <- lag }

func (c lagCollector) Collect(to chan<- prometheus.Metric) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for key, p := range c.partitions {
		to <- prometheus.MustNewConstMetric(lag, prometheus.GaugeValue, float64(p.lag),
			key.topic.Options.Role.String(), key.topic.Client.Topic(), strconv.Itoa(int(key.number)))
	}
}
