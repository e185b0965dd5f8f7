package model

import (
	"slices"
	"strings"

	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/predicate"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Index is a unique index that a model declares. The primary key is not one.
type Index struct {
	// Columns includes those that an expression mentions.
	Columns Columns
	// Where is the condition of a partial index, or nil.
	Where *predicate.Predicate
	// Reads is Columns, and those that Where mentions.
	Reads Columns
	// Spellings holds the columns that the index does not compare as the table does.
	Spellings map[*Column]Spelling
	// Computed lists those of Columns that it has only through some other expression.
	Computed Columns
	// NullsEqual says that the index lets no two rows have NULL either.
	NullsEqual bool
}

// Spelling is how an index compares a column: through lower or upper, or under a collation.
type Spelling struct{ Function, Collation string }

// Fold returns what the values have in common that the index surely takes for one.
func (s Spelling) Fold(v value.Value) value.Value {
	if v.Kind() == value.String && (s.Function != "" || strings.EqualFold(s.Collation, "nocase") || strings.HasSuffix(s.Collation, "_ci")) {
		return value.OfString(strings.ToLower(v.String()))
	}
	return v
}

// Covers reports whether a full row of values may take up a place in the index.
func (x *Index) Covers(row []value.Value) bool {
	if !x.NullsEqual && slices.ContainsFunc(x.Columns, func(c *Column) bool { return row[c.Index].IsNull() && !x.Computed.Has(c) }) {
		return false
	}
	return x.Where == nil || x.Where.Of(row) >= predicate.Unknown
}

// Accepts reports whether no declared check is known to refuse a full row of values.
func (t *Table) Accepts(row []value.Value) bool {
	return !slices.ContainsFunc(t.Checks, func(check *predicate.Predicate) bool { return check.Of(row) == predicate.False })
}

// MayBeNull reports whether a column surely takes a NULL for a moment: its field can show
// one, and no check has a say. With a full row of values, a check may also be known to agree.
func (t *Table) MayBeNull(c *Column, row []value.Value) bool {
	return c.HoldsNull && c.AllowsNull() && c.Updatable && !slices.ContainsFunc(t.Checks, func(check *predicate.Predicate) bool {
		if !check.Mentions(c.Index) || row == nil {
			return check.Mentions(c.Index)
		}
		cleared := slices.Clone(row)
		cleared[c.Index] = value.Value{}
		outcome := check.Of(cleared)
		return outcome == predicate.False || outcome == predicate.Unknown
	})
}

// Points reports whether a column is the foreign key of a belongs-to.
func (t *Table) Points(c *Column) bool {
	return slices.ContainsFunc(t.Relationships.BelongsTo, func(rel *schema.Relationship) bool {
		return slices.ContainsFunc(rel.References, func(part *schema.Reference) bool { return part.ForeignKey.DBName == c.DBName })
	})
}

// SpellingsOf returns how a unique index compares those of the columns that it respells.
func (t *Table) SpellingsOf(columns Columns) map[*Column]Spelling {
	for _, x := range t.Indexes {
		if x.Spellings != nil && !slices.ContainsFunc(columns, func(c *Column) bool { return !x.Columns.Has(c) }) {
			return x.Spellings
		}
	}
	return nil
}
