package repository_test

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

var errAbort = errors.New("abort")

// rollBack runs work in a transaction, or a savepoint of db's, and undoes it.
func rollBack(t *testing.T, db *gorm.DB, work func(tx *gorm.DB)) {
	t.Helper()
	require.ErrorIs(t, db.Transaction(func(tx *gorm.DB) error { work(tx); return errAbort }), errAbort)
}

// commit runs work in a transaction, or a savepoint of db's, and keeps it.
func commit(t *testing.T, db *gorm.DB, work func(tx *gorm.DB)) {
	t.Helper()
	require.NoError(t, db.Transaction(func(tx *gorm.DB) error { work(tx); return nil }))
}

// A history calls save several times, and only the last call is sure to last.
type history func(t *testing.T, db *gorm.DB, save func(tx *gorm.DB))

var histories = map[string]history{
	"rollback": func(t *testing.T, db *gorm.DB, save func(*gorm.DB)) {
		rollBack(t, db, save)
		save(db)
	},
	"two rollbacks and a commit": func(t *testing.T, db *gorm.DB, save func(*gorm.DB)) {
		rollBack(t, db, save)
		rollBack(t, db, save)
		commit(t, db, save)
	},
	"saved twice before the rollback": func(t *testing.T, db *gorm.DB, save func(*gorm.DB)) {
		rollBack(t, db, func(tx *gorm.DB) { save(tx); save(tx) })
		save(db)
	},
	"savepoint rolled back": func(t *testing.T, db *gorm.DB, save func(*gorm.DB)) {
		commit(t, db, func(tx *gorm.DB) { rollBack(t, tx, save); save(tx) })
	},
	"savepoint rolled back and the rest committed": func(t *testing.T, db *gorm.DB, save func(*gorm.DB)) {
		commit(t, db, func(tx *gorm.DB) { rollBack(t, tx, save) })
		save(db)
	},
	"savepoint kept and the rest rolled back": func(t *testing.T, db *gorm.DB, save func(*gorm.DB)) {
		rollBack(t, db, func(tx *gorm.DB) { commit(t, tx, save) })
		save(db)
	},
	"commit": func(t *testing.T, db *gorm.DB, save func(*gorm.DB)) {
		commit(t, db, save)
		save(db)
	},
}

// saver returns a function that saves the roots in the transaction that it is given.
func saver[T any](t *testing.T, repo *cascade.Repository[T], roots ...*T) func(*gorm.DB) {
	return func(tx *gorm.DB) {
		t.Helper()
		require.NoError(t, repo.WithTx(tx).Save(t.Context(), roots...))
	}
}

func TestSaveAfterARollbackWritesTheChangeAgain(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for name, play := range histories {
			for _, edit := range orderEdits {
				subtest(t, db, name+"/"+edit.name, func(t *testing.T, db *testdb.DB) {
					repo, order := trackedOrder(t, db)
					edit.apply(order)
					want := order.contents()

					play(t, db.DB, saver(t, repo, order))
					assert.ElementsMatch(t, want, storedContents(db, order.ID))
					assert.Empty(t, save(t, db, repo, order).Writes())
				})
			}
			subtest(t, db, name+"/new root", func(t *testing.T, db *testdb.DB) {
				order, before := newOrder(), db.Count("orders")
				play(t, db.DB, saver(t, cascade.NewRepository[Order](db.DB), order))
				assert.ElementsMatch(t, newOrder().contents(), storedContents(db, order.ID))
				assert.Equal(t, before+1, db.Count("orders"))
			})
		}
	})
}

func TestRollbackUnderOtherGORMSettings(t *testing.T) {
	settings := map[string]gorm.Config{
		"PrepareStmt":              {PrepareStmt: true},
		"SkipDefaultTransaction":   {SkipDefaultTransaction: true},
		"DisableNestedTransaction": {DisableNestedTransaction: true},
	}
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for name, config := range settings {
			subtest(t, db, name, func(t *testing.T, db *testdb.DB) {
				if config.PrepareStmt && !db.Has(testdb.PreparedStatements) {
					t.Skipf("needs %s", testdb.PreparedStatements)
				}
				db = db.Open(testdb.WithGORM(config))
				repo, order := trackedOrder(t, db)
				order.State, order.Lines = "paid", append(order.Lines[1:], Line{Product: "c"})

				histories["saved twice before the rollback"](t, db.DB, saver(t, repo, order))
				assertStored(t, db, order)
			})
		}
	})
}

