package safety_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// An operation is a call that faults are injected into.
type operation struct {
	name string
	mode func(...cascade.Option) cascade.Scope
	// prepare stores what the call needs, under the call's scope, and returns its value.
	prepare func(t *testing.T, db *gorm.DB) any
	call    func(db *gorm.DB, value any) *gorm.DB

	tracked bool
	noHooks bool // it runs none
}

// mainOperations meet every fault, and allOperations the likeliest one.
var (
	mainOperations = []operation{
		{name: "save", mode: cascade.Aggregate, prepare: editedOrder, call: (*gorm.DB).Save},
		{name: "tracked save", mode: cascade.Aggregate, prepare: editedOrder, call: (*gorm.DB).Save, tracked: true},
		{name: "soft delete", mode: cascade.Aggregate, prepare: storedOrder, call: softDelete, tracked: true},
		{name: "hard delete", mode: cascade.Aggregate, prepare: storedOrder, call: hardDelete},
		{name: "restore", mode: cascade.Aggregate, prepare: deletedOrder, call: restore, noHooks: true},
	}
	allOperations = append([]operation{
		{name: "create", mode: cascade.Enable, prepare: unsavedOrder, call: (*gorm.DB).Create, tracked: true},
		{name: "appending save of a slice", mode: cascade.Enable, prepare: storedAndNewOrder, call: (*gorm.DB).Save},
		{name: "updates", mode: cascade.Aggregate, prepare: editedOrder, call: (*gorm.DB).Updates},
		{name: "tracked save without version or hooks", mode: cascade.Aggregate, prepare: editedLine, call: saveWithoutHooks, tracked: true, noHooks: true},
	}, mainOperations...)
)

func saveWithoutHooks(db *gorm.DB, value any) *gorm.DB {
	return db.Session(&gorm.Session{SkipHooks: true}).Save(value)
}

func softDelete(db *gorm.DB, value any) *gorm.DB { return db.Delete(value) }
func hardDelete(db *gorm.DB, value any) *gorm.DB { return db.Unscoped().Delete(value) }
func restore(db *gorm.DB, value any) *gorm.DB    { return cascade.Restore(db, value) }

func unsavedOrder(*testing.T, *gorm.DB) any { return newOrder() }

func storedOrder(t *testing.T, db *gorm.DB) any {
	order := newOrder()
	require.NoError(t, db.Create(order).Error)
	return order
}

func editedOrder(t *testing.T, db *gorm.DB) any {
	order := storedOrder(t, db).(*Order)
	editOrder(order)
	return order
}

func storedAndNewOrder(t *testing.T, db *gorm.DB) any {
	added := Order{Name: "added", Lines: []Line{{Name: "d"}}, Tags: []Tag{{Name: "new"}}}
	return &[]Order{*editedOrder(t, db).(*Order), added}
}

func editedLine(t *testing.T, db *gorm.DB) any {
	var line Line
	require.NoError(t, db.First(&line, storedOrder(t, db).(*Order).Lines[0].ID).Error)
	line.Quantity = 5
	line.Parts[0].Name = "edited"
	line.Parts[1] = Part{Name: "added"}
	return &line
}

func deletedOrder(t *testing.T, db *gorm.DB) any {
	order := storedOrder(t, db)
	require.NoError(t, db.Delete(order).Error)
	return order
}

// A subject is an operation that is ready to be called.
type subject struct {
	operation
	value   any
	tracker *cascade.Tracker
}

// ready empties the tables and prepares the operation.
func (op operation) ready(t *testing.T, db *testdb.DB) *subject {
	emptyOrders(db)
	db.SQL("INSERT INTO tags (name) VALUES ('go'), ('sql'), ('spare')")
	s := &subject{operation: op, tracker: cascade.NewTracker()}
	s.value = op.prepare(t, s.scoped(db.DB).Session(&gorm.Session{}))
	return s
}

func (s *subject) scoped(db *gorm.DB, options ...cascade.Option) *gorm.DB {
	if s.tracked {
		options = append(options, cascade.Track(s.tracker))
	}
	return db.Scopes(s.mode(options...))
}

func (s *subject) run(db *gorm.DB, options ...cascade.Option) *gorm.DB {
	return s.call(s.scoped(db, options...), s.value)
}
