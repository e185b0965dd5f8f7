package store

import (
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
)

// Deletion describes rows of one table that go.
type Deletion struct {
	Table *model.Table
	Filter
	// MarkAt, unless zero, has the table's soft-delete field mark the live rows with that time.
	// Otherwise the rows are removed for good, soft-deleted ones too.
	MarkAt time.Time
	// Expected is how many rows there should be, or 0 if that is not known.
	Expected int
	// OwnStatement is as in Insertion.
	OwnStatement bool
}

// markParams is the room that a DELETE leaves for a soft delete's marks or a limit.
const markParams = 4

func (d *Deletion) statements(s *Session) (statements []statement, err error) {
	for where := range s.conditions(d.Filter, markParams) {
		statements = append(statements, statement{d.Table, max(d.Keys.Len(), d.Expected), func() (int64, error) {
			return s.delete(d, where, d.OwnStatement && len(statements) == 1)
		}})
	}
	return statements, nil
}

func (s *Session) delete(d *Deletion, where []clause.Expression, own bool) (affected int64, err error) {
	hard := d.MarkAt.IsZero()
	// A limit below the size of the table makes the optimizer use the index.
	limited, limit := hard && s.Dialect.DeletesByScan && d.Expected > 0, d.Expected+1
	for {
		db := s.step(d.Table, hard, s.handOver)
		if limited {
			db.Statement.AddClause(clause.Limit{Limit: &limit})
		}
		if !hard {
			stopClock(db, d.MarkAt)
		}
		db.Statement.Dest = d.Table.New().Addr().Interface()
		db.Statement.AddClause(clause.Where{Exprs: where})
		s.execute(db, d.Table, deletes, own)
		affected += db.RowsAffected
		if db.Error != nil || !limited || db.RowsAffected < int64(limit) {
			return affected, db.Error
		}
	}
}

func stopClock(db *gorm.DB, at time.Time) {
	config := *db.Config
	config.NowFunc = func() time.Time { return at }
	db.Config = &config
}
