package calls_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// checkAggregate runs the main writes and all queries on db, under Aggregate.
func (s shop) checkAggregate(t *testing.T, db *gorm.DB) {
	s.checkWrites(t, mainWrites, callerOf(db, cascade.Aggregate()), comparing)
	checkQueries(t, callerOf(db, cascade.Aggregate()))
}

func TestConfigurations(t *testing.T) {
	configurations := map[string][]testdb.Option{
		"PrepareStmt":       {testdb.WithGORM(gorm.Config{PrepareStmt: true}), testdb.Needs(testdb.PreparedStatements)},
		"without RETURNING": {testdb.WithoutReturning(), testdb.Needs(testdb.LastInsertID)},
		"SkipDefaultTransaction and others": {testdb.WithGORM(gorm.Config{
			SkipDefaultTransaction: true, TranslateError: true, QueryFields: true, PropagateUnscoped: true,
		})},
	}
	runShop(t, func(t *testing.T, s shop) {
		for name, options := range configurations {
			t.Run(name, func(t *testing.T) { s.checkAggregate(t, s.For(t).Open(options...).DB) })
		}
	})
}

// A failed call must leave the caller's transaction fit to be committed.
func TestWritesInTheCallersTransaction(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		db := s.Session(&gorm.Session{PrepareStmt: s.Has(testdb.PreparedStatements)})
		for _, w := range writes {
			t.Run(w.name, func(t *testing.T) {
				w.check(t, comparing, s.in(t).observe(func() (result *gorm.DB) {
					assert.NoError(t, db.Transaction(func(tx *gorm.DB) error {
						result = w.call(callerOf(tx, cascade.Aggregate()))
						return nil
					}))
					return result
				}))
			})
		}
	})
}

func TestTranslateError(t *testing.T) {
	takenName, missingTag := edited(), edited()
	takenName.Lines[1].Name = "w"
	missingTag.Tags[0].ID = 7
	cases := []struct {
		name, place string
		call        func(*gorm.DB) *gorm.DB
		want        error
	}{
		{"root", "Order", func(db *gorm.DB) *gorm.DB { return db.Create(fresh("a")) }, gorm.ErrDuplicatedKey},
		{"child", "Order.Lines[1]", func(db *gorm.DB) *gorm.DB { return db.Save(takenName) }, gorm.ErrDuplicatedKey},
		{"link", "Order.Tags", func(db *gorm.DB) *gorm.DB { return db.Save(missingTag) }, gorm.ErrForeignKeyViolated},
		{"delete", "Order", func(db *gorm.DB) *gorm.DB { return db.Omit("Lines").Delete(&Order{ID: 1}) }, gorm.ErrForeignKeyViolated},
	}
	runShop(t, func(t *testing.T, s shop) {
		for _, c := range cases {
			err := c.call(aggregate(s.DB.DB)).Error
			assert.ErrorIs(t, err, c.want, c.name)
			assert.ErrorContains(t, err, c.place, c.name)
			assert.Empty(t, s.changes(), c.name)
		}
	}, testdb.WithGORM(gorm.Config{TranslateError: true}))
}

func TestDryRunReachesNoDatabase(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		for _, d := range scopes[2:] {
			closed := s.Open(withDefault(d.scope), testdb.WithGORM(gorm.Config{DryRun: true, SkipDefaultTransaction: true}))
			require.NoError(t, closed.Pool.Close())
			for _, w := range slices.Concat(creates, saves, updates, deletes, narrowedWrites, genericWrites) {
				if w.err == nil {
					assert.NoError(t, w.call(callerOf(closed.DB, nil)).Error, "%s under %s", w.name, d.name)
				}
			}
			assert.NoError(t, closed.Find(&[]Order{}).Error, d.name)
		}
	})
}

func TestToSQLGivesTheRootsStatement(t *testing.T) {
	calls := map[string]func(*gorm.DB) *gorm.DB{
		"INSERT": func(db *gorm.DB) *gorm.DB { return db.Create(fresh("d")) },
		"UPDATE": func(db *gorm.DB) *gorm.DB { return db.Save(edited()) },
		"DELETE": func(db *gorm.DB) *gorm.DB { return db.Delete(stored()) },
		"SELECT": func(db *gorm.DB) *gorm.DB { return db.First(&Order{}, 1) },
	}
	runShop(t, func(t *testing.T, s shop) {
		plain := s.Open(testdb.WithoutPlugin())
		for verb, call := range calls {
			want := plain.ToSQL(call)
			require.True(t, strings.HasPrefix(want, verb), want)
			for _, c := range scopes {
				assert.Equal(t, want, callerOf(s.DB.DB, c.scope).ToSQL(call), c.name)
			}
		}
		assert.Empty(t, s.changes())
	})
}

func TestFailedBatchUndoesTheEarlierOnes(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		db := aggregate(s.Session(&gorm.Session{CreateBatchSize: 1}))
		orders := []Order{*fresh("d"), *fresh("e"), *fresh("a")}

		require.Error(t, db.Create(&orders).Error)
		assert.Empty(t, s.changes())
		assert.Equal(t, []Order{*fresh("d"), *fresh("e"), *fresh("a")}, orders)

		orders[2] = *fresh("f")
		require.NoError(t, db.Create(&orders).Error)
		assert.ElementsMatch(t, inserted("d", "e", "f"), s.changes())
	})
}

// A report or a tracker takes some calls off their usual path, to the same end.
func TestWritesThatAreWatched(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		for _, w := range mainWrites {
			t.Run(w.name, func(t *testing.T) {
				var previewed, reported cascade.Changes
				under := func(options ...cascade.Option) outcome {
					return s.in(t).observe(func() *gorm.DB { return w.call(callerOf(s.DB.DB, cascade.Aggregate(options...))) })
				}
				preview := under(cascade.Preview(&previewed))
				assert.Empty(t, preview.panic)
				assert.Empty(t, preview.changes)

				got := under(cascade.Report(&reported), cascade.Track(cascade.NewTracker()))
				if w.unreportable {
					assert.ErrorIs(t, got.err, cascade.ErrInvalidValue)
					assert.Empty(t, got.changes)
					return
				}
				w.check(t, comparing, got)
				if w.err == nil {
					assert.Len(t, reported, got.sent.RowsWritten(), reported.String())
					assert.Equal(t, placesOf(reported), placesOf(previewed))
				}
			})
		}
	})
}

// placesOf leaves out the values, since each call generates other keys.
func placesOf(changes cascade.Changes) (places []string) {
	for _, c := range changes {
		places = append(places, fmt.Sprint(c.Op, c.Table, c.Path, slices.Sorted(maps.Keys(c.After))))
	}
	return places
}
