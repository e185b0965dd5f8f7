package cluster_test

import (
	"database/sql/driver"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"testing"

	"github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

const (
	writersPerNode = 2
	savesPerWriter = 50
	// noNode is the victim of a run in which every node lives.
	noNode = -1
)

func (c *cluster) testContendedSaves(t *testing.T) {
	assert.Empty(t, c.contend(t, noNode).cutOff)
}

func (c *cluster) testNodeKilled(t *testing.T) {
	assert.Len(t, c.contend(t, len(c.pools)-1).cutOff, writersPerNode)
}

// tally lists the entries that writers tried to add, by what became of their calls.
type tally struct {
	mu                       sync.Mutex
	saved, conflicts, cutOff []string
}

// note reports whether the writer can go on.
func (o *tally) note(t *testing.T, name string, err error) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	var network net.Error
	switch {
	case err == nil:
		o.saved = append(o.saved, name)
	case errors.Is(err, cascade.ErrConflict):
		o.conflicts = append(o.conflicts, name)
	case errors.Is(err, mysql.ErrInvalidConn), errors.Is(err, driver.ErrBadConn), errors.As(err, &network):
		assert.NotErrorIs(t, err, cascade.ErrTransient)
		o.cutOff = append(o.cutOff, name)
		return false
	default:
		t.Errorf("%s: %v", name, err)
	}
	return true
}

// addEntry loads the account and saves it with one more entry.
func addEntry(db *gorm.DB, id uint, name string, options ...cascade.Option) error {
	db = db.Scopes(cascade.Aggregate(options...)).Session(&gorm.Session{})
	var account Account
	if err := db.First(&account, id).Error; err != nil {
		return err
	}
	if account.Balance != len(account.Entries) {
		return fmt.Errorf("loaded a balance of %d with %d entries", account.Balance, len(account.Entries))
	}
	account.add(name)
	return db.Save(&account).Error
}

// contend has writers on every node, half of them tracked, add entries to one account. A third
// of the way through, the victim is killed under its writers, who go on until they notice.
func (c *cluster) contend(t *testing.T, victim int) *tally {
	account := newAccount("first", 1)
	c.create(t, c.open(t, 0, cascade.Config{}), account)

	var (
		outcomes tally
		writers  sync.WaitGroup
		kill     sync.Once
	)
	for node := range c.pools {
		db := c.open(t, node, cascade.Config{Retries: 20})
		for writer := range writersPerNode {
			writers.Go(func() {
				for i := 0; i < savesPerWriter || node == victim && !t.Failed(); i++ {
					if victim != noNode && node != victim && i == savesPerWriter/3 {
						kill.Do(func() { assert.NoError(t, c.control("kill-node", fmt.Sprint(victim+1))) })
					}
					var options []cascade.Option
					if writer%2 == 1 {
						options = append(options, cascade.Track(cascade.NewTracker()))
					}
					name := fmt.Sprintf("%d-%d-%d", node, writer, i)
					if !outcomes.note(t, name, addEntry(db, account.ID, name, options...)) {
						return
					}
				}
			})
		}
	}
	writers.Wait()
	if victim != noNode {
		c.pools = slices.Delete(c.pools, victim, victim+1)
	}
	t.Logf("%d saved, %d conflicts, %d cut off", len(outcomes.saved), len(outcomes.conflicts), len(outcomes.cutOff))

	require.NotEmpty(t, outcomes.saved)
	require.NotEmpty(t, outcomes.conflicts, "the writers never met")
	stored := c.entries(t, account.ID)
	// A call that lost its connection may have committed or not.
	certain := slices.DeleteFunc(slices.Clone(stored), func(name string) bool { return slices.Contains(outcomes.cutOff, name) })
	assert.ElementsMatch(t, append(outcomes.saved, "first-0"), certain)
	assert.Equal(t, []string{fmt.Sprintf("%d %[1]d", len(stored))}, c.rows(t, "SELECT CONCAT_WS(' ', version, balance) FROM accounts WHERE id = ?", account.ID))
	assert.Equal(t, stored, c.rows(t, "SELECT n.name FROM notes n JOIN entries e ON e.id = n.entry_id WHERE e.account_id = ? ORDER BY n.name", account.ID))
	return &outcomes
}
