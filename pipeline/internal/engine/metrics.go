package engine

import (
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/tamics/tamics/internal/memory"
)

// Metrics count answers and time stages, under the names of docs/operations.md. A nil *Metrics does nothing.
type Metrics struct {
	queries *prometheus.CounterVec
	stages  *prometheus.HistogramVec
}

// NewMetrics registers the metrics that every driver shares.
func NewMetrics(registry prometheus.Registerer, gate *memory.Gate) *Metrics {
	add := promauto.With(registry)
	add.NewGaugeFunc(prometheus.GaugeOpts{Name: "tamics_memory_room_bytes", Help: "What could still be allocated under the nearest limit."},
		func() float64 { return float64(memory.Room()) })
	add.NewGaugeFunc(prometheus.GaugeOpts{Name: "tamics_memory_query_limit", Help: "The queries that run at once while memory is short, or else 0."},
		func() float64 { return float64(gate.Width()) })
	add.NewCounterFunc(prometheus.CounterOpts{Name: "tamics_memory_shortages_total", Help: "Times that a query or the graph had to wait for the queries' memory."},
		func() float64 { return float64(gate.Shortages()) })
	m := &Metrics{
		queries: add.NewCounterVec(prometheus.CounterOpts{Name: "tamics_queries_total", Help: "Answers, by the status of their first row."}, []string{"status"}),
		stages: add.NewHistogramVec(prometheus.HistogramOpts{
			Name: "tamics_stage_seconds", Help: "Time spent in each stage.",
			Buckets: prometheus.ExponentialBuckets(25e-6, 4, 12), // from 25 µs to 105 s
		}, []string{"stage"}),
	}
	for _, status := range []string{"ok", "empty", "error"} { // a rate needs a zero to start from
		m.queries.WithLabelValues(status)
	}
	return m
}

// Observe records the time that a stage has taken since it began. A driver may time stages of its own.
func (m *Metrics) Observe(stage string, began time.Time) {
	if m != nil {
		m.stages.WithLabelValues(stage).Observe(time.Since(began).Seconds())
	}
}

func (m *Metrics) count(status string) {
	if m != nil {
		m.queries.WithLabelValues(status).Inc()
	}
}
