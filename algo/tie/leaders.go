package tie

// Leaders returns up to so many vertices that stand highest in some table, the highest first. Most searches look at no others.
func (t *Tree) Leaders(most int) (vertices []int32) {
	seen := make([]bool, t.degrees.Vertices())
	for rank := 0; rank < most && len(vertices) < most; rank++ {
		for i := 0; i < len(t.tables) && len(vertices) < most; i++ {
			if slots := t.tables[i].slots; rank < len(slots) && !seen[slots[rank]] {
				seen[slots[rank]], vertices = true, append(vertices, t.degrees.Vertex(slots[rank]))
			}
		}
	}
	return vertices
}
