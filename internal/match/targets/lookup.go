package targets

import (
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// This file finds the stored rows of targets.

// Recognise looks again for new targets whose Before hooks have changed their keys. One that is
// stored after all is linked, and left as it is.
func (t *Resolver) Recognise(rows []*graph.Row) {
	mentionOf := func(r *graph.Row) mention {
		return mention{from: r.In.Holder, edge: r.In.Edge, list: r.In, index: int(r.Index), value: r.Value}
	}
	for _, same := range group.By(rows, func(r *graph.Row) *model.Edge { return r.In.Edge }) {
		edge := same[0].In.Edge
		t.findKeys(edge, group.Map(group.Where(same, func(r *graph.Row) bool { return !edge.Link.Names(r.Value) }), mentionOf))
		keyed := group.Where(same, func(r *graph.Row) bool { return edge.Link.Names(r.Value) })
		found := t.readTargets(&edge.Link, group.Map(keyed, mentionOf))
		for i, r := range keyed {
			if values := found.One(i); values != nil {
				r.Stored = &stored.Row{Values: values}
			}
		}
	}
	// What waited for their keys can have them now.
	for _, r := range t.Rows {
		for _, need := range r.Info().Pointers {
			if need.On.Stored != nil && !r.Written {
				t.Set(r, need.Ref.From, t.KeyFor(nil, need.Ref, need.On)...)
				t.Compare(r)
			}
		}
	}
}

// readTargets reads the stored rows of targets by the key that is referred to.
func (t *Resolver) readTargets(link *model.Reference, keyed []mention) store.Found {
	q := store.Query{Table: link.Referenced, Filter: store.Filter{Columns: link.To}, Unscoped: true}
	if !t.InsertTargets {
		q.Fetch = link.To.With(link.Referenced.Key...)
	}
	buf := make([]value.Value, 0, len(link.To))
	q.Keys = store.KeysOf(keyed, func(at mention) []value.Value { return link.To.Read(t.Ctx, buf, at.value) })
	return t.Read(q, func() string { return keyed[0].path() })
}

// findKeys looks for targets that lack the values referred to, by their primary or else their
// natural key, and fills those values in.
func (t *Resolver) findKeys(edge *model.Edge, keyless []mention) (filled []bool) {
	table, filled := edge.Target.Table, make([]bool, len(keyless))
	keys := table.Key.With(edge.Link.To...)
	for _, byPrimary := range []bool{true, false} {
		q := store.Query{Table: table, Filter: store.Filter{Columns: table.Natural, Spellings: table.SpellingsOf(table.Natural)}, Fetch: keys}
		if byPrimary {
			q.Filter = store.Filter{Columns: table.Key}
		}
		var asked []int
		for i, at := range keyless {
			key := q.Columns.Read(t.Ctx, nil, at.value)
			if len(key) > 0 && table.HasKey(at.value) == byPrimary && !value.IsBlank(key) {
				asked = append(asked, i)
				q.Keys.Add(key...)
			}
		}
		found := t.Read(q, func() string { return keyless[asked[0]].path() })
		for key, i := range asked {
			if rows := found.All(key); len(rows) > 1 {
				t.Fail(fault.Ambiguous(keyless[i].path(), len(rows), table.Show(q.Columns, q.Keys.At(key))))
			} else if len(rows) == 1 {
				t.SetFrom(keyless[i].row(), keys, rows[0])
				filled[i] = true
			}
		}
	}
	return filled
}