func TestSaveAfterItsOwnFailure(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := trackedOrder(t, db)
		before := db.Dump()
		order.State, order.Lines = "paid", append(order.Lines[1:], Line{Product: "c"})
		order.Tags = append(order.Tags, Tag{ID: 4})

		require.Error(t, repo.Save(t.Context(), order), "there is no such tag")
		assert.Equal(t, before, db.Dump())
		assert.Zero(t, order.Lines[1].ID)

		db.SQL("INSERT INTO tags (name) VALUES ('new')")
		save(t, db, repo, order)
		assertStored(t, db, order)
	})
}

func TestSeveralSavesInOneTransaction(t *testing.T) {
	steps := map[string][]func(*Order){
		"different rows": {
			func(o *Order) { o.State = "paid" },
			func(o *Order) { o.Lines = append(o.Lines, Line{Product: "c"}) },
			func(o *Order) { o.Tags = o.Tags[1:] },
		},
		"one column": {func(o *Order) { o.State = "paid" }, func(o *Order) { o.State = "sent" }},
		"there and back": {
			func(o *Order) { o.State, o.Number = "paid", "m" },
			func(o *Order) { o.State = "open" },
		},
		"added and edited": {
			func(o *Order) { o.Lines = append(o.Lines, Line{Product: "c"}) },
			func(o *Order) { o.Lines[2].Qty = 7 },
		},
		"added and removed": {
			func(o *Order) { o.State, o.Lines = "paid", append(o.Lines, Line{Product: "c"}) },
			func(o *Order) { o.Lines = o.Lines[:2] },
		},
		"unlinked and linked": {
			func(o *Order) { o.State, o.Tags = "paid", o.Tags[:1] },
			func(o *Order) { o.Tags = append(o.Tags, Tag{ID: 2}) },
		},
	}
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for ending, end := range map[string]func(*testing.T, *gorm.DB, func(*gorm.DB)){"rollback": rollBack, "commit": commit} {
			for name, edits := range steps {
				subtest(t, db, ending+"/"+name, func(t *testing.T, db *testdb.DB) {
					repo, order := trackedOrder(t, db)
					end(t, db.DB, func(tx *gorm.DB) {
						for _, edit := range edits {
							edit(order)
							saver(t, repo, order)(tx)
						}
					})

					sent := save(t, db, repo, order)
					assertStored(t, db, order)
					assert.Equal(t, ending == "commit", len(sent.Writes()) == 0, sent.String())
				})
			}
		}
	})
}

func TestOnlyTheRolledBackSavepointIsWrittenAgain(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := trackedOrder(t, db)
		commit(t, db.DB, func(tx *gorm.DB) {
			order.State = "paid"
			saver(t, repo, order)(tx)
			order.Lines[0].Qty = 7
			rollBack(t, tx, saver(t, repo, order))
		})

		assert.Equal(t, []string{"UPDATE lines"}, save(t, db, repo, order).Writes().Summary())
		assertStored(t, db, order)
	})
}

func TestReloadInsideARolledBackTransaction(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for _, edit := range orderEdits {
			subtest(t, db, edit.name, func(t *testing.T, db *testdb.DB) {
				repo, order := trackedOrder(t, db)
				rollBack(t, db.DB, func(tx *gorm.DB) {
					edit.apply(order)
					saver(t, repo, order)(tx)
					order = load(t, repo.WithTx(tx), order.ID)
				})

				save(t, db, repo, order)
				assertStored(t, db, order)
			})
		}
	})
}

func TestColumnUpdateIsWrittenAgainAfterARollback(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		scope, order := cascade.Aggregate(cascade.Track(cascade.NewTracker())), newOrder()
		require.NoError(t, db.Scopes(scope).Create(order).Error)
		rollBack(t, db.DB, func(tx *gorm.DB) {
			require.NoError(t, tx.Scopes(scope).Model(order).Update("state", "paid").Error)
		})

		require.NoError(t, db.Scopes(scope).Save(order).Error)
		assert.Equal(t, []string{"paid"}, db.Rows("SELECT state FROM orders"))
	})
}

