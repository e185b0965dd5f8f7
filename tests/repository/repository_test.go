package repository_test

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

func where(query string) func(*gorm.DB) *gorm.DB {
	return func(db *gorm.DB) *gorm.DB { return db.Where(query) }
}

func numbers(orders []*Order) (numbers []string) {
	for _, order := range orders {
		numbers = append(numbers, order.Number)
	}
	return numbers
}

// writeMethods returns those methods of repo that write.
func writeMethods[T any](repo *cascade.Repository[T]) map[string]func(context.Context, ...*T) error {
	return map[string]func(context.Context, ...*T) error{
		"Save": repo.Save, "Insert": repo.Insert, "Update": repo.Update, "Delete": repo.Delete, "Restore": repo.Restore,
	}
}

func TestFirstLoadsTheWholeAggregate(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		seed(t, db, newOrder())
		want, repo := seed(t, db, newOrder()), cascade.NewRepository[Order](db.DB)
		assert.Equal(t, want, load(t, repo, want.ID))

		missing, err := repo.First(t.Context(), 3)
		assert.ErrorIs(t, err, gorm.ErrRecordNotFound)
		assert.Nil(t, missing)
	})
}

func TestConditionsOrderAndPaging(t *testing.T) {
	descending := func(db *gorm.DB) *gorm.DB { return db.Order("number DESC") }
	page := func(db *gorm.DB) *gorm.DB { return db.Offset(1).Limit(2) }
	joined := func(db *gorm.DB) *gorm.DB {
		return db.Joins("JOIN invoices ON invoices.order_id = orders.id AND amount > 1")
	}
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for i, number := range []string{"a", "b", "c", "d"} {
			order := newOrder()
			order.Number, order.State, order.Invoice.Amount = number, []string{"open", "paid"}[i%2], i
			seed(t, db, order)
		}
		all := cascade.NewRepository[Order](db.DB)
		sorted := all.Scopes(descending)
		cases := map[string]struct {
			repo  *cascade.Repository[Order]
			conds []any
			want  []string
		}{
			"order":               {sorted, nil, []string{"d", "c", "b", "a"}},
			"page":                {sorted.Scopes(page), nil, []string{"c", "b"}},
			"text":                {sorted, []any{"state = ?", "open"}, []string{"c", "a"}},
			"struct":              {sorted, []any{&Order{State: "paid"}}, []string{"d", "b"}},
			"map":                 {all, []any{map[string]any{"number": "c"}}, []string{"c"}},
			"keys":                {sorted, []any{[]int{1, 2}}, []string{"b", "a"}},
			"clause":              {all, []any{clause.Gt{Column: "number", Value: "c"}}, []string{"d"}},
			"scope and condition": {all.Scopes(where("state = 'paid'")), []any{"number < 'c'"}, []string{"b"}},
			"join":                {sorted.Scopes(joined), nil, []string{"d", "c"}},
			"on the handle":       {cascade.NewRepository[Order](db.Where("state = 'open'")).Scopes(descending), nil, []string{"c", "a"}},
		}
		for name, c := range cases {
			subtest(t, db, name, func(t *testing.T, db *testdb.DB) {
				first, err := c.repo.First(t.Context(), c.conds...)
				require.NoError(t, err)
				assert.Equal(t, c.want[0], first.Number)

				found, err := c.repo.Find(t.Context(), c.conds...)
				require.NoError(t, err)
				assert.Equal(t, c.want, numbers(found))
				assertStored(t, db, found[0])
				assert.Empty(t, save(t, db, c.repo, found...).Writes())
			})
		}

		none, err := all.Find(t.Context(), "state = 'lost'")
		require.NoError(t, err)
		assert.Empty(t, none)
	})
}

// A repository that pages its queries still writes every root that it is given.
func TestPagingDoesNotNarrowWrites(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		seed(t, db, &[]*Order{newOrder(), newOrder(), newOrder()})
		repo := cascade.NewRepository[Order](db.DB).Scopes(func(db *gorm.DB) *gorm.DB { return db.Order("id").Offset(1).Limit(2) })
		page, err := repo.Find(t.Context())
		require.NoError(t, err)

		page[0].State, page[1].State = "paid", "paid"
		save(t, db, repo, page...)
		assert.Equal(t, []string{"open", "paid", "paid"}, db.Rows("SELECT state FROM orders ORDER BY id"))

		require.NoError(t, repo.Delete(t.Context(), page...))
		assert.Equal(t, []string{"1"}, db.Rows("SELECT id FROM orders"))
	})
}

