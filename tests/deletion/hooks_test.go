package deletion_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A listener hears of each hook of a call, through the call's context.
type (
	listener    func(tx *gorm.DB, event string) error
	listenerKey struct{}
)

func listening(db *testdb.DB, l listener) *testdb.DB {
	heard := *db
	heard.DB = db.WithContext(context.WithValue(context.Background(), listenerKey{}, l))
	return &heard
}

func logHook(tx *gorm.DB, event string) error {
	if l, ok := tx.Statement.Context.Value(listenerKey{}).(listener); ok {
		return l(tx, event)
	}
	return nil
}

// hooksOf makes a call and returns the hooks that ran. Its preview must run none.
func hooksOf(t *testing.T, db *testdb.DB, c call) (events []string) {
	t.Helper()
	db = listening(db, func(_ *gorm.DB, event string) error {
		events = append(events, event)
		return nil
	})
	require.NoError(t, c(db.Scopes(cascade.Aggregate(cascade.Preview(new(cascade.Changes))))).Error)
	require.Empty(t, events, "a preview runs no hook")
	require.NoError(t, c(db.Scopes(cascade.Aggregate())).Error)
	return events
}

// A ship reaches its sailors directly and through their cabins.
type ship struct {
	ID        uint
	Name      string
	DeletedAt gorm.DeletedAt
	Cabins    []cabin
	Sailors   []sailor
}

type cabin struct {
	ID      uint
	ShipID  uint
	Name    string
	Sailors []sailor
}

type sailor struct {
	ID        uint
	ShipID    *uint
	CabinID   *uint
	Name      string
	Status    string
	UpdatedAt int64
	DeletedAt gorm.DeletedAt
}

func (s *ship) BeforeDelete(tx *gorm.DB) error   { return logHook(tx, "BeforeDelete ship "+s.Name) }
func (s *ship) AfterDelete(tx *gorm.DB) error    { return logHook(tx, "AfterDelete ship "+s.Name) }
func (c cabin) BeforeDelete(tx *gorm.DB) error   { return logHook(tx, "BeforeDelete cabin "+c.Name) }
func (c cabin) AfterDelete(tx *gorm.DB) error    { return logHook(tx, "AfterDelete cabin "+c.Name) }
func (s *sailor) BeforeDelete(tx *gorm.DB) error { return logHook(tx, "BeforeDelete sailor "+s.Name) }
func (s *sailor) AfterDelete(tx *gorm.DB) error  { return logHook(tx, "AfterDelete sailor "+s.Name) }

func (s *sailor) BeforeUpdate(tx *gorm.DB) error {
	if s.ShipID == nil {
		s.Status = "ashore"
	}
	return logHook(tx, fmt.Sprintf("BeforeUpdate sailor %s, ship changed: %t", s.Name, tx.Statement.Changed("ShipID")))
}

func (s *sailor) AfterUpdate(tx *gorm.DB) error { return logHook(tx, "AfterUpdate sailor "+s.Name) }

var shipTables = []string{"sailors", "cabins", "ships"}

func migrateShips(db *testdb.DB) { db.Migrate(&ship{}, &cabin{}, &sailor{}) }

// seedShips stores ship a with cabin c and sailors x (in the cabin), y and z, who is
// deleted already. Ship b has sailor w.
func seedShips(db *testdb.DB) {
	db.SQL("INSERT INTO ships (id, name) VALUES (1, 'a'), (2, 'b')")
	db.SQL("INSERT INTO cabins (id, ship_id, name) VALUES (1, 1, 'c')")
	db.SQL(`INSERT INTO sailors (id, ship_id, cabin_id, name, status, updated_at, deleted_at) VALUES
		(1, 1, 1, 'x', '', 7, NULL), (2, 1, NULL, 'y', '', 7, NULL), (3, 1, NULL, 'z', '', 7, ?), (4, 2, NULL, 'w', '', 7, NULL)`, noon)
}

func createShips(db *testdb.DB) {
	migrateShips(db)
	seedShips(db)
}

func deleteHooks(rows ...string) (events []string) {
	for _, row := range rows {
		events = append(events, "BeforeDelete "+row, "AfterDelete "+row)
	}
	return events
}

