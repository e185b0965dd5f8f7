package benchmark

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

const (
	tables = "orders, order_exts, order_lines, line_exts, order_tags, tags"

	// closedBatches of a hundred orders make the tables large enough that a
	// statement which scans them, instead of using an index, pays for it.
	closedBatches = 10

	// quickCallsPerVacuum is how many quick calls, which leave few dead rows,
	// share one vacuum. Any other call gets its own.
	quickCallsPerVacuum = 50
)

// The contenders, as indexes.
const (
	byStock = iota
	byPlugin
	byFloor
	contenderCount
)

var contenderNames = [contenderCount]string{"stock", "plugin", "floor"}

// An arena is the tables that the contenders share. Each has its own connections.
type arena struct {
	db         *testdb.DB
	contenders [contenderCount]contender
	recorded   [contenderCount]contender // the same, but seen by db.Record
	setup      floor
	calls      int
}

// newArena opens the contenders' handles with opts.
func newArena(tb testing.TB, database string, batches int, opts ...testdb.Option) *arena {
	tb.Helper()
	db := testdb.Open(tb, database)
	db.Migrate(&Tag{}, &Order{}, &OrderExt{}, &OrderLine{}, &LineExt{})
	db.SQL("CREATE INDEX idx_order_tags_tag_id ON order_tags (tag_id)")
	tags := make([]Tag, tagCount)
	for i := range tags {
		tags[i] = nthTag(i)
	}
	require.NoError(tb, db.Create(&tags).Error)

	plain, extended := db.Open(append(opts, testdb.WithoutPlugin())...), db.Open(opts...)
	byHand := floor{newConnection(db.Open(opts...))}
	unlogged := &gorm.Session{Logger: logger.Discard}
	a := &arena{
		db:         db,
		contenders: [...]contender{stock{plain.Session(unlogged)}, plugin{extended.Session(unlogged)}, byHand},
		recorded:   [...]contender{stock{plain.DB}, plugin{extended.DB}, byHand},
		setup:      floor{newConnection(db.Open())},
	}
	for range batches {
		require.NoError(tb, a.setup.insert(hundredOrders.build(closed)))
	}
	switch db.Name {
	case testdb.Postgres:
		db.SQL("VACUUM ANALYZE " + tables)
	case testdb.MySQL:
		db.SQL("ANALYZE TABLE " + tables)
	}
	return a
}

// prepare replaces the open orders with those that the workload starts from.
func (a *arena) prepare(tb testing.TB, w workload, c contender) job {
	tb.Helper()
	require.NoError(tb, a.setup.delete(open))
	// The others reuse the space of deleted rows by themselves.
	if a.db.Name == testdb.Postgres && (!w.quick || a.calls%quickCallsPerVacuum == 0) {
		a.db.SQL("VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) " + tables)
	}
	a.calls++

	stored := w.stored.build(open)
	require.NoError(tb, a.setup.insert(stored))
	j, err := w.prepare(c, stored)
	require.NoError(tb, err)
	return j
}

// statements does the workload once, untimed, and counts what the contender sent.
func (a *arena) statements(tb testing.TB, w workload, by int) int {
	tb.Helper()
	j := a.prepare(tb, w, a.recorded[by])
	call := func() { require.NoError(tb, j.call()) }
	if f, unlogged := a.recorded[by].(floor); unlogged {
		f.sent = 0
		call()
		return f.sent
	}
	return len(a.db.Record(call))
}
