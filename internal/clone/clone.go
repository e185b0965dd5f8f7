// Package clone copies an aggregate so that Create stores it as new rows. It does no I/O.
//
// The copies have no keys, so their addresses are all that tells them apart. Each row
// therefore becomes exactly one struct, and each reference between rows becomes a place in
// a relation or a pointer.
package clone

import (
	"context"
	"reflect"

	"github.com/gorm-cascade/cascade/internal/model"
)

// Of returns an addressable copy of what root holds inside the boundary.
func Of(ctx context.Context, tree *model.Tree, root reflect.Value) (reflect.Value, error) {
	g := &graph{ctx: ctx, tree: tree, at: map[model.Address]*row{}, indexes: map[*model.Column][]index{}}
	if err := g.read(root); err != nil {
		return reflect.Value{}, err
	}
	if err := g.link(); err != nil {
		return reflect.Value{}, err
	}
	if err := g.layOut(); err != nil {
		return reflect.Value{}, err
	}
	if err := g.fill(); err != nil {
		return reflect.Value{}, err
	}
	return g.rows[0].copy, nil
}

// graph is an aggregate as rows, however many structs stand for each.
type graph struct {
	ctx      context.Context
	tree     *model.Tree
	rows     []*row     // the root first, then level by level
	holdings []*holding // in the same order
	at       map[model.Address]*row
	indexes  map[*model.Column][]index // by their first column
}

// row is one row inside the boundary.
type row struct {
	node   *model.Node
	source reflect.Value
	copy   reflect.Value

	holds  []*holding // its own relations
	places []*holding // the relations that have it as a child
	// pointers gives the belongs-to relations that lead to inside rows.
	pointers map[*model.Edge]*row
	// inward lists the columns that are to be filled from the copies of other rows.
	inward model.Columns
	// home is the relation whose memory the copy lives in, or nil if it has its own.
	home *holding
	slot int // its index in home
}

// holding is what one relation of one row holds.
type holding struct {
	owner   *row
	edge    *model.Edge
	members []member
	// memory is the slice that the copies of the members live in, if it is a slice of structs.
	memory reflect.Value
}

// member is a row inside, or a many2many target outside.
type member struct {
	*row
	target reflect.Value
}

func (h *holding) String() string { return h.edge.Owner.Name + "." + h.edge.Name }

// holdsStructs reports whether a relation's field has the structs in it, not pointers to them.
func holdsStructs(edge *model.Edge) bool {
	t := edge.Reach(edge.Owner.New()).Type()
	if edge.Single() {
		return t.Kind() == reflect.Struct
	}
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	return t.Elem().Kind() == reflect.Struct
}