func TestScopesGuardWrites(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := trackedOrder(t, db)
		guarded, before := repo.Scopes(where("state = 'paid'"), func(db *gorm.DB) *gorm.DB { return db.Or("state = 'sent'") }), db.Dump()
		order.Lines = order.Lines[:1]

		assert.ErrorIs(t, guarded.Save(t.Context(), order), gorm.ErrRecordNotFound)
		assert.ErrorIs(t, guarded.Update(t.Context(), order), gorm.ErrRecordNotFound)
		require.NoError(t, guarded.Delete(t.Context(), order))
		assert.Equal(t, before, db.Dump())

		db.SQL("UPDATE orders SET state = 'paid'")
		other := seed(t, db, &Order{State: "paid"})
		save(t, db, guarded, order)
		assert.Equal(t, []string{"a|1"}, storedLines(db, order))
		require.NoError(t, guarded.Delete(t.Context(), order))
		assert.Empty(t, storedContents(db, order.ID))
		assertStored(t, db, other)
	})
}

func TestSaveInsertsOrUpdates(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, tracked := trackedOrder(t, db)
		keyless, untracked, withoutRow := newOrder(), seed(t, db, newOrder()), newOrder()
		withoutRow.ID = 50
		db.SQL("UPDATE orders SET number = 'theirs'")
		tracked.Lines, untracked.Lines = tracked.Lines[1:], untracked.Lines[1:]

		save(t, db, repo, keyless, tracked, untracked, withoutRow)

		assert.Empty(t, save(t, db, repo, keyless, tracked, untracked, withoutRow), "all are tracked now")
		assert.Equal(t, 50, withoutRow.ID)
		tracked.Number = "theirs"
		for _, order := range []*Order{keyless, tracked, untracked, withoutRow} {
			assertStored(t, db, order)
		}
	})
}

func TestSaveNeedsAKeyThatSomethingGenerates(t *testing.T) {
	type Country struct {
		Code string `gorm:"primaryKey;size:2"`
		Name string
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Country{}, &Ticket{})
		countries := cascade.NewRepository[Country](db.DB)
		assert.ErrorIs(t, countries.Save(t.Context(), &Country{Name: "a"}), cascade.ErrInvalidValue)
		assert.ErrorIs(t, countries.Insert(t.Context(), &Country{Name: "a"}), cascade.ErrInvalidValue)
		assert.Zero(t, db.Count("countries"))

		tickets, ticket := cascade.NewRepository[Ticket](db.DB), &Ticket{Name: "a"}
		save(t, db, tickets, ticket)
		assert.Equal(t, []string{"key of a|a"}, db.Dump()["tickets"])
		assert.Empty(t, save(t, db, tickets, ticket))
	})
}

// Ticket gets its key from a hook.
type Ticket struct {
	ID   string `gorm:"size:20"`
	Name string
}

func (t *Ticket) BeforeCreate(*gorm.DB) error {
	t.ID = "key of " + t.Name
	return nil
}

func TestInsertNeverUpdates(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := cascade.NewRepository[Order](db.DB), newOrder()
		require.NoError(t, repo.Insert(t.Context(), order))
		assertStored(t, db, order)
		before := db.Dump()

		assert.ErrorIs(t, repo.Insert(t.Context(), &Order{ID: order.ID, State: "paid"}), gorm.ErrDuplicatedKey)
		assert.ErrorIs(t, repo.Insert(t.Context(), &Order{ID: 9}, &Order{ID: order.ID}), gorm.ErrDuplicatedKey)
		assert.Error(t, repo.Insert(t.Context(), order), "a tracked one")
		assert.Equal(t, before, db.Dump())
	}, testdb.WithGORM(gorm.Config{TranslateError: true, CreateBatchSize: 1, SkipDefaultTransaction: true}))
}

