package targets

import (
	"reflect"

	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// addTarget makes a row of a target, unless the same round has made one.
func (t *Resolver) addTarget(at mention, node *model.Node, s *stored.Row) {
	table, link, fresh := node.Table, &at.edge.Link, at.row()
	var names []name
	if link.Names(at.value) {
		names = append(names, name{link.To[0], t.NaturalKey(fresh, link.To)})
	}
	if table.Natural.CountSet(at.value) > 0 {
		names = append(names, name{table.Natural[0], t.NaturalKey(fresh, table.Natural)})
	}
	r := t.RowOf(table, at.value)
	if r == nil && len(names) > 0 && t.byName[names[0]] != nil && !t.byName[names[0]].Dropped {
		r = t.byName[names[0]]
	}
	if r != nil {
		t.bind(at, r)
		return
	}

	r = fresh
	r.Node, r.Stored, r.Edit().Tree = node, s, t.Tree
	if t.InsertTargets {
		r.Edit().Tree, _ = t.Source.TreeOf(table) // nodeOf has seen that it has no error
	}
	t.FileByStruct(r)
	if table.HasKey(r.Value) {
		t.File(table.Identity, r)
	}
	for _, n := range names {
		t.byName[n] = r
	}
	t.level = append(t.level, r)
	if s != nil && table.Version != nil {
		r.Edit().Version = s.Values[table.Version.Index]
		if !t.Frozen(r) {
			t.CheckVersion(r, s.Values, true)
		}
	}
	t.bind(at, r)
}

// bind makes a row of the graph the target of a mention, which may be a copy of it.
func (t *Resolver) bind(at mention, r *graph.Row) {
	if r.IsTarget() {
		r.Edit().Mentions++
		t.noteCopy(at, r)
	}
	link := &at.edge.Link
	awaited := !r.Written && r.GetsKey(link)
	if awaited && r.Stored != nil && at.value.CanAddr() {
		// With its former value, a copy would lead elsewhere at the next save.
		t.Set(at.row(), link.To, link.To.Convert(t.KeyFor(nil, link, r))...)
	}
	switch {
	case awaited && at.list != nil:
		at.list.Links.Targets[at.index] = r
	case awaited:
		t.PointAt(at.from.Original(), link, r)
	case link.Names(at.value):
	case at.list == nil:
		t.point(at, t.KeyFor(nil, link, r))
	default:
		t.Set(at.row(), link.To, link.To.Convert(t.KeyFor(nil, link, r))...)
	}
}

// noteCopy files a further struct of a target, whose relations count too.
func (t *Resolver) noteCopy(at mention, r *graph.Row) {
	if t.ByStruct(r.Node.Table, at.value) == r || model.AddressOf(at.value) == model.AddressOf(r.Value) {
		return
	}
	other := at.row()
	other.Node, other.Stored, other.Edit().CopyOf = r.Node, r.Stored, r
	t.FileByStruct(other)
	bare := func(v reflect.Value) bool { return r.Node.HoldsOnly(r.Node.Key.With(at.edge.Link.To...), v) }
	if !r.Filed && (r.Stored == nil || bare(r.Value)) && r.Node.Columns.CountSet(other.Value) > r.Node.Columns.CountSet(r.Value) {
		// The fuller copy is the one to write: the other may be a bare key.
		other.Value, r.Value = r.Value, other.Value
	}
	r.Edit().Copies = append(r.Edit().Copies, other)
	if t.InsertTargets {
		t.level = append(t.level, other)
	}
	if r.Stored == nil || t.Frozen(r) || bare(other.Value) {
		return
	}
	own := t.ComparableColumns(r.Node.Table)
	edits := t.Changed(own, r.Stored.Values, other.Value)
	if differing := t.Changed(edits, r.Node.Values(t.Ctx, r.Value), other.Value); t.Changed(differing, r.Stored.Values, r.Value) != nil {
		t.Fail(graph.Disagreement(other, r, differing))
	}
	t.TakeEdits(r, other, edits)
}

// point has a belongs-to follow a key that its target has been found to have.
func (t *Resolver) point(at mention, key []value.Value) {
	at.from = at.from.Original()
	t.follow(at, key)
	t.Compare(at.from)
}
