package stages

import (
	"cmp"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/memory"
	"github.com/tamics/tamics/internal/parse/when"
)

// autos is a set of the settings that can be automatic.
type autos struct {
	Scale bool `json:"scale,omitempty"`
	Alpha bool `json:"alpha,omitempty"`
}

// A setting is a key of the model, with its value as a user would write it.
type setting struct {
	key, value string
	stored     bool // it shapes the stored graph, and not only how that is read
}

// settings lists all but the topics. An automatic one has the value auto.
func (m Model) settings() []setting {
	scale, alpha, halfLife, asOf := fmt.Sprint(m.Scale), fmt.Sprint(m.Alpha), "none", "none"
	if m.AutoScale {
		scale = "auto"
	}
	if m.AutoAlpha {
		alpha = "auto"
	}
	if m.HalfLife > 0 {
		halfLife = when.FormatDuration(m.HalfLife)
	}
	if !m.AsOf.IsZero() {
		asOf = when.Format(m.AsOf)
	}
	return []setting{
		{"probability", m.Probability, false},
		{"scale", scale, false},
		{"alpha", alpha, false},
		{"spread", cmp.Or(m.Spread, "alpha"), false},
		{"diffusion", m.Diffusion, false},
		{"max_hops", fmt.Sprint(m.MaxHops), false},
		{"date_order", cmp.Or(m.DateOrder, "none"), false},
		{"undirected", fmt.Sprint(m.Undirected), true},
		{"reverse", fmt.Sprint(m.Reverse), true},
		{"duplicates", m.Duplicates, true},
		{"normalize_vertices", fmt.Sprint(m.NormalizeVertices), true},
		{"half_life", halfLife, true},
		{"as_of", asOf, true},
	}
}

// WithModel returns the same graph and epoch under other settings, or s if none differs. It fails,
// naming the key, for a setting that has shaped the stored graph. Topics may be added, and put in another order.
//
// An automatic value stays as it was chosen, unless a setting that it depends on has changed. A
// Supergraph that resumes from the result chooses those that are open.
func (s *Snapshot) WithModel(m Model) (_ *Snapshot, err error) {
	defer memory.Recover(&err)
	if err := m.Validate(); err != nil {
		return nil, err
	}
	m, was := m.normalized(), s.model
	before := was.settings()
	for i, now := range m.settings() {
		if now.stored && now != before[i] {
			return nil, fmt.Errorf("%s was %s and is now %s", now.key, before[i].value, now.value)
		}
	}
	next := *s
	next.open.Scale = m.AutoScale && (s.open.Scale || !was.AutoScale || m.Probability != was.Probability)
	if m.AutoScale && !next.open.Scale {
		m.Scale = was.Scale
	}
	spreadsAlike := !next.open.Scale && m.link() == was.link() && m.Diffusion == was.Diffusion && m.MaxHops == was.MaxHops
	next.open.Alpha = m.AutoAlpha && (s.open.Alpha || !was.AutoAlpha || !spreadsAlike)
	if m.AutoAlpha && !next.open.Alpha {
		m.Alpha = was.Alpha
	}
	if reflect.DeepEqual(m, was) {
		return s, nil
	}
	next.model = m
	if err := next.nameTopics(m.TopicNames); err != nil {
		return nil, err
	}
	return next.WithIndex(s.index), nil
}

// nameTopics takes a list that has all the snapshot's topics, or an empty one, which keeps them.
func (s *Snapshot) nameTopics(names []string) error {
	old := s.topics.Names
	if len(names) == 0 {
		return nil
	}
	if slices.ContainsFunc(old, func(name string) bool { return !slices.Contains(names, name) }) {
		return fmt.Errorf("topic_names was [%s] and is now [%s]", strings.Join(old, " "), strings.Join(names, " "))
	}
	if !slices.Equal(names, old) {
		from := make([]int, len(names))
		for topic, name := range names {
			from[topic] = slices.Index(old, name)
		}
		s.graph = s.graph.WithTopics(from)
	}
	s.topics = formats.Topics{Names: names, Ordered: true}
	return nil
}

// inWords gives the settings that shape a row's figures, for a report.
func (m Model) inWords() string {
	chosen := func(auto bool) string {
		if auto {
			return " (auto)"
		}
		return ""
	}
	parts := []string{"f " + m.Probability, fmt.Sprintf("scale %g%s", m.Scale, chosen(m.AutoScale)), fmt.Sprintf("α %g%s", m.Alpha, chosen(m.AutoAlpha)), "no half-life"}
	if m.spreadsByWeight() {
		parts[2] = "the weights as chances in place of α"
	}
	if m.HalfLife > 0 {
		parts[3] = "half-life " + when.FormatDuration(m.HalfLife)
	}
	if !m.AsOf.IsZero() {
		parts = append(parts, "as of "+when.Format(m.AsOf))
	}
	if m.Diffusion == "lt" {
		parts = append(parts, "linear threshold")
	}
	if m.MaxHops > 0 {
		parts = append(parts, fmt.Sprintf("max_hops %d", m.MaxHops))
	}
	return strings.Join(parts, ", ")
}
