package callbacks

import (
	"fmt"
	"maps"
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/callbacks"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/engine"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/narrow"
	"github.com/gorm-cascade/cascade/internal/reconcile"
	"github.com/gorm-cascade/cascade/internal/roots"
)

func planAssignment(w *write) (job, error) {
	if w.origin.firstOrCreate && !w.InsertTargets {
		w.recoverAssignedRelations()
	}
	a, err := w.assignment()
	if err != nil {
		return job{}, err
	}
	planned, entries, byGORM := selectionOf(w.DB.Statement), len(w.assignmentMap()), w.isGORMs(a)
	return job{rootsOnly: byGORM, byKey: len(a.Models) > 0, send: func(stock func(*gorm.DB)) (_ int64, err error) {
		// Hooks and other plugins may have changed what the call says.
		if w.RunsHooks() && w.Tree.Root.HasUpdateHooks() || planned.changedIn(w.DB.Statement) || len(w.assignmentMap()) != entries {
			if a, err = w.assignment(); err == nil && byGORM && !w.isGORMs(a) {
				byGORM, err = false, w.admitClauses()
			}
		}
		if err != nil {
			return 0, err
		}
		if !byGORM {
			return w.assign(a)
		}
		stock(w.DB)
		for _, m := range a.Models {
			if m.CanAddr() {
				reconcile.DropStaleTargets(w.Call, m)
			}
		}
		return w.DB.RowsAffected, nil
	}}, nil
}

func (w *write) assignment() (roots.Assignment, error) {
	given := w.DB.Statement.Model
	a := roots.Assignment{Models: w.keyed(given), Version: w.versionIn(given)}
	if err := w.readRelations(&a); err != nil {
		return a, err
	}
	w.keepAll(given)
	if w.DropIn() {
		a.Lent = lentRelations(a)
	}
	return a, w.requireWritable(a.Node, w.Tree.Root.Name, []reflect.Value{a.Source}, false)
}

// isGORMs reports whether GORM's one UPDATE does all that an assignment needs.
func (w *write) isGORMs(a roots.Assignment) bool {
	t := w.Tree.Root.Table
	carries := len(a.Cleared)+len(a.Lent) > 0 || model.Carries(a.Node.Inside, a.Source) || model.Carries(a.Node.BelongsTo, a.Source)
	// Updates(struct) on one row writes only what changes, like any save.
	compares := indirect(reflect.ValueOf(w.DB.Statement.Dest)).Kind() == reflect.Struct && !w.origin.columns && len(a.Models) == 1
	tracked := w.Tracker != nil && len(a.Models) > 0
	// A foreign key that is assigned may have to be verified, or may let go of an owned row.
	repoints := len(a.Node.BelongsTo) > 0 && w.VerifyTargets || model.AnyOwned(w.Tree.Root.Inside)
	needsRows := compares || repoints || tracked || w.origin.save || t.Version != nil
	return !carries && !w.Reports() && (len(t.Key) == 0 || !needsRows)
}

// readRelations finds the relations that an assignment speaks of: those in its
// struct, or those that its map names.
func (w *write) readRelations(a *roots.Assignment) error {
	stmt, root := w.DB.Statement, w.Tree.Root
	a.Source = root.New()
	dest := indirect(reflect.ValueOf(stmt.Dest))
	if dest.Kind() == reflect.Struct && dest.Type() == root.ModelType && !w.origin.columns {
		a.Source, a.NonZero = addressable(dest), !w.origin.save && !slices.Contains(stmt.Selects, "*")
		a.Whole = true
		w.Keep(root.Table, a.Source)
	}
	if dest.Kind() == reflect.Struct && dest.Type() != root.ModelType && !w.origin.columns {
		for _, edge := range root.Saved() {
			if field, ok := dest.Type().FieldByName(edge.Name); ok && field.IsExported() && w.selects(edge) && isSet(dest, field) {
				return fault.At(fault.ErrInvalidValue, root.Name+"."+edge.Name, "a %s cannot carry the model's relations; pass a %s, or Omit it", dest.Type(), root.Name)
			}
		}
	}
	named := w.assignmentMap()
	for _, name := range slices.Sorted(maps.Keys(named)) {
		field := root.LookUpField(name)
		if field == nil || field.DBName != "" || !field.Updatable {
			continue
		}
		if _, err := narrow.Node(root, root.Name, []string{name}, nil); err != nil {
			return err
		}
		a.Shared = true
		if !indirect(reflect.ValueOf(named[name])).IsValid() {
			a.Cleared = append(a.Cleared, name)
			w.clearForeignKey(name)
			continue
		}
		if err := setRelation(field.ReflectValueOf(w.Context(), a.Source), reflect.ValueOf(named[name])); err != nil {
			return fault.At(fault.ErrInvalidValue, root.Name+"."+name, "%w", err)
		}
	}

	var err error
	if a.Node, err = w.narrowed(); err != nil && !model.Carries(root.Saved(), a.Source) {
		// A map may select columns that the model does not have.
		a.Node, err = root, nil
	}
	return err
}

