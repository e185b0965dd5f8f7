package call

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
)

// Undo remembers structs as they were before the call or a hook changed them, so
// that a failed call can be made again with the same value.
type Undo struct {
	kept []keptStruct
	last []func()
	// positions indexes the first few of kept, on demand.
	positions map[model.Address]int
	indexed   int
}

type keptStruct struct{ live, copy reflect.Value }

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
	u.kept = append(u.kept, keptStruct{live, copied})
}

// OnRollback has Rollback call f, after it has put back the kept structs.
func (u *Undo) OnRollback(f func()) { u.last = append(u.last, f) }

// Rollback puts every kept struct back.
func (u *Undo) Rollback() {
	for _, kept := range slices.Backward(u.kept) {
		kept.live.Set(kept.copy)
	}
	for _, f := range u.last {
		f()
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
		if _, ok := u.positions[address]; !ok {
			u.positions[address] = u.indexed
		}
	}
	if at, ok := u.positions[model.AddressOf(row)]; ok {
		return u.kept[at].copy
	}
	return row
}
