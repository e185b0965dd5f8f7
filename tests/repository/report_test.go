package repository_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type columns = map[string]any

func TestReportListsWhatWasWritten(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		var changes cascade.Changes
		repo, order := trackedOrder(t, db)
		order.Lines[1].Notes[0].Body, order.Comments = "x", []Comment{{ID: 5, Body: "second"}}
		save(t, db, repo.With(cascade.Report(&changes)), order)

		assert.Equal(t, 3, changes.Len())
		assert.ElementsMatch(t, cascade.Changes{
			{
				Op: cascade.OpDelete, Table: "comments", Path: "Order.Comments", Key: columns{"id": int64(1)},
				Before: columns{"id": int64(1), "order_id": int64(1), "body": "first"},
				Root:   columns{"id": int64(1)}, RootTable: "orders",
			},
			{
				Op: cascade.OpInsert, Table: "comments", Path: "Order.Comments[0]", Key: columns{"id": int64(5)},
				After: columns{"id": int64(5), "order_id": int64(1), "body": "second"},
				Root:  columns{"id": int64(1)}, RootTable: "orders",
			},
			{
				Op: cascade.OpUpdate, Table: "notes", Path: "Order.Lines[1].Notes[0]", Key: columns{"id": int64(2)},
				Before: columns{"body": "on b"}, After: columns{"body": "x"},
				Root: columns{"id": int64(1)}, RootTable: "orders",
			},
		}, changes)
	})
}

func TestChangesPrintAsADiff(t *testing.T) {
	withBlog(t, func(t *testing.T, db *testdb.DB) {
		var changes cascade.Changes
		repo := cascade.NewRepository[Post](db.DB, cascade.Report(&changes))
		post := load(t, repo, seed(t, db, newPost()).ID)
		post.Title, post.Replies, post.Photos, post.Topics = "two\nlines", post.Replies[:1], []Photo{}, []Topic{{ID: 2}}
		save(t, db, repo, post)

		assert.ElementsMatch(t, []string{
			`~ update photos(id=1) at Post.Photos: post_id 1 -> NULL`,
			`- delete post_topics(post_id=1, topic_id=1) at Post.Topics`,
			`- soft-delete replies(id=2) at Post.Replies: deleted_at NULL -> 2020-01-02T00:00:00Z`,
			`~ update posts(id=1) at Post: title "a" -> "two\nlines", updated_at 2020-01-01T00:00:00Z -> 2020-01-02T00:00:00Z`,
			`+ insert post_topics(post_id=1, topic_id=2) at Post.Topics[0]`,
		}, strings.Split(changes.String(), "\n"))
	})
}

// An audit log must hold what the row held, not what a snapshot remembers.
func TestReportOfARemovedRowThatAnotherWriterTouched(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		var changes cascade.Changes
		repo, order := trackedOrder(t, db)
		db.SQL("DELETE FROM comments")
		db.SQL("DELETE FROM order_tags")
		db.SQL("UPDATE invoices SET amount = 99")

		order.Comments, order.Tags, order.Invoice = []Comment{}, []Tag{}, nil
		save(t, db, repo.With(cascade.Report(&changes)), order)

		assert.Equal(t, "- delete invoices(id=1) at Order.Invoice: amount=99, order_id=1", changes.String())
	})
}

func TestReportIsInTheOrderOfWriting(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		for _, edit := range orderEdits {
			var changes cascade.Changes
			repo, order := trackedOrder(t, db)
			edit.apply(order)
			save(t, db, repo.With(cascade.Report(&changes)), order)

			var listed []string
			for _, c := range changes {
				listed = append(listed, strings.ToUpper(string(c.Op))+" "+c.Table)
			}
			assert.Equal(t, edit.writes, listed, edit.name)
		}
	})
}

func TestReportHoldsOnlyTheLastWrite(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		var changes cascade.Changes
		repo, order := cascade.NewRepository[Order](db.DB, cascade.Report(&changes)), newOrder()
		save(t, db, repo, order)
		assert.Len(t, changes, len(order.contents()))

		load(t, repo, order.ID)
		assert.NotEmpty(t, changes, "a query leaves it")
		save(t, db, repo, order)
		assert.Empty(t, changes, "nothing changed")

		for name, call := range map[string]func() error{
			"failed in the database": func() error { return repo.Save(t.Context(), &Order{Tags: []Tag{{ID: 9}}}) },
			"refused":                func() error { return repo.Save(t.Context(), nil) },
			"unknown boundary":       func() error { return repo.With(cascade.Boundary("x")).Save(t.Context(), order) },
		} {
			save(t, db, repo, &Order{})
			require.Error(t, call(), name)
			assert.Empty(t, changes, name)
		}

		save(t, db, repo, &Order{})
		save(t, db, repo)
		assert.Empty(t, changes, "no roots")
	})
}

func TestReportCoversAllBatches(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		var changes cascade.Changes
		require.NoError(t, db.Scopes(cascade.Enable(cascade.Report(&changes))).CreateInBatches(make([]Order, 5), 2).Error)
		require.Len(t, changes, 5)
		assert.Equal(t, "Order[4]", changes[4].Path)

		failing := []Order{{}, {}, {ID: 1}}
		require.Error(t, db.Scopes(cascade.Enable(cascade.Report(&changes))).CreateInBatches(failing, 2).Error)
		assert.Empty(t, changes)
	})
}
