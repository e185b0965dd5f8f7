package cluster_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
)

// Account is a versioned aggregate whose Balance counts its entries.
type Account struct {
	ID      uint
	Version int `cascade:"version"`
	Balance int
	Entries []Entry
}

type Entry struct {
	ID        uint
	AccountID uint
	Name      string
	Note      *Note
}

type Note struct {
	ID      uint
	EntryID uint
	Name    string
}

// Basket has no version.
type Basket struct {
	ID    uint
	Items []Item
}

type Item struct {
	ID       uint
	BasketID uint
	Name     string
}

func (a *Account) add(name string) {
	a.Balance++
	a.Entries = append(a.Entries, Entry{Name: name, Note: &Note{Name: name}})
}

func newAccount(name string, entries int) *Account {
	account := &Account{}
	for i := range entries {
		account.add(fmt.Sprint(name, "-", i))
	}
	return account
}

// create stores a value, and waits until every node has it.
func (c *cluster) create(t *testing.T, db *gorm.DB, value any) {
	t.Helper()
	require.NoError(t, db.Create(value).Error)
	c.rows(t, "SELECT COUNT(*) FROM accounts")
}

func (c *cluster) entries(t *testing.T, account uint) []string {
	t.Helper()
	return c.rows(t, "SELECT name FROM entries WHERE account_id = ? ORDER BY name", account)
}
