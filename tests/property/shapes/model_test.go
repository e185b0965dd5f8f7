package shapes_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/gorm-cascade/cascade"
)

const us, them = "us", "them"

// A record is a row, with names in place of keys.
type record struct {
	table, tenant string
	amount        int64
	parent        string // a notice's is a region
	deletion      int    // which soft delete took it, or 0

	region, address string // of a site
}

// A world is what the tables should hold.
type world struct {
	shape
	rows      map[string]record
	rooms     map[string][]string // by site, in order
	labels    map[string][]string // the same
	deletions int
	// refusals lists the reasons that the call under way has to fail. Any one will do.
	refusals []error
}

// errAny stands for a refusal that the database may be the first to make.
var errAny = errors.New("any error")

func (w *world) refuse(why error) { w.refusals = append(w.refusals, why) }

// clone may share the lists, since none is edited in place.
func (w *world) clone() *world {
	return &world{shape: w.shape, rows: maps.Clone(w.rows), rooms: maps.Clone(w.rooms), labels: maps.Clone(w.labels), deletions: w.deletions}
}

func (w *world) edit(name string, change func(*record)) {
	r := w.rows[name]
	change(&r)
	w.rows[name] = r
}

func (w *world) find(match func(name string, r record) bool) (names []string) {
	for _, name := range slices.Sorted(maps.Keys(w.rows)) {
		if match(name, w.rows[name]) {
			names = append(names, name)
		}
	}
	return names
}

// children lists the rows of our tenant that refer to a parent, soft-deleted ones too.
func (w *world) children(rel relation, parent string) []string {
	if rel == notices {
		parent = w.rows[parent].region
	}
	return w.find(func(_ string, r record) bool { return r.table == rel.table && r.parent == parent && r.tenant == us })
}

func (w *world) live(names []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return w.rows[name].deletion != 0 })
}

// sharesRegion reports whether another live site of our tenant has the same notices.
func (w *world) sharesRegion(site string) bool {
	return w.find(func(name string, r record) bool {
		return name != site && r.region == w.rows[site].region && r.tenant == us && r.deletion == 0
	}) != nil
}

// remove deletes a root or an orphan: softly, if its model allows and the call is not unscoped.
func (w *world) remove(name string, unscoped bool) {
	w.deletions++
	w.delete(name, unscoped || !softDeleted[w.rows[name].table])
}

func (w *world) delete(name string, hard bool) {
	r := w.rows[name]
	for _, rel := range relations {
		if rel.from != r.table || rel == notices && w.sharesRegion(name) {
			continue
		}
		rule := w.rules[rel.table]
		for _, child := range w.children(rel, name) {
			switch {
			case rule.action == restricts:
				w.refuse(cascade.ErrRestricted)
			case rule.outside:
				if hard && rel != notices {
					w.refuse(errAny) // by the foreign key
				}
			case rule.action == cascades:
				w.delete(child, hard)
			case hard:
				w.edit(child, func(r *record) { r.parent = "" })
			}
		}
	}
	if r.address != "" && w.ownsAddress {
		w.delete(r.address, hard)
	}
	if hard {
		delete(w.rows, name)
		delete(w.labels, name)
	} else if softDeleted[r.table] && r.deletion == 0 {
		w.edit(name, func(r *record) { r.deletion = w.deletions })
	}
}

// orphan takes a child out of a parent that stays.
func (w *world) orphan(rel relation, name string) {
	switch rule := w.rules[rel.table]; {
	case rule.keepOrphans:
	case rule.action == restricts:
		w.refuse(cascade.ErrRestricted)
	case rule.action == setsNull:
		w.edit(name, func(r *record) { r.parent = "" })
	default:
		w.remove(name, false)
	}
}

func (w *world) restore(site string) {
	deletion := w.rows[site].deletion
	for _, name := range w.find(func(_ string, r record) bool { return r.deletion == deletion }) {
		w.edit(name, func(r *record) { r.deletion = 0 })
	}
}

// arrange returns the order of a stored list once some of its members are saved in another order,
// with new ones among them.
func arrange(stored, listed []string) []string {
	known := slices.DeleteFunc(slices.Clone(listed), func(name string) bool { return !slices.Contains(stored, name) })
	added := slices.DeleteFunc(slices.Clone(listed), func(name string) bool { return slices.Contains(stored, name) })
	order := slices.Clone(stored)
	for i, name := range order {
		if slices.Contains(listed, name) {
			order[i], known = known[0], known[1:]
		}
	}
	return append(order, added...)
}

// roomsOf returns a site's rooms in their order.
func (w *world) roomsOf(site string) []string {
	return slices.DeleteFunc(slices.Clone(w.rooms[site]), func(room string) bool { return w.rows[room].parent != site })
}

// lines spells the world as readLines spells the tables.
func (w *world) lines() (lines []string) {
	for name, r := range w.rows {
		refers := r.parent
		if r.table == "sites" {
			refers = r.address
			lines = append(lines, listLines(name, w.labels[name], w.orderedLabels)...)
			lines = append(lines, listLines(name, w.roomsOf(name), w.orderedRooms)...)
		}
		lines = append(lines, fmt.Sprintf("%s|%s|%d|%s|%t", name, r.tenant, r.amount, refers, r.deletion != 0))
	}
	slices.Sort(lines)
	return lines
}

func listLines(site string, members []string, ordered bool) []string {
	if len(members) == 0 {
		return nil
	}
	if !ordered {
		members = slices.Sorted(slices.Values(members))
	}
	return []string{fmt.Sprint(site, members)}
}
