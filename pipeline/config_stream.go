package pipeline

// KafkaSource is a topic to read.
type KafkaSource struct {
	Brokers []string `yaml:"brokers"`
	Topic   string   `yaml:"topic"`
	Group   string   `yaml:"group"`
}

// KafkaSink is a topic to write.
type KafkaSink struct {
	Brokers []string `yaml:"brokers"`
	Topic   string   `yaml:"topic"`
}

// StateConfig says where a stream keeps its checkpoints.
type StateConfig struct {
	Dir string `yaml:"dir,path"`
}

// HTTPConfig says where a stream serves its metrics and health checks.
type HTTPConfig struct {
	Listen string `yaml:"listen"`
}

func (c Config) validateStream() error {
	if c.streams() && len(c.Sinks.Rejected) == 0 {
		return badKey("sinks.rejected", "is required with a Kafka source, so that a bad message neither stops the stream nor is lost")
	}
	return nil
}
