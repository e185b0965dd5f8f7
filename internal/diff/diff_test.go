package diff_test

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/diff"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/history"
	"github.com/gorm-cascade/cascade/internal/match"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/model/modeltest"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

type Order struct {
	ID      int
	Version int `cascade:"version"`
	Lines   []Line
	Notes   []Note `cascade:"orphan:restrict"`
}

type Line struct {
	ID, OrderID, Qty int
	Parts            []Part
}

type Part struct{ ID, LineID int }

type Note struct{ ID, OrderID int }

func storedOrder() *Order {
	return &Order{
		ID: 1, Version: 1, Notes: []Note{{1, 1}},
		Lines: []Line{{ID: 1, OrderID: 1, Qty: 1, Parts: []Part{{1, 1}}}, {ID: 2, OrderID: 1, Qty: 2, Parts: []Part{}}},
	}
}

// before is the match stage's input: the stored rows, as data.
type before map[*model.Table][][]value.Value

func (b before) add(t *testing.T, node *model.Node, row reflect.Value) {
	b[node.Table] = append(b[node.Table], node.Values(t.Context(), row))
	for _, edge := range node.Inside {
		contents, _ := edge.Contents(row)
		for i := range contents.Len() {
			b.add(t, edge.Child, contents.At(i))
		}
	}
}

func (b before) FindFrom(_ *store.Branch, q store.Query) (store.Found, error) {
	found := store.Found{Table: q.Table, Groups: make(store.Groups, q.Keys.Len())}
	for i := range found.Groups {
		for _, row := range b[q.Table] {
			if q.Columns.KeyOf(row) == value.KeyOf(q.Keys.At(i)) {
				found.Groups[i] = append(found.Groups[i], int32(found.Rows.Len()))
				found.Rows.Add(row...)
			}
		}
	}
	return found, nil
}

func (before) Joins() bool { return false }

func (before) ReadTogether(store.Branches) error { return errors.ErrUnsupported }

func (before) Observe(*model.Table, model.Columns) error { return nil }

func (before) TreeOf(*model.Table) (*model.Tree, error) { return nil, errors.ErrUnsupported }

// compare takes an edited order through the match and diff stages, and spells what comes out.
func compare(t *testing.T, mode call.Mode, edited *Order) (outcome []string, err error) {
	tree, rows := modeltest.Tree(t, edited), before{}
	rows.add(t, tree.Root, reflect.ValueOf(storedOrder()).Elem())
	rows.add(t, tree.Root, reflect.ValueOf(&Order{ID: 2, Lines: []Line{{ID: 9, OrderID: 2}}}).Elem())

	g := graph.New(graph.Rules{Options: &call.Options{Mode: mode}, Tree: tree, MaxDepth: 10}, model.Declared(t.Context()), &call.Undo{}, &history.Review{})
	root := g.AddRoot(tree.Root, reflect.ValueOf(edited).Elem(), -1)
	root.Stored = &stored.Row{Values: rows[tree.Root.Table][0]}
	g.FileRoot(root)
	m := match.New(g, rows)
	for level := g.Roots; len(level) > 0; {
		_, err = m.Prepare(level)
		require.NoError(t, err)
		level, _, err = m.Descend(level)
		require.NoError(t, err)
	}
	if err := m.Settle(); err != nil {
		return nil, err
	}

	d := diff.New(g)
	orphans, err := d.Orphans()
	if err != nil {
		return nil, err
	}
	set, err := d.Set(nil)
	return slices.Concat(
		group.Map(orphans, func(o diff.Orphan) string { return fmt.Sprint("orphan ", o.From.Path(), " ", o.Row.Values[0]) }),
		group.Map(set.Ops, spell),
	), err
}

func spell(op *change.Op) string {
	spelt := op.String()
	if op.Kind == change.Update {
		spelt += " " + op.Columns.String()
	}
	for _, need := range op.Needs {
		spelt += " after " + need.On.Origin.Path()
	}
	return strings.TrimSpace(spelt)
}

func TestOperations(t *testing.T) {
	const raised = "update Order" // for its version
	for name, c := range map[string]struct {
		mode call.Mode
		edit func(*Order)
		want []string
		err  error
	}{
		"no change":                {mode: call.Aggregate, edit: func(*Order) {}},
		"a nil list":               {mode: call.Aggregate, edit: func(o *Order) { o.Lines = nil }},
		"a list that only appends": {mode: call.Append, edit: func(o *Order) { o.Lines = []Line{} }},
		"an edit": {
			mode: call.Append, edit: func(o *Order) { o.Lines[1].Qty = 0 },
			want: []string{raised, "update Order.Lines[1] Qty"},
		},
		"a row that is left out": {
			mode: call.Aggregate, edit: func(o *Order) { o.Lines = o.Lines[1:] },
			want: []string{"orphan Order.Lines 1", raised},
		},
		"a move is no orphan": {
			mode: call.Aggregate, edit: func(o *Order) { o.Lines[0].Parts, o.Lines[1].Parts = o.Lines[1].Parts, o.Lines[0].Parts },
			want: []string{raised, "update Order.Lines[1].Parts[0] LineID"},
		},
		"rows under a new parent need its key": {
			mode: call.Aggregate, edit: func(o *Order) { o.Lines[0] = Line{Parts: append(o.Lines[0].Parts, Part{})} },
			want: []string{
				"orphan Order.Lines 1", raised, "insert Order.Lines[0]",
				"update Order.Lines[0].Parts[0] LineID after Order.Lines[0]", "insert Order.Lines[0].Parts[1] after Order.Lines[0]",
			},
		},
		"a restricted orphan":     {mode: call.Aggregate, edit: func(o *Order) { o.Notes = []Note{} }, err: fault.ErrRestricted},
		"another aggregate's row": {mode: call.Append, edit: func(o *Order) { o.Lines[0].ID = 9 }, err: fault.ErrForeignChild},
	} {
		t.Run(name, func(t *testing.T) {
			order := storedOrder()
			c.edit(order)
			got, err := compare(t, c.mode, order)
			require.ErrorIs(t, err, c.err)
			assert.Equal(t, c.want, got)
		})
	}
}
