package store

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Groups says which rows of a result belong to each key that was asked for.
type Groups [][]int32

// groupStructs is Find for structs.
func (s *Session) groupStructs(q Query) (reflect.Value, Groups, error) {
	g := newGrouping(s, &q)
	rows, err := s.Structs(q)
	if err != nil {
		return rows, nil, err
	}
	groups, err := g.sort(s.sliceSource(rows))
	return rows, groups, err
}

// Source is rows that hold keys, as structs or as values.
type Source struct {
	Len  int
	Read func(columns model.Columns, buf []value.Value, row int) []value.Value
}

// StructSource returns structs as a Source.
func (s *Session) StructSource(rows []reflect.Value) Source {
	return Source{len(rows), func(columns model.Columns, buf []value.Value, i int) []value.Value {
		return columns.Read(s.Context(), buf, rows[i])
	}}
}

func (s *Session) sliceSource(rows reflect.Value) Source {
	return Source{rows.Len(), func(columns model.Columns, buf []value.Value, i int) []value.Value {
		return columns.Read(s.Context(), buf, rows.Index(i))
	}}
}

func valueSource(rows value.Tuples) Source {
	return Source{rows.Len(), func(columns model.Columns, buf []value.Value, i int) []value.Value {
		return columns.Pick(buf, rows.At(i))
	}}
}

type grouping struct {
	session *Session
	query   Query              // with distinct keys
	slots   value.Index[int32] // of each distinct key
	asked   []int32            // the slot of each key as it was given
}

// newGrouping also rids q of repeated keys, and has it fetch the key's columns.
func newGrouping(s *Session, q *Query) *grouping {
	n := q.Keys.Len()
	g := &grouping{session: s, asked: make([]int32, n)}
	g.slots.Expect(n)
	var distinct value.Tuples
	count := int32(0)
	for i := range n {
		key := value.KeyOf(q.Keys.At(i))
		slot, seen := g.slots.Get(key)
		if !seen {
			slot = count
			g.slots.Put(key, slot)
			count++
		}
		g.asked[i] = slot
		// The keys are copied only from the first repeat on.
		if seen && distinct.Len() == 0 {
			distinct = q.Keys.Slice(0, i)
		} else if !seen && distinct.Len() > 0 {
			distinct.Add(q.Keys.At(i)...)
		}
	}
	if distinct.Len() > 0 {
		q.Keys = distinct
	}
	if q.Fetch != nil {
		q.Fetch = q.Fetch.With(q.Columns...)
	}
	g.query = *q
	return g
}

func (g *grouping) sort(rows Source) (Groups, error) {
	const noKey = -1
	var (
		buf       = make([]value.Value, 0, len(g.query.Columns))
		slotOf    = make([]int32, rows.Len)
		sizes     = make([]int32, g.query.Keys.Len())
		unmatched = 0
	)
	for row := range rows.Len {
		slot, ok := g.slots.Get(value.KeyOf(rows.Read(g.query.Columns, buf, row)))
		if ok {
			sizes[slot]++
		} else {
			slot = noKey
			unmatched++
		}
		slotOf[row] = slot
	}

	groups, room := make(Groups, len(sizes)), make([]int32, rows.Len)
	for slot, size := range sizes {
		groups[slot], room = room[:0:size], room[size:]
	}
	for row, slot := range slotOf {
		if slot != noKey {
			groups[slot] = append(groups[slot], int32(row))
		}
	}
	if unmatched > 0 || rows.Len > 0 && slices.Contains(sizes, 0) && g.query.Keys.Any(value.Value.IsText) {
		if err := g.matchSpellings(groups, rows); err != nil {
			return nil, err
		}
	}

	if len(groups) == len(g.asked) {
		return groups, nil
	}
	repeated := make(Groups, len(g.asked))
	for i, slot := range g.asked {
		repeated[i] = groups[slot]
	}
	return repeated, nil
}

// spelling is one way in which a result writes a key, with the rows that do.
type spelling struct {
	key  value.Key
	rows []int32
}

// matchSpellings handles a database that matched keys which differ in Go, by
// ignoring case, say. Where folding leaves a doubt, the database is asked.
func (g *grouping) matchSpellings(groups Groups, rows Source) error {
	byKey, byFold := map[value.Key]*spelling{}, map[value.Key][]*spelling{}
	for row := range rows.Len {
		tuple := rows.Read(g.query.Columns, nil, row)
		key := value.KeyOf(tuple)
		if byKey[key] == nil {
			byKey[key] = &spelling{key: key}
			fold := value.FoldedKeyOf(tuple)
			byFold[fold] = append(byFold[fold], byKey[key])
		}
		byKey[key].rows = append(byKey[key].rows, int32(row))
	}

	keys := g.query.Keys
	askedFolds := map[value.Key]int{}
	for slot := range keys.Len() {
		askedFolds[value.FoldedKeyOf(keys.At(slot))]++
	}
	unexplained := false
	for fold := range byFold {
		unexplained = unexplained || askedFolds[fold] == 0
	}

	tellsApart := false
	for slot := 0; slot < keys.Len() && !tellsApart; slot++ {
		own, fold := value.KeyOf(keys.At(slot)), value.FoldedKeyOf(keys.At(slot))
		matches := byFold[fold]
		if !unexplained && !slices.ContainsFunc(matches, func(s *spelling) bool { return s.key != own }) {
			continue
		}
		if unexplained || askedFolds[fold] > 1 {
			var err error
			if matches, err = g.ask(slot, byKey); err != nil {
				return err
			}
			// If it finds no other spelling for this key, it will find none for the rest.
			tellsApart = !unexplained && !slices.ContainsFunc(matches, func(s *spelling) bool { return s.key != own })
		}
		groups[slot] = nil
		for _, match := range matches {
			groups[slot] = append(groups[slot], match.rows...)
		}
		slices.Sort(groups[slot])
	}
	return nil
}

// ask returns the spellings that the database finds for one key alone.
func (g *grouping) ask(slot int, known map[value.Key]*spelling) (matches []*spelling, err error) {
	q := g.query
	q.Keys, q.Fetch = q.Keys.Slice(slot, slot+1), q.Columns
	err = g.session.Scan(q, func(row []value.Value) {
		if match := known[q.Columns.KeyOf(row)]; match != nil && !slices.Contains(matches, match) {
			matches = append(matches, match)
		}
	})
	return matches, err
}
