package dialect

import (
	"github.com/gorm-cascade/cascade/internal/value"
)

// kinds is a set of the kinds of values.
type kinds uint16

const (
	bools  kinds = 1 << value.Bool
	ints   kinds = 1<<value.Int | 1<<value.Uint
	floats kinds = 1 << value.Float
	texts  kinds = 1 << value.String
	blobs  kinds = 1 << value.Bytes
	times  kinds = 1 << value.Time

	// exact are the kinds of the fields that keep all of what a column gives them.
	exact = bools | ints | texts
	// converted stands for the fields that have conversions of their own.
	converted kinds = 1 << value.Null
)

func (k kinds) has(kind value.Kind) bool { return k&(1<<kind) != 0 }

// columnType is what is known of one of a database's types.
type columnType struct {
	class  value.Class
	digits int // unless declared
	// verbatim is as in value.Storage.
	verbatim bool
	// equates holds the kinds of fields for which the type is Equatable.
	equates kinds
	// batches holds the kinds of values that the dialect's way of writing many rows
	// at once is known to treat as a parameter for each row would be.
	batches kinds
}

// storageRules is what a dialect knows of its types.
type storageRules struct {
	types   map[string]columnType
	aliases map[string]string
	// others describes a type that is not listed.
	others columnType
	// enforced is false where the digits in a type are only a comment.
	enforced bool
	// surplus is left open where it depends on the server.
	surplus value.Surplus
}

var postgresStorage = storageRules{
	enforced: true, surplus: value.RoundedMicros,
	types: map[string]columnType{
		"int2":        {verbatim: true, equates: exact | converted, batches: ints},
		"int4":        {verbatim: true, equates: exact | converted, batches: ints},
		"int8":        {verbatim: true, equates: exact | converted, batches: ints},
		"bool":        {equates: exact | converted, batches: bools},
		"text":        {verbatim: true, equates: exact | converted, batches: texts},
		"varchar":     {verbatim: true, equates: exact | converted, batches: texts},
		"bpchar":      {class: value.Padded, verbatim: true, equates: exact | converted, batches: texts},
		"uuid":        {class: value.UUID, equates: exact | converted, batches: texts},
		"numeric":     {class: value.Decimal, digits: -1, equates: exact, batches: ints | floats | texts},
		"float4":      {class: value.Single},
		"float8":      {batches: floats},
		"json":        {batches: texts},
		"jsonb":       {class: value.JSON, equates: texts, batches: texts},
		"timestamptz": {class: value.Instant, digits: 6, batches: times},
		"timestamp":   {class: value.WallClock, digits: 6},
		"date":        {class: value.WallDate},
		"bytea":       {equates: converted},
		"enum":        {equates: texts},
		"citext":      {verbatim: true, equates: texts},
		"inet":        {equates: texts},
		"cidr":        {equates: texts},
		"time":        {equates: texts},
	},
	aliases: map[string]string{
		"smallint": "int2", "integer": "int4", "bigint": "int8", "boolean": "bool",
		"character varying": "varchar", "character": "bpchar", "char": "bpchar",
		"decimal": "numeric", "real": "float4", "double precision": "float8",
		"timestamp with time zone": "timestamptz", "timestamp without time zone": "timestamp",
		"time without time zone": "time",
	},
}

// MySQL gives all branches of a CASE one type, through which a value has to pass unharmed.
var mysqlStorage = storageRules{
	enforced: true,
	types: map[string]columnType{
		"int":       {verbatim: true, equates: exact | converted, batches: texts},
		"text":      {verbatim: true, equates: exact | converted, batches: texts | blobs | times},
		"char":      {class: value.Padded, verbatim: true, equates: exact | converted, batches: texts | blobs},
		"enum":      {equates: texts, batches: texts},
		"blob":      {equates: exact | converted, batches: texts | blobs},
		"uuid":      {class: value.UUID, equates: exact | converted, batches: texts},
		"decimal":   {class: value.Decimal, equates: exact, batches: texts},
		"float":     {class: value.Single, batches: floats},
		"double":    {batches: floats},
		"json":      {class: value.JSON, batches: texts},
		"datetime":  {class: value.Instant, batches: texts | times},
		"timestamp": {class: value.Instant}, // its text is ambiguous in the hour that clocks repeat
		"date":      {class: value.LocalDate, batches: texts | times},
		"time":      {equates: texts, batches: texts},
	},
	aliases: map[string]string{
		"tinyint": "int", "smallint": "int", "mediumint": "int", "bigint": "int", "numeric": "decimal", "set": "enum",
		"varchar": "text", "tinytext": "text", "mediumtext": "text", "longtext": "text",
		"binary": "blob", "varbinary": "blob", "tinyblob": "blob", "mediumblob": "blob", "longblob": "blob",
	},
}

// SQLite takes any word for a type. Drivers give meaning to a few.
var sqliteStorage = storageRules{
	types: map[string]columnType{
		"integer":  {verbatim: true, equates: exact | converted},
		"text":     {verbatim: true, equates: exact | converted},
		"blob":     {equates: converted},
		"datetime": {class: value.Parsed},
		"numeric":  {class: value.Decimal, digits: -1, equates: exact},
	},
	aliases: map[string]string{
		"int": "integer", "tinyint": "integer", "smallint": "integer", "bigint": "integer",
		"char": "text", "varchar": "text", "date": "datetime", "timestamp": "datetime", "decimal": "numeric",
	},
	others: columnType{equates: exact},
}

// Batches reports whether values of a kind can be written to many rows of a column at once:
// in an array where the dialect has them, and otherwise in a CASE beside the column itself.
func (d *Dialect) Batches(column value.Storage, kind value.Kind) bool {
	batches := d.storage.types[column.Type].batches
	return batches.has(kind) || kind == value.Null && batches != 0
}
