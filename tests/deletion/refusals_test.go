package deletion_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestMissingConditionIsRefused(t *testing.T) {
	cases := map[string]call{
		"no key":           func(tx *gorm.DB) *gorm.DB { return tx.Delete(&post{}) },
		"fields, no key":   func(tx *gorm.DB) *gorm.DB { return tx.Delete(&post{Title: "a", Comments: []comment{{ID: 11}}}) },
		"empty slice":      func(tx *gorm.DB) *gorm.DB { return tx.Delete(&[]post{}) },
		"slice, no keys":   func(tx *gorm.DB) *gorm.DB { return tx.Delete(&[]post{{}, {}}) },
		"empty struct":     func(tx *gorm.DB) *gorm.DB { return tx.Where(&post{}).Delete(&post{}) },
		"empty map":        func(tx *gorm.DB) *gorm.DB { return tx.Where(map[string]any{}).Delete(&post{}) },
		"empty text":       func(tx *gorm.DB) *gorm.DB { return tx.Delete(&post{}, "") },
		"empty ids":        deleting[post](),
		"only a limit":     func(tx *gorm.DB) *gorm.DB { return tx.Order("id").Limit(1).Delete(&post{}) },
		"without children": func(tx *gorm.DB) *gorm.DB { return tx.Delete(&reply{}) },
		"after a count": func(tx *gorm.DB) *gorm.DB {
			// The query leaves its soft-delete condition in the statement.
			return tx.Model(&post{}).Count(new(int64)).Delete(&post{})
		},
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		before := db.Dump()
		for name, c := range cases {
			t.Run(name, func(t *testing.T) {
				for _, c := range []call{c, unscoped(c)} {
					assert.ErrorIs(t, c(db.Scopes(cascade.Aggregate())).Error, gorm.ErrMissingWhereClause)
				}
				require.Equal(t, before, db.For(t).Dump())
			})
		}
	})
}

func TestSliceWithAnElementThatNamesNoRow(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)

		for _, value := range []any{[]*post{{ID: 1}, nil}, &[]post{{ID: 1}, {}}} {
			refuseEarly(t, db, cascade.ErrInvalidValue, "post", func(tx *gorm.DB) *gorm.DB { return tx.Delete(value) })
		}
	})
}

func TestRestrictDeepInOneRootSparesAllRoots(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		db.SQL("DELETE FROM votes WHERE id < 21")

		refuseEarly(t, db, cascade.ErrRestricted, "post.Comments.Votes", deleting[post](1, 2))
		refuseEarly(t, db, cascade.ErrRestricted, "post.Comments.Votes", purging[post](1, 2))

		perform(t, db, purging[post](1))
		assertStored(t, db, onlySecondPost)
	}, rule(&comment{}, "Votes", "onDelete:restrict"))
}

func TestOmitDoesNotLiftARestriction(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)

		for _, omitted := range []string{"Votes", clause.Associations} {
			refuseEarly(t, db, cascade.ErrRestricted, "comment.Votes", func(tx *gorm.DB) *gorm.DB {
				return tx.Omit(omitted).Delete(&comment{}, 11)
			})
		}
		refuseEarly(t, db, cascade.ErrRestricted, "post.Comments.Votes", func(tx *gorm.DB) *gorm.DB {
			return tx.Omit("Comments.Votes").Delete(&post{}, 1)
		})
	}, rule(&comment{}, "Votes", "onDelete:restrict"))
}