func TestUpdateNeverInsertsARoot(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := cascade.NewRepository[Order](db.DB), seed(t, db, newOrder())
		before := db.Dump()
		order.State, order.Lines[0].Qty = "", 0
		order.Lines = append(order.Lines[:1], Line{Product: "c"})

		for name, roots := range map[string][]*Order{"no key": {newOrder()}, "no row": {{ID: 9}}, "one of two": {order, {ID: 9}}} {
			assert.ErrorIs(t, repo.Update(t.Context(), roots...), gorm.ErrRecordNotFound, name)
		}
		assert.ErrorIs(t, repo.Scopes(where("id > 0")).Update(t.Context(), &Order{State: "x"}), gorm.ErrRecordNotFound, "a condition is no key")
		assert.Equal(t, before, db.Dump())

		require.NoError(t, repo.Update(t.Context(), order))
		assertStored(t, db, order)

		require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(order).Error)
		assert.ErrorIs(t, repo.Update(t.Context(), order), gorm.ErrRecordNotFound, "tracked and gone")
	})
}

func TestDeleteRemovesWhatIsStored(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		kept := seed(t, db, newOrder())
		before := db.Dump()
		repo, order := trackedOrder(t, db)
		db.SQL("INSERT INTO comments (order_id, body) VALUES (?, 'unseen')", order.ID)

		require.NoError(t, repo.Delete(t.Context(), order, &Order{ID: seed(t, db, newOrder()).ID}))
		assert.Equal(t, before, db.Dump())

		save(t, db, repo, order)
		assertStored(t, db, order)
		assertStored(t, db, kept)
	})
}

func TestRestoreThroughTheRepository(t *testing.T) {
	withBlog(t, func(t *testing.T, db *testdb.DB) {
		repo := cascade.NewRepository[Post](db.DB)
		post, before := load(t, repo, seed(t, db, newPost()).ID), db.Dump()

		require.NoError(t, repo.Delete(t.Context(), post))
		_, err := repo.First(t.Context(), post.ID)
		require.ErrorIs(t, err, gorm.ErrRecordNotFound)
		require.ErrorIs(t, repo.Save(t.Context(), post), gorm.ErrRecordNotFound)

		require.NoError(t, repo.Restore(t.Context(), post))
		assert.Equal(t, before, db.Dump())
		assert.Empty(t, save(t, db, repo, post).Writes())

		post.Replies[0].Body = "x"
		save(t, db, repo, post)
		assert.Equal(t, []string{"x|NULL"}, db.Rows("SELECT body, deleted_at FROM replies WHERE id = 1"))
	})
}

func TestSaveAfterARolledBackSoftDelete(t *testing.T) {
	withBlog(t, func(t *testing.T, db *testdb.DB) {
		repo := cascade.NewRepository[Post](db.DB)
		post := load(t, repo, seed(t, db, newPost()).ID)
		rollBack(t, db.DB, func(tx *gorm.DB) { require.NoError(t, repo.WithTx(tx).Delete(t.Context(), post)) })

		post.Title = "x"
		save(t, db, repo, post)
		assert.Equal(t, []string{"x|NULL"}, db.Rows("SELECT title, deleted_at FROM posts"))
	})
}

func TestDetachAndClearDropSnapshots(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, first := trackedOrder(t, db)
		second := load(t, repo, seed(t, db, newOrder()).ID)
		db.SQL("UPDATE orders SET state = 'theirs'")
		states := func() []string {
			save(t, db, repo, first, second)
			return db.Rows("SELECT state FROM orders ORDER BY id")
		}

		require.NoError(t, repo.Detach(first))
		assert.Equal(t, []string{"open", "theirs"}, states())
		repo.Clear()
		assert.Equal(t, []string{"open", "open"}, states())
	})
}

func TestEachRepositoryHasItsOwnTracker(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := trackedOrder(t, db)
		db.SQL("UPDATE orders SET state = 'theirs'")

		derived := repo.With(cascade.Adopt()).Scopes(where("number = 'n'")).WithTx(db.DB)
		assert.Empty(t, save(t, db, derived, order).Writes())
		assert.Equal(t, []string{"UPDATE orders"}, save(t, db, cascade.NewRepository[Order](db.DB), order).Writes().Summary())
	})
}

