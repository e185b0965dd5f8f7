package callbacks

import (
	"reflect"
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/narrow"
)

// selected is a statement's Select and Omit at some point of a call.
type selected struct{ selects, omits []string }

func selectionOf(stmt *gorm.Statement) selected { return selected{stmt.Selects, stmt.Omits} }

func (s selected) changedIn(stmt *gorm.Statement) bool {
	return !slices.Equal(s.selects, stmt.Selects) || !slices.Equal(s.omits, stmt.Omits)
}

// selection returns the call's Select and Omit, in which the roots' table has the model's name.
func (r *running) selection() (selects, omits []string) {
	stmt, root := r.DB.Statement, r.Tree.Root
	return narrow.Requalify(root, stmt.Table, stmt.Selects), narrow.Requalify(root, stmt.Table, stmt.Omits)
}

// narrowed returns the boundary that the call's Select and Omit leave.
func (r *running) narrowed() (*model.Node, error) {
	selects, omits := r.selection()
	node, err := narrow.Node(r.Tree.Root, r.Tree.Root.Name, selects, omits)
	if err != nil || !r.DropIn() {
		return node, err
	}
	return narrow.Shallow(node, selects)
}

// requireWritable refuses a Select that names columns of a target which the save would not write.
func (w *write) requireWritable(node *model.Node, place string, rows []reflect.Value, creating bool) error {
	if node.Choices == nil || w.InsertTargets {
		return nil
	}
	for _, edge := range node.Saved() {
		if edge.Held().Choices == nil {
			continue
		}
		held, at := heldBy(edge, rows), place+"."+edge.Name
		if edge.Target == nil {
			if err := w.requireWritable(edge.Child, at, held, creating); err != nil {
				return err
			}
			continue
		}
		target := edge.Target
		// Enable inserts new many2many targets, with the columns that are selected.
		if edge.Kind == model.ManyToMany && w.Mode == call.Append && (creating || !slices.ContainsFunc(held, target.HasKey)) {
			continue
		}
		selected := target.Columns.Where(func(c *model.Column) bool {
			return target.Choice(c) == model.Selected && !c.PrimaryKey && !target.Natural.Has(c) && !edge.Link.To.Has(c)
		})
		if len(held) > 0 && len(selected) > 0 {
			return fault.At(fault.ErrInvalidValue, at, "Select names %s, but the row is outside the boundary and is only linked; save it by itself, or pass InsertTargets()", selected)
		}
	}
	return nil
}

// heldBy returns the structs that a relation holds in the owners.
func heldBy(edge *model.Edge, owners []reflect.Value) (held []reflect.Value) {
	for _, owner := range owners {
		if !owner.IsValid() {
			continue
		}
		contents, _ := edge.Contents(owner)
		for i := range contents.Len() {
			if row := contents.At(i); row.IsValid() {
				held = append(held, row)
			}
		}
	}
	return held
}