// A letter has no soft-delete field, so it would stay live under a deleted mailbox.
func TestSoftDeleteDoesNotCountARowItPassesThroughAsDeleted(t *testing.T) {
	type stamp struct {
		ID        uint
		LetterID  uint
		DeletedAt gorm.DeletedAt
	}
	type letter struct {
		ID                 uint
		SenderID, ReaderID uint
		Stamps             []stamp
	}
	type mailbox struct {
		ID        uint
		DeletedAt gorm.DeletedAt
		Sent      []letter `gorm:"foreignKey:SenderID"`
		Received  []letter `gorm:"foreignKey:ReaderID" cascade:"onDelete:restrict"`
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&mailbox{}, &letter{}, &stamp{})
		db.SQL("INSERT INTO mailboxes (id) VALUES (1)")
		db.SQL("INSERT INTO letters (id, sender_id, reader_id) VALUES (1, 1, 1)")

		refuseEarly(t, db, cascade.ErrRestricted, "mailbox.Received", deleting[mailbox](1))

		perform(t, db, purging[mailbox](1))
		assert.Zero(t, db.Count("letters"))
	})
}

func TestStaleVersionIsRefused(t *testing.T) {
	type posting struct {
		ID       uint
		LedgerID uint
	}
	type ledger struct {
		ID        uint
		Version   int `cascade:"version"`
		DeletedAt gorm.DeletedAt
		Postings  []posting
	}
	deletingValues := func(values ...ledger) call {
		return func(tx *gorm.DB) *gorm.DB { return tx.Delete(append([]ledger{}, values...)) }
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&ledger{}, &posting{})
		db.SQL("INSERT INTO ledgers (id, version) VALUES (1, 2), (2, 2)")
		db.SQL("INSERT INTO postings (id, ledger_id) VALUES (1, 1), (2, 2)")
		current, stale := ledger{ID: 1, Version: 2}, ledger{ID: 2, Version: 1}

		refuseEarly(t, db, cascade.ErrConflict, "ledger", deletingValues(current, stale))
		refuseEarly(t, db, cascade.ErrConflict, "ledger", unscoped(deletingValues(current, stale)))

		roundTrip[ledger](t, db, 1)
		perform(t, db, unscoped(deletingValues(current)))
		assertStored(t, db, ids{"ledgers": {2}, "postings": {2}})
	})
}

// pinComment makes a table that no model knows refer to a comment of post 1.
func pinComment(db *testdb.DB) {
	type pin struct {
		ID        uint
		CommentID uint
		Comment   comment
	}
	db.Migrate(&pin{})
	db.SQL("INSERT INTO pins (id, comment_id) VALUES (1, 12)")
}

func TestConstraintFromOutsideUndoesTheWholeDelete(t *testing.T) {
	for name, config := range map[string]gorm.Config{"default": {}, "SkipDefaultTransaction": {SkipDefaultTransaction: true}} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, db *testdb.DB) {
				createBlog(db)
				pinComment(db)

				refuseByConstraint(t, db, "post.Comments", purging[post](1))
			}, testdb.WithGORM(config))
		})
	}
}

func TestTranslatedConstraintErrorStaysMatchable(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		pinComment(db)

		assert.ErrorIs(t, refuseUnder(t, db, cascade.Aggregate, "post.Comments", purging[post](1)), gorm.ErrForeignKeyViolated)
	}, testdb.WithGORM(gorm.Config{TranslateError: true}))
}

func TestRefusalLeavesTheCallersTransactionUsable(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		pinComment(db)

		require.NoError(t, db.Transaction(func(tx *gorm.DB) error {
			assert.Error(t, purging[post](1)(tx.Scopes(cascade.Aggregate())).Error)
			assert.Error(t, purging[label](1)(tx.Scopes(cascade.Aggregate())).Error, "a single statement")
			return purging[post](2)(tx.Scopes(cascade.Aggregate())).Error
		}))

		assertStored(t, db, ids{"posts": {1}, "covers": {11}, "replies": {11, 12}, "votes": {11, 12}, "figures": {11}})
	})
}

func TestCancellingMidwayChangesNothing(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		before := db.Dump()
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		require.NoError(t, db.Callback().Delete().After("gorm:delete").Register("cancel", func(*gorm.DB) { cancel() }))

		err := purging[post](1)(db.WithContext(ctx).Scopes(cascade.Aggregate())).Error

		assert.ErrorIs(t, err, context.Canceled)
		assert.Equal(t, before, db.Dump())
	})
}
