package clone

import (
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
)

// layOut gives each row the one place in memory where its copy lives.
//
// Pointers can lead anywhere, but a relation that holds structs is itself the memory of its
// members. If a second such relation has the same rows, it leaves them out where something
// else says as much, and is otherwise a window on the slice of the first.
func (g *graph) layOut() error {
	var lists, singles []*holding
	for _, h := range g.holdings {
		switch {
		case !holdsStructs(h.edge):
		case h.edge.Single():
			singles = append(singles, h)
		default:
			lists = append(lists, h)
		}
	}
	var windows []*holding
	for _, h := range slices.Concat(lists, singles) {
		if h.edge.Kind == model.ManyToMany && h.hasRows() || h.edge.Kind != model.ManyToMany && !h.house() {
			windows = append(windows, h)
		}
	}
	if err := arrange(windows); err != nil {
		return err
	}

	for _, h := range lists {
		if len(h.members) > 0 && h.members[0].row != nil && h.members[0].home == h {
			// The spare room lets a caller append without moving rows that others point at.
			n := len(h.members)
			h.memory = reflect.MakeSlice(reflect.SliceOf(h.edge.Child.ModelType), n, 2*n)
			h.number()
		}
	}
	for _, h := range windows {
		first := h.members[0]
		h.memory = first.home.memory.Slice3(first.slot, first.slot+len(h.members), first.slot+len(h.members))
	}
	return nil
}

func (h *holding) hasRows() bool {
	return slices.ContainsFunc(h.members, func(m member) bool { return m.row != nil })
}

func (h *holding) number() {
	for i, m := range h.members {
		m.slot = i
	}
}

// house makes the relation the home of its children, and leaves out those that have one. It
// reports false if the relation is all that makes one of those a child of its owner.
func (h *holding) house() bool {
	ref := &h.edge.Parent
	for _, m := range h.members {
		if m.home == nil {
			continue
		}
		savedWhole := m.home.edge.Child == h.edge.Child || len(m.holds) == 0
		if !savedWhole || h.edge.Kind == model.Owned || m.parentBy(ref, h) != h.owner && !m.point(ref, h.owner) {
			return false
		}
	}
	h.members = slices.DeleteFunc(h.members, func(m member) bool {
		if m.home == nil {
			m.home = h
			return false
		}
		m.places = slices.DeleteFunc(m.places, func(place *holding) bool { return place == h })
		return true
	})
	return true
}

// arrange orders the lists that windows open on so that each window's rows are neighbours.
func arrange(windows []*holding) error {
	slices.SortStableFunc(windows, func(a, b *holding) int { return len(b.members) - len(a.members) })
	onto := map[*holding][]*holding{}
	for _, h := range windows {
		first := h.members[0]
		elsewhere := func(m member) bool { return m.row == nil || m.home == nil || m.home != first.home }
		if h.edge.Single() || slices.ContainsFunc(h.members, elsewhere) || first.home.edge.Single() {
			return h.needsPointers()
		}
		onto[first.home] = append(onto[first.home], h)
	}
	for home, windows := range onto {
		// Positions are taken from the order of the slice, which must then stay.
		if home.edge.Position == nil {
			home.gather(windows)
		}
		home.number()
	}
	for _, h := range windows {
		for i, m := range h.members {
			if m.slot != h.members[0].slot+i {
				return h.needsPointers()
			}
		}
	}
	return nil
}

// gather moves the rows of each window up to the first of them.
func (h *holding) gather(windows []*holding) {
	with := map[*row][]member{}
	for _, window := range slices.Backward(windows) {
		for _, m := range window.members {
			with[m.row] = window.members
		}
	}
	gathered, taken := make([]member, 0, len(h.members)), map[*row]bool{}
	take := func(m member) {
		if !taken[m.row] {
			gathered, taken[m.row] = append(gathered, member{row: m.row}), true
		}
	}
	for _, m := range h.members {
		if !taken[m.row] {
			for _, neighbour := range with[m.row] {
				take(neighbour)
			}
			take(m)
		}
	}
	h.members = gathered
}

func (h *holding) needsPointers() error {
	return fault.At(fault.ErrInvalidModel, h.String(),
		"it holds by value a row that is also elsewhere in the aggregate, and copies without keys would be two rows; make it hold *%s", h.edge.Held().Name)
}
