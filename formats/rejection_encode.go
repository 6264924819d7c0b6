package formats

import (
	"encoding/base64"
	"unicode/utf8"

	"github.com/apache/arrow/go/v15/arrow"
)

var rejectionSchema = arrow.NewSchema([]arrow.Field{
	{Name: "source", Type: arrow.BinaryTypes.String},
	{Name: "row", Type: arrow.PrimitiveTypes.Int64, Nullable: true},
	{Name: "partition", Type: arrow.PrimitiveTypes.Int64, Nullable: true},
	{Name: "offset", Type: arrow.PrimitiveTypes.Int64, Nullable: true},
	{Name: "column", Type: arrow.BinaryTypes.String, Nullable: true},
	{Name: "cause", Type: arrow.BinaryTypes.String},
	{Name: "raw", Type: arrow.BinaryTypes.String, Nullable: true},
	{Name: "raw_base64", Type: arrow.BinaryTypes.String, Nullable: true},
}, nil)

// RejectionSchema is the schema of rejected rows.
func RejectionSchema() *arrow.Schema { return rejectionSchema }

// EncodeRejections makes a batch with one row for each rejection. The bad row is in the column raw
// if it is UTF-8 and in raw_base64 if not, so that every format keeps every byte.
func EncodeRejections(rs []Rejection) Batch {
	b := newRecordBuilder(rejectionSchema, len(rs))
	b.text(func(i int) string { return rs[i].Place.Source })
	b.integer(func(i int) (int64, bool) { return rs[i].Place.Row, !rs[i].Place.Stream })
	b.integer(func(i int) (int64, bool) { return int64(rs[i].Place.Partition), rs[i].Place.Stream })
	b.integer(func(i int) (int64, bool) { return rs[i].Place.Row, rs[i].Place.Stream })
	b.text(func(i int) string { return rs[i].Column })
	b.text(func(i int) string { return rs[i].Cause })
	b.text(func(i int) string {
		if !utf8.Valid(rs[i].Raw) {
			return ""
		}
		return string(rs[i].Raw)
	})
	b.text(func(i int) string {
		if utf8.Valid(rs[i].Raw) {
			return ""
		}
		return base64.StdEncoding.EncodeToString(rs[i].Raw)
	})
	return Batch{Record: b.record()}
}
