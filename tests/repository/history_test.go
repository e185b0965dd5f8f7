package repository_test

import (
	"errors"
	"flag"
	"fmt"
	"log"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"pgregory.net/rapid"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// TestMain makes the random histories repeatable. The flag -rapid.seed 0 draws fresh ones.
func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.nofailfile", "true")); err != nil {
		log.Fatal(err)
	}
	m.Run()
}

// randomEdit changes an order in one place. It draws from few values, so that later
// edits often undo earlier ones.
func randomEdit(t *rapid.T, o *Order) {
	n := rapid.IntRange(0, 2).Draw(t, "n")
	switch kind := rapid.SampledFrom([]string{"state", "invoice", "tag", "add", "qty", "remove", "note", "move"}).Draw(t, "edit"); {
	case kind == "state":
		o.State = []string{"open", "paid", ""}[n]
	case kind == "invoice":
		o.Invoice = []*Invoice{nil, {Amount: 10}, {Amount: 20}}[n]
	case kind == "tag":
		others := slices.DeleteFunc(slices.Clone(o.Tags), func(tag Tag) bool { return tag.ID == n+1 })
		if len(others) == len(o.Tags) {
			others = append(others, Tag{ID: n + 1})
		}
		o.Tags = others
	case kind == "add" || n >= len(o.Lines):
		o.Lines = append(o.Lines, Line{Product: fmt.Sprint(n), Notes: []Note{}})
	case kind == "qty":
		o.Lines[n].Qty = 1 + o.Lines[n].Qty%2
	case kind == "remove":
		o.Lines = slices.Delete(o.Lines, n, n+1)
	case kind == "note":
		o.Lines[n].Notes = append(o.Lines[n].Notes, Note{Body: "x"})
	case n > 0:
		o.Lines[0].Notes, o.Lines[n].Notes = append(o.Lines[0].Notes, o.Lines[n].Notes...), []Note{}
	}
}

// playRandomHistory edits, saves and reloads *root in transactions and savepoints,
// some of which it rolls back.
func playRandomHistory[T any](t *rapid.T, db *gorm.DB, repo *cascade.Repository[T], root **T, key func() int, edit func()) {
	var play func(tx *gorm.DB, depth int)
	play = func(tx *gorm.DB, depth int) {
		steps := []string{"edit and save", "save", "reload", "roll back", "commit"}
		if depth == 2 {
			steps = steps[:3]
		}
		for _, step := range rapid.SliceOfN(rapid.SampledFrom(steps), 1, 3).Draw(t, "steps") {
			switch step {
			case "roll back":
				require.ErrorIs(t, tx.Transaction(func(tx *gorm.DB) error { play(tx, depth+1); return errAbort }), errAbort)
			case "commit":
				require.NoError(t, tx.Transaction(func(tx *gorm.DB) error { play(tx, depth+1); return nil }))
			case "reload":
				if loaded, err := repo.WithTx(tx).First(t.Context(), key()); !errors.Is(err, gorm.ErrRecordNotFound) {
					require.NoError(t, err)
					*root = loaded
				}
			case "edit and save":
				edit()
				fallthrough
			default:
				require.NoError(t, repo.WithTx(tx).Save(t.Context(), *root))
			}
		}
	}
	play(db, 0)
}

// Whichever saves were rolled back on the way, the last one makes the tables equal
// the value, and leaves other orders alone.
func TestAnyHistoryEndsWithTheValueStored(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		rapid.Check(t, func(t *rapid.T) {
			db := db.For(t)
			repo, order := cascade.NewRepository[Order](db.DB), newOrder()
			if rapid.Bool().Draw(t, "stored") {
				require.NoError(t, repo.Insert(t.Context(), order))
			}
			playRandomHistory(t, db.DB, repo, &order, func() int { return order.ID }, func() { randomEdit(t, order) })

			// On SQLite the bystander takes keys that were rolled back.
			bystander := &Order{Number: "theirs", Lines: []Line{{Product: "theirs", Notes: []Note{{Body: "theirs"}}}}}
			require.NoError(t, db.Create(bystander).Error)

			want := order.contents()
			require.NoError(t, repo.Save(t.Context(), order))
			require.ElementsMatch(t, want, storedContents(db, order.ID))
			require.ElementsMatch(t, bystander.contents(), storedContents(db, bystander.ID))
		})
	})
}

func TestAnyHistoryOfOneWriterHasNoVersionConflict(t *testing.T) {
	withCarts(t, func(t *testing.T, db *testdb.DB) {
		rapid.Check(t, func(t *rapid.T) {
			db := db.For(t)
			repo, cart := cascade.NewRepository[Cart](db.DB), &Cart{Items: []Item{{}}}
			require.NoError(t, repo.Insert(t.Context(), cart))
			playRandomHistory(t, db.DB, repo, &cart, func() int { return cart.ID }, func() {
				cart.Name = rapid.SampledFrom([]string{"", "a"}).Draw(t, "name")
				cart.Items[0].Qty = rapid.IntRange(0, 1).Draw(t, "qty")
			})

			require.NoError(t, repo.Save(t.Context(), cart))
			item := cart.Items[0]
			require.Equal(t, []string{fmt.Sprintf("%s|%d|%d|%d", cart.Name, cart.Version, item.Qty, item.Version)},
				db.Rows("SELECT name, c.version, qty, i.version FROM carts c JOIN items i ON c.id = cart_id WHERE c.id = ?", cart.ID))
		})
	})
}
