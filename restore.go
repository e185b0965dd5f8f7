package cascade

import (
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/callbacks"
	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
)

// Restore undoes a soft delete. It revives the roots, and exactly the rows that were
// deleted together with each; rows deleted earlier stay deleted. It runs no hook and
// changes no other column. RowsAffected counts the roots revived.
//
// Value and conds name the roots as they do for db.Delete. No scope is needed, but
// the options of one, such as [Boundary] and [Report], apply. Use the same boundary and Omit
// as the delete did: its time is kept apart only from the rows that it could see.
//
// A soft-delete flag records no time, and so cannot tell which rows went together. If a
// descendant is deleted, and it or the root has only a flag, Restore is [ErrInvalidModel].
//
// Given a child as its root, Restore does not check that the parent is live.
func Restore(db *gorm.DB, value any, conds ...any) *gorm.DB {
	if db == nil {
		_, err := pluginOf(db)
		return &gorm.DB{Config: &gorm.Config{}, Error: err}
	}
	tx := callbacks.Intend(db, call.Restore).Model(value)
	if _, err := pluginOf(tx); err != nil {
		_ = tx.AddError(err)
		return tx
	}
	if err := (&gorm.Statement{DB: tx}).Parse(value); err != nil {
		_ = tx.AddError(fault.At(ErrInvalidValue, "Restore", "%w; pass a model, such as &Order{}", err))
		return tx
	}
	if len(conds) > 0 {
		tx = tx.Where(conds[0], conds[1:]...)
	}
	return tx.UpdateColumns(map[string]any{})
}