// lentRelations returns the relations that only the structs given to Model hold. With any update,
// GORM inserts and links what is new in those. An own or a position tag opts out, since such a
// relation cannot be added to without a word on its stored rows.
func lentRelations(a roots.Assignment) []*model.Edge {
	return slices.DeleteFunc(a.Node.Saved(), func(edge *model.Edge) bool {
		holds := func(v reflect.Value) bool {
			contents, _ := edge.Contents(v)
			return contents.Len() > 0
		}
		_, given := edge.Contents(a.Source)
		return given || edge.Kind == model.Owned || edge.Position != nil || slices.Contains(a.Cleared, edge.BareName()) || !slices.ContainsFunc(a.Models, holds)
	})
}

// clearForeignKey adds to the call's map the NULL that a nil belongs-to stands for.
func (w *write) clearForeignKey(relation string) {
	for _, edge := range w.Tree.Root.BelongsTo {
		if edge.BareName() != relation {
			continue
		}
		columns, named := edge.Link.Clearable(), maps.Clone(w.assignmentMap())
		if len(columns) == 0 {
			columns = edge.Link.From // for the database to refuse
		}
		for _, c := range columns {
			if named[c.Name] == nil && named[c.DBName] == nil {
				delete(named, c.Name)
				named[c.DBName] = nil
			}
		}
		w.DB.Statement.Dest = named
	}
}

// selects reports whether Select and Omit leave a relation of the root in the call.
func (w *write) selects(edge *model.Edge) bool {
	node, err := w.narrowed()
	return err != nil || slices.ContainsFunc(node.Saved(), func(e *model.Edge) bool { return e.Name == edge.Name })
}

func isSet(in reflect.Value, field reflect.StructField) bool {
	v, err := in.FieldByIndexErr(field.Index)
	return err == nil && !v.IsZero()
}

func (w *write) assignmentMap() map[string]any {
	dest := indirect(reflect.ValueOf(w.DB.Statement.Dest))
	if dest.Kind() != reflect.Map {
		return nil
	}
	named, _ := dest.Interface().(map[string]any)
	return named
}

// setRelation stores a map's value in a relation's field, with or without a pointer.
func setRelation(field, given reflect.Value) error {
	switch {
	case given.Type().AssignableTo(field.Type()):
		field.Set(given)
	case given.Kind() == reflect.Pointer && given.Type().Elem().AssignableTo(field.Type()):
		field.Set(given.Elem())
	case field.Kind() == reflect.Pointer && given.Type().AssignableTo(field.Type().Elem()):
		field.Set(addressable(given).Addr())
	default:
		return fmt.Errorf("the map gives the relation a %s; pass a %s", given.Type(), field.Type())
	}
	return nil
}

// assign has GORM work out the assignments and the conditions, as it would for its
// own UPDATE, and saves the rows that they name.
func (w *write) assign(a roots.Assignment) (int64, error) {
	stmt, t := w.DB.Statement, w.Tree.Root.Table
	named := w.assignmentMap()
	if w.Touches() {
		a.Automatic = t.Touched.Where(func(c *model.Column) bool { return named[c.Name] == nil && named[c.DBName] == nil })
	}
	if a.Whole {
		// Select("*") takes in these too, but no struct means to overwrite them.
		a.Automatic = a.Automatic.With(t.Columns.Where(func(c *model.Column) bool { return c.AutoCreateTime > 0 || c.PrimaryKey && c.IsZero(a.Source) })...)
	}
	for _, c := range t.UpdateClauses {
		stmt.AddClause(c)
	}
	a.Set = callbacks.ConvertToAssignments(stmt)
	if own, ok := stmt.Clauses["SET"].Expression.(clause.Set); ok {
		a.Set = own
	}
	if w.DB.Error != nil {
		return 0, w.DB.Error
	}
	if err := requireConditions(w.DB); err != nil {
		return 0, err
	}

	plan, err := engine.Assign(w.Call, a)
	if err != nil {
		return 0, err
	}
	if err := plan.Write(nil); err != nil {
		return 0, err
	}
	saved := plan.Roots()
	if len(saved) == 0 && w.origin.save {
		return 0, fault.At(gorm.ErrRecordNotFound, t.Name, "no live row meets the call's model and conditions; check them")
	}
	if columns := w.returning(); columns != nil {
		if err := w.refresh(saved, columns); err != nil {
			return 0, err
		}
		w.deliver(stmt.Model, saved, columns)
	}
	return int64(len(saved)), plan.Finish()
}
