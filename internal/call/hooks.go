package call

import (
	"maps"
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
)

// Site is the statement that hooks see as tx.Statement. Before and After hooks
// of the same rows share one, since some pass values through it.
type Site struct {
	table *model.Table
	db    *gorm.DB
	// own says that it is the call's own statement. Errors of hooks then stay as
	// they are, as in GORM.
	own bool
}

// RootSite returns the Site of the call's roots.
func (c *Call) RootSite() *Site { return &Site{c.Tree.Root.Table, c.DB, true} }

// NewSite returns a Site for other rows.
func (c *Call) NewSite(t *model.Table, unscoped bool) *Site {
	db := c.Statement(t)
	db.Statement.Unscoped = unscoped
	_ = db.AddError(db.Statement.Parse(t.New().Addr().Interface()))
	return &Site{table: t, db: db}
}

// Run calls the hooks of an event on each of the rows.
func (s *Site) Run(event *Event, rows []reflect.Value, place func(i int) string) error {
	return s.run(event, rows, place, func(int) {})
}

// BeforeDelete calls the hooks on each of the rows, and returns the conditions that they
// added to the statement, by row.
func (s *Site) BeforeDelete(rows []reflect.Value, place func(i int) string) (added map[int][]clause.Expression, err error) {
	take := s.watchConditions()
	defer take()
	added = map[int][]clause.Expression{}
	return added, s.run(beforeDelete, rows, place, func(i int) {
		if conditions := take(); conditions != nil {
			added[i] = conditions
		}
	})
}

// watchConditions returns a function that takes off the statement, and returns, the
// conditions added from now on.
func (s *Site) watchConditions() (take func() []clause.Expression) {
	stmt := s.db.Statement
	where, hadWhere := stmt.Clauses["WHERE"]
	before := len(store.ConditionsOf(stmt))
	return func() []clause.Expression {
		all := store.ConditionsOf(stmt)
		if len(all) <= before {
			return nil
		}
		delete(stmt.Clauses, "WHERE")
		if hadWhere {
			stmt.Clauses["WHERE"] = where
		}
		return all[before:]
	}
}

func (s *Site) run(event *Event, rows []reflect.Value, place func(i int) string, after func(i int)) error {
	if len(rows) == 0 {
		return nil
	}
	stmt := s.db.Statement
	if !s.own || !showsExactly(stmt.ReflectValue, rows) {
		dest := rows[0].Addr()
		if len(rows) > 1 {
			dest = store.PointersTo(s.table, rows)
		}
		defer s.show(dest, dest)()
	}
	tx := s.db.Session(&gorm.Session{NewDB: true})
	for i, row := range rows {
		stmt.CurDestIndex = i
		if err := s.call(event, row, tx); err != nil {
			return s.explain(event, place(i), err)
		}
		after(i)
	}
	return nil
}

func showsExactly(shown reflect.Value, rows []reflect.Value) bool {
	contents := model.Contents{Value: shown}
	if kind := shown.Kind(); kind != reflect.Struct && kind != reflect.Slice || contents.Len() != len(rows) {
		return false
	}
	for i, row := range rows {
		if at := contents.At(i); !at.CanAddr() || model.AddressOf(at) != model.AddressOf(row) {
			return false
		}
	}
	return true
}

// show points the statement at other structs, until the function it returns is called.
func (s *Site) show(dest, current reflect.Value) (restore func()) {
	stmt := s.db.Statement
	oldModel, oldDest, oldValue := stmt.Model, stmt.Dest, stmt.ReflectValue
	stmt.Model, stmt.Dest, stmt.ReflectValue = dest.Interface(), dest.Interface(), current.Elem()
	return func() { stmt.Model, stmt.Dest, stmt.ReflectValue = oldModel, oldDest, oldValue }
}

func (s *Site) call(event *Event, row reflect.Value, tx *gorm.DB) error {
	receiver := row.Addr().Interface()
	for _, hook := range event.hooks {
		if err := hook(receiver, tx); err != nil {
			return err
		}
	}
	// SetColumn reports its errors on the statement.
	return s.db.Error
}

func (s *Site) explain(event *Event, place string, err error) error {
	if s.own {
		return err
	}
	return fault.During(event.name, place, err)
}

// Amendment is what hooks did to their statement.
type Amendment struct {
	Selects, Omits []string
	Where          []clause.Expression
	Clauses        map[string]clause.Clause
}

// Amendment returns the selection and the clauses that the statement has now.
func (s *Site) Amendment() Amendment {
	stmt := s.db.Statement
	clauses := maps.Clone(stmt.Clauses)
	delete(clauses, store.Marker)
	return Amendment{Selects: stmt.Selects, Omits: stmt.Omits, Clauses: clauses}
}

// BeforeUpdate calls the hooks on one row, and returns what they did to the
// statement, which it then puts back. The statement shows them the row as prior,
// and row as its update, so that Changed works.
func (s *Site) BeforeUpdate(row, prior reflect.Value, allFields bool, place func() string) (Amendment, error) {
	stmt := s.db.Statement
	defer s.show(row.Addr(), prior.Addr())()
	selects, omits := stmt.Selects, stmt.Omits
	take := s.watchConditions()
	defer take()
	defer func() { stmt.Selects, stmt.Omits = selects, omits }()
	if allFields && len(selects) == 0 {
		stmt.Selects = []string{"*"}
	}
	shown := stmt.Selects

	if err := s.call(beforeUpdate, row, s.db.Session(&gorm.Session{NewDB: true})); err != nil {
		return Amendment{}, s.explain(beforeUpdate, place(), err)
	}
	amendment := Amendment{Where: take()}
	if !slices.Equal(stmt.Selects, shown) {
		amendment.Selects = stmt.Selects
	}
	if !slices.Equal(stmt.Omits, omits) {
		amendment.Omits = stmt.Omits
	}
	return amendment, nil
}
