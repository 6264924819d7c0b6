package kernel

import "golang.org/x/sys/cpu"

func supported() level {
	switch x := cpu.X86; {
	case !x.HasAVX2 || !x.HasBMI1 || !x.HasBMI2 || !x.HasPOPCNT:
		return portable
	case x.HasAVX512F && x.HasAVX512DQ && x.HasAVX512BW && x.HasAVX512VL:
		return avx512
	}
	return avx2
}

// packsBytes is false on the first processors with AVX-512, which cannot compress bytes.
func packsBytes() bool { return cpu.X86.HasAVX512VBMI2 }
