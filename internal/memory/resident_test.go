package memory

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

const (
	v1Mount = "36 32 0:33 %s /sys/fs/cgroup/memory rw,relatime shared:9 - cgroup cgroup rw,memory\n"
	v2Mount = "42 32 0:39 / /sys/fs/cgroup rw,relatime - cgroup2 cgroup2 rw\n"
	noV1    = "9223372036854771712\n"
)

func meminfo(availableMB, swapMB int) string {
	return fmt.Sprintf("MemTotal: %d kB\nMemAvailable: %d kB\nSwapFree: %d kB\n", 64<<20, availableMB<<10, swapMB<<10)
}

func mb(n int) string { return fmt.Sprintln(n << 20) }

// In each case the process holds 100 MiB.
func TestTheNearestLimitIsFound(t *testing.T) {
	const v1, v2 = "sys/fs/cgroup/memory/", "sys/fs/cgroup/"
	inV2 := func(files map[string]string) map[string]string {
		maps.Copy(files, map[string]string{"proc/self/cgroup": "0::/pod/box\n", "proc/self/mountinfo": v2Mount})
		return files
	}
	for name, c := range map[string]struct {
		files      map[string]string
		source     string
		capacityMB int64
	}{
		"the machine":           {map[string]string{"proc/meminfo": meminfo(900, 0)}, "the machine's memory", 1000},
		"the machine with swap": {map[string]string{"proc/meminfo": meminfo(900, 50)}, "the machine's memory", 1050},
		"no limit in version 2": {inV2(map[string]string{v2 + "pod/box/memory.max": "max\n"}), "the machine's memory", 32100},
		"a garbled limit":       {inV2(map[string]string{v2 + "pod/box/memory.max": "\x00?"}), "the machine's memory", 32100},
		"cached and mapped files do not count": {inV2(map[string]string{
			v2 + "pod/box/memory.max":  mb(500),
			v2 + "pod/box/memory.stat": "anon " + mb(100) + "file " + mb(390) + "file_mapped " + mb(300) + "slab_reclaimable " + mb(10),
		}), "pod/box/memory.max", 500},
		"a parent that others have filled": {inV2(map[string]string{
			v2 + "pod/box/memory.max": mb(500), v2 + "pod/box/memory.stat": "anon " + mb(100),
			v2 + "pod/memory.max": mb(900), v2 + "pod/memory.stat": "anon " + mb(600) + "shmem " + mb(100),
		}), "pod/memory.max", 300},
		"swap that a parent bounds": {inV2(map[string]string{
			"proc/meminfo":             meminfo(32000, 1000),
			v2 + "pod/memory.swap.max": mb(40), v2 + "pod/box/memory.max": mb(500),
		}), "pod/box/memory.max", 540},
		"version 1 beside an empty version 2": {map[string]string{
			"proc/meminfo":     meminfo(32000, 1000),
			"proc/self/cgroup": "5:cpu:/other\n4:memory:/a/b\n0::/\n", "proc/self/mountinfo": v2Mount + fmt.Sprintf(v1Mount, "/"),
			v1 + "release_agent": "", v1 + "memory.limit_in_bytes": noV1, v1 + "a/b/memory.limit_in_bytes": noV1,
			v1 + "a/memory.limit_in_bytes": mb(400), v1 + "a/memory.memsw.limit_in_bytes": mb(410),
			v1 + "a/memory.stat": "total_cache " + mb(250) + "total_rss " + mb(150),
		}, "a/memory.limit_in_bytes", 360},
		"a container that hides the limiting parent": {map[string]string{
			"proc/self/cgroup": "4:memory:/docker/abc\n", "proc/self/mountinfo": fmt.Sprintf(v1Mount, "/docker/abc"),
			v1 + "memory.limit_in_bytes": noV1, v1 + "memory.stat": "hierarchical_memory_limit " + mb(200),
		}, "memory/memory.stat", 200},
		"a mount of another group": {map[string]string{
			"proc/self/cgroup": "4:memory:/docker/abcd\n", "proc/self/mountinfo": fmt.Sprintf(v1Mount, "/docker/abc"),
			v1 + "memory.limit_in_bytes": mb(200),
		}, "the machine's memory", 32100},
	} {
		t.Run(name, func(t *testing.T) {
			root, files := t.TempDir(), map[string]string{"proc/meminfo": meminfo(32000, 0)}
			maps.Copy(files, c.files)
			for name, text := range files {
				path := filepath.Join(root, name)
				if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
					t.Fatal(err)
				}
				if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
					t.Fatal(err)
				}
			}
			all := newSystem(os.DirFS(root)).limits(heap{mapped: 80 << 20}, map[string]int64{"RssAnon": 100 << 20})
			refusal := all.refuse(request{bytes: all.room() + 1})
			if fits := all.refuse(request{bytes: all.room()}); fits != nil || refusal == nil {
				t.Fatalf("at the edge of the room: %v, and past it: %v", fits, refusal)
			}
			if l := refusal.limit; !strings.HasSuffix(l.source, c.source) || l.capacity != c.capacityMB<<20 || l.used != 100<<20 {
				t.Errorf("got %d MiB, with %d in use, from %s", l.capacity>>20, l.used>>20, l.source)
			}
		})
	}
}

func TestWithoutTheFilesNothingIsRefused(t *testing.T) {
	if all := newSystem(os.DirFS(t.TempDir())).limits(heap{}, nil); len(all) > 0 {
		t.Errorf("got %+v", all)
	}
}

func TestTheMessageSaysWhatWasNeeded(t *testing.T) {
	l := limit{source: "the limit", bytes: 2000 * megabyte, capacity: 1900 * megabyte, outside: "held by others", used: 1500 * megabyte}
	err := AtStep("reading edges", 50, 100, fmt.Errorf("row 7: %w", limits{l}.refuse(request{bytes: 600 * megabyte})))
	const want = "out of memory while reading edges: needed at least 2.27 GB for the first 50%, so about 3.77 GB to read all, " +
		"but the limit is 2.00 GB (1.50 GB in use, 600 MB more asked for, 100 MB held by others)"
	if got := During("something else", err).Error(); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
