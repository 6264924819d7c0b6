package graph

// A Memo is an Inducer that keeps the last subgraph that it had to get from its source, and cuts
// smaller ones out of that. The zero value is ready for Load, and reuses its memory.
type Memo struct {
	source excerptedView
	kept   Uncertain
	local  []int32
}

// Load forgets the subgraph, and starts on a view.
func (m *Memo) Load(v *View) { m.LoadWith(v, nil) }

// LoadWith is Load with an excerpt of the view's graph, which may be nil.
func (m *Memo) LoadWith(v *View, e *Excerpt) {
	m.source.load(v, e)
	m.kept.begin(nil, v.graph.Vertices())
}

// Induce implements Inducer.
func (m *Memo) Induce(vertices []int32, sub *Uncertain) {
	k := &m.kept
	m.local = m.local[:0]
	for _, v := range vertices {
		if k.among.Place[v] == 0 {
			m.source.Induce(vertices, k)
			sub.Start, sub.Dst, sub.P = append(sub.Start[:0], k.Start...), append(sub.Dst[:0], k.Dst...), append(sub.P[:0], k.P...)
			sub.Symmetric = k.Symmetric
			return
		}
		m.local = append(m.local, k.among.Place[v]-1)
	}
	k.Induce(m.local, sub)
}
