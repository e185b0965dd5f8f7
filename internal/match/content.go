package match

import (
	"slices"
	"strconv"

	"github.com/gorm-cascade/cascade/internal/graph"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// matchByContent pairs members of a table without any key with equal stored rows. Such rows
// are never updated: an edit is one row less and one more.
//
// A DELETE cannot tell apart the rows of a class, those alike in all columns that it can match
// on. If one of them has to go, all go and the rest are inserted anew.
func (m *Matcher) matchByContent(rows []*graph.Row) {
	for _, members := range group.By(rows, func(r *graph.Row) *graph.List { return r.In }) {
		l := members[0].In
		edge, content := l.Edge, l.Edge.Content()
		free := map[value.Key][]*stored.Row{}
		for _, s := range l.Stored {
			key := m.outline(edge, content, s.Values)
			free[key] = append(free[key], s)
		}
		take := func(r *graph.Row, candidates []*stored.Row) []*stored.Row {
			at := slices.IndexFunc(candidates, func(s *stored.Row) bool { return m.Changed(content, s.Values, r.Value) == nil })
			if at < 0 {
				return candidates
			}
			r.Stored, r.Remembered = candidates[at], l.Remembered
			candidates[at] = candidates[0]
			return candidates[1:]
		}
		for _, r := range members {
			key := m.outline(edge, content, r.Node.Values(m.Ctx, r.Value))
			free[key] = take(r, free[key])
		}

		// A few values lie on the edge of a rounding, and so have another outline than their row.
		const fewEnough = 1 << 12
		left, unmatched := l.LeftOut(), group.Where(members, func(r *graph.Row) bool { return r.Stored == nil })
		if len(left)*len(unmatched) <= fewEnough {
			for _, r := range unmatched {
				left = take(r, left)
			}
		}
		if !m.IsWhole(l) || edge.Orphan == model.Keep {
			continue
		}
		finders, leaving := m.Finders(edge), map[value.Key]bool{}
		for _, s := range left {
			leaving[value.KeyOf(edge.Class(finders, s.Values))] = true
		}
		for _, r := range members {
			if r.Stored != nil && leaving[value.KeyOf(edge.Class(finders, r.Stored.Values))] {
				r.Stored, r.Remembered = nil, false
			}
		}
	}
}

// outline returns a key that a struct mostly shares with a row that stores it, and few others.
func (m *Matcher) outline(edge *model.Edge, content model.Columns, row []value.Value) value.Key {
	outline := edge.Class(content, row)
	for i, v := range outline {
		switch storage := m.Storage(content[i]); {
		case v.Kind() == value.Float && storage.Class == value.Decimal && storage.Digits >= 0:
			outline[i] = value.OfString(strconv.FormatFloat(v.Float(), 'f', storage.Digits, 64))
		case v.Kind() == value.Float:
			outline[i] = value.OfFloat(float64(float32(v.Float())))
		case v.Kind() == value.Time && (storage.Class == value.Instant || storage.Class == value.Exact):
			outline[i] = value.OfInt(v.Time().Unix())
		case storage.Class != value.Exact || content[i].Serializer != nil:
			outline[i] = value.Value{}
		}
	}
	return value.KeyOf(outline)
}
