package deletion_test

import (
	"reflect"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A crate and its jars take their soft-delete columns from the structs below.
type crate[C, J any] struct {
	ID   uint
	Mark C        `gorm:"embedded"`
	Jars []jar[J] `gorm:"foreignKey:CrateID"`
}

type jar[J any] struct {
	ID      uint
	CrateID uint
	Mark    J `gorm:"embedded"`
}

func (crate[C, J]) TableName() string { return "crates" }
func (jar[J]) TableName() string      { return "jars" }

type (
	byTime    struct{ DeletedAt gorm.DeletedAt }
	byPointer struct{ DeletedAt *gorm.DeletedAt }
	byRenamed struct {
		Gone gorm.DeletedAt `gorm:"column:gone_since"`
	}
	byMicros struct {
		DeletedAt gorm.DeletedAt `gorm:"precision:6"`
	}
	byCentis struct {
		DeletedAt gorm.DeletedAt `gorm:"precision:2"`
	}
	byWholeSeconds struct {
		DeletedAt gorm.DeletedAt `gorm:"precision:0"`
	}
	byTimestamp struct { // without a zone on PostgreSQL, in whole seconds on MySQL
		DeletedAt gorm.DeletedAt `gorm:"type:timestamp NULL"`
	}
	byZeroValue struct {
		DeletedAt gorm.DeletedAt `gorm:"zeroValue:1970-01-01 00:00:01;default:'1970-01-01 00:00:01'"`
	}
	bySeconds struct {
		DeletedAt seconds `gorm:"default:0"`
	}
	byMillis struct {
		DeletedAt millis `gorm:"default:0"`
	}
	byNanos struct {
		DeletedAt nanos `gorm:"default:0"`
	}
	byFlag struct {
		Deleted flag `gorm:"default:0"`
	}
	byDatedFlag struct {
		Deleted   datedFlag `gorm:"default:0"`
		RemovedAt *time.Time
	}
)

// awkward is a time that each unit would round up, in a zone that is not the server's.
var awkward = time.Date(2024, 5, 6, 12, 0, 0, 987_654_789, time.FixedZone("", 5*3600+1800))

// createCrates stores crate 1 with jars 1 to 3, and crate 2 with jar 4.
func createCrates[C, J any](db *testdb.DB) {
	db.Migrate(&crate[C, J]{}, &jar[J]{})
	db.SQL("INSERT INTO crates (id) VALUES (1), (2)")
	db.SQL("INSERT INTO jars (id, crate_id) VALUES (1, 1), (2, 1), (3, 1), (4, 2)")
}

// visible returns the ids that stock GORM shows, for which the field itself decides
// what is live.
func visible[T any](t *testing.T, db *testdb.DB) (rows []int) {
	t.Helper()
	require.NoError(t, db.Model(new(T)).Order("id").Pluck("id", &rows).Error)
	return rows
}

// checkExactRestore deletes two jars and then their crate, all at one instant, and
// expects only the third jar back.
func checkExactRestore[C, J any](t *testing.T, db *testdb.DB) {
	require.NoError(t, db.Scopes(cascade.Stock()).Delete(&jar[J]{}, 1).Error)
	require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(&jar[J]{}, 2).Error)
	before := db.Dump()

	perform(t, db, deleting[crate[C, J]](1))
	assert.Equal(t, []int{2}, visible[crate[C, J]](t, db))
	assert.Equal(t, []int{4}, visible[jar[J]](t, db))
	assertStored(t, db, ids{"crates": {1, 2}, "jars": {1, 2, 3, 4}})

	perform(t, db, restoring[crate[C, J]](1))
	assert.Equal(t, []int{3, 4}, visible[jar[J]](t, db))
	assert.Equal(t, before, db.Dump())

	perform(t, db, purging[crate[C, J]](1))
	assertStored(t, db, ids{"crates": {2}, "jars": {4}})
}

func exactRestore[C, J any](t *testing.T) {
	t.Run(nameOf[C]()+"/"+nameOf[J](), func(t *testing.T) {
		run(t, func(t *testing.T, db *testdb.DB) {
			createCrates[C, J](db)
			checkExactRestore[C, J](t, db)
		}, frozenAt(awkward))
	})
}

func TestRestoreIsExactWithEachFieldThatKeepsTheTime(t *testing.T) {
	exactRestore[byTime, byTime](t)
	exactRestore[byPointer, byPointer](t)
	exactRestore[byRenamed, byRenamed](t)
	exactRestore[byWholeSeconds, byWholeSeconds](t)
	exactRestore[byTimestamp, byTimestamp](t)
	exactRestore[byZeroValue, byZeroValue](t)
	exactRestore[bySeconds, bySeconds](t)
	exactRestore[byMillis, byMillis](t)
	exactRestore[byNanos, byNanos](t)
	exactRestore[byDatedFlag, byDatedFlag](t)
}

