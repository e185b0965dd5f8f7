package repository_test

import (
	"fmt"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Cart is versioned as a whole, and each Item on its own.
type Cart struct {
	ID      int
	Version int `cascade:"version"`
	Name    string
	Items   []Item
	Tags    []Tag `gorm:"many2many:cart_tags"`
}

type Item struct {
	ID      int
	CartID  int
	Version uint16 `cascade:"version"`
	Qty     int
	Extras  []Extra
}

type Extra struct {
	ID     int
	ItemID int
	Name   string
}

func withCarts(t *testing.T, test func(*testing.T, *testdb.DB)) {
	t.Helper()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Tag{}, &Cart{}, &Item{}, &Extra{})
		db.SQL("INSERT INTO tags (name) VALUES ('go'), ('sql')")
		test(t, db)
	})
}

// withEachCartMode runs test in both modes, tracked and not. The handle that it
// passes has the scope.
func withEachCartMode(t *testing.T, test func(t *testing.T, db *testdb.DB, tx *gorm.DB)) {
	t.Helper()
	withCarts(t, func(t *testing.T, db *testdb.DB) {
		for name, mode := range modes {
			subtest(t, db, name, func(t *testing.T, db *testdb.DB) { test(t, db, db.Scopes(mode()).Session(&gorm.Session{})) })
			subtest(t, db, name+" tracked", func(t *testing.T, db *testdb.DB) { test(t, db, tracking(db, mode)) })
		}
	})
}

func createCart(t *testing.T, tx *gorm.DB) *Cart {
	t.Helper()
	cart := &Cart{Name: "a", Items: []Item{{Qty: 1, Extras: []Extra{{Name: "a"}}}, {Qty: 2}}, Tags: []Tag{{ID: 1}}}
	require.NoError(t, tx.Create(cart).Error)
	return cart
}

// assertVersions checks the versions of the cart and then its items, in the value
// and in the tables.
func assertVersions(t *testing.T, db *testdb.DB, cart *Cart, want ...string) {
	t.Helper()
	inValue := []string{fmt.Sprint(cart.Version)}
	for _, item := range cart.Items {
		inValue = append(inValue, fmt.Sprint(item.Version))
	}
	assert.Equal(t, want, inValue, "in the value")
	assert.Equal(t, want, append(db.Rows("SELECT version FROM carts WHERE id = ?", cart.ID),
		db.Rows("SELECT version FROM items WHERE cart_id = ? ORDER BY id", cart.ID)...), "stored")
}

var cartEdits = []struct {
	name     string
	apply    func(*Cart)
	versions []string
}{
	{"root field", func(c *Cart) { c.Name = "x" }, []string{"2", "1", "1"}},
	{"child field", func(c *Cart) { c.Items[1].Qty = 7 }, []string{"2", "1", "2"}},
	{"grandchild field", func(c *Cart) { c.Items[0].Extras[0].Name = "x" }, []string{"2", "1", "1"}},
	{"child added", func(c *Cart) { c.Items = append(c.Items, Item{}) }, []string{"2", "1", "1", "1"}},
	{"link added", func(c *Cart) { c.Tags = append(c.Tags, Tag{ID: 2}) }, []string{"2", "1", "1"}},
	{"link removed", func(c *Cart) { c.Tags = []Tag{} }, []string{"2", "1", "1"}},
	{"many at once", func(c *Cart) { c.Name, c.Items[0].Qty, c.Items[1].Qty = "x", 7, 8 }, []string{"2", "2", "2"}},
}

func TestAnyChangeRaisesTheVersionByOne(t *testing.T) {
	withEachCartMode(t, func(t *testing.T, db *testdb.DB, tx *gorm.DB) {
		for _, edit := range cartEdits {
			subtest(t, db, edit.name, func(t *testing.T, db *testdb.DB) {
				cart := createCart(t, tx)
				assertVersions(t, db, cart, "1", "1", "1")

				edit.apply(cart)
				require.NoError(t, tx.Save(cart).Error)
				assertVersions(t, db, cart, edit.versions...)

				assert.Empty(t, run(t, db, func() *gorm.DB { return tx.Save(cart) }).Writes())
				assertVersions(t, db, cart, edit.versions...)
			})
		}
	})
}

