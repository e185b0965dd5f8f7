package model

import (
	"context"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/value"
)

// Redacted stands for the value of a secret column.
const Redacted = "[redacted]"

// Show prints the values of some columns for an error message, but for secret ones.
func (t *Table) Show(columns Columns, tuple []value.Value) string {
	return value.Format(t.redact(columns, tuple))
}

func (t *Table) redact(columns Columns, tuple []value.Value) []value.Value {
	shown := slices.Clone(tuple)
	for i, c := range columns {
		if t.Secret.Has(c) {
			shown[i] = value.OfString(Redacted)
		}
	}
	return shown
}

// ShowIn is Show with the values that a full row has in those columns.
func (t *Table) ShowIn(columns Columns, row []value.Value) string {
	return t.Show(columns, columns.Pick(nil, row))
}

// Show prints a foreign key for an error message, but for what is secret at either end.
func (r *Reference) Show(key []value.Value) string {
	return r.Holder.Show(r.From, r.Referenced.redact(r.To, key))
}

// HoldsOnly reports whether a struct has nothing set but some of these columns.
func (t *Table) HoldsOnly(columns Columns, row reflect.Value) bool {
	return t.Columns.CountSet(row) == columns.CountSet(row)
}

// Content returns the columns in which two children of one parent, without a key, may differ.
func (e *Edge) Content() Columns {
	return e.Child.Readable.Where(func(c *Column) bool {
		return c.Creatable && !c.IsClock() && !c.Managed && !e.Parent.From.Has(c)
	})
}

// Class returns what some columns say of a child without a key, whichever its parent. It counts
// NULL as zero, which is how a plain field shows it.
func (e *Edge) Class(columns Columns, row []value.Value) []value.Value {
	class := columns.Pick(nil, row)
	for i, c := range columns {
		if e.Parent.From.Has(c) || !c.HoldsNull && class[i].IsZero() {
			class[i] = value.Value{}
		}
	}
	return class
}

// Carries reports whether a struct has loaded any of the relations.
func Carries(edges []*Edge, owner reflect.Value) bool {
	return slices.ContainsFunc(edges, func(edge *Edge) bool {
		_, loaded := edge.Contents(owner)
		return loaded
	})
}

// AnyOwned reports whether one of the relations is an owned belongs-to.
func AnyOwned(edges []*Edge) bool {
	return slices.ContainsFunc(edges, func(edge *Edge) bool { return edge.Kind == Owned })
}

// SoftColumns returns the columns that a soft delete sets, or nil.
func (t *Table) SoftColumns() Columns {
	if t.Soft == nil {
		return nil
	}
	return t.Soft.Written
}

// Revived returns the assignments that make a row live.
func (t *Table) Revived(ctx context.Context) map[string]any {
	set := map[string]any{}
	for _, c := range t.Soft.Written {
		v := t.Soft.Live
		if c != t.Soft.State {
			v = c.Read(ctx, t.New())
		}
		set[c.DBName] = v.Driver()
	}
	return set
}
