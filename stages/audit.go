package stages

import (
	"fmt"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/internal/text/printable"
)

// An audit warns, once each, of input that loads but is unlikely to mean what its author meant.
type audit struct {
	warnings  []string
	given     map[string]bool
	arcs      int // when the whole graph was last read
	streaming bool
}

func (a *audit) warn(kind, format string, args ...any) {
	if a.given == nil {
		a.given = map[string]bool{}
	}
	if !a.given[kind] {
		a.given[kind], a.warnings = true, append(a.warnings, fmt.Sprintf(format, args...))
	}
}

func (a *audit) check(s *Snapshot, counts graph.Counts) {
	if counts.SelfLoops > 0 {
		a.warn("loops", "dropped %s", printable.Count(int(counts.SelfLoops), "self-loop"))
	}
	const advice = "the last row counts (to add them up, set duplicates to sum)"
	if n := counts.RepeatedEdges; n > 0 {
		a.warn("edges", "%s of an earlier edge: %s", printable.Count(int(n), "repeat"), advice)
	}
	if n := counts.RepeatedVertices; n > 0 {
		a.warn("vertices", "%s of an earlier vertex: %s", printable.Count(int(n), "repeat"), advice)
	}
	if s.graph.Arcs() == 0 && s.epoch == 1 && !a.streaming {
		a.warn("none", "the graph has no edges")
	}
	// These read the whole graph, so a stream pays for them only each time that it doubles.
	if s.graph.Arcs() > 2*a.arcs {
		a.arcs = s.graph.Arcs()
		a.checkWeights(s)
		a.checkIDs(s.graph)
		a.checkTwins(s.graph)
	}
}

func (a *audit) checkWeights(s *Snapshot) {
	var unused []string
	largest := 0.0
	for topic, name := range s.topics.Names {
		w := s.graph.Weights(topic)
		if largest = max(largest, w.Max); w.Arcs == 0 {
			unused = append(unused, fmt.Sprintf("%q", name))
		}
	}
	switch {
	case largest == 0 && s.graph.NeedsProfiles() && !s.graph.HasProfiles():
		a.warn("zero", "the edges have no weights, and no vertices give them any, so there is no community")
	case largest == 0 && s.model.HalfLife > 0:
		a.warn("zero", "the weights of the edges are all zero, or have faded to it, so every answer is empty")
	case largest == 0:
		a.warn("zero", "the weights of the edges are all zero, so every answer is empty")
	case len(unused) > 0 && !a.streaming:
		a.warn("unused", "the weights are all zero for %s: %s", printable.Count(len(unused), "topic"), firstFew(unused))
	}
	switch m := s.model; {
	case m.spreadsByWeight():
		if largest > 1+1e-6 {
			a.warn("above", "weights go up to %g, and spread weight treats all above 1 as certain; for counts, use alpha auto in its place", float32(largest))
		}
	case m.Probability == "clamp" && !m.AutoScale && largest > m.Scale*(1+1e-6):
		a.warn("above", "weights go up to %g, and probability clamp treats all above %g as certain; for counts, set probability to exp, or raise scale or set it to auto",
			float32(largest), m.Scale)
	}
}

// checkIDs looks for vertex and edge tables that spell their ids differently. Real data has
// vertices without edges and the reverse, so it speaks up only for look-alikes or a majority.
func (a *audit) checkIDs(g *graph.Graph) {
	if !g.HasProfiles() {
		return
	}
	in, profiled := inDegrees(g), g.Profiled()
	var unlinked []int32
	bare := map[string]int32{}
	profiles, linked, bareCount := 0, 0, 0
	for v := range int32(g.Vertices()) {
		hasEdge, hasProfile := in[v] > 0 || len(g.Heads(v)) > 0, profiled[v]
		switch {
		case hasProfile && !hasEdge:
			profiles, unlinked = profiles+1, append(unlinked, v)
		case hasProfile:
			profiles, linked = profiles+1, linked+1
		case hasEdge:
			linked, bareCount, bare[looseID(g.Name(v))] = linked+1, bareCount+1, v
		}
	}
	for _, v := range unlinked {
		if twin, ok := bare[looseID(g.Name(v))]; ok {
			a.warn("ids", "%d of %d vertices with weights match no edge; ids are text, so the vertex %+q is not the %+q of the edges",
				len(unlinked), profiles, g.Name(v), g.Name(twin))
		}
	}
	switch {
	case a.streaming:
	case 2*len(unlinked) > profiles && bareCount > 0:
		a.warn("ids", "%d of %d vertices with weights match no edge, such as %q; check that both inputs use the same ids",
			len(unlinked), profiles, g.Name(unlinked[0]))
	case 2*bareCount > linked && g.NeedsProfiles():
		a.warn("ids", "%d of the %d vertices that have edges have no weights, so their edges count for nothing unless they bring their own",
			bareCount, linked)
	}
}

// looseID drops what tools add to an id: case, spaces, the form of accents, leading zeros and a fraction of zero.
func looseID(id string) string {
	id = norm.NFKC.String(strings.ToLower(strings.TrimSpace(id)))
	if whole, fraction, ok := strings.Cut(id, "."); ok && strings.Trim(fraction, "0") == "" {
		id = whole
	}
	return strings.TrimLeft(id, "0")
}

func firstFew(items []string) string {
	const few = 5
	if len(items) <= few {
		return strings.Join(items, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(items[:few], ", "), len(items)-few)
}
