package memory

import (
	"io/fs"
	"math"
	"path"
	"slices"
	"strconv"
	"strings"
)

// A system reads the limits on resident memory from Linux's files: the machine's, and those of the
// process's cgroup and its ancestors. Cached and mapped files never count, since the kernel drops them
// before it kills. Swap does count as room. A file that is missing or strange sets no limit.
type system struct {
	root   fs.FS
	groups []cgroup
}

// A cgroup is a folder with the files of one version of the memory controller.
type cgroup struct {
	dir string
	cgroupFiles
	hidesAncestors bool // it is the top of a mount, and not the root of all groups
}

type cgroupFiles struct {
	limit               string
	inherited           string   // the key in memory.stat for the least limit of the ancestors, which a container hides
	pinned              []string // the keys in memory.stat for what cannot be dropped
	swapLimit           string
	swapLimitWithMemory bool // swapLimit is on the sum of the two
}

var (
	cgroupV1 = cgroupFiles{"memory.limit_in_bytes", "hierarchical_memory_limit", []string{"total_rss", "total_shmem"}, "memory.memsw.limit_in_bytes", true}
	cgroupV2 = cgroupFiles{"memory.max", "", []string{"anon", "shmem", "slab_unreclaimable", "pagetables", "kernel_stack", "sock"}, "memory.swap.max", false}
)

// unlimited is less than what version 1 writes for no limit, and more than any machine has.
const unlimited = math.MaxInt64 / 4

// newSystem finds the process's cgroups, the outermost first.
func newSystem(root fs.FS) system {
	s := system{root: root}
	for membership := range strings.Lines(s.text("proc/self/cgroup")) { // such as 4:memory:/a/b or 0::/a/b
		switch f := strings.SplitN(strings.TrimSpace(membership), ":", 3); {
		case len(f) < 3:
		case f[1] == "":
			s.addGroups(f[2], cgroupV2, func(kind, _ string) bool { return kind == "cgroup2" })
		case hasMemory(f[1]):
			s.addGroups(f[2], cgroupV1, func(kind, options string) bool { return kind == "cgroup" && hasMemory(options) })
		}
	}
	return s
}

func hasMemory(list string) bool { return slices.Contains(strings.Split(list, ","), "memory") }

var unescapeMount = strings.NewReplacer(`\040`, " ", `\134`, `\`)

// addGroups adds a group and those of its ancestors that some mount shows.
func (s *system) addGroups(group string, files cgroupFiles, matches func(kind, options string) bool) {
	for line := range strings.Lines(s.text("proc/self/mountinfo")) {
		before, after, _ := strings.Cut(line, " - ")
		mount, kind := strings.Fields(before), strings.Fields(after)
		if len(mount) < 5 || len(kind) < 3 || !matches(kind[0], kind[2]) {
			continue
		}
		shown, dir := unescapeMount.Replace(mount[3]), strings.TrimPrefix(unescapeMount.Replace(mount[4]), "/")
		below, ok := strings.CutPrefix(group+"/", strings.TrimSuffix(shown, "/")+"/")
		if !ok {
			continue
		}
		_, err := fs.Stat(s.root, path.Join(dir, "release_agent")) // which only the root has
		s.groups = append(s.groups, cgroup{dir, files, err != nil})
		for _, name := range strings.FieldsFunc(below, func(r rune) bool { return r == '/' }) {
			dir = path.Join(dir, name)
			s.groups = append(s.groups, cgroup{dir, files, false})
		}
		return
	}
}

// limits reads the limits as they stand. Go's own count of its memory includes what is allocated and not
// yet written to, which the kernel does not know of.
func (s system) limits(h heap, status map[string]int64) (all limits) {
	machine := s.table("proc/meminfo")
	resident, swapped := status["RssAnon"], status["VmSwap"]
	add := func(source string, bytes, others, swap int64) {
		all = append(all, limit{source: source, bytes: bytes, capacity: bytes - max(others, 0) + swap,
			outside: "held by other processes and the kernel", used: max(h.committed(), resident+swapped) - h.traded})
	}
	swap := machine["SwapFree"] + swapped
	if available, known := machine["MemAvailable"]; known {
		add("the machine's memory", machine["MemTotal"], machine["MemTotal"]-available-resident, swap)
	}
	for _, g := range s.groups {
		file := path.Join(g.dir, g.limit)
		bytes := s.number(file)
		if g.hidesAncestors && g.inherited != "" {
			if inherited, known := s.table(path.Join(g.dir, "memory.stat"))[g.inherited]; known && inherited < bytes {
				file, bytes = path.Join(g.dir, "memory.stat"), inherited
			}
		}
		if allowed := s.number(path.Join(g.dir, g.swapLimit)); !g.swapLimitWithMemory {
			swap = min(swap, allowed)
		} else if allowed < unlimited {
			swap = min(swap, max(allowed-bytes, 0))
		}
		if bytes >= unlimited {
			continue
		}
		pinned, stat := int64(0), s.table(path.Join(g.dir, "memory.stat"))
		for _, key := range g.pinned {
			pinned += stat[key]
		}
		add("the cgroup's limit in /"+file, bytes, pinned-resident, swap)
	}
	return all
}

func (s system) text(name string) string {
	data, _ := fs.ReadFile(s.root, name)
	return string(data)
}

// number reads a file of one number. Anything else, such as "max", is unlimited.
func (s system) number(name string) int64 {
	n, err := strconv.ParseInt(strings.TrimSpace(s.text(name)), 10, 64)
	if err != nil {
		return unlimited
	}
	return n
}

// table reads the lines of the form "anon 4096" or "MemTotal: 16 kB", in bytes.
func (s system) table(name string) map[string]int64 {
	values := map[string]int64{}
	for line := range strings.Lines(s.text(name)) {
		f := strings.Fields(line)
		if len(f) < 2 {
			continue
		}
		if n, err := strconv.ParseInt(f[1], 10, 64); err == nil {
			if len(f) > 2 && f[2] == "kB" {
				n <<= 10
			}
			values[strings.TrimSuffix(f[0], ":")] = n
		}
	}
	return values
}
