package property_test

import (
	"reflect"
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// delete removes some roots, softly or for good, by their values or by a condition.
func (m *machine) delete(t *table) string {
	roots := m.some(m.roots(t))
	if len(roots) == 0 {
		return notTaken
	}
	kind, hard := "soft delete", oneIn(m.t, "hard", 3)
	after, affected := m.model.clone(), 0
	for _, r := range roots {
		if hard || after.live(r) {
			affected++
		}
		if hard {
			kind = "hard delete"
			after.purge(r)
		} else {
			after.remove(r)
		}
	}

	var b batch
	var refusals []error
	if !slices.ContainsFunc(roots, func(r ref) bool { return m.held[r] == nil || !m.model.live(r) }) && oneIn(m.t, "by value", 2) {
		for _, r := range roots {
			b = append(b, m.held[r])
			if m.held[r].read().version != m.model.rows[r].version {
				refusals = append(refusals, cascade.ErrConflict)
			}
		}
		defer m.forget(b)
	}
	m.t.Logf("%s of %v; by value: %t", kind, roots, b != nil)

	do := func(db *gorm.DB, options ...cascade.Option) *gorm.DB {
		if hard {
			db = db.Unscoped()
		}
		if b != nil {
			return db.Scopes(m.scope(options...)).Delete(b.argument())
		}
		return db.Scopes(m.untrackedScope(options...)).Delete(reflect.New(t.model).Interface(), "id IN ?", idsOf(roots))
	}
	return kind + m.apply(do, b, outcome{after: after, refusals: refusals}, affected)
}

// restore revives a soft-deleted root, and perhaps names others, deleted or not.
func (m *machine) restore(t *table) string {
	roots := m.some(m.roots(t))
	deleted, ok := pick(m.t, "root", m.roots(t), func(r ref) bool { return !m.model.live(r) })
	if !ok {
		return notTaken
	}
	roots[0] = deleted
	after, affected := m.model.clone(), 0
	for _, r := range roots {
		if !after.live(r) {
			after.restore(r)
			affected++
		}
	}
	m.t.Logf("restore of %v", roots)

	do := func(db *gorm.DB, options ...cascade.Option) *gorm.DB {
		return cascade.Restore(db.Scopes(m.untrackedScope(options...)), reflect.New(t.model).Interface(), idsOf(roots))
	}
	return "restore" + m.apply(do, nil, outcome{after: after}, affected)
}

// untrackedScope is that of another unit of work, which leaves this one's values stale.
func (m *machine) untrackedScope(options ...cascade.Option) cascade.Scope {
	if m.mode == enable {
		return cascade.Enable(options...)
	}
	return cascade.Aggregate(options...)
}

// apply makes and checks a delete or a restore, and says how it ended.
func (m *machine) apply(do call, b batch, want outcome, affected int) string {
	tx := m.drawTransaction()
	got := m.run(do, tx, b)
	m.checkError(got.err, want.refusals)
	if got.err != nil {
		return ", refused"
	}
	m.checkRowsAffected(got, affected)
	m.checkReport(got, want.after, true)
	if tx == rolledBack {
		return ", rolled back"
	}
	m.model = want.after
	return ""
}

func idsOf(refs []ref) []int64 {
	ids := make([]int64, len(refs))
	for i, r := range refs {
		ids[i] = r.id
	}
	return ids
}
