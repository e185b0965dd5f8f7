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
	for _, same := range group.By(rows, func(r *Row) *model.Edge { return r.In.Edge }) {
		link := &same[0].In.Edge.Link
		mentions := group.Map(same, func(r *Row) mention { return mention{r.In.Holder, r.In.Edge, r.In, int(r.Index), r.Value} })
		if _, err := m.targets.findKeys(group.Where(mentions, func(at mention) bool { return !link.Names(at.value) })); err != nil {
			return err
		}
		same = group.Where(same, func(r *Row) bool { return link.Names(r.Value) })
		found, err := m.targets.readTargets(link, group.Where(mentions, func(at mention) bool { return link.Names(at.value) }))
		if err != nil {
			return err
		}
		for i, values := range found {
			if values != nil {
				same[i].Stored = &stored.Row{Values: values}
			}
		}
	}
	// What waited for their keys can have them now.
	for _, r := range m.Rows {
		for _, need := range r.Info().needs {
			if need.On.Stored != nil && !r.Written {
				if err := m.Set(r, need.Ref.From, m.KeyFor(nil, need.Ref, need.On)...); err != nil {
					return err
				}
				m.Compare(r)
			}
		}
	}
	return nil
}

// readTargets returns the stored row, or nil, of each target by the key that is referred to.
func (t *targets) readTargets(link *model.Reference, keyed []mention) ([][]value.Value, error) {
	q := store.Query{Table: link.Referenced, Filter: store.Filter{Columns: link.To}, Unscoped: true}
	if !t.InsertTargets {
		q.Fetch = link.To.With(link.Referenced.Key...)
	}
	q.Keys.Grow(len(keyed), len(link.To))
	buf := make([]value.Value, 0, len(link.To))
	for _, at := range keyed {
		q.Keys.Add(link.To.Read(t.Ctx, buf, at.value)...)
	}
	rows, groups, err := t.read(q, func() string { return keyed[0].path() })
	return group.Map(groups, func(found []int32) []value.Value {
		if len(found) == 0 {
			return nil
		}
		return rows.At(int(found[0]))
	}), err
}

// findKeys looks for targets that lack the values referred to, by their primary or else their
// natural key, and fills those values in.
func (t *targets) findKeys(keyless []mention) ([]bool, error) {
	found := make([]bool, len(keyless))
	if len(keyless) == 0 {
		return nil, nil
	}
	table := keyless[0].edge.Target.Table
	keys := table.Key.With(keyless[0].edge.Link.To...)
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
		rows, groups, err := t.read(q, func() string { return keyless[asked[0]].path() })
		for i := 0; err == nil && i < len(groups); i++ {
			switch at := keyless[asked[i]]; len(groups[i]) {
			case 0:
			case 1:
				found[asked[i]], err = true, t.Set(at.row(), keys, keys.Pick(nil, rows.At(int(groups[i][0])))...)
			default:
				err = Ambiguous(at.path(), len(groups[i]), table.Show(q.Columns, q.Keys.At(i)))
			}
		}
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// Ambiguous refuses a natural key that several stored rows have.
func Ambiguous(place string, rows int, key string) error {
	return fault.At(fault.ErrInvalidValue, place, "%d stored rows have the natural key %s; give the primary key, or add a unique index", rows, key)
}

func unsaved(place string, link *model.Reference) error {
	return fault.At(fault.ErrUnsavedReference, place, "the %s has no %s and lies outside the boundary, so it is not written; save it first, or pass InsertTargets()", link.Referenced.Name, link.To)
}
