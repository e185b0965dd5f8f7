package store

import (
	"time"

	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
)

// Delete removes the rows for good, soft-deleted ones too, and returns how many.
func (s *Session) Delete(t *model.Table, f Filter) (int64, error) { return s.delete(t, f, nil) }

// SoftDelete has the table's soft-delete field mark the live rows as deleted at
// the given time, and returns how many.
func (s *Session) SoftDelete(t *model.Table, f Filter, at time.Time) (int64, error) {
	return s.delete(t, f, func() time.Time { return at })
}

func (s *Session) delete(t *model.Table, f Filter, softClock func() time.Time) (affected int64, err error) {
	const markParams = 4
	for where := range s.conditions(f, markParams) {
		db := s.step(t, softClock == nil, nil)
		if softClock != nil {
			config := *db.Config
			config.NowFunc = softClock
			db.Config = &config
		}
		db.Statement.Dest = t.New().Addr().Interface()
		db.Statement.AddClause(clause.Where{Exprs: where})
		if err := db.Callback().Delete().Execute(db).Error; err != nil {
			return affected, err
		}
		affected += db.RowsAffected
	}
	return affected, nil
}