func TestWithTxStaysInsideTheTransaction(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := trackedOrder(t, db)
		before := db.Dump()
		rollBack(t, db.DB, func(tx *gorm.DB) {
			inTx := repo.WithTx(tx)
			require.NoError(t, inTx.Insert(t.Context(), &Order{Number: "inside"}))
			require.Error(t, inTx.Insert(t.Context(), &Order{Tags: []Tag{{ID: 9}}}), "a failure leaves the transaction usable")
			require.NoError(t, inTx.Delete(t.Context(), order))

			found, err := inTx.Find(t.Context())
			require.NoError(t, err)
			assert.Equal(t, []string{"inside"}, numbers(found))
		})
		assert.Equal(t, before, db.Dump())
	})
}

// The conditions of a repository's handle may be all that keeps tenants apart.
func TestWithTxKeepsTheConditions(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		seed(t, db, &[]Order{{Number: "ours"}, {Number: "theirs"}})
		for name, repo := range map[string]*cascade.Repository[Order]{
			"scope":  cascade.NewRepository[Order](db.DB).Scopes(where("number = 'ours'")),
			"handle": cascade.NewRepository[Order](db.Where("number = 'ours'")),
		} {
			commit(t, db.DB, func(tx *gorm.DB) {
				found, err := repo.WithTx(tx).Find(t.Context())
				require.NoError(t, err)
				assert.Equal(t, []string{"ours"}, numbers(found), name)
			})
		}
	})
}

func TestRepositoryRefusesBadInput(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		repo, order := trackedOrder(t, db)
		before := db.Dump()
		order.State = "paid"
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()

		for name, write := range writeMethods(repo) {
			assert.Empty(t, db.Record(func() { assert.NoError(t, write(t.Context()), name) }), "%s of nothing", name)
			err := write(t.Context(), order, nil)
			assert.ErrorIs(t, err, cascade.ErrInvalidValue, name)
			assert.ErrorContains(t, err, "Order[1]", name)
			assert.ErrorIs(t, write(cancelled, order), context.Canceled, name)
		}
		for _, root := range []*Order{nil, {}} {
			assert.ErrorIs(t, repo.Attach(root), cascade.ErrInvalidValue)
			assert.ErrorIs(t, repo.Detach(root), cascade.ErrInvalidValue)
			assert.ErrorIs(t, repo.Scopes(where("1 = 1")).Delete(t.Context(), root), cascade.ErrInvalidValue)
		}
		assert.ErrorIs(t, repo.Restore(t.Context(), order), cascade.ErrInvalidModel, "Order has no soft delete")
		assert.ErrorIs(t, repo.WithTx(nil).Save(t.Context(), order), cascade.ErrInvalidValue)
		assert.ErrorIs(t, repo.With(cascade.Track(nil)).Save(t.Context(), order), cascade.ErrInvalidValue)
		assert.NotPanics(t, func() {
			assert.ErrorIs(t, repo.Scopes(nil).Save(t.Context(), order), cascade.ErrInvalidValue)
		})
		assert.Equal(t, before, db.Dump())
	})
}

func TestRepositoryThatCannotWork(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		_, err := cascade.NewRepository[*Order](db.DB).Find(t.Context())
		assert.ErrorIs(t, err, cascade.ErrInvalidModel)
		_, err = cascade.NewRepository[int](db.DB).First(t.Context())
		assert.ErrorIs(t, err, cascade.ErrInvalidModel)
		_, err = cascade.NewRepository[Order](nil).First(t.Context())
		assert.ErrorIs(t, err, cascade.ErrInvalidValue)
		assert.ErrorContains(t, cascade.NewRepository[Order](db.Open(testdb.WithoutPlugin()).DB).Attach(&Order{ID: 1}), "db.Use")

		assert.NotPanics(t, func() {
			var zero cascade.Repository[Order]
			assert.Error(t, zero.Save(t.Context(), newOrder()))
			zero.Clear()
		})
	})
}

func TestSaveAfterRestoreWritesOnlyWhatWasEdited(t *testing.T) {
	withBlog(t, func(t *testing.T, db *testdb.DB) {
		repo, id := cascade.NewRepository[Post](db.DB), seed(t, db, newPost()).ID
		require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(&Post{}, id).Error)
		post := load(t, repo.Scopes((*gorm.DB).Unscoped), id)
		require.NoError(t, repo.Restore(t.Context(), post))
		db.SQL("UPDATE replies SET deleted_at = ? WHERE body = 'to a'", today)
		before := db.Dump()

		assert.Empty(t, save(t, db, repo, post).Writes())
		assert.Equal(t, before, db.Dump())
	})
}