func TestDeleteHooksRunOnceOnEachRealRow(t *testing.T) {
	dropping := func(tx *gorm.DB) *gorm.DB {
		return tx.Save(&ship{ID: 1, Name: "a", Cabins: []cabin{}, Sailors: []sailor{}})
	}
	cases := map[string]struct {
		call call
		want []string
	}{
		"hard": {purging[ship](1), deleteHooks("ship a", "cabin c", "sailor x", "sailor y", "sailor z")},
		"soft": {deleting[ship](1), deleteHooks("ship a", "sailor x", "sailor y")},
		"by condition": {
			func(tx *gorm.DB) *gorm.DB { return tx.Where("name IN ('a', 'b')").Delete(&ship{}) },
			deleteHooks("ship a", "ship b", "sailor x", "sailor y", "sailor w"),
		},
		"by a bare key": {func(tx *gorm.DB) *gorm.DB { return tx.Delete(&ship{ID: 2}) }, deleteHooks("ship b", "sailor w")},
		"by a value": {
			func(tx *gorm.DB) *gorm.DB { return tx.Delete(&ship{ID: 2, Name: "own"}) },
			deleteHooks("ship own", "sailor w"),
		},
		"a root without children": {deleting[sailor](1, 3), deleteHooks("sailor x")},
		"no row":                  {deleting[ship](404), nil},
		"hooks skipped":           {func(tx *gorm.DB) *gorm.DB { return tx.Session(&gorm.Session{SkipHooks: true}).Delete(&ship{}, 1) }, nil},
		"soft and hard orphans":   {dropping, deleteHooks("cabin c", "sailor x", "sailor y")},
		"restore":                 {restoring[sailor](3), nil},
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShips(db)
		for name, c := range cases {
			t.Run(name, func(t *testing.T) {
				db := reopen(t, db, shipTables)
				seedShips(db)

				assert.ElementsMatch(t, c.want, hooksOf(t, db, c.call))
			})
		}
	})
}

func TestDeleteHooksSeeTheTransaction(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createShips(db)
		sailors := map[string]int64{}
		db = listening(db, func(tx *gorm.DB, event string) error {
			var own ship
			if err := tx.First(&own, 2).Error; err != nil {
				return err
			}
			assert.Nil(t, own.Sailors, "a hook's query does not inherit the scope")
			var n int64
			err := tx.Model(&sailor{}).Unscoped().Where("ship_id = 1").Count(&n).Error
			sailors[event] = n
			return err
		})

		require.NoError(t, purging[ship](1)(db.Scopes(cascade.Aggregate())).Error)

		assert.EqualValues(t, 3, sailors["BeforeDelete ship a"])
		assert.EqualValues(t, 3, sailors["BeforeDelete sailor z"])
		assert.Subset(t, sailors, map[string]int64{"AfterDelete sailor x": 0, "AfterDelete ship a": 0})
	})
}

func TestFailingDeleteHookChangesNothing(t *testing.T) {
	errVeto := errors.New("veto")
	run(t, func(t *testing.T, db *testdb.DB) {
		createShips(db)
		for failing, place := range map[string]string{
			// A root's hook fails as it does in GORM, with its error as it is.
			"BeforeDelete ship a": "veto", "AfterDelete ship a": "veto",
			"BeforeDelete sailor y": "ship.Sailors", "AfterDelete sailor y": "ship.Sailors",
		} {
			t.Run(failing, func(t *testing.T) {
				db := listening(db.For(t), func(tx *gorm.DB, event string) error {
					if event == failing {
						return errVeto
					}
					return tx.Exec("UPDATE ships SET name = 'written by a hook' WHERE id = 2").Error
				})
				value := ship{ID: 1, Name: "a"}
				deleting := func(tx *gorm.DB) *gorm.DB { return tx.Delete(&value) }

				assert.ErrorIs(t, refuseUnder(t, db, cascade.Aggregate, place, deleting), errVeto)
				assert.ErrorIs(t, refuseUnder(t, db, cascade.Aggregate, place, unscoped(deleting)), errVeto)
				assert.False(t, value.DeletedAt.Valid)
			})
		}
	})
}

func TestRestrictRefusesBeforeAnyHook(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createShips(db)
		db = listening(db, func(_ *gorm.DB, event string) error { return errors.New("unexpected " + event) })

		refuseEarly(t, db, cascade.ErrRestricted, "ship.Sailors", purging[ship](1))
	}, rule(&ship{}, "Sailors", "onDelete:restrict"))
}

func TestDetachedRowsRunTheirUpdateHooks(t *testing.T) {
	updateHooks := func(names ...string) (events []string) {
		for _, name := range names {
			events = append(events, "BeforeUpdate sailor "+name+", ship changed: true", "AfterUpdate sailor "+name)
		}
		return events
	}
	detached := fmt.Sprint("NULL|ashore|", noon.Unix())
	cases := map[string]struct {
		call       call
		want, rows []string
	}{
		"parent deleted": {
			purging[ship](1),
			slices.Concat(deleteHooks("ship a", "cabin c", "sailor x"), updateHooks("y", "z")),
			[]string{detached, detached, "2||7"},
		},
		"child orphaned": {
			func(tx *gorm.DB) *gorm.DB { return tx.Save(&ship{ID: 1, Name: "a", Sailors: []sailor{}}) },
			updateHooks("x", "y"),
			[]string{detached, detached, "1||7", "2||7"},
		},
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShips(db)
		for name, c := range cases {
			t.Run(name, func(t *testing.T) {
				db := reopen(t, db, shipTables, rule(&ship{}, "Sailors", "onDelete:setNull"))
				seedShips(db)

				assert.ElementsMatch(t, c.want, hooksOf(t, db, c.call))

				assert.Equal(t, c.rows, db.Rows("SELECT ship_id, status, updated_at FROM sailors ORDER BY id"))
			})
		}
	})
}
