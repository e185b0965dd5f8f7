package boundary

import (
	"context"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// readSoftDelete learns how a table marks deleted rows by letting its field
// types modify scratch statements, so it needs no list of known types.
func readSoftDelete(db *gorm.DB, t *model.Table) *model.SoftDelete {
	if len(t.DeleteClauses) == 0 {
		return nil
	}
	config := *db.Config
	config.DryRun, config.Logger = true, logger.Discard
	assignments := func(at time.Time) clause.Set {
		set, _ := modified(config, t, t.DeleteClauses, at).Clauses["SET"].Expression.(clause.Set)
		return set
	}

	soft := &model.SoftDelete{Marks: func(at time.Time) (marks []value.Value) {
		for _, assignment := range assignments(at) {
			if t.Column(assignment.Column.Name) != nil {
				marks = append(marks, value.Of(assignment.Value))
			}
		}
		return marks
	}}
	probe := time.Date(2001, 2, 3, 4, 5, 6, 123456789, time.UTC)
	for _, assignment := range assignments(probe) {
		c := t.Column(assignment.Column.Name)
		if c == nil {
			continue
		}
		soft.Written = append(soft.Written, c)
		if tick, ok := clockTick(value.Of(assignment.Value), probe); ok && soft.Clock == nil {
			soft.Clock, soft.Tick = c, tick
		}
	}
	if len(soft.Written) == 0 {
		return nil
	}
	soft.State, soft.Live = liveState(modified(config, t, t.QueryClauses, probe), t, soft.Written)
	return soft
}

// modified returns a new statement on t after the clauses have worked on it.
func modified(config gorm.Config, t *model.Table, clauses []clause.Interface, now time.Time) *gorm.Statement {
	config.NowFunc = func() time.Time { return now }
	row := t.New()
	db := &gorm.DB{Config: &config}
	db.Statement = &gorm.Statement{
		DB: db, Context: context.Background(), Clauses: map[string]clause.Clause{},
		Schema: t.Schema, Table: t.Table,
		Model: row.Addr().Interface(), Dest: row.Addr().Interface(), ReflectValue: row,
	}
	for _, c := range clauses {
		db.Statement.AddClause(c)
	}
	return db.Statement
}

// clockTick reports whether mark records the time at, and in which unit.
func clockTick(mark value.Value, at time.Time) (time.Duration, bool) {
	if mark.Kind() == value.Time {
		return 0, mark.Time().Equal(at)
	}
	for _, tick := range []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond} {
		if mark == value.OfInt(at.UnixNano()/int64(tick)) {
			return tick, true
		}
	}
	return 0, false
}

// liveState reads the column and value that the query clause asks for. If that is
// not a plain equality, a live row is taken to have the field's zero value.
func liveState(query *gorm.Statement, t *model.Table, written model.Columns) (*model.Column, value.Value) {
	where, _ := query.Clauses["WHERE"].Expression.(clause.Where)
	for _, condition := range where.Exprs {
		eq, _ := condition.(clause.Eq)
		name, _ := eq.Column.(string)
		if column, ok := eq.Column.(clause.Column); ok {
			name = column.Name
		}
		if c := t.Column(name); c != nil && written.Has(c) {
			live := value.Of(eq.Value)
			if zero := c.Read(query.Context, t.New()); live.IsZero() && !live.IsNull() && !zero.IsNull() {
				live = zero
			}
			return c, live
		}
	}
	return written[0], written[0].Read(query.Context, t.New())
}
