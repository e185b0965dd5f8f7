package repository_test

import (
	"context"
	"database/sql"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestReportAndPreviewNeedAVariable(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for _, option := range []cascade.Option{cascade.Report(nil), cascade.Preview(nil)} {
			assert.ErrorIs(t, db.Scopes(cascade.Aggregate(option)).Save(newOrder()).Error, cascade.ErrInvalidValue)
		}
		assert.Zero(t, db.Count("orders"))
	})
}

func TestPreviewAndReportTogether(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		var previewed, reported cascade.Changes
		repo := cascade.NewRepository[Order](db.DB, cascade.Preview(&previewed)).With(cascade.Report(&reported))
		assert.Empty(t, save(t, db, repo, newOrder()).Writes())
	})
}

func TestPreviewWritesNothingByAnyRoute(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		var changes cascade.Changes
		ctx, order, scope := t.Context(), seed(t, db, newOrder()), cascade.Enable(cascade.Preview(&changes))
		before, tx, typed := db.Dump(), db.Scopes(scope).Session(&gorm.Session{}), gorm.G[Order](db.DB, scope)
		onlyError := func(_ int, err error) error { return err }

		for name, call := range map[string]func() error{
			"FirstOrCreate":   func() error { return tx.FirstOrCreate(&Order{}, Order{Number: "new"}).Error },
			"Assign":          func() error { return tx.Assign(Order{State: "paid"}).FirstOrCreate(&Order{}, order.ID).Error },
			"CreateInBatches": func() error { return tx.CreateInBatches(make([]Order, 3), 2).Error },
			"generic Create":  func() error { return typed.Create(ctx, newOrder()) },
			"generic Update":  func() error { return onlyError(typed.Where("id = 1").Update(ctx, "state", "paid")) },
			"generic Delete":  func() error { return onlyError(typed.Where("id = 1").Delete(ctx)) },
		} {
			changes = nil
			assert.NoError(t, call(), name)
			assert.NotEmpty(t, changes, name)
		}

		// What cannot be previewed must be refused rather than written.
		for name, call := range map[string]func() error{
			"Association":   func() error { return tx.Model(order).Association("Tags").Clear() },
			"map":           func() error { return tx.Model(&Order{}).Create(map[string]any{"number": "x"}).Error },
			"table, update": func() error { return tx.Table("orders").Where("id = 1").Update("state", "x").Error },
			"table, delete": func() error { return tx.Table("comments").Where("id = 1").Delete(nil).Error },
		} {
			changes = nil
			err := call()
			assert.True(t, err != nil || len(changes) > 0, name)
		}
		assert.Equal(t, before, db.Dump())
	})
}

func TestPreviewInAReadOnlyTransaction(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		var changes cascade.Changes
		repo, order := trackedOrder(t, db)
		order.State = "paid"
		require.NoError(t, db.Transaction(func(tx *gorm.DB) error {
			preview := repo.WithTx(tx).With(cascade.Preview(&changes))
			require.NoError(t, preview.Save(t.Context(), order))
			assert.Len(t, changes, 1)
			require.NoError(t, preview.Delete(t.Context(), order))
			assert.Len(t, changes, len(order.contents()))
			return nil
		}, &sql.TxOptions{ReadOnly: true}))
	})
}

func TestPreviewLeavesTheTrackerAlone(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		var changes cascade.Changes
		tracker := cascade.NewTracker()
		repo := cascade.NewRepository[Order](db.DB, cascade.Track(tracker))
		order, preview := load(t, repo, seed(t, db, newOrder()).ID), repo.With(cascade.Preview(&changes))

		order.State = "paid"
		save(t, db, preview, order, newOrder(), seed(t, db, newOrder()))
		require.NoError(t, preview.Delete(t.Context(), order))
		assert.Equal(t, 1, tracker.Len())

		assert.Equal(t, []string{"UPDATE orders"}, save(t, db, repo, order).Writes().Summary())
		assert.Empty(t, save(t, db, repo, order))
	})
}

func TestPreviewFailsAsTheSaveWould(t *testing.T) {
	withCarts(t, func(t *testing.T, db *testdb.DB) {
		var changes cascade.Changes
		tx := db.Scopes(cascade.Aggregate()).Session(&gorm.Session{})
		other, stale := createCart(t, tx), createCart(t, tx)
		db.SQL("UPDATE carts SET version = 2 WHERE id = ?", stale.ID)

		for want, cart := range map[error]*Cart{
			cascade.ErrConflict:         stale,
			cascade.ErrForeignChild:     {Items: other.Items},
			cascade.ErrUnsavedReference: {Tags: []Tag{{Name: "new"}}},
		} {
			assert.ErrorIs(t, db.Scopes(cascade.Aggregate(cascade.Preview(&changes))).Save(cart).Error, want)
			assert.Empty(t, changes)
		}
	})
}

// Journal and Entry count their write hooks in the call's context.
type Journal struct {
	Hooks
	ID      int
	Title   string
	Entries []Entry
}

type Entry struct {
	Hooks
	ID        int
	JournalID int
	Body      string
	Length    int
}

type Hooks struct{}

type hookCountKey struct{}

func countHook(tx *gorm.DB) error {
	*tx.Statement.Context.Value(hookCountKey{}).(*int)++
	return nil
}

func (Hooks) BeforeCreate(tx *gorm.DB) error { return countHook(tx) }
func (Hooks) BeforeUpdate(tx *gorm.DB) error { return countHook(tx) }
func (Hooks) BeforeDelete(tx *gorm.DB) error { return countHook(tx) }
func (Hooks) AfterSave(tx *gorm.DB) error    { return countHook(tx) }
func (Hooks) AfterDelete(tx *gorm.DB) error  { return countHook(tx) }

func (e *Entry) BeforeSave(tx *gorm.DB) error {
	e.Length = len(e.Body)
	return countHook(tx)
}

func TestHooksRunForReportButNotForPreview(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Journal{}, &Entry{})
		var (
			changes cascade.Changes
			hooks   int
		)
		ctx := context.WithValue(t.Context(), hookCountKey{}, &hooks)
		repo, journal := cascade.NewRepository[Journal](db.DB), &Journal{Entries: []Entry{{Body: "a"}, {Body: "b"}}}
		previewThenWrite := func(method string) {
			t.Helper()
			hooks = 0
			require.NoError(t, writeMethods(repo.With(cascade.Preview(&changes)))[method](ctx, journal))
			assert.Zero(t, hooks, method)
			require.NoError(t, writeMethods(repo.With(cascade.Report(&changes)))[method](ctx, journal))
			assert.Positive(t, hooks, method)
		}

		previewThenWrite("Insert")
		journal.Entries = []Entry{{ID: 1, Body: "abc", Length: 1}}
		previewThenWrite("Save")
		assert.Contains(t, changes.String(), `body "a" -> "abc", length 1 -> 3`, "what a hook changes is reported")
		journal.Title = "x"
		previewThenWrite("Update")
		previewThenWrite("Delete")
	})
}
