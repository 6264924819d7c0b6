package formats

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"golang.org/x/text/unicode/norm"

	"github.com/tamics/tamics/formats/internal/scan"
	"github.com/tamics/tamics/internal/suggest"
)

// Keys of Arrow metadata that readers set, to "true", and decoders heed.
const (
	metaRenamed   = "tamics.renamed"   // schema: our columns have their standard names
	metaSparse    = "tamics.sparse"    // schema: each row has its own keys, and a null is an absent key
	metaNumbers   = "tamics.numbers"   // field: text that holds numbers
	metaPartition = "tamics.partition" // field: it came from a folder's name
)

func hasMeta(m arrow.Metadata, key string) bool {
	i := m.FindKey(key)
	return i >= 0 && m.Values()[i] == "true"
}

func metaOf(keys ...string) arrow.Metadata {
	return arrow.NewMetadata(keys, slices.Repeat([]string{"true"}, len(keys)))
}

// columnAliases stand in for a column that is absent. The first of them that is there wins.
var columnAliases = map[string][]string{
	"src":    {"source", "from", "src_id", "source_id", "from_id"},
	"dst":    {"target", "to", "destination", "dest", "dst_id", "target_id", "to_id"},
	"vertex": {"vertex_id", "node", "node_id", "id"},
	"id":     {"query_id"},
	"topics": {"topic"},
}

// idColumns are those that name an event's edge or vertex.
func (r Role) idColumns() []string {
	switch r {
	case Edges:
		return []string{"src", "dst"}
	case Vertices:
		return []string{"vertex"}
	}
	return nil
}

// columns are those with a fixed meaning.
func (r Role) columns() []string {
	if r == Queries {
		return queryFieldNames
	}
	return append(r.idColumns(), "op", "weights", "topic", "weight")
}

// foldName makes "Science Fiction " and "science_fiction" one name.
func foldName(name string) string {
	plain := true
	for _, c := range []byte(name) {
		plain = plain && (c-'a' < 26 || c-'0' <= 9 || c == '_')
	}
	if plain {
		return name
	}
	gap := func(r rune) bool { return r == '-' || r == '\ufeff' || unicode.IsSpace(r) }
	return strings.Join(strings.FieldsFunc(strings.ToLower(norm.NFKC.String(name)), gap), "_")
}

// standardNames returns the name that each column goes by: ours where it is one of ours, and ""
// where it has none or o.Columns gave its name to another. With mustMap, all of o.Columns must be there.
func standardNames(theirs []string, o ReadOptions, mustMap bool) ([]string, error) {
	if len(theirs) > scan.MaxColumns {
		return nil, fmt.Errorf("there are more than the limit of %d columns", scan.MaxColumns)
	}
	names, folded := make([]string, len(theirs)), make([]string, len(theirs))
	for i, name := range theirs {
		names[i], folded[i] = strings.TrimSpace(name), foldName(name)
	}
	own := slices.Clone(folded) // of the columns that o.Columns leaves alone
	for _, ours := range slices.Sorted(maps.Keys(o.Columns)) {
		i := slices.Index(theirs, o.Columns[ours])
		if i < 0 {
			i = slices.Index(folded, foldName(o.Columns[ours]))
		}
		switch {
		case i < 0 && mustMap:
			return nil, fmt.Errorf("columns takes %s from %s, but there is no such column%s",
				ours, quoteCell(o.Columns[ours]), suggest.Hint(o.Columns[ours], theirs))
		case i < 0:
			continue
		case own[i] == "" && names[i] != "":
			return nil, fmt.Errorf("columns takes both %s and %s from %s", names[i], ours, quoteCell(theirs[i]))
		}
		if displaced := slices.Index(own, foldName(ours)); displaced >= 0 {
			names[displaced], own[displaced] = "", ""
		}
		names[i], own[i] = ours, ""
	}
	for _, ours := range o.Role.columns() {
		i := slices.IndexFunc(names, func(name string) bool { return len(name) >= len(ours) && foldName(name) == ours })
		for _, alias := range columnAliases[ours] {
			if i < 0 {
				i = slices.Index(own, alias)
			}
		}
		if i >= 0 {
			names[i] = ours
		}
	}
	seen := make(map[string]bool, len(names))
	for _, name := range names {
		key := foldName(name)
		if seen[key] && key != "" {
			return nil, fmt.Errorf("the name %s is there twice", quoteCell(name))
		}
		seen[key] = true
	}
	return names, nil
}

// Rename applies o.Columns to a batch, and gives our other columns their standard names: "Source"
// becomes "src". It leaves alone a batch that it, ReadCSV, ReadJSONL or ReadMessages has made.
func Rename(b Batch, o ReadOptions) (Batch, error) {
	if b.Record == nil || hasMeta(b.Record.Schema().Metadata(), metaRenamed) {
		return b, nil
	}
	record, err := renameRecord(b.Record, o)
	if err != nil {
		return b, inputError(b.Origin.Source, err)
	}
	b.Record = record
	return b, nil
}

func renameRecord(r arrow.Record, o ReadOptions) (arrow.Record, error) {
	theirs := make([]string, r.NumCols())
	for i := range theirs {
		theirs[i] = r.ColumnName(i)
	}
	names, err := standardNames(theirs, o, true)
	if err != nil {
		return nil, err
	}
	fields, columns := make([]arrow.Field, 0, len(names)), make([]arrow.Array, 0, len(names))
	for i, name := range names {
		if field := r.Schema().Field(i); name != "" {
			field.Name = name
			fields, columns = append(fields, field), append(columns, r.Column(i))
		}
	}
	old := r.Schema().Metadata()
	meta := arrow.NewMetadata(append([]string{metaRenamed}, old.Keys()...), append([]string{"true"}, old.Values()...))
	return array.NewRecord(arrow.NewSchema(fields, &meta), columns, r.NumRows()), nil
}

// recordNames returns the names that Rename would give, for a record that may not have been through it.
func recordNames(r arrow.Record, role Role) (names []string, err error) {
	names = make([]string, r.NumCols())
	for i := range names {
		names[i] = r.ColumnName(i)
	}
	if hasMeta(r.Schema().Metadata(), metaRenamed) && hasMeta(r.Schema().Metadata(), metaSparse) {
		return names, nil // each row was checked alone; together they may spell a topic two ways
	}
	return standardNames(names, ReadOptions{Role: role}, false)
}

// missingIDs is the error for an input whose columns lack one of the role's ids, or nil.
func missingIDs(names []string, role Role) error {
	for _, id := range role.idColumns() {
		if !slices.Contains(names, id) {
			return fmt.Errorf("there is no %q column among %s; name the one to use in columns, as %s: NAME", id, quoteNames(names), id)
		}
	}
	return nil
}

func inputError(source string, err error) error {
	if source == "" {
		return err
	}
	return fmt.Errorf("%s: %w", source, err)
}

// quoteCell quotes a user's text for a message: escaped, and cut short if it is long.
func quoteCell[T string | []byte](text T) string {
	const most = 80
	if len(text) <= most {
		return strconv.Quote(string(text))
	}
	n := most
	for n > most-utf8.UTFMax && !utf8.RuneStart(text[n]) {
		n--
	}
	return strconv.Quote(string(text[:n])) + "..."
}

func quoteNames(names []string) string {
	const most = 12
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, quoteCell(name))
	}
	if len(names) > most {
		quoted = append(quoted, "...")
	}
	return strings.Join(quoted, ", ")
}
