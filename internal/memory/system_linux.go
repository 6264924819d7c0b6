package memory

import (
	"fmt"
	"os"
	"strings"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Go's runtime reserves addresses in arenas, and makes them writable in chunks. It gives neither back.
const arenaBytes, chunkBytes = 64 << 20, 4 << 20

// The runtime maps its bookkeeping apart from the heap, and dies if it cannot. That takes a fixed
// part and a share of the heap's growth.
const fixedBookkeeping, bookkeepingShare = 4 << 20, 128

var thisSystem = sync.OnceValue(func() system { return newSystem(os.DirFS("/")) })

func systemLimits(h heap) limits {
	s := thisSystem()
	status := s.table("proc/self/status")
	all := s.limits(h, status)
	if bytes := rlimit(unix.RLIMIT_AS); bytes < unlimited && status["VmSize"] > 0 {
		all = append(all, addressLimit("the address-space limit of ulimit -v", bytes, status["VmSize"], arenaBytes, h))
	}
	if bytes := rlimit(unix.RLIMIT_DATA); bytes < unlimited && status["VmData"] > 0 {
		all = append(all, addressLimit("the data limit of ulimit -d", bytes, status["VmData"], chunkBytes, h))
	}
	return all
}

func rlimit(resource int) int64 {
	var r unix.Rlimit
	if unix.Getrlimit(resource, &r) != nil {
		return unlimited
	}
	return int64(min(r.Cur, unlimited))
}

// addressLimit describes a limit of which so much is taken, and which the heap takes more of in steps.
func addressLimit(source string, bytes, taken, step int64, h heap) limit {
	begin, end := heapSpan()
	rest := roundUp(end, step) - end // of the last step
	left := bytes - taken - fixedBookkeeping
	left -= left / bookkeepingShare
	return limit{
		source: source, bytes: bytes, capacity: h.mapped + rest + max(left, 0)/step*step, used: h.inUse(),
		outside: "taken by the program, mapped files and Go's runtime",
		lacksArray: func(array int64) int64 {
			// An array that outgrows the last step gets new steps for the whole of itself.
			lacking := roundUp(array, step) - left
			if lacking <= 0 || roundUp(array, chunkBytes) <= rest || array+gapSlack <= min(h.released, widestGap(begin, end)) {
				return 0
			}
			return lacking
		},
	}
}

// inHeap has an address in the heap.
var inHeap = sync.OnceValue(func() *[64]byte { return new([64]byte) })

// heapSpan returns the addresses of the heap: the writable mappings that adjoin the one with inHeap.
func heapSpan() (begin, end int64) {
	inside := int64(uintptr(unsafe.Pointer(inHeap())))
	for line := range strings.Lines(thisSystem().text("proc/self/maps")) {
		var from, to int64
		var mode string
		if _, err := fmt.Sscanf(line, "%x-%x %s", &from, &to, &mode); err != nil || mode != "rw-p" {
			continue
		}
		if from != end {
			if begin <= inside && inside < end {
				break
			}
			begin = from
		}
		end = to
	}
	if inside < begin || inside >= end {
		return 0, 0
	}
	return begin, end
}

// gapSlack is the part of a gap that may be in use after all, since it was allocated and not yet written to.
const gapSlack = 8 << 20

// widestGap returns the longest run of pages that are not resident. The runtime does not tell where its
// heap is free, but the free pages that it has released are such runs.
func widestGap(begin, end int64) int64 {
	page := int64(os.Getpagesize())
	var resident [4096]byte
	var run, longest int64
	for at := begin; at < end; at += int64(len(resident)) * page {
		pages := min((end-at)/page, int64(len(resident)))
		if _, _, errno := unix.Syscall(unix.SYS_MINCORE, uintptr(at), uintptr(pages*page), uintptr(unsafe.Pointer(&resident))); errno != 0 {
			return 0
		}
		for _, flags := range resident[:pages] {
			if run++; flags&1 != 0 {
				run = 0
			}
			longest = max(longest, run)
		}
	}
	return longest * page
}

// preferHugePages makes random reads of an array quicker, and the first writes to it too. The array must start on a page.
func preferHugePages(array []byte) {
	_ = unix.Madvise(array, unix.MADV_HUGEPAGE) // it is only advice, which a kernel may not take
}
