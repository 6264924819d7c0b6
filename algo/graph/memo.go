package graph

// A Memo is an Inducer that keeps the last subgraph that it had to get from its source, and cuts
// smaller ones out of that. The zero value is ready for Load, and reuses its memory.
type Memo struct {
	source   *View
	vertices []int32
	kept     Uncertain
	place    []int32 // by vertex: its number in kept plus 1, or 0
	local    []int32
}

// Load forgets the subgraph, and starts on a view.
func (m *Memo) Load(v *View) {
	m.forget()
	if m.source = v; len(m.place) < v.graph.Vertices() {
		m.place = make([]int32, v.graph.Vertices()+v.graph.Vertices()/16)
	}
}

func (m *Memo) forget() {
	for _, v := range m.vertices {
		m.place[v] = 0
	}
	m.vertices = m.vertices[:0]
}

// Induce implements Inducer.
func (m *Memo) Induce(vertices []int32, sub *Uncertain) {
	m.local = m.local[:0]
	for _, v := range vertices {
		if m.place[v] == 0 {
			m.keep(vertices)
			k := &m.kept
			sub.Start, sub.Dst, sub.P = append(sub.Start[:0], k.Start...), append(sub.Dst[:0], k.Dst...), append(sub.P[:0], k.P...)
			sub.Symmetric = k.Symmetric
			return
		}
		m.local = append(m.local, m.place[v]-1)
	}
	m.kept.Induce(m.local, sub)
}

func (m *Memo) keep(vertices []int32) {
	m.forget()
	m.vertices = append(m.vertices, vertices...)
	for i, v := range vertices {
		m.place[v] = int32(i) + 1
	}
	m.source.Induce(vertices, &m.kept)
}
