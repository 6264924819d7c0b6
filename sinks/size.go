package sinks

// Size estimates the bytes of the output so far, with the rows that a Parquet file still holds back.
func (s *Writer) Size() int64 {
	if s.encoder == nil {
		return 0
	}
	return s.encoder.size()
}
