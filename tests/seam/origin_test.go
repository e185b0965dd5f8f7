package seam_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func inGoroutine(do func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		do()
	}()
	<-done
}

func beneathFrames(n int, do func()) {
	if n == 0 {
		do()
	} else {
		beneathFrames(n-1, do)
	}
}

// wrappingUpdates returns a plugin that has run call each of GORM's update callbacks.
func wrappingUpdates(run func(do func())) func(*gorm.DB) error {
	return func(db *gorm.DB) (err error) {
		chain := db.Callback().Update()
		for _, name := range []string{"gorm:begin_transaction", "gorm:before_update", "gorm:update", "gorm:commit_or_rollback_transaction"} {
			inner := chain.Get(name)
			err = errors.Join(err, chain.Replace(name, func(db *gorm.DB) { run(func() { inner(db) }) }))
		}
		return err
	}
}

// retryingUpdates returns a plugin that fails the first update before the named callback, and
// then has again repeat it.
func retryingUpdates(failBefore string, again func(*gorm.DB)) func(*gorm.DB) error {
	errBusy := errors.New("busy")
	return func(db *gorm.DB) error {
		chain, failed := db.Callback().Update(), false
		return errors.Join(
			chain.Before(failBefore).Register("fail", func(db *gorm.DB) {
				if !failed {
					failed, db.Error = true, errBusy
				}
			}),
			chain.After("*").Register("retry", func(db *gorm.DB) {
				if errors.Is(db.Error, errBusy) {
					db.Error = nil
					again(db)
				}
			}))
	}
}

func execute(db *gorm.DB) { db.Callback().Update().Execute(db) }

func asDB(err error) *gorm.DB { return &gorm.DB{Error: err} }

var defaultAggregate = testdb.WithConfig(cascade.Config{Default: cascade.Aggregate()})

func TestMethodsAreToldApartBesideOtherPlugins(t *testing.T) {
	plugins := map[string]func(*gorm.DB) error{
		"deep frames":          wrappingUpdates(func(do func()) { beneathFrames(200, do) }),
		"a goroutine":          wrappingUpdates(inGoroutine),
		"an early retry":       retryingUpdates("*", execute),
		"a late retry":         retryingUpdates("gorm:update", execute),
		"a retry elsewhere":    retryingUpdates("gorm:update", func(db *gorm.DB) { inGoroutine(func() { execute(db) }) }),
		"a retry with Updates": retryingUpdates("*", func(db *gorm.DB) { db.Error = db.Session(&gorm.Session{}).Updates(db.Statement.Dest).Error }),
	}
	blanked := func() *Order { return &Order{ID: keyOfA, Name: "A", Items: []Item{{ID: 901}}} }
	calls := []outcome{
		{
			name: "Append keeps the siblings", want: "a b | w x y z | p",
			call: func(db *gorm.DB) *gorm.DB {
				return asDB(db.Model(&Order{ID: keyOfA}).Association("Items").Append(&Item{Name: "z"}))
			},
		},
		{name: "Save writes zero values", call: func(db *gorm.DB) *gorm.DB { return db.Select("Items").Save(blanked()) }, want: "a b | w | p"},
		{name: "Updates does not", call: func(db *gorm.DB) *gorm.DB { return db.Select("Items").Updates(blanked()) }, want: "a b | w x | p"},
		{name: "UpdateColumns leaves children", call: func(db *gorm.DB) *gorm.DB { return db.UpdateColumns(blanked()) }, want: renamed},
	}
	runShop(t, func(t *testing.T, s shop) {
		for name, install := range plugins {
			for _, c := range calls {
				s.run(name+": "+c.name, func(t *testing.T, s shop) {
					db := s.Open(defaultAggregate).DB
					require.NoError(t, install(db))
					c.check(t, s, db)
				})
			}
		}
	})
}

// Code that runs a chain by itself leaves only the statement to go by.
func TestChainsThatNoMethodRuns(t *testing.T) {
	run := func(chain func(*gorm.DB) *gorm.DB, db *gorm.DB, dest any) *gorm.DB {
		db = db.Clauses()
		db.Statement.Dest = dest
		return chain(db)
	}
	update := func(db *gorm.DB, dest any) *gorm.DB { return run(db.Callback().Update().Execute, db, dest) }
	remove := func(db *gorm.DB, dest any) *gorm.DB { return run(db.Callback().Delete().Execute, db, dest) }
	runShop(t, func(t *testing.T, s shop) {
		s.check([]outcome{
			{name: "only Updates selects nothing", call: func(db *gorm.DB) *gorm.DB { return update(db, edited()) }, want: replaced},
			{name: "all fields of a stored root", call: func(db *gorm.DB) *gorm.DB { return update(db.Select("*"), edited()) }, want: replaced},
			{name: "all fields of a missing root", call: func(db *gorm.DB) *gorm.DB { return update(db.Select("*"), &Order{ID: 7}) }, err: gorm.ErrRecordNotFound},
			{name: "a map", call: func(db *gorm.DB) *gorm.DB { return update(db.Model(edited()), map[string]any{"name": "A"}) }, want: renamed},
			{name: "what may be an Append", call: func(db *gorm.DB) *gorm.DB { return update(db.Select("Items"), edited()) }, err: cascade.ErrInvalidValue},
			{
				name: "what may be UpdateColumns", err: cascade.ErrInvalidValue,
				call: func(db *gorm.DB) *gorm.DB { return update(db.Session(&gorm.Session{SkipHooks: true}), edited()) },
			},
			{name: "a delete by key", call: func(db *gorm.DB) *gorm.DB { return remove(db, edited()) }, want: "b | w |"},
			{name: "what may be a Clear", call: func(db *gorm.DB) *gorm.DB { return remove(db.Where("order_id = ?", keyOfA), &Item{}) }, err: cascade.ErrInvalidValue},
		})
	})
}
