package seam_test

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func in(session gorm.Session) func(*gorm.DB) *gorm.DB {
	return func(db *gorm.DB) *gorm.DB { return db.Session(&session) }
}

// withForeignItem returns a new order that cannot be saved.
func withForeignItem() *Order { return &Order{Name: "e", Items: []Item{{ID: 903}}} }

func TestFateOfEachSettingOfASession(t *testing.T) {
	checkFates(t, fieldsOf[gorm.Session](), map[string][]fate{
		"DryRun": {honoured(seeded, func(db *gorm.DB) *gorm.DB { return in(gorm.Session{DryRun: true})(db).Save(edited()) })},
		"PrepareStmt": {func(t *testing.T, s shop) {
			s.Open(testdb.Needs(testdb.PreparedStatements))
			reachesChildren(in(gorm.Session{PrepareStmt: true}), func(db *gorm.DB) bool {
				_, prepares := db.Statement.ConnPool.(*gorm.PreparedStmtTX)
				return prepares
			})(t, s)
		}},
		// It drops the scope with all else, which leaves the call to GORM.
		"NewDB":     {honoured(renamed, func(db *gorm.DB) *gorm.DB { return in(gorm.Session{NewDB: true})(db).Save(edited()) })},
		"SkipHooks": {skipsHooks},
		"DisableNestedTransaction": {func(t *testing.T, s shop) {
			errLate := errors.New("late")
			db := s.Open(testdb.WithConfig(cascade.Config{OnChanges: func(*gorm.DB, cascade.Changes) error { return errLate }}))
			for disabled, want := range map[bool]string{false: seeded, true: replaced} {
				s.reset()
				require.NoError(t, db.Transaction(func(tx *gorm.DB) error {
					assert.ErrorIs(t, aggregate(in(gorm.Session{DisableNestedTransaction: disabled})(tx)).Save(edited()).Error, errLate)
					return nil
				}))
				assert.Equal(t, want, s.state(), "without a savepoint it is for the caller to roll back")
			}
		}},
		"AllowGlobalUpdate": {
			stopped(gorm.ErrMissingWhereClause, func(db *gorm.DB) *gorm.DB { return db.Delete(&Order{}) }),
			honoured("| |", func(db *gorm.DB) *gorm.DB { return in(gorm.Session{AllowGlobalUpdate: true})(db).Delete(&Order{}) }),
		},
		"FullSaveAssociations": {ofNoConcern(in(gorm.Session{FullSaveAssociations: true}))},
		"PropagateUnscoped": {reachesChildren(
			func(db *gorm.DB) *gorm.DB { return in(gorm.Session{PropagateUnscoped: true})(db).Unscoped() },
			func(db *gorm.DB) bool {
				return db.Session(&gorm.Session{NewDB: true, Initialized: true}).Statement.Unscoped
			},
		)},
		"Context": {cancelled},
		"Logger":  {reachesChildren(in(gorm.Session{Logger: logger.Discard}), func(db *gorm.DB) bool { return db.Logger == logger.Discard })},
		"NowFunc": {withStamped(func(t *testing.T, s shop, root *Stamped) {
			now := func() time.Time { return time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC) }
			require.NoError(t, aggregate(in(gorm.Session{NowFunc: now})(s.DB.DB)).Save(root).Error)
			assert.Equal(t, []string{"2020-01-02 03:04:05"}, s.Rows("SELECT updated_at FROM stampeds"))
		})},
		"CreateBatchSize": {
			honoured("a b d e | w x y z | p", func(db *gorm.DB) *gorm.DB {
				return in(gorm.Session{CreateBatchSize: 1})(db).Create([]*Order{{Name: "d"}, {Name: "e", Items: []Item{{Name: "z"}}}})
			}),
			stopped(cascade.ErrForeignChild, func(db *gorm.DB) *gorm.DB {
				return in(gorm.Session{CreateBatchSize: 1})(db).Create([]*Order{{Name: "d"}, withForeignItem()})
			}),
		},

		// A call is one transaction all the same.
		"SkipDefaultTransaction": {stopped(cascade.ErrForeignChild, func(db *gorm.DB) *gorm.DB {
			return in(gorm.Session{SkipDefaultTransaction: true})(db).Create([]*Order{{Name: "d"}, withForeignItem()})
		})},
		"Initialized": {ofNoConcern(in(gorm.Session{Initialized: true}))},
		"QueryFields": {ofNoConcern(in(gorm.Session{QueryFields: true}))},
	})
}