func TestRemovalsAndMovesRaiseTheVersion(t *testing.T) {
	withCarts(t, func(t *testing.T, db *testdb.DB) {
		for name, tx := range map[string]*gorm.DB{
			"untracked": db.Scopes(cascade.Aggregate()).Session(&gorm.Session{}), "tracked": tracking(db, cascade.Aggregate),
		} {
			subtest(t, db, name, func(t *testing.T, db *testdb.DB) {
				from, to, bystander := createCart(t, tx), createCart(t, tx), createCart(t, tx)
				from.Items[0].Extras = []Extra{}
				require.NoError(t, tx.Save(from).Error)
				assertVersions(t, db, from, "2", "1", "1")

				from.Items, to.Items = from.Items[:1], append([]Item{from.Items[1]}, to.Items...)
				require.NoError(t, tx.Save([]*Cart{from, to, bystander}).Error)
				assertVersions(t, db, from, "3", "1")
				assertVersions(t, db, to, "2", "2", "1", "1")
				assertVersions(t, db, bystander, "1", "1", "1")
			})
		}
	})
}

func TestAdoptionRaisesTheVersionOfTheRobbedRoot(t *testing.T) {
	withCarts(t, func(t *testing.T, db *testdb.DB) {
		tx := db.Scopes(cascade.Aggregate(cascade.Adopt())).Session(&gorm.Session{})
		robbed, cart := createCart(t, tx), createCart(t, tx)
		cart.Items[1].Extras = []Extra{robbed.Items[0].Extras[0]}
		require.NoError(t, tx.Save(cart).Error)

		assert.Equal(t, []string{"2", "2"}, db.Rows("SELECT version FROM carts"))
		assert.ErrorIs(t, tx.Save(robbed).Error, cascade.ErrConflict)
	})
}

func TestStaleRootIsAConflict(t *testing.T) {
	calls := map[string]func(*gorm.DB, *Cart) *gorm.DB{
		"Save":              func(tx *gorm.DB, c *Cart) *gorm.DB { return tx.Save(c) },
		"Save of a slice":   func(tx *gorm.DB, c *Cart) *gorm.DB { return tx.Save([]*Cart{{Name: "new"}, c}) },
		"Save of children":  func(tx *gorm.DB, c *Cart) *gorm.DB { return tx.Select("Items").Save(c) },
		"Updates":           func(tx *gorm.DB, c *Cart) *gorm.DB { return tx.Updates(c) },
		"Updates of Model":  func(tx *gorm.DB, c *Cart) *gorm.DB { return tx.Model(c).Updates(Cart{Name: "x"}) },
		"Update":            func(tx *gorm.DB, c *Cart) *gorm.DB { return tx.Model(c).Update("name", "x") },
		"Delete":            func(tx *gorm.DB, c *Cart) *gorm.DB { return tx.Delete(c) },
		"Delete of a slice": func(tx *gorm.DB, c *Cart) *gorm.DB { return tx.Delete([]*Cart{c}) },
	}
	withEachCartMode(t, func(t *testing.T, db *testdb.DB, tx *gorm.DB) {
		cart := createCart(t, tx)
		db.SQL("UPDATE carts SET version = 2 WHERE id = ?", cart.ID)
		assert.ErrorIs(t, tx.Save(cart).Error, cascade.ErrConflict, "even unchanged")

		cart.Items[0].Qty, cart.Tags = 7, []Tag{}
		for name, call := range calls {
			sent := db.Record(func() { assert.ErrorIs(t, call(tx, cart).Error, cascade.ErrConflict, name) })
			assert.Empty(t, sent.Writes(), "%s finds it before any write", name)
			assert.Equal(t, 1, cart.Version, name)
		}
	})
}

// A client sends back the version that it saw, and the server puts it on a value
// that it has just loaded.
func TestVersionInTheValueCountsOverTheSnapshots(t *testing.T) {
	withCarts(t, func(t *testing.T, db *testdb.DB) {
		repo := cascade.NewRepository[Cart](db.DB)
		cart := load(t, repo, seed(t, db, &Cart{Version: 5, Items: []Item{{Version: 5}}}).ID)

		cart.Name, cart.Version = "x", 4
		assert.ErrorIs(t, repo.Save(t.Context(), cart), cascade.ErrConflict)
		cart.Version, cart.Items[0].Version, cart.Items[0].Qty = 5, 4, 7
		assert.ErrorIs(t, repo.Save(t.Context(), cart), cascade.ErrConflict)
		assert.Equal(t, []string{"1|5|"}, db.Dump()["carts"])
	})
}

