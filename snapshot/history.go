package snapshot

import (
	"github.com/gorm-cascade/cascade/internal/history"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/stored"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Judge tells how many of some saves are still in the database, given what the rows that
// they wrote hold now. It is not for applications, and stays only because it was released.
func Judge(saves []*stored.Pending, now map[stored.RowID][]value.Value, reusesKeys, versioned bool) stored.Verdict {
	return history.Judge(saves, now, reusesKeys, versioned)
}

// Rebase returns a pending save as it bears on a value that was loaded after it, in the same
// transaction. It is not for applications.
func Rebase(node *model.Node, pending *stored.Pending, loaded *stored.Row) *stored.Pending {
	return history.Rebase(node, pending, loaded)
}
