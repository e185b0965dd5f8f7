package call

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
)

// Undo remembers structs as they were before the call or a hook changed them, so
// that a failed call can be made again with the same value.
type Undo struct {
	kept []kept
	// positions indexes the first few of kept, on demand.
	positions map[model.Address]int
	indexed   int
}

// kept is a struct or a field. Most fields that a call sets were zero, and need no copy.
type kept struct {
	live reflect.Value
	copy *reflect.Value
}

// Expect makes room to remember n more structs or fields.
func (u *Undo) Expect(n int) { u.kept = slices.Grow(u.kept, n) }

// Keep remembers row, and the embedded structs that it points to.
func (u *Undo) Keep(t *model.Table, row reflect.Value) {
	u.keep(row)
	for _, path := range t.Embedded {
		if embedded := path.In(row); embedded.IsValid() {
			u.keep(embedded)
		}
	}
}

func (u *Undo) keep(live reflect.Value) {
	copied := reflect.New(live.Type()).Elem()
	copied.Set(live)
	u.kept = append(u.kept, kept{live, &copied})
}

// KeepField remembers one field of row.
func (u *Undo) KeepField(t *model.Table, path model.Path, row reflect.Value) {
	switch field := path.In(row); {
	case !field.IsValid():
		u.Keep(t, row)
	case field.IsZero():
		u.kept = append(u.kept, kept{live: field})
	default:
		u.keep(field)
	}
}

// Clear remembers one field of row, and zeroes it.
func (u *Undo) Clear(path model.Path, row reflect.Value) {
	if !path.IsZero(row) {
		u.keep(path.In(row))
		path.In(row).SetZero()
	}
}

// Rollback puts back all that was kept.
func (u *Undo) Rollback() {
	for _, kept := range slices.Backward(u.kept) {
		if kept.copy == nil {
			kept.live.SetZero()
		} else {
			kept.live.Set(*kept.copy)
		}
	}
	*u = Undo{}
}

// Original returns row as it was when it was first kept, or row itself.
func (u *Undo) Original(row reflect.Value) reflect.Value {
	if !row.CanAddr() {
		return row
	}
	if u.positions == nil {
		u.positions = map[model.Address]int{}
	}
	for ; u.indexed < len(u.kept); u.indexed++ {
		address := model.AddressOf(u.kept[u.indexed].live)
		if _, ok := u.positions[address]; !ok && u.kept[u.indexed].copy != nil {
			u.positions[address] = u.indexed
		}
	}
	if at, ok := u.positions[model.AddressOf(row)]; ok {
		return *u.kept[at].copy
	}
	return row
}