func TestRolledBackDeleteKeepsTheSnapshot(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := trackedOrder(t, db)
		rollBack(t, db.DB, func(tx *gorm.DB) { require.NoError(t, repo.WithTx(tx).Delete(t.Context(), order)) })
		db.SQL(`INSERT INTO "lines" (order_id, product, qty) VALUES (1, 'theirs', 3)`)

		order.Lines[0].Qty = 7
		save(t, db, repo, order)
		assert.Equal(t, []string{"a|7", "b|2", "theirs|3"}, storedLines(db, order))
	})
}

func TestRollbackOfManyRoots(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, orders := cascade.NewRepository[Order](db.DB), make([]*Order, 100)
		for i := range orders {
			orders[i] = &Order{State: "open"}
		}
		save(t, db, repo, orders...)
		for _, order := range orders {
			order.State = "paid"
		}
		rollBack(t, db.DB, saver(t, repo, orders...))

		save(t, db, repo, orders[:99]...)
		save(t, db, repo, orders[99])
		assert.Equal(t, []string{"paid"}, db.Rows("SELECT DISTINCT state FROM orders"))
	})
}

func TestReloadAfterARollback(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for _, edit := range orderEdits {
			subtest(t, db, edit.name, func(t *testing.T, db *testdb.DB) {
				repo, order := trackedOrder(t, db)
				commit(t, db.DB, func(tx *gorm.DB) {
					edit.apply(order)
					rollBack(t, tx, saver(t, repo, order))

					order = load(t, repo.WithTx(tx), order.ID)
					edit.apply(order)
					saver(t, repo, order)(tx)
				})
				assertStored(t, db, order)
			})
		}
	})
}

// The rollback must not hand the reloaded struct an older snapshot that holds more.
func TestPartialReloadInsideARolledBackTransaction(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := trackedOrder(t, db)
		partial := repo.Scopes(func(db *gorm.DB) *gorm.DB { return db.Omit("Invoice", "Number").Preload("Lines", "product = 'b'") })
		rollBack(t, db.DB, func(tx *gorm.DB) {
			order.State = "paid"
			saver(t, repo, order)(tx)
			order = load(t, partial.WithTx(tx), order.ID)
		})

		save(t, db, repo, order)
		want := newOrder()
		want.ID, want.State = order.ID, "paid"
		assertStored(t, db, want)
	})
}

func TestSaveAfterItsOwnCommitFailed(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		db.SQL("DROP TABLE order_tags")
		db.SQL("CREATE TABLE order_tags (order_id bigint, tag_id bigint REFERENCES tags DEFERRABLE INITIALLY DEFERRED)")
		var changes cascade.Changes
		repo, order := trackedOrder(t, db)
		order.State, order.Tags = "paid", []Tag{{ID: 4}}

		require.Error(t, repo.With(cascade.Report(&changes)).Save(t.Context(), order))
		assert.Empty(t, changes)

		db.SQL("INSERT INTO tags (name) VALUES ('new')")
		save(t, db, repo, order)
		assertStored(t, db, order)
	}, testdb.Needs(testdb.RefusedCommits))
}

func TestRollbackOfWritesThatLeaveTheRow(t *testing.T) {
	cases := []struct {
		name, query, want string
		edit              func(*Post)
	}{
		{"soft orphan", "SELECT body FROM replies WHERE post_id = ? AND deleted_at IS NULL", "b", func(p *Post) { p.Replies = p.Replies[1:] }},
		{"orphan set to NULL", "SELECT COUNT(*) FROM photos WHERE post_id = ?", "0", func(p *Post) { p.Photos = []Photo{} }},
		{"belongs-to", "SELECT author_id FROM posts WHERE id = ?", "2", func(p *Post) { p.Author = &Author{ID: 2} }},
		{"natural key", "SELECT topic_id FROM post_topics WHERE post_id = ?", "2", func(p *Post) { p.Topics = []Topic{{Name: "sql"}} }},
	}
	withBlog(t, func(t *testing.T, db *testdb.DB) {
		repo := cascade.NewRepository[Post](db.DB)
		for name, play := range histories {
			for _, c := range cases {
				subtest(t, db, name+"/"+c.name, func(t *testing.T, db *testdb.DB) {
					post := load(t, repo, seed(t, db, newPost()).ID)
					c.edit(post)
					play(t, db.DB, saver(t, repo, post))
					assert.Equal(t, []string{c.want}, db.Rows(c.query, post.ID))
				})
			}
		}
	})
}