func TestStaleChildIsAConflict(t *testing.T) {
	withEachCartMode(t, func(t *testing.T, db *testdb.DB, tx *gorm.DB) {
		cart := createCart(t, tx)
		db.SQL("UPDATE items SET version = 2, qty = 9 WHERE id = ?", cart.Items[1].ID)
		before := db.Dump()

		cart.Items[0].Qty, cart.Items[1].Qty = 7, 8
		err := tx.Save(cart).Error

		require.ErrorIs(t, err, cascade.ErrConflict)
		assert.ErrorContains(t, err, "Cart.Items[1]")
		assert.Equal(t, before, db.Dump())
		assert.Equal(t, []int{1, 1}, []int{cart.Version, int(cart.Items[0].Version)}, "versions are put back")
	})
}

// Two writers who both raise 1 to 2 must not both succeed, whatever they write.
func TestStaleChildWithTheSameEditIsAConflict(t *testing.T) {
	withEachCartMode(t, func(t *testing.T, db *testdb.DB, tx *gorm.DB) {
		cart := createCart(t, tx)
		db.SQL("UPDATE items SET version = version + 1, qty = qty + 1 WHERE id = ?", cart.Items[0].ID)

		cart.Items[0].Qty++
		assert.ErrorIs(t, tx.Save(cart).Error, cascade.ErrConflict)
	})
}

func TestRemovingAStaleChildIsAConflict(t *testing.T) {
	withCarts(t, func(t *testing.T, db *testdb.DB) {
		tx := tracking(db, cascade.Aggregate)
		cart := createCart(t, tx)
		db.SQL("UPDATE items SET version = 2, qty = 9 WHERE id = ?", cart.Items[1].ID)

		cart.Items = cart.Items[:1]
		assert.ErrorIs(t, tx.Save(cart).Error, cascade.ErrConflict)
		assert.Equal(t, 2, db.Count("items"))
	})
}

func TestPartialUpdatesRaiseTheVersion(t *testing.T) {
	withEachCartMode(t, func(t *testing.T, db *testdb.DB, tx *gorm.DB) {
		cart := createCart(t, tx)
		require.NoError(t, tx.Model(cart).Update("name", "b").Error)
		assertVersions(t, db, cart, "2", "1", "1")
		require.NoError(t, tx.Model(cart).Updates(map[string]any{"name": "b"}).Error)
		assertVersions(t, db, cart, "2", "1", "1")
		require.NoError(t, tx.Model(cart).Updates(Cart{Name: "c"}).Error)
		assertVersions(t, db, cart, "3", "1", "1")

		cart.Items[0].Qty = 7
		require.NoError(t, tx.Select("Items.Qty").Save(cart).Error)
		assertVersions(t, db, cart, "4", "2", "1")

		require.NoError(t, tx.Model(cart).Update("name", gorm.Expr("UPPER(name)")).Error)
		assertVersions(t, db, cart, "5", "2", "1")

		require.NoError(t, tx.Model(&Cart{}).Where("id = ?", cart.ID).Update("name", "d").Error)
		assert.ErrorIs(t, tx.Save(cart).Error, cascade.ErrConflict, "an update by condition is a change too")
	})
}

// Rows from before the column was added have no version yet.
func TestNullVersionCountsAsZero(t *testing.T) {
	withEachCartMode(t, func(t *testing.T, db *testdb.DB, tx *gorm.DB) {
		id := createCart(t, db.DB).ID
		db.SQL("UPDATE carts SET version = NULL")
		db.SQL("UPDATE items SET version = NULL")
		var first, second Cart
		require.NoError(t, tx.Preload("Items", "qty = 1").First(&first, id).Error)
		require.NoError(t, tx.First(&second, id).Error)

		first.Items[0].Qty, second.Name = 7, "x"
		require.NoError(t, tx.Save(&first).Error)
		assert.Equal(t, []string{"1|1"}, db.Rows("SELECT c.version, i.version FROM carts c, items i WHERE c.id = ? AND i.id = ?", id, first.Items[0].ID))
		assert.ErrorIs(t, tx.Save(&second).Error, cascade.ErrConflict)
	})
}

