package property_test

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"time"

	"gorm.io/gorm"
	"pgregory.net/rapid"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

var epoch = time.Date(2020, time.January, 1, 0, 0, 0, 0, time.UTC)

// A rig is what all sequences on one database share.
type rig struct {
	handles []*testdb.DB
	// now mostly stands still, so that soft deletes fall within one tick.
	now   time.Time
	tally tally
	// open counts the saves not made because the rules allow more than one result.
	open int
}

func newRig(db *testdb.DB) *rig {
	for _, t := range allTables {
		db.Migrate(reflect.New(t.model).Interface())
	}
	db.Migrate(&Project{}, &Step{}, &Folder{})
	r := &rig{tally: tally{}}
	now := func() time.Time { return r.now }
	r.handles = []*testdb.DB{
		db.Open(testdb.WithGORM(gorm.Config{NowFunc: now})),
		// So few parameters that even these graphs split their statements.
		db.Open(testdb.WithGORM(gorm.Config{NowFunc: now, SkipDefaultTransaction: true}),
			testdb.WithConfig(cascade.Config{MaxParams: 12})),
	}
	return r
}

// A tally counts the steps that were taken and checked, by their kind.
type tally map[string]int

func (t tally) String() string {
	total, kinds := 0, ""
	for _, kind := range slices.Sorted(maps.Keys(t)) {
		total += t[kind]
		kinds += fmt.Sprintf("\n%8d %s", t[kind], kind)
	}
	return fmt.Sprintf("%d steps:%s", total, kinds)
}

// A held is a root that the program has in memory, however stale it has become.
type held struct {
	table    *table
	pointer  reflect.Value
	snapshot *state // nil unless it is tracked
}

func (h *held) read() *node { return read(h.table, h.pointer) }

// A machine runs one sequence of steps on the database and on the model.
type machine struct {
	*rig
	t       *rapid.T
	db      *testdb.DB
	mode    mode
	tracker *cascade.Tracker
	model   *state
	held    map[ref]*held
	stamps  map[int]string // the timestamp of each deletion
	lastKey int64
}

func newMachine(t *rapid.T, r *rig, mode mode) *machine {
	m := &machine{
		rig: r, t: t, db: r.handles[uniform(t, "handle", len(r.handles))].For(t),
		mode: mode, tracker: cascade.NewTracker(),
		model: newState(), held: map[ref]*held{}, stamps: map[int]string{}, lastKey: lastSeedKey,
	}
	m.now = epoch
	emptyTables(m.db)
	outsider{m.db, m.model}.seed()
	return m
}

func (m *machine) actions() map[string]func(*rapid.T) {
	return map[string]func(*rapid.T){"step": func(*rapid.T) { m.step() }}
}

func (m *machine) step() {
	if oneIn(m.t, "tick", 10) {
		m.now = m.now.Add(time.Second)
	}
	kinds := []func(*table) string{
		m.save, m.save, m.save, m.save, m.save, m.save, m.save, m.save,
		m.meddle, m.meddle, m.reload, m.delete, m.restore, m.restore,
	}
	root := rootTables[uniform(m.t, "table", 3)/2] // projects have more to them
	kind := kinds[uniform(m.t, "kind", len(kinds))](root)
	if kind == notTaken {
		kind = m.save(root)
	}
	if kind != notTaken {
		m.checkTables()
		m.tally[kind]++
	}
}

// notTaken is the kind of a step that found nothing to work on.
const notTaken = ""

func (m *machine) newKey() int64 {
	m.lastKey--
	return m.lastKey
}

func (m *machine) scope(options ...cascade.Option) cascade.Scope {
	switch m.mode {
	case enable:
		return cascade.Enable(options...)
	case tracked:
		options = append(options, cascade.Track(m.tracker))
	}
	return cascade.Aggregate(options...)
}

// roots returns a table's stored roots, soft-deleted or not, without the bystander.
func (m *machine) roots(t *table) []ref {
	return m.model.where(func(r ref, row row) bool {
		return r.table == t.name && row.parent == (ref{}) && r.id != bystanderKey
	})
}

// some draws one of the refs, and sometimes more.
func (m *machine) some(refs []ref) []ref {
	var chosen []ref
	for len(chosen) == 0 || oneIn(m.t, "another", 3) {
		r, ok := pick(m.t, "root", refs, func(r ref) bool { return !slices.Contains(chosen, r) })
		if !ok {
			break
		}
		chosen = append(chosen, r)
	}
	return chosen
}

// load queries a live root, checks what comes and holds on to it.
func (m *machine) load(r ref) {
	m.t.Logf("load %v", r)
	t := tableNamed(r.table)
	h, want := &held{table: t, pointer: reflect.New(t.model)}, m.model.load(r)
	scope := cascade.Aggregate()
	if m.mode == tracked {
		scope, h.snapshot = m.scope(), snapshotOf(want)
	}
	m.checkError(m.db.Scopes(scope).First(h.pointer.Interface(), "id = ?", r.id).Error, nil)
	m.checkLines("the loaded value differs from the model", outline([]*node{want}), outline([]*node{h.read()}))
	m.held[r] = h
}

func snapshotOf(root *node) *state {
	s := newState()
	for _, n := range flatten([]*node{root}) {
		s.rows[n.ref()] = n.row
		for _, tag := range n.tags {
			s.links[link{n.ref(), tag.id}] = true
		}
	}
	return s
}

func (m *machine) reload(t *table) string {
	r, ok := pick(m.t, "root", m.roots(t), m.model.live)
	if !ok {
		return notTaken
	}
	m.load(r)
	return "load"
}

// meddle changes an aggregate as another writer, so that the values in memory go stale.
func (m *machine) meddle(t *table) string {
	root, ok := pick(m.t, "root", m.roots(t), m.model.live)
	if !ok {
		return notTaken
	}
	other := outsider{m.db, m.model}
	for range 1 + uniform(m.t, "changes", 4) {
		r, _ := pick(m.t, "row", m.model.subtree(root), m.model.live)
		target, stored := tableNamed(r.table), m.model.rows[r]
		rel, hasMany := pick(m.t, "relation", target.relations, func(rel relation) bool { return !rel.one })
		switch change := uniform(m.t, "change", 11); {
		case change < 2 && hasMany:
			other.insert(ref{rel.child, m.newKey()}, row{parent: r, name: "added"})
		case change < 4 && target.joinTable != "":
			other.toggle(link{r, deletedTag + int64(uniform(m.t, "tag", 3))})
		case change == 4 && r != root:
			other.purge(r)
		case change == 5 && target.joinTable != "": // the same id, under another type
			other.insert(ref{notes.name, m.newKey()}, row{parent: ref{"elsewhere", r.id}})
		case change == 6 && target.versioned:
			stored.version++
			other.update(r, stored)
		case change > 7 && r != root && target != charters && target != reviews: // no second has-one
			moving := m.model.subtree(r)
			parents := m.model.where(func(p ref, _ row) bool { return p.table == stored.parent.table && !slices.Contains(moving, p) })
			if parent, ok := pick(m.t, "parent", parents, m.model.live); ok {
				other.move(r, parent)
			}
		default:
			stored.name, stored.amount = "meddled", stored.amount+10
			other.update(r, stored)
		}
		m.t.Logf("another writer is at %v", r)
	}
	return "another writer"
}
