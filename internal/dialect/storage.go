package dialect

import (
	"cmp"
	"database/sql"
	"regexp"
	"strconv"
	"strings"

	"github.com/gorm-cascade/cascade/internal/value"
)

// storageRules maps a type's name to its class and its default digits.
type storageRules struct {
	types map[string]value.Storage
	// enforced is false where the digits in a type are only a comment.
	enforced bool
}

var (
	postgresStorage = storageRules{enforced: true, types: map[string]value.Storage{
		"timestamptz": {Class: value.Instant, Digits: 6},
		"timestamp":   {Class: value.WallClock, Digits: 6},
		"date":        {Class: value.WallDate},
		"numeric":     {Class: value.Decimal, Digits: -1},
		"decimal":     {Class: value.Decimal, Digits: -1},
		"real":        {Class: value.Single},
		"float4":      {Class: value.Single},
		"jsonb":       {Class: value.JSON},
		"uuid":        {Class: value.UUID},
		"char":        {Class: value.Padded},
		"bpchar":      {Class: value.Padded},
	}}
	mysqlStorage = storageRules{enforced: true, types: map[string]value.Storage{
		"datetime":  {Class: value.Instant},
		"timestamp": {Class: value.Instant},
		"date":      {Class: value.LocalDate},
		"numeric":   {Class: value.Decimal},
		"decimal":   {Class: value.Decimal},
		"float":     {Class: value.Single},
		"json":      {Class: value.JSON},
		"uuid":      {Class: value.UUID},
		"char":      {Class: value.Padded},
	}}
	sqliteStorage = storageRules{types: map[string]value.Storage{
		"date":    {Class: value.Parsed},
		"numeric": {Class: value.Decimal, Digits: -1},
		"decimal": {Class: value.Decimal, Digits: -1},
	}}
)

var verbatimType = regexp.MustCompile(`(?i)int|char|text`)

var equatableType = regexp.MustCompile(`(?i)^(unsigned )?((tiny|small|medium|big)?int(eger|[248])?|bool(ean)?|(var|bp)?char|(tiny|medium|long)?(text|blob)|(var)?binary|bytea|uuid)\b`)

var columnType = regexp.MustCompile(`^\s*(\w*)\s*(?:\(\s*(\d+)\s*(?:,\s*(\d+)\s*)?\))?\s*(\[|with time zone)?`)

// Declared returns the storage of a column type as a migration would write it,
// such as "numeric(10, 2)".
func (d *Dialect) Declared(sqlType string) value.Storage {
	parts := columnType.FindStringSubmatch(strings.ToLower(sqlType))
	name, precision, scale, suffix := parts[1], parts[2], parts[3], parts[4]
	if suffix == "[" {
		return value.Storage{}
	}
	if suffix != "" {
		name += "tz"
	}
	storage := d.storage.types[name]
	if precision == "" || !d.storage.enforced {
		return storage
	}
	if storage.Class == value.Decimal {
		precision = cmp.Or(scale, "0")
	}
	storage.Digits, _ = strconv.Atoi(precision)
	return storage
}

// Observed corrects a declared storage with what a result set says of the
// column: a schema that GORM did not create may differ from its models' tags.
func (d *Dialect) Observed(declared value.Storage, column *sql.ColumnType) value.Storage {
	const maxDigits = 1000 // drivers report a larger number for "unlimited"

	observed := d.Declared(column.DatabaseTypeName())
	observed.Verbatim = verbatimType.MatchString(column.DatabaseTypeName())
	observed.Equatable = equatableType.MatchString(column.DatabaseTypeName())
	declared.Verbatim, declared.Equatable = observed.Verbatim, observed.Equatable
	if column.DatabaseTypeName() == "" || observed.Class == value.Padded && declared.Class == value.UUID {
		return declared
	}
	if _, digits, ok := column.DecimalSize(); ok && d.storage.enforced {
		if digits <= maxDigits {
			observed.Digits = int(digits)
		}
	} else if observed.Class == declared.Class {
		return declared
	}
	return observed
}
