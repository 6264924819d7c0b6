//go:build !linux

package memory

func systemLimits(heap) limits { return nil }

func preferHugePages([]byte) {}
