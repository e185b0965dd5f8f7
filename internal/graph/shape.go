package graph

import (
	"hash/maphash"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
)

var shapeSeed = maphash.MakeSeed()

// Shape is a hash, for each relation of a row, of which structs it holds, and so on down. It
// tells whether a hook has added, removed or replaced any.
type Shape struct {
	node   *model.Node
	hashes []uint64
}

// ShapeOf returns the Shape that a row has now.
func (g *Graph) ShapeOf(r *Row) Shape {
	shape := Shape{node: r.Node}
	for _, edge := range r.Node.Saved() {
		shape.hashes = append(shape.hashes, g.hashOf(r, edge))
	}
	return shape
}

func (g *Graph) hashOf(r *Row, edge *model.Edge) uint64 {
	var hash maphash.Hash
	hash.SetSeed(shapeSeed)
	var add func(r *Row, edge *model.Edge)
	add = func(r *Row, edge *model.Edge) {
		contents, loaded := edge.Contents(r.Value)
		maphash.WriteComparable(&hash, loaded)
		for i := range contents.Len() {
			if held := contents.At(i); held.IsValid() {
				maphash.WriteComparable(&hash, model.AddressOf(held))
				maphash.WriteComparable(&hash, edge.Held().Key.KeyIn(g.Ctx, held))
			}
		}
		l := r.List(edge.Name)
		if l == nil {
			return
		}
		for _, member := range l.Members {
			if member.In == l {
				for _, below := range member.Node.Saved() {
					add(member, below)
				}
			}
		}
	}
	add(r, edge)
	return hash.Sum64()
}

// Reshape drops the lists that a hook has changed since a row had that shape, and reports
// whether the row has to be walked again. What is beneath a stored row may be half written, so
// there a hook can only fill a relation that was nil.
func (g *Graph) Reshape(r *Row, was Shape) (again bool) {
	for i, edge := range was.node.Saved() {
		omitted := i < len(was.node.Inside) && !slices.Contains(r.Node.Inside, edge) && r.Stored == nil
		if !omitted && was.hashes[i] == g.hashOf(r, edge) {
			continue
		}
		again = true
		for l := range r.Lists() {
			if l.Edge.Name != edge.Name {
				continue
			}
			if r.Stored != nil {
				g.Refuse(fault.ErrInvalidValue, l.Path(),
					"a Before hook changed these rows while their parent was being moved or pointed at a new row; save that row first, or make the change before the call")
			}
			l.drop()
		}
	}
	return again
}

// Reopen has all lists of a row matched anew, because it has turned out to be stored.
func (r *Row) Reopen() {
	for l := range r.Lists() {
		l.drop()
	}
}
