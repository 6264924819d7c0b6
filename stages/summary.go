package stages

import (
	"context"
	"runtime"
	"slices"
	"time"

	"github.com/tamics/tamics/algo/cores"
	"github.com/tamics/tamics/algo/graph"
	"github.com/tamics/tamics/formats"
	"github.com/tamics/tamics/internal/memory"
)

// A Summary describes a snapshot, to help in choosing k, l and η.
type Summary struct {
	Vertices        int            `json:"vertices"`
	DeletedVertices int            `json:"deleted_vertices"`
	Edges           int            `json:"edges"`
	OutDegree       Degrees        `json:"out_degree"`
	InDegree        Degrees        `json:"in_degree"`
	Topics          []TopicSummary `json:"topics"`
	Kernels         string         `json:"kernels"` // avx512, avx2 or portable

	// These are set only where the program chose them.
	AutoScale float64   `json:"auto_scale,omitempty"`
	AutoAlpha float64   `json:"auto_alpha,omitempty"`
	Now       time.Time `json:"now,omitzero"` // to which the weights have faded
}

// Degrees sums up the vertices' degrees, whatever the weights.
type Degrees struct {
	Mean   float64 `json:"mean"`
	Median int     `json:"median"`
	P99    int     `json:"p99"`
	Max    int     `json:"max"`
}

// A TopicSummary describes the graph under a query for one topic alone.
type TopicSummary struct {
	Name       string  `json:"name"`
	Edges      int     `json:"edges"` // with a weight above 0
	MeanWeight float64 `json:"mean_weight"`
	MaxWeight  float64 `json:"max_weight"`
	CoreSize   int     `json:"core_size"` // the vertices in a core at the k, l and η asked for
	// MaxL holds, for k = 1 to 5, the largest l with a core at the η asked for; 0 for none.
	MaxL []int `json:"max_l"`
}

const summaryMaxK = 5

// Summary describes the snapshot at the k, l and η of q. It peels the graph many times for each topic.
func (s *Snapshot) Summary(ctx context.Context, q formats.Query) (_ Summary, err error) {
	defer memory.Recover(&err)
	if err := q.Validate(); err != nil {
		return Summary{}, err
	}
	g := s.graph
	sum := Summary{Vertices: g.Vertices(), Edges: s.Edges(), Kernels: graph.Kernels(), Now: s.Now()}
	if s.model.AutoScale {
		sum.AutoScale = s.model.Scale
	}
	if s.model.AutoAlpha {
		sum.AutoAlpha = s.model.Alpha
	}
	out := make([]int32, g.Vertices())
	for v := range int32(len(out)) {
		if out[v] = int32(len(g.Heads(v))); g.Deleted(v) {
			sum.DeletedVertices++
		}
	}
	sum.OutDegree, sum.InDegree = summarize(out, g.Arcs()), summarize(inDegrees(g), g.Arcs())
	w := workspaces.Get()
	defer w.release()
	for topic, name := range s.topics.Names {
		weights := g.Weights(topic)
		t := TopicSummary{Name: name, Edges: weights.Arcs, MeanWeight: weights.Sum / float64(max(1, weights.Arcs)), MaxWeight: weights.Max}
		if s.model.Undirected {
			t.Edges /= 2
		}
		g.View(onlyTopic(topic, g.Topics()), s.model.link()).Project(&w.projected, runtime.GOMAXPROCS(0))
		t.CoreSize = len(w.finder.Maximal(&w.projected, ruleOf(q), nil))
		core, most := slices.Clone(w.finder.Maximal(&w.projected, cores.Rule{K: 1, L: 1, Eta: q.Eta}, nil)), sum.OutDegree.Max
		for k := 1; k <= summaryMaxK; k++ {
			if err := ctx.Err(); err != nil {
				return Summary{}, err
			}
			most = 1 + w.finder.Tightest(&w.projected, core, -1, most, func(i int) cores.Rule { return cores.Rule{K: k, L: i + 1, Eta: q.Eta} })
			t.MaxL = append(t.MaxL, most)
		}
		sum.Topics = append(sum.Topics, t)
	}
	return sum, nil
}

func summarize(degrees []int32, arcs int) Degrees {
	n := len(degrees)
	if n == 0 {
		return Degrees{}
	}
	slices.Sort(degrees)
	return Degrees{float64(arcs) / float64(n), int(degrees[n/2]), int(degrees[(n-1)*99/100]), int(degrees[n-1])}
}

// inDegrees counts the arcs into each vertex, hidden ones too.
func inDegrees(g *graph.Graph) []int32 {
	degrees := make([]int32, g.Vertices())
	for v := range int32(g.Vertices()) {
		for _, head := range g.Heads(v) {
			degrees[head]++
		}
	}
	return degrees
}
