package buf

import "golang.org/x/sys/unix"

// adviseHuge asks for pages of 2 MB, which most distributions give only on request.
func adviseHuge(memory []byte) {
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE) // without them all is only slower
}
