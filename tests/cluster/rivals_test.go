package cluster_test

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	gormmysql "gorm.io/driver/mysql"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// Each node counts in steps of the cluster's size.
func (c *cluster) testGeneratedKeys(t *testing.T) {
	require.Equal(t, []string{"3"}, c.rows(t, "SELECT @@auto_increment_increment"))
	for node := range c.pools {
		for _, returning := range []bool{true, false} {
			db := c.open(t, node, cascade.Config{}, func(driver *gormmysql.Config) { driver.DisableWithReturning = !returning })
			accounts := []*Account{newAccount("a", 12), newAccount("b", 3)}
			c.create(t, db, accounts)

			for _, account := range accounts {
				var held []string
				for _, entry := range account.Entries {
					held = append(held, fmt.Sprintf("%d %s %d %[2]s", entry.ID, entry.Name, entry.Note.ID))
				}
				assert.Equal(t, held, c.rows(t, `SELECT CONCAT_WS(' ', e.id, e.name, n.id, n.name)
					FROM entries e JOIN notes n ON n.entry_id = e.id WHERE e.account_id = ? ORDER BY e.id`, account.ID), "RETURNING: %v", returning)
			}
		}
	}
}

// overtakenBy returns a Config under which rival runs once, between a call's last write and its commit.
func overtakenBy(rival func(), retries int) cascade.Config {
	var once sync.Once
	return cascade.Config{Retries: retries, OnChanges: func(*gorm.DB, cascade.Changes) error {
		once.Do(rival)
		return nil
	}}
}

func (c *cluster) testCertificationFailure(t *testing.T) {
	other := c.open(t, 1, cascade.Config{})
	race := func(retries int) error {
		mine, theirs := newAccount("old", 2), &Account{}
		c.create(t, other, mine)
		require.NoError(t, other.First(theirs, mine.ID).Error)
		// They edit different children, so only the version brings them together.
		mine.Entries[0].Name, theirs.Entries[1].Name = "mine", "theirs"

		err := c.open(t, 0, overtakenBy(func() { require.NoError(t, other.Save(theirs).Error) }, retries)).Save(mine).Error

		assert.Equal(t, []string{"old-0", "theirs"}, c.entries(t, mine.ID))
		assert.Equal(t, 1, mine.Version)
		return err
	}

	err := race(0)
	require.ErrorIs(t, err, cascade.ErrTransient)
	var cause *mysql.MySQLError
	require.ErrorAs(t, err, &cause)

	require.ErrorIs(t, race(10), cascade.ErrConflict)
}

func (c *cluster) testDeleteBesideSave(t *testing.T) {
	other, account := c.open(t, 1, cascade.Config{}), newAccount("old", 1)
	c.create(t, other, account)
	account.add("late")
	db := c.open(t, 0, overtakenBy(func() { require.NoError(t, other.Save(account).Error) }, 10))

	require.NoError(t, db.Delete(&Account{}, account.ID).Error)

	assert.Empty(t, c.entries(t, account.ID), "the retry takes the new entry along")
	assert.Empty(t, c.rows(t, "SELECT id FROM accounts WHERE id = ?", account.ID))
}

// This is the limit that the manual states: a row lock holds on one node only.
func (c *cluster) testUnversionedWriters(t *testing.T) {
	other := c.open(t, 1, cascade.Config{})
	race := func(mine, theirs int) []string {
		basket := &Basket{Items: []Item{{Name: "old"}, {Name: "old"}}}
		c.create(t, other, basket)
		renamed := func(i int, name string) *Basket {
			edited := &Basket{ID: basket.ID, Items: []Item{basket.Items[0], basket.Items[1]}}
			edited.Items[i].Name = name
			return edited
		}
		db := c.open(t, 0, overtakenBy(func() { require.NoError(t, other.Save(renamed(theirs, "theirs")).Error) }, 10))
		require.NoError(t, db.Save(renamed(mine, "mine")).Error)
		return c.rows(t, "SELECT name FROM items WHERE basket_id = ? ORDER BY id", basket.ID)
	}

	assert.Equal(t, []string{"mine", "old"}, race(0, 0), "writers of one row take turns")
	assert.Equal(t, []string{"mine", "theirs"}, race(0, 1), "writers of different rows are merged")
}

// A node may not report an abort that comes during a prepared SELECT. Each call here makes
// many of those, in a transaction that the other nodes' calls keep aborting.
func (c *cluster) testAbortsDuringPreparedReads(t *testing.T) {
	const savesPerNode, readsPerSave = 100, 5
	account := newAccount("first", 1)
	c.create(t, c.open(t, 0, cascade.Config{}), account)
	reading := cascade.Config{OnChanges: func(tx *gorm.DB, _ cascade.Changes) (err error) {
		for i := 0; err == nil && i < readsPerSave; i++ {
			err = tx.Find(&[]Note{}, "name = ? AND id = 0", "none").Error
		}
		return err
	}}

	var (
		saved   atomic.Int64
		writers sync.WaitGroup
	)
	for node := range c.pools {
		db := c.open(t, node, reading).Where("'a parameter' <> ?", "").Session(&gorm.Session{})
		writers.Go(func() {
			for range savesPerNode {
				var loaded Account
				err := db.Omit("Entries").First(&loaded, account.ID).Error
				if err == nil {
					loaded.add("added")
					err = db.Scopes(cascade.Enable()).Save(&loaded).Error
				}
				if err == nil {
					saved.Add(1)
				} else if !errors.Is(err, cascade.ErrConflict) {
					assert.ErrorIs(t, err, cascade.ErrTransient)
				}
			}
		})
	}
	writers.Wait()

	want := int(saved.Load()) + 1
	assert.Len(t, c.entries(t, account.ID), want)
	assert.Equal(t, []string{fmt.Sprint(want, want)}, c.rows(t, "SELECT CONCAT_WS(' ', version, balance) FROM accounts WHERE id = ?", account.ID))
}
