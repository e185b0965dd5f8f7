package store

import (
	"database/sql"
	"slices"
	"time"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/dialect"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// What a call knows of a column, it has seen itself. A migration, another table of the same
// model or another tenant's schema can then never make it take an edit for no change.

// sight is what the call has seen of a column. Few columns are ever asked about, so what a result
// has shown is interpreted only then.
type sight struct {
	shown   *sql.ColumnType
	storage *value.Storage
}

// Storage returns what a column of this call's tables is known to do to values. For one
// that the call has not seen, it is the model's declaration, marked as in doubt.
func (s *Session) Storage(c *model.Column) value.Storage {
	storage := s.seen(c)
	if s.unseen(c) {
		storage = c.Storage()
		storage.Doubt = value.InKind
	} else if dialect.NeedsHabits(storage) {
		if habits := s.driver.habits.Load(); habits != nil {
			return habits.Apply(storage)
		}
		storage.Doubt = value.InDetail
	}
	return storage
}

// Comparer returns a Comparer that follows what the call's reads show of its columns.
// Where that does not settle a comparison, it asks the database, once for a table.
func (s *Session) Comparer() model.Comparer {
	return model.Comparer{Ctx: s.Context(), Storage: s.Storage, Settle: func(c *model.Column) {
		// The connection cannot be asked while it delivers rows.
		if !s.reading && s.failure == nil {
			s.failure = s.Observe(c.Table, model.Columns{c})
		}
	}}
}

// Observe removes the doubt about the Storage of the columns, as far as the database can.
func (s *Session) Observe(t *model.Table, columns model.Columns) error {
	if slices.ContainsFunc(columns, func(c *model.Column) bool { return s.unseen(c) || s.seen(c).Doubt != value.NoDoubt }) {
		if err := s.lookAt(t); err != nil {
			return err
		}
	}
	if s.driver.habits.Load() == nil && slices.ContainsFunc(columns, func(c *model.Column) bool { return dialect.NeedsHabits(s.seen(c)) }) {
		return s.learnHabits()
	}
	return nil
}

func (s *Session) sightOf(c *model.Column) *sight {
	if s.sights[c.Table] == nil {
		if s.sights == nil {
			s.sights = map[*model.Table][]sight{}
		}
		s.sights[c.Table] = make([]sight, len(c.Table.Columns))
	}
	return &s.sights[c.Table][c.Index]
}

func (s *Session) unseen(c *model.Column) bool { return *s.sightOf(c) == sight{} }

// seen returns the Storage that the call has seen of c, or else the zero one.
func (s *Session) seen(c *model.Column) value.Storage {
	known := s.sightOf(c)
	if known.storage == nil && known.shown != nil {
		s.see(c, s.Dialect.Observed(known.shown, c.Plain, c.Storage()))
	}
	if known.storage == nil {
		return value.Storage{}
	}
	return *known.storage
}

func (s *Session) see(c *model.Column, storage value.Storage) { s.sightOf(c).storage = &storage }

// seeResult notes the types of the columns that a result set is the first to show.
func (s *Session) seeResult(columns model.Columns, rows gorm.Rows) (err error) {
	var types []*sql.ColumnType
	for i, c := range columns {
		if c == nil || !s.unseen(c) {
			continue
		}
		if types == nil {
			if types, err = rows.ColumnTypes(); err != nil || len(types) != len(columns) {
				return err
			}
		}
		s.sightOf(c).shown = types[i]
	}
	return nil
}

// lookAt describes t from within the chain of a query, where plugins have had their say
// on which table that is.
func (s *Session) lookAt(t *model.Table) error {
	if !s.Dialect.Known || s.described[t] {
		return nil
	}
	db := s.step(t, true, func(db *gorm.DB, _ Handler) { addError(db, s.describe(db.Statement, t)) })
	db.Statement.Dest = t.NewSlice(0).Interface()
	return db.Callback().Query().Execute(db).Error
}

func (s *Session) learnHabits() error {
	var result any
	if err := askOne(s.call.Statement, &result, s.Dialect.TimeProbe, dialect.ProbeTime); err != nil {
		return err
	}
	var habits dialect.TimeHabits
	if t, parsed := result.(time.Time); parsed {
		habits = dialect.HabitsOf(t)
	}
	s.driver.habits.Store(&habits)
	return nil
}
