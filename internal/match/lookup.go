package match

import (
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// This file finds the stored rows of targets.

// Recognise looks again for new targets whose Before hooks have changed their keys. One that is
// stored after all is linked, and left as it is.
func (m *Matcher) Recognise(rows []*Row) error {
	mentionOf := func(r *Row) mention {
		return mention{from: r.In.Holder, edge: r.In.Edge, list: r.In, index: int(r.Index), value: r.Value}
	}
	for _, same := range group.By(rows, func(r *Row) *model.Edge { return r.In.Edge }) {
		edge := same[0].In.Edge
		m.targets.findKeys(edge, group.Map(group.Where(same, func(r *Row) bool { return !edge.Link.Names(r.Value) }), mentionOf))
		keyed := group.Where(same, func(r *Row) bool { return edge.Link.Names(r.Value) })
		found := m.targets.readTargets(&edge.Link, group.Map(keyed, mentionOf))
		for i, r := range keyed {
			if values := found.One(i); values != nil {
				r.Stored = &stored.Row{Values: values}
			}
		}
	}
	// What waited for their keys can have them now.
	for _, r := range m.Rows {
		for _, need := range r.Info().needs {
			if need.On.Stored != nil && !r.Written {
				m.Set(r, need.Ref.From, m.KeyFor(nil, need.Ref, need.On)...)
				m.Compare(r)
			}
		}
	}
	return m.Err()
}

// readTargets reads the stored rows of targets by the key that is referred to.
func (t *targets) readTargets(link *model.Reference, keyed []mention) store.Found {
	q := store.Query{Table: link.Referenced, Filter: store.Filter{Columns: link.To}, Unscoped: true}
	if !t.InsertTargets {
		q.Fetch = link.To.With(link.Referenced.Key...)
	}
	buf := make([]value.Value, 0, len(link.To))
	q.Keys = store.KeysOf(keyed, func(at mention) []value.Value { return link.To.Read(t.Ctx, buf, at.value) })
	return t.read(q, func() string { return keyed[0].path() })
}

// findKeys looks for targets that lack the values referred to, by their primary or else their
// natural key, and fills those values in.
func (t *targets) findKeys(edge *model.Edge, keyless []mention) (filled []bool) {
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
			if len(key) > 0 && table.HasKey(at.value) == byPrimary && (!value.AllZero(key) || !value.AnyNull(key)) {
				asked = append(asked, i)
				q.Keys.Add(key...)
			}
		}
		found := t.read(q, func() string { return keyless[asked[0]].path() })
		for key, i := range asked {
			if rows := found.All(key); len(rows) > 1 {
				t.Fail(Ambiguous(keyless[i].path(), len(rows), table.Show(q.Columns, q.Keys.At(key))))
			} else if len(rows) == 1 {
				t.SetFrom(keyless[i].row(), keys, rows[0])
				filled[i] = true
			}
		}
	}
	return filled
}

// Ambiguous refuses a natural key that several stored rows have.
func Ambiguous(place string, rows int, key string) error {
	return fault.At(fault.ErrInvalidValue, place, "%d stored rows have the natural key %s; give the primary key, or add a unique index", rows, key)
}
