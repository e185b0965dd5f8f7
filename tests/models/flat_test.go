package models_test

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// assertFlat checks that a call takes no more statements for 80 rows than for 10.
// Prepare stores n rows, and returns the call.
func assertFlat(t *testing.T, db *testdb.DB, prepare func(n int) func() *gorm.DB) {
	t.Helper()
	count := func(n int) int {
		call := prepare(n)
		return len(db.Record(func() { must(t, call()) }))
	}
	short, long := count(10), count(80)
	assert.LessOrEqual(t, long, short)
}

func TestShiftingUniquePositionsIsFlat(t *testing.T) {
	type Waiter struct {
		ID       int
		QueueID  int  `gorm:"uniqueIndex:place"`
		Position *int `gorm:"uniqueIndex:place"`
	}
	type Queue struct {
		ID      int
		Waiters []Waiter
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Queue{}, &Waiter{})
		assertFlat(t, db, func(n int) func() *gorm.DB {
			queue := Queue{ID: n, Waiters: listOf(n, func(i int) Waiter { return Waiter{Position: &i} })}
			must(t, db.Create(&queue))
			for _, waiter := range queue.Waiters {
				*waiter.Position++
			}
			return func() *gorm.DB { return aggregate(db).Save(&queue) }
		})
		requireRows(t, db, "SELECT MIN(position), MAX(position), COUNT(position) FROM waiters WHERE queue_id = 80", "1|80|80")
	})
}

func TestDeletingChainedSiblingsIsFlat(t *testing.T) {
	type Bead struct {
		ID, NecklaceID int
		PreviousID     *int
		Previous       *Bead
	}
	type Necklace struct {
		ID    int
		Beads []*Bead
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Necklace{}, &Bead{})
		assertFlat(t, db, func(n int) func() *gorm.DB {
			var last *Bead
			beads := listOf(n, func(int) *Bead { last = &Bead{Previous: last}; return last })
			must(t, aggregate(db).Create(&Necklace{ID: n, Beads: beads}))
			return func() *gorm.DB { return aggregate(db).Delete(&Necklace{}, n) }
		})
		assert.Zero(t, db.Count("beads"))
	})
}

func TestChangingUnusedReferencedColumnsIsFlat(t *testing.T) {
	type Town struct {
		ID         int
		RegionCode string `gorm:"size:16"`
	}
	type Region struct {
		ID    int
		Code  string `gorm:"size:16;uniqueIndex"`
		Towns []Town `gorm:"foreignKey:RegionCode;references:Code"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Region{}, &Town{})
		assertFlat(t, db, func(n int) func() *gorm.DB {
			regions := listOf(n, func(i int) Region { return Region{Code: strconv.Itoa(n*100 + i)} })
			must(t, db.Create(&regions))
			for i := range regions {
				regions[i].Code += "x"
			}
			return func() *gorm.DB { return aggregate(db).Save(&regions) }
		})
		requireRows(t, db, "SELECT COUNT(*) FROM regions WHERE code LIKE '%x'", "90")
	})
}

type Vault struct {
	ID     int
	Secret string
	Coins  []Coin
}

type Coin struct{ ID, VaultID int }

func (*Vault) BeforeUpdate(tx *gorm.DB) error {
	tx.Statement.Omit("Secret")
	return nil
}

func TestAHookThatOmitsIsFlat(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Vault{}, &Coin{})
		assertFlat(t, db, func(n int) func() *gorm.DB {
			vaults := make([]Vault, n)
			must(t, db.Create(&vaults))
			for i := range vaults {
				vaults[i].Secret, vaults[i].Coins = "new", []Coin{{}}
			}
			return func() *gorm.DB { return aggregate(db).Save(&vaults) }
		})
		requireRows(t, db, "SELECT DISTINCT secret FROM vaults", "")
		assert.Equal(t, 90, db.Count("coins"))
	})
}

func TestKeysThatDifferInCaseAreFlat(t *testing.T) {
	type Alias struct {
		ID     int
		HostID string
	}
	type Host struct {
		ID      string
		Aliases []Alias
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		if db.Name == testdb.MySQL {
			t.Skip("its default collation ignores case")
		}
		db.Migrate(&Host{}, &Alias{})
		var loaded []Host
		assertFlat(t, db, func(n int) func() *gorm.DB {
			hosts := listOf(n, func(i int) Host { return Host{ID: "aA"[i%2:][:1] + strconv.Itoa(n*100+i/2), Aliases: []Alias{{}}} })
			hosts[0].Aliases = nil
			must(t, db.Create(&hosts))
			return func() *gorm.DB { return aggregate(db).Find(&loaded) }
		})
		aliases := 0
		for _, host := range loaded {
			for _, alias := range host.Aliases {
				aliases++
				assert.Equal(t, host.ID, alias.HostID)
			}
		}
		assert.Equal(t, 88, aliases)
	})
}
