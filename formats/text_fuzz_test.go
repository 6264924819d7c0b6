package formats_test

import (
	"strings"
	"testing"

	"github.com/tamics/tamics/formats"
)

// checkTextInput holds any input to the same result at every batch size, with no panic, not even
// one that is recovered.
func checkTextInput(t *testing.T, read textReadFunc, text string, role uint8) {
	if formats.Role(role%3) == formats.Queries {
		requests, _ := readRequests(t, read, text)
		for _, r := range requests {
			if r.Query.ID == "" || r.Err != nil && strings.Contains(r.Err.Error(), "cannot read the Arrow data") {
				t.Fatalf("%+v", r)
			}
		}
		return
	}
	d := decodeText(t, read, text, formats.ReadOptions{Role: formats.Role(role % 3)})
	if strings.Contains(d.Summary(), "cannot read the Arrow data") {
		t.Fatal(d.Faults())
	}
}

func FuzzReadCSV(f *testing.F) {
	for _, text := range []string{cleanCSV, "sep=;\nfrom;to;topic;weight;op\n\"a\"\"\";b;x;1.234,5;add\n", "# vertex x\n1 2\n", "1 2 3 4\n",
		"src,dst,weights\n1,2,[1 2]\n1,2,{'a':1}\n", "id,k,topics,exclude\nq,1,movies=1,a;b\n"} {
		for role := range uint8(3) {
			f.Add(text, role)
		}
	}
	f.Fuzz(func(t *testing.T, text string, role uint8) { checkTextInput(t, formats.ReadCSV, text, role) })
}

var jsonFuzzSeeds = []string{`{"src":1,"dst":"b","x":1,"y":null}` + "\n" + `{"src":1,"dst":2,"y":2,"op":"add"}`, `[{"vertex":1,"weights":[1,2]},{"id":2,"weights":{"x":1}}]`,
	`{"src":1,"dst":2,"topic":"x","weight":1}{"src":1,"dst":2,"weight":1}`, `{"id":"q","topics":{"music":1},"exclude":["\u00e9"]}` + "\n{"}

func FuzzReadJSONL(f *testing.F) {
	for _, text := range jsonFuzzSeeds {
		for role := range uint8(3) {
			f.Add(text, role)
		}
	}
	f.Fuzz(func(t *testing.T, text string, role uint8) { checkTextInput(t, formats.ReadJSONL, text, role) })
}

func FuzzMessageSparesItsNeighbours(f *testing.F) {
	for _, text := range jsonFuzzSeeds {
		f.Add([]byte(text), false)
		f.Add([]byte(text), true)
	}
	f.Add(arrowMessage(f, benchmarkRecord(3)), false)
	f.Fuzz(func(t *testing.T, data []byte, tombstone bool) {
		m, good := formats.Message{Value: data}, formats.Message{Value: []byte(`{"src":"a","dst":"b","x":1}`)}
		if tombstone {
			m = formats.Message{Key: data}
		}
		d, alone := decodeMessages([]formats.Message{good, m, good}, 3, "x", "y"), decodeMessages([]formats.Message{good, m, good}, 1, "x", "y")
		if n := len(d.Events); d.Err != nil || n < 2 || d.Events[0] != "a>b x=1" || d.Events[n-1] != "a>b x=1" || d.Summary() != alone.Summary() {
			t.Fatalf("%s\n%s", d.Summary(), alone.Summary())
		}
	})
}
