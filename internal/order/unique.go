package order

import (
	"slices"
	"time"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// addUniques has each row that takes a unique value wait for the one that gives it up.
func (g *graph) addUniques() {
	indexed := group.Where(g.ops, func(op *change.Op) bool { return len(op.Table.Indexes) > 0 })
	for _, ops := range group.By(indexed, func(op *change.Op) *model.Table { return op.Table }) {
		for i, x := range ops[0].Table.Indexes {
			holders := g.holdersOf(x, ops)
			for _, op := range ops {
				if len(holders.alike) == 0 || !takes(op, x) {
					continue
				}
				for _, h := range holders.of(op.After) {
					if h.from != op.Node {
						g.add(edge{from: h.from, to: op.Node, reason: freesValue, at: int16(i), holder: h.holder})
					}
				}
			}
		}
	}
}

// holders finds the rows that give up values of one index. Which values the index takes to be
// equal depends on a collation and on what its columns round, so all that might be are.
type holders struct {
	index        *model.Index
	storages     []value.Storage
	exact, alike map[value.Key][]edge
}

func (g *graph) holdersOf(x *model.Index, ops []*change.Op) holders {
	h := holders{x, group.Map(x.Columns, g.storage), map[value.Key][]edge{}, map[value.Key][]edge{}}
	add := func(row []value.Value, from edge) {
		if x.Covers(row) {
			exact, alike := x.Columns.KeyOf(row), h.looseKeyOf(row)
			h.exact[exact], h.alike[alike] = append(h.exact[exact], from), append(h.alike[alike], from)
		}
	}
	for _, op := range ops {
		switch {
		case op.Kind == change.Update && moves(op, x):
			add(op.Held, edge{from: op.Node})
		case op.Kind == change.Delete && op.Rows.Read != nil && op.Rows.Read.Columns.HasAll(x.Reads):
			// A delete that is not read so fully waits for nothing, and comes first anyway.
			for _, row := range op.Rows.Read.All(len(op.Table.Columns)) {
				add(row, edge{from: op.Node, holder: &deletedRow{op, slices.Clone(row)}})
			}
		}
	}
	return h
}

func (h holders) of(row []value.Value) []edge {
	// If some row has the very value, no other can have one that the index finds equal.
	if exact := h.exact[h.index.Columns.KeyOf(row)]; exact != nil && h.index.Where == nil {
		return exact
	}
	return h.alike[h.looseKeyOf(row)]
}

func (h holders) looseKeyOf(row []value.Value) value.Key {
	key := h.index.Columns.Pick(nil, row)
	for i, storage := range h.storages {
		// The likeliest expressions stand in for a NULL, or take the day of a time.
		switch computed := h.index.Computed.Has(h.index.Columns[i]); {
		case computed && key[i].IsZero():
			key[i] = value.Value{}
		case computed && key[i].Kind() == value.Time:
			key[i] = value.OfTime(key[i].Time().UTC().Truncate(24 * time.Hour))
		default:
			key[i] = storage.Loosely(key[i])
		}
	}
	return value.LooseKeyOf(key)
}

// moves reports whether an update may change the place of its row in an index.
func moves(op *change.Op, x *model.Index) bool {
	return op.Columns.Overlaps(x.Reads) || op.Vacated.Overlaps(x.Reads)
}

func takes(op *change.Op, x *model.Index) bool {
	if op.Kind != change.Insert && (op.Kind != change.Update || !moves(op, x)) {
		return false
	}
	// No stored row can hold a key that is yet to be generated.
	generated := slices.ContainsFunc(op.Needs, func(need change.Need) bool {
		return !need.Known && !need.On.Done && slices.ContainsFunc(need.Ref.From, func(c *model.Column) bool { return x.Columns.Has(c) && !sharedWith(need, c) })
	})
	return !generated && x.Covers(op.After)
}

// sharedWith reports whether a column of a composite foreign key is given rather than generated.
func sharedWith(need change.Need, c *model.Column) bool {
	return len(need.Ref.From) > 1 && !need.Ref.Referenced.Generated.Has(need.Ref.To[slices.Index(need.Ref.From, c)])
}
