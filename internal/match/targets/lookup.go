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

// CompleteKeys fills the empty foreign keys among the columns by which rows of one node are about to
// be looked up. Their targets may be named by natural keys in turn.
func (t *Resolver) CompleteKeys(rows []*graph.Row, columns model.Columns) {
	if len(rows) == 0 {
		return
	}
	for _, edge := range rows[0].Node.BelongsTo {
		link := &edge.Link
		var open []mention
		for _, r := range rows {
			if target, ok := r.LeavesToTarget(edge, columns); ok {
				open = append(open, mention{from: r, edge: edge, value: target})
			}
		}
		// Otherwise it may be a row that the walk has yet to reach.
		if !t.Tree.HasChildrenIn(link.Referenced) {
			t.findKeys(edge, group.Where(open, func(at mention) bool {
				return !link.Names(at.value) && !at.isCircular() && t.ByStruct(link.Referenced, at.value) == nil
			}))
		}
		for _, at := range open {
			for i, v := range link.Pointing(t.Ctx, nil, at.value) {
				if c := link.From[i]; c.IsZero(at.from.Value) && link.Names(at.value) {
					t.SetColumn(at.from, c, v)
				}
			}
		}
	}
}

// findKeys looks for targets that lack the values referred to, by their primary or else their
// natural key, and fills those values in.
func (t *Resolver) findKeys(edge *model.Edge, keyless []mention) (filled []bool) {
	table, filled := edge.Target.Table, make([]bool, len(keyless))
	keys, rows := table.Key.With(edge.Link.To...), group.Map(keyless, mention.row)
	t.CompleteKeys(rows, table.Natural)
	for _, byPrimary := range []bool{true, false} {
		q := store.Query{Table: table, Filter: store.Filter{Columns: table.Natural, Spellings: table.SpellingsOf(table.Natural)}, Fetch: keys}
		if byPrimary {
			q.Filter = store.Filter{Columns: table.Key}
		}
		var asked []int
		for i, at := range keyless {
			key := q.Columns.Read(t.Ctx, nil, at.value)
			if len(key) > 0 && table.HasKey(at.value) == byPrimary && !value.IsBlank(key) && !rows[i].AwaitsKey(q.Columns) {
				asked = append(asked, i)
				q.Keys.Add(key...)
			}
		}
		found := t.Read(q, func() string { return keyless[asked[0]].path() })
		for key, i := range asked {
			if alike := found.All(key); len(alike) > 1 {
				t.Fail(fault.Ambiguous(rows[i].Path(), len(alike), table.Show(q.Columns, q.Keys.At(key))))
			} else if len(alike) == 1 {
				t.SetFrom(rows[i], keys, alike[0])
				filled[i] = true
			}
		}
	}
	return filled
}
