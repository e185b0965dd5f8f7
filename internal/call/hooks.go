package call

import (
	"maps"
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/callbacks"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
)

// Event is a moment at which GORM calls a model, with the hooks it calls, in order.
type Event struct {
	name  string
	hooks []hook
}

type hook func(model any, tx *gorm.DB) error

func hookOf[T any](method func(T, *gorm.DB) error) hook {
	return func(model any, tx *gorm.DB) error {
		if receiver, ok := model.(T); ok {
			return method(receiver, tx)
		}
		return nil
	}
}

// The events.
var (
	beforeSave = hookOf(callbacks.BeforeSaveInterface.BeforeSave)
	afterSave  = hookOf(callbacks.AfterSaveInterface.AfterSave)

	BeforeCreate = &Event{"before creating", []hook{beforeSave, hookOf(callbacks.BeforeCreateInterface.BeforeCreate)}}
	AfterCreate  = &Event{"after creating", []hook{hookOf(callbacks.AfterCreateInterface.AfterCreate), afterSave}}
	beforeUpdate = &Event{"before updating", []hook{beforeSave, hookOf(callbacks.BeforeUpdateInterface.BeforeUpdate)}}
	AfterUpdate  = &Event{"after updating", []hook{hookOf(callbacks.AfterUpdateInterface.AfterUpdate), afterSave}}
	BeforeDelete = &Event{"before deleting", []hook{hookOf(callbacks.BeforeDeleteInterface.BeforeDelete)}}
	AfterDelete  = &Event{"after deleting", []hook{hookOf(callbacks.AfterDeleteInterface.AfterDelete)}}
	AfterFind    = &Event{"after finding", []hook{hookOf(callbacks.AfterFindInterface.AfterFind)}}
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
	where, hadWhere := stmt.Clauses["WHERE"]
	conditions := len(store.ConditionsOf(stmt))
	defer func() {
		stmt.Selects, stmt.Omits = selects, omits
		if delete(stmt.Clauses, "WHERE"); hadWhere {
			stmt.Clauses["WHERE"] = where
		}
	}()
	if allFields && len(selects) == 0 {
		stmt.Selects = []string{"*"}
	}
	shown := stmt.Selects

	if err := s.call(beforeUpdate, row, s.db.Session(&gorm.Session{NewDB: true})); err != nil {
		return Amendment{}, s.explain(beforeUpdate, place(), err)
	}
	var amendment Amendment
	if !slices.Equal(stmt.Selects, shown) {
		amendment.Selects = stmt.Selects
	}
	if !slices.Equal(stmt.Omits, omits) {
		amendment.Omits = stmt.Omits
	}
	if all := store.ConditionsOf(stmt); len(all) > conditions {
		amendment.Where = all[conditions:]
	}
	return amendment, nil
}