func TestDeleteOfACurrentOrBareValue(t *testing.T) {
	withEachCartMode(t, func(t *testing.T, db *testdb.DB, tx *gorm.DB) {
		require.NoError(t, tx.Delete(createCart(t, tx)).Error)
		require.NoError(t, tx.Delete(&Cart{ID: createCart(t, tx).ID}).Error)
		assert.Zero(t, db.Count("carts"))
	})
}

// A version shows that the value once had a row, so saving it must not undo a delete.
func TestSavingAVersionedRootThatWasDeletedIsAConflict(t *testing.T) {
	withEachCartMode(t, func(t *testing.T, db *testdb.DB, tx *gorm.DB) {
		cart := createCart(t, tx)
		cart.Name = "b"
		require.NoError(t, tx.Save(cart).Error)
		require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(&Cart{}, cart.ID).Error)

		assert.ErrorIs(t, tx.Save(cart).Error, cascade.ErrConflict)
		assert.Empty(t, db.Rows("SELECT id FROM carts WHERE id = ?", cart.ID))
	})
}

func TestVersionsAfterARollback(t *testing.T) {
	withCarts(t, func(t *testing.T, db *testdb.DB) {
		repo := cascade.NewRepository[Cart](db.DB)
		loaded := func(t *testing.T) *Cart { return load(t, repo, createCart(t, db.Scopes(cascade.Aggregate())).ID) }
		for name, play := range histories {
			for _, edit := range cartEdits {
				subtest(t, db, name+"/"+edit.name, func(t *testing.T, db *testdb.DB) {
					cart := loaded(t)
					edit.apply(cart)
					play(t, db.DB, saver(t, repo, cart))
					assertVersions(t, db, cart, edit.versions...)
				})
			}
		}
		subtest(t, db, "several saves", func(t *testing.T, db *testdb.DB) {
			cart := loaded(t)
			rollBack(t, db.DB, func(tx *gorm.DB) {
				for range 3 {
					cart.Items[0].Qty++
					saver(t, repo, cart)(tx)
				}
			})
			save(t, db, repo, cart)
			assertVersions(t, db, cart, "2", "2", "1")
		})
		subtest(t, db, "then a delete", func(t *testing.T, db *testdb.DB) {
			cart := loaded(t)
			cart.Name = "x"
			rollBack(t, db.DB, saver(t, repo, cart))
			assert.NoError(t, repo.Delete(t.Context(), cart))
		})
		for name, edit := range map[string]func(*Cart){
			"root": func(c *Cart) { c.Name = "x" }, "grandchild": func(c *Cart) { c.Items[0].Extras[0].Name = "x" },
		} {
			subtest(t, db, "another writer takes the lost version/"+name, func(t *testing.T, db *testdb.DB) {
				cart := loaded(t)
				edit(cart)
				rollBack(t, db.DB, saver(t, repo, cart))
				db.SQL("UPDATE carts SET version = 2, name = 'theirs' WHERE id = ?", cart.ID)

				assert.ErrorIs(t, repo.Save(t.Context(), cart), cascade.ErrConflict)
			})
		}
	})
}

func TestOneOfManyConcurrentWritersWins(t *testing.T) {
	withEachCartMode(t, func(t *testing.T, db *testdb.DB, tx *gorm.DB) {
		id, carts := createCart(t, tx).ID, make([]Cart, 6)
		for i := range carts {
			require.NoError(t, tx.Preload("Items").First(&carts[i], id).Error)
			carts[i].Items = append(carts[i].Items, Item{Qty: i})
		}

		errs := make([]error, len(carts))
		var writers sync.WaitGroup
		for i := range carts {
			writers.Go(func() { errs[i] = tx.Save(&carts[i]).Error })
		}
		writers.Wait()

		winners := 0
		for i, err := range errs {
			if err != nil {
				assert.ErrorIs(t, err, cascade.ErrConflict)
				continue
			}
			winners++
			assertVersions(t, db, &carts[i], "2", "1", "1", "1")
		}
		assert.Equal(t, 1, winners)
	})
}
