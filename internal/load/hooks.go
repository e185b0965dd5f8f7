package load

import (
	"reflect"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// No hook runs while a load holds its snapshot: it might wait for a connection of a pool
// that has no other, or write. GORM runs the hooks of a Preload in the middle of the load,
// so those are put off, and then run on the structs where GORM has put them.

// lateHooks is a query of a Preload whose AfterFind hooks have not run.
type lateHooks struct {
	db  *gorm.DB
	run func(*gorm.DB)
}

// PutOff takes over running the hooks of a query that a Preload has made in the snapshot.
func (l *Loader) PutOff(query *gorm.DB, hooks func(*gorm.DB)) {
	l.late = append(l.late, lateHooks{query, hooks})
}

// preloaded is the structs that GORM has put in one relation.
type preloaded struct {
	schema *schema.Schema
	rows   []reflect.Value
	// copies pairs further copies of a shared target with the one in rows.
	copies [][2]reflect.Value
}

// findPreloaded returns what is in the relations of owners, from the bottom up. The rows
// that the Loader has read must not be in there yet.
func (l *Loader) findPreloaded(s *schema.Schema, owners []reflect.Value, wanted func(name string) bool) (found []preloaded) {
	for _, field := range s.Fields {
		rel := relationIn(&s.Relationships, field)
		if rel == nil || !wanted(field.Name) {
			continue
		}
		if held := l.heldBy(owners, rel); len(held.rows) > 0 {
			found = append(found, l.findPreloaded(held.schema, held.rows, func(string) bool { return true })...)
			found = append(found, held)
		}
	}
	return found
}

func relationIn(relations *schema.Relationships, field *schema.Field) *schema.Relationship {
	if rel := relations.Relations[field.Name]; rel != nil && rel.Field == field {
		return rel
	}
	for _, embedded := range relations.EmbeddedRelations {
		if rel := relationIn(embedded, field); rel != nil {
			return rel
		}
	}
	return nil
}

func (l *Loader) heldBy(owners []reflect.Value, rel *schema.Relationship) preloaded {
	held, edge := preloaded{schema: rel.FieldSchema}, model.Edge{Path: model.PathOf(rel.Field)}
	seen, first := map[model.Address]bool{}, value.Index[reflect.Value]{}
	for _, owner := range owners {
		contents, _ := edge.Contents(owner)
		for i := range contents.Len() {
			row := contents.At(i)
			if !row.CanAddr() || seen[model.AddressOf(row)] {
				continue
			}
			seen[model.AddressOf(row)] = true
			if key := l.keyOf(held.schema, row); value.AllZero(key) || first.Add(value.KeyOf(key), row) {
				held.rows = append(held.rows, row)
			} else if original, _ := first.Get(value.KeyOf(key)); reflect.DeepEqual(original.Interface(), row.Interface()) {
				held.copies = append(held.copies, [2]reflect.Value{row, original})
			} else {
				held.rows = append(held.rows, row)
			}
		}
	}
	return held
}

func (l *Loader) keyOf(s *schema.Schema, row reflect.Value) (key []value.Value) {
	for _, field := range s.PrimaryFields {
		part, _ := field.ValueOf(l.Context(), row)
		key = append(key, value.Of(part))
	}
	return key
}

// asksFor tells the relations of a root that may have been preloaded from those that a
// reused struct has brought with it.
func (p Preloads) asksFor(name string) bool {
	return slices.ContainsFunc(p, func(path string) bool {
		steps := strings.Split(path, ".")
		return steps[0] == clause.Associations || slices.Contains(steps, name)
	})
}

// runLate runs the hooks that were put off.
func (l *Loader) runLate(found []preloaded) error {
	for _, late := range l.late {
		// Join rows are in no relation.
		if !slices.ContainsFunc(found, late.isOf) {
			if err := l.runOn(late, late.db.Statement.ReflectValue); err != nil {
				return err
			}
		}
	}
	for _, held := range found {
		if i := slices.IndexFunc(l.late, func(late lateHooks) bool { return late.isOf(held) }); i >= 0 {
			pointers := held.schema.MakeSlice().Elem()
			for _, row := range held.rows {
				pointers.Set(reflect.Append(pointers, row.Addr()))
			}
			if err := l.runOn(l.late[i], pointers); err != nil {
				return err
			}
		}
		for _, pair := range held.copies {
			pair[0].Set(pair[1])
		}
	}
	return nil
}

func (late lateHooks) isOf(held preloaded) bool {
	return late.db.Statement.Schema.ModelType == held.schema.ModelType
}

func (l *Loader) runOn(late lateHooks, pointers reflect.Value) error {
	stmt := late.db.Statement
	stmt.ConnPool = l.DB.Statement.ConnPool
	stmt.ReflectValue, stmt.Dest = pointers, pointers.Addr().Interface()
	late.run(late.db)
	return late.db.Error
}
