package write

import (
	"errors"
	"slices"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
	"github.com/gorm-cascade/cascade/internal/value"
)

// surplus is how many more values are asked about than are needed, once some were taken.
const surplus = 64

// scope is the rows that need values which differ from each other.
type scope struct {
	waiting []*change.Op
	taken   map[value.Key]bool
	bounds
	next int64 // the number of the next value to try
}

var errNoSpare = errors.New("no temporary value is free")

// choose returns a free value of a family for each of the rows.
func (w Writer) choose(b *change.Batch, family family) (map[*change.Op]value.Value, error) {
	c, by := b.Writes[0], b.Spare.Scope
	scopeOf := func(row []value.Value) value.Key { return value.LooseKeyOf(by.Pick(nil, row)) }
	var scopes []*scope
	byKey := map[value.Key]*scope{}
	for _, ops := range group.By(b.Ops, func(op *change.Op) value.Key { return scopeOf(target(op).Held) }) {
		s := &scope{waiting: ops, taken: map[value.Key]bool{}}
		for _, op := range ops {
			s.take(target(op).Held[c.Index])
		}
		for _, v := range b.Spare.Barred {
			s.take(v)
		}
		scopes, byKey[scopeOf(target(ops[0]).Held)] = append(scopes, s), s
	}
	for _, row := range b.Spare.Taken {
		if row == nil {
			continue
		}
		if s := byKey[scopeOf(row)]; s != nil {
			s.take(row[c.Index])
		}
	}

	// Rows that the call has not seen may have any value, so each round asks about its
	// candidates, and the next looks further off.
	const rounds, stride = 8, 16
	chosen := map[*change.Op]value.Value{}
	for round := 0; round < rounds && len(chosen) < len(b.Ops); round++ {
		q := store.Query{Table: b.Table, Filter: store.Filter{Columns: by.With(c)}, Fetch: model.Columns{c}, Unscoped: true}
		var offeredTo []*change.Op
		for _, s := range scopes {
			s.waiting = group.Where(s.waiting, func(op *change.Op) bool { _, has := chosen[op]; return !has })
			for i := 0; len(s.waiting) > 0 && i < len(s.waiting)+min(round, 1)*surplus; i++ {
				op := s.waiting[i%len(s.waiting)]
				if row, ok := s.offer(b.Table, c, target(op).Held, family); ok {
					offeredTo = append(offeredTo, op)
					q.Keys.Add(q.Columns.Pick(nil, row)...)
				}
			}
			s.next *= 1 + int64(min(round/2, 1))*stride
		}
		if offeredTo == nil {
			break
		}
		found, err := w.Find(q)
		if err != nil {
			return nil, err
		}
		for i, op := range offeredTo {
			if found.One(i) == nil {
				chosen[op] = q.Keys.At(i)[len(by)]
			}
		}
	}
	if len(chosen) < len(b.Ops) {
		return nil, errNoSpare
	}
	return chosen, nil
}

func (s *scope) take(v value.Value) {
	if !v.IsNull() {
		s.taken[value.LooseKeyOf([]value.Value{v})] = true
		s.include(v)
	}
}

// offer returns a row with the next value in c that nothing is known to speak against.
func (s *scope) offer(t *model.Table, c *model.Column, held []value.Value, family family) ([]value.Value, bool) {
	const maxRefusals = 1000
	row := slices.Clone(held)
	for refusals := 0; refusals < maxRefusals; {
		v, exists := family(s.bounds, held[c.Index], s.next)
		s.next++
		if !exists {
			break
		}
		key := value.LooseKeyOf([]value.Value{v})
		switch row[c.Index] = v; {
		case s.taken[key]:
		case t.Accepts(row):
			s.taken[key] = true
			return row, true
		default:
			refusals++
		}
	}
	return nil, false
}