func TestRestoreIsExactAcrossPrecisionsAndUnits(t *testing.T) {
	exactRestore[byMicros, byCentis](t)
	exactRestore[byCentis, byMicros](t)
	exactRestore[byMicros, byWholeSeconds](t)
	exactRestore[byWholeSeconds, byMicros](t)
	exactRestore[byTime, byTimestamp](t)
	exactRestore[byTimestamp, byTime](t)
	exactRestore[byTime, bySeconds](t)
	exactRestore[bySeconds, byTime](t)
	exactRestore[byNanos, byTime](t)
	exactRestore[byTime, byNanos](t)
	exactRestore[byMillis, bySeconds](t)
	exactRestore[bySeconds, byMillis](t)
	exactRestore[byDatedFlag, bySeconds](t)
	exactRestore[byZeroValue, byTime](t)
}

// Tables that GORM did not create often keep fewer digits than the model implies.
func TestRestoreIsExactWhenColumnsAreCoarserThanTheModel(t *testing.T) {
	schemas := map[string]func(*testdb.DB){
		"root":  createCrates[byCentis, byTime],
		"child": createCrates[byTime, byCentis],
		"both":  createCrates[byCentis, byCentis],
	}
	for name, create := range schemas {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, db *testdb.DB) {
				create(db)
				require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(&jar[byTime]{}, 1).Error)
				before := db.Dump()

				require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(&crate[byTime, byTime]{}, 1).Error)
				require.Equal(t, []int{4}, visible[jar[byTime]](t, db))
				require.NoError(t, cascade.Restore(db.DB, &crate[byTime, byTime]{}, 1).Error)

				assert.Equal(t, before, db.Dump())
			}, frozenAt(awkward))
		})
	}
}

func TestRestoreFromAnotherTimeZone(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createCrates[byTime, byTime](db)
		abroad := db.Open(frozenAt(noon.In(awkward.Location())))
		perform(t, db, deleting[jar[byTime]](1))
		before := db.Dump()

		perform(t, abroad, deleting[crate[byTime, byTime]](1))
		perform(t, db, restoring[crate[byTime, byTime]](1))

		assert.Equal(t, before, db.Dump())
	})
}

func refusedRestore[C, J any](t *testing.T, culprit string) {
	t.Run(nameOf[C]()+"/"+nameOf[J](), func(t *testing.T) {
		run(t, func(t *testing.T, db *testdb.DB) {
			createCrates[C, J](db)

			perform(t, db, deleting[crate[C, J]](1))
			assert.Equal(t, []int{2}, visible[crate[C, J]](t, db))
			assert.Equal(t, []int{4}, visible[jar[J]](t, db))
			assertStored(t, db, ids{"crates": {1, 2}, "jars": {1, 2, 3, 4}})

			refuseEarly(t, db, cascade.ErrInvalidModel, ".Jars", restoring[crate[C, J]](1))
			assert.Regexp(t, culprit+`\[\S*\]\.Deleted does not record when`, cascade.Restore(db.DB, &crate[C, J]{}, 1).Error)

			perform(t, db, purging[crate[C, J]](1))
			assertStored(t, db, ids{"crates": {2}, "jars": {4}})
		})
	})
}

func TestFlagsAreMarkedButRestoreDoesNotGuess(t *testing.T) {
	refusedRestore[byFlag, byFlag](t, "jar")
	refusedRestore[byTime, byFlag](t, "jar")
	refusedRestore[byFlag, byTime](t, "crate")
}

func TestFlagIsRestoredWhereThereIsNothingToGuess(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createCrates[byFlag, byFlag](db)
		db.SQL("INSERT INTO crates (id) VALUES (3)")

		roundTrip[crate[byFlag, byFlag]](t, db, 3)
		roundTrip[jar[byFlag]](t, db, 1)
	})
}

func softOrphan[J any](t *testing.T) {
	t.Run(nameOf[J](), func(t *testing.T) {
		run(t, func(t *testing.T, db *testdb.DB) {
			createCrates[byTime, J](db)
			before := db.Dump()
			holding := func(jars ...jar[J]) call {
				return func(tx *gorm.DB) *gorm.DB {
					return tx.Save(&crate[byTime, J]{ID: 1, Jars: append([]jar[J]{}, jars...)})
				}
			}

			perform(t, db, holding(jar[J]{ID: 3}))
			assert.Equal(t, []int{3, 4}, visible[jar[J]](t, db))
			assert.Equal(t, 4, db.Count("jars"))

			perform(t, db, holding(jar[J]{ID: 1}, jar[J]{ID: 2}, jar[J]{ID: 3}))
			assert.Equal(t, before, db.Dump(), "listing an orphan again revives it")
		})
	})
}

func TestOrphansAreMarkedWithEachField(t *testing.T) {
	softOrphan[byTime](t)
	softOrphan[byPointer](t)
	softOrphan[byZeroValue](t)
	softOrphan[bySeconds](t)
	softOrphan[byFlag](t)
	softOrphan[byDatedFlag](t)
}

func nameOf[T any]() string { return reflect.TypeFor[T]().Name() }
