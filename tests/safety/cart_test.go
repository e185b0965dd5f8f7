package safety_test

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

// Cart is the aggregate that writers compete for. It has no version, so only
// locks keep them apart. Each row carries the stamp of the save that wrote it.
type Cart struct {
	ID        int64
	Stamp     string
	DeletedAt gorm.DeletedAt
	Coupon    *Coupon
	Items     []Item
	Tags      []Tag `gorm:"many2many:cart_tags"`
}

type Coupon struct {
	ID     int64
	CartID int64 `gorm:"index"`
	Stamp  string
}

type Item struct {
	ID        int64
	CartID    int64 `gorm:"index"`
	Stamp     string
	DeletedAt gorm.DeletedAt
	Extras    []Extra
}

type Extra struct {
	ID     int64
	ItemID int64 `gorm:"index"`
	Stamp  string
}

// rowsPerCart counts the rows of a stampedCart.
const rowsPerCart = 6

func stampedCart(id int64, stamp string) *Cart {
	return &Cart{ID: id, Stamp: stamp, Coupon: &Coupon{Stamp: stamp}, Items: []Item{
		{Stamp: stamp, Extras: []Extra{{Stamp: stamp}}},
		{Stamp: stamp, Extras: []Extra{{Stamp: stamp}}},
	}}
}

func stampOf(writer, round int) string { return fmt.Sprintf("%d.%d", writer, round) }

// storeCarts creates the tables, and in them the carts 1 to n.
func storeCarts(t *testing.T, db *testdb.DB, n int) {
	db.Migrate(&Cart{}, &Coupon{}, &Item{}, &Extra{}, &Tag{})
	for range n {
		require.NoError(t, db.Scopes(aggregate).Create(stampedCart(0, "first")).Error)
	}
}

// liveStamps counts the live rows of each cart by stamp. Being one statement, it
// sees one moment.
const liveStamps = `
	SELECT cart, stamp, COUNT(*) AS n FROM (
		SELECT id AS cart, stamp FROM carts WHERE deleted_at IS NULL
		UNION ALL SELECT c.id, o.stamp FROM coupons o JOIN carts c ON c.id = o.cart_id WHERE c.deleted_at IS NULL
		UNION ALL SELECT cart_id, stamp FROM items WHERE deleted_at IS NULL
		UNION ALL SELECT i.cart_id, e.stamp FROM extras e JOIN items i ON i.id = e.item_id WHERE i.deleted_at IS NULL
	) stamps GROUP BY cart, stamp ORDER BY cart, stamp`

const liveItems = "SELECT COUNT(*), COUNT(DISTINCT stamp) FROM items WHERE deleted_at IS NULL"

// checkWhole fails if any cart holds a part of a save, or parts of several.
func checkWhole(db *testdb.DB) error {
	var groups []struct {
		Cart, N int
		Stamp   string
	}
	if err := db.Raw(liveStamps).Scan(&groups).Error; err != nil {
		return err
	}
	for i, g := range groups {
		if g.N != rowsPerCart || i > 0 && groups[i-1].Cart == g.Cart {
			return fmt.Errorf("cart %d is not the result of one save: %+v", g.Cart, groups)
		}
	}
	return nil
}

// All writers share these scopes.
var (
	aggregate = cascade.Aggregate()
	enable    = cascade.Enable()
)

const (
	writers = 16
	rounds  = 5
)

// race starts the writers together, and has each do its rounds.
func race(t *testing.T, work func(writer, round int) error) {
	t.Helper()
	var done sync.WaitGroup
	start := make(chan struct{})
	for writer := range writers {
		done.Go(func() {
			<-start
			for round := range rounds {
				if !assert.NoError(t, work(writer, round), "writer %d, round %d", writer, round) {
					return
				}
			}
		})
	}
	close(start)
	done.Wait()
	if t.Failed() {
		t.FailNow()
	}
}
