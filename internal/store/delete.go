package store

import (
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
)

// markParams is the room that a DELETE leaves for a soft delete's marks or a limit.
const markParams = 4

// Delete removes the rows for good, soft-deleted ones too, and returns how many.
// Expected is how many there should be, or 0 if that is not known.
func (s *Session) Delete(t *model.Table, f Filter, expected int) (affected int64, err error) {
	// A limit below the size of the table makes the optimizer use the index.
	limited, limit := s.Dialect.DeletesByScan && expected > 0, expected+1
	for where := range s.conditions(f, markParams) {
		for more := true; more; {
			db := s.step(t, true, nil)
			if limited {
				db.Statement.AddClause(clause.Limit{Limit: &limit})
			}
			n, err := sendDelete(db, t, where)
			if affected += n; err != nil {
				return affected, err
			}
			more = limited && n == int64(limit)
		}
	}
	return affected, nil
}

// SoftDelete has the table's soft-delete field mark the live rows as deleted at
// the given time, and returns how many.
func (s *Session) SoftDelete(t *model.Table, f Filter, at time.Time) (affected int64, err error) {
	for where := range s.conditions(f, markParams) {
		db := s.step(t, false, nil)
		config := *db.Config
		config.NowFunc = func() time.Time { return at }
		db.Config = &config
		n, err := sendDelete(db, t, where)
		if affected += n; err != nil {
			return affected, err
		}
	}
	return affected, nil
}

func sendDelete(db *gorm.DB, t *model.Table, where []clause.Expression) (int64, error) {
	db.Statement.Dest = t.New().Addr().Interface()
	db.Statement.AddClause(clause.Where{Exprs: where})
	db.Callback().Delete().Execute(db)
	return db.RowsAffected, db.Error
}
