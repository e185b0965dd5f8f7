package property_test

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// A batch is the roots of one call.
type batch []*held

func (b batch) read() []*node {
	nodes := make([]*node, len(b))
	for i, h := range b {
		nodes[i] = h.read()
	}
	return nodes
}

func (b batch) write(nodes []*node) {
	for i, h := range b {
		nodes[i].write(h.pointer)
	}
}

func (b batch) snapshots() []*state {
	var snapshots []*state
	for _, h := range b {
		if h.snapshot != nil {
			snapshots = append(snapshots, h.snapshot)
		}
	}
	return snapshots
}

// argument returns the pointer to the only struct, or else a slice of pointers.
func (b batch) argument() any {
	if len(b) == 1 {
		return b[0].pointer.Interface()
	}
	slice := reflect.New(reflect.SliceOf(b[0].pointer.Type()))
	for _, h := range b {
		slice.Elem().Set(reflect.Append(slice.Elem(), h.pointer))
	}
	return slice.Interface()
}

// save edits some roots and saves them in one call.
func (m *machine) save(t *table) string {
	b := m.drawBatch(t)
	original := b.read()
	e := editor{T: m.t, roots: cloneAll(original), stored: m.model, newKey: m.newKey}
	for range uniform(m.t, "edits", 6) {
		e.edit()
	}
	b.write(e.roots)
	req := m.drawRequest(e.roots)
	m.t.Logf("%+v of\n%s", req, strings.Join(outline(e.roots), "\n"))

	kind, tx := "save", m.drawTransaction()
	want, made := m.attempt(b, req, tx)
	if made && tx == rolledBack && want.refusals == nil {
		m.checkTables()
		m.t.Logf("again, after the rollback")
		kind, original = "save, rolled back and repeated", nil
		want, made = m.attempt(b, req.repeated(), none)
	}

	switch {
	case !made:
		m.open++
		m.forget(b)
		return notTaken
	case want.refusals != nil:
		// Undoing the edits shows later whether the refusal left the tracker alone.
		if original == nil || oneIn(m.t, "forget", 2) {
			m.forget(b)
		} else {
			b.write(original)
		}
		return kind + ", refused: " + want.refusals[0].Error()
	}

	m.model = want.after
	for i, h := range b {
		root := want.roots[i].ref()
		m.held[root] = h
		if m.mode == tracked {
			h.snapshot = want.snapshot.only(root)
		}
	}
	m.checkTables()
	again := m.db.Record(func() { m.checkError(m.saveCall(b, req.repeated())(m.db.DB).Error, nil) })
	m.checkNoWrites("a second save wrote", again)
	return kind
}

// drawBatch mixes new roots, freshly loaded ones and those held since earlier steps.
func (m *machine) drawBatch(t *table) batch {
	refs := slices.DeleteFunc(m.roots(t), func(r ref) bool { return !m.model.live(r) || m.held[r] != nil })
	for _, r := range slices.SortedFunc(maps.Keys(m.held), compareRefs) {
		if r.table == t.name {
			refs = append(refs, r)
		}
	}
	var b batch
	for _, r := range m.some(refs) {
		if m.held[r] == nil {
			m.load(r)
		}
		b = append(b, m.held[r])
	}
	if len(b) == 0 || len(refs) < 3 && oneIn(m.t, "new root", 4) {
		h := &held{table: t, pointer: reflect.New(t.model)}
		editor{T: m.t, stored: m.model, newKey: m.newKey}.grow(t, 3).write(h.pointer)
		b = slices.Insert(b, uniform(m.t, "index", len(b)+1), h)
	}
	return b
}

func (m *machine) drawRequest(roots []*node) request {
	req := request{
		mode: m.mode, method: viaSave,
		adopt:           oneIn(m.t, "adopt", 3),
		deleteNilHasOne: m.mode == aggregate && oneIn(m.t, "delete nil has-one", 4),
	}
	switch {
	case !slices.ContainsFunc(roots, func(n *node) bool { return n.id != 0 }) && oneIn(m.t, "create", 2):
		req.method = viaCreate
	case len(roots) == 1 && m.mode != tracked && m.model.live(roots[0].ref()) && oneIn(m.t, "updates", 5):
		req.method = viaUpdates
	}
	return req
}

// repeated returns the request with which a program would save the same value again.
func (r request) repeated() request {
	if r.method == viaCreate {
		r.method = viaSave
	}
	return r
}

func (m *machine) forget(b batch) {
	maps.DeleteFunc(m.held, func(_ ref, h *held) bool { return slices.Contains(b, h) })
}

func (m *machine) saveCall(b batch, req request) call {
	return func(db *gorm.DB, options ...cascade.Option) *gorm.DB {
		if req.adopt {
			options = append(options, cascade.Adopt())
		}
		if req.deleteNilHasOne {
			options = append(options, cascade.DeleteNilHasOne())
		}
		db = db.Scopes(m.scope(options...))
		switch req.method {
		case viaCreate:
			return db.Create(b.argument())
		case viaUpdates:
			return db.Updates(b.argument())
		default:
			return db.Save(b.argument())
		}
	}
}

// attempt saves the batch and checks the result, the value and the report. It does not
// make a call whose outcome the rules leave open.
func (m *machine) attempt(b batch, req request, tx transaction) (want outcome, made bool) {
	value := b.read()
	want = predict(req, m.model, b.snapshots(), value)
	if want.open {
		return want, false
	}

	got := m.run(m.saveCall(b, req), tx, b)
	m.checkError(got.err, want.refusals)
	if got.err != nil {
		m.checkLines("a refused save kept keys or versions", keysAndVersions(value), keysAndVersions(b.read()))
		return want, true
	}

	saved := b.read()
	before, after := withTags(value), withTags(saved)
	if len(before) != len(after) {
		m.fail("the save changed the shape of the value", strings.Join(outline(saved), "\n"))
	}
	for i, n := range before {
		n.generated = after[i].id
	}
	want = predict(req, m.model, b.snapshots(), value)
	m.checkLines("the saved value differs from the model", outline(want.roots), outline(saved))
	m.checkKeyOrder(value)
	m.checkRowsAffected(got, len(b))
	m.checkReport(got, want.after, m.mode != tracked || m.upToDate(b))
	return want, true
}

// upToDate reports whether the snapshots are what a load would give now.
func (m *machine) upToDate(b batch) bool {
	for _, h := range b {
		if root := h.read().ref(); h.snapshot != nil &&
			!slices.Equal(h.snapshot.lines(), snapshotOf(m.model.load(root)).lines()) {
			return false
		}
	}
	return true
}

func keysAndVersions(nodes []*node) []string {
	var lines []string
	for _, n := range withTags(nodes) {
		lines = append(lines, n.ref().String()+" "+row{version: n.version}.String())
	}
	return lines
}

// checkKeyOrder checks that new siblings got their keys in slice order.
func (m *machine) checkKeyOrder(value []*node) {
	for _, parent := range flatten(value) {
		for _, children := range parent.children {
			var keys []int64
			for _, child := range children {
				if child.id == 0 {
					keys = append(keys, child.generated)
				}
			}
			if !slices.IsSorted(keys) {
				m.fail("new siblings got their keys out of order", keys)
			}
		}
	}
}
