package pipeline

// IndexConfig asks for an index.
type IndexConfig struct {
	Dir     string `yaml:"dir,path"`
	Vectors int    `yaml:"vectors"`
}

// graphFromIndex reports whether the graph is the one that the index holds.
func (c Config) graphFromIndex() bool {
	return c.Index != nil && c.Index.Dir != "" && len(c.Sources.Edges)+len(c.Sources.Vertices) == 0
}

func (c Config) validateIndex() error {
	if c.Index != nil && c.Index.Vectors < 0 {
		return badKey("index.vectors", "must be positive, not %d", c.Index.Vectors)
	}
	return nil
}
