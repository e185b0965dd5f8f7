package store

import (
	"fmt"
	"maps"
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Insertion describes new rows of one table.
type Insertion struct {
	Table *model.Table
	Rows  []reflect.Value
	// Columns lists what may be written. One that the database generates is
	// written only where a row has set it.
	Columns model.Columns
	// Clauses are the caller's or a hook's, such as a hint or ON CONFLICT.
	Clauses map[string]clause.Clause
	// IgnoreDuplicates skips rows that violate a unique index. Generated values
	// are then unreliable, and the caller has to read the rows back.
	IgnoreDuplicates bool
	// LockDuplicates says that a row in the way, which fails the statement, is about to be updated.
	LockDuplicates bool
	// OwnStatement says that these are the roots, which other plugins have seen in the
	// call's own chain. If they take one statement of the call's verb, and the call has
	// none yet, the chain is not run again and the call logs the statement.
	OwnStatement bool
	// Protect is called on a row before anything but Generated is set in it.
	Protect func(row reflect.Value)
	// Place names row i for an error.
	Place func(i int) string
}

func (in *Insertion) statements(s *Session) ([]statement, error) {
	batches, err := s.insertBatches(in)
	own := in.OwnStatement && len(batches) == 1
	statements := make([]statement, len(batches))
	for i, rows := range batches {
		statements[i] = statement{in.Table, len(rows), func() (int64, error) {
			n, err := s.insert(in, rows, own)
			if err != nil || in.IgnoreDuplicates || s.canReturn() {
				return n, err
			}
			return n, s.Refresh(in.Table, rows, in.Table.Generated.Where(func(c *model.Column) bool { return c.Readable && !c.PrimaryKey }))
		}}
	}
	return statements, err
}

func (s *Session) canReturn() bool {
	return slices.Contains(s.call.Callback().Create().Clauses, "RETURNING")
}

// readable returns the generated columns whose values an INSERT gives back.
func (s *Session) readable(t *model.Table) model.Columns {
	if s.canReturn() || !s.Dialect.Known {
		return t.Generated
	}
	return t.Generated.Where(func(c *model.Column) bool { return c.AutoIncrement })
}

// insertBatches splits the rows into statements. Those that bring their own key
// go first, so that no generated key takes one of theirs.
func (s *Session) insertBatches(in *Insertion) (batches [][]reflect.Value, err error) {
	t, rows := in.Table, in.Rows
	generatedKey := t.Key.Where(t.Generated.Has)
	keyless := func(row reflect.Value) bool { return generatedKey.CountSet(row) < len(generatedKey) }
	keyed := func(row reflect.Value) bool { return !keyless(row) }
	if slices.ContainsFunc(rows, keyed) && slices.ContainsFunc(rows, keyless) {
		rows = append(slices.DeleteFunc(slices.Clone(rows), keyless), slices.DeleteFunc(slices.Clone(rows), keyed)...)
	}

	// A skipped row would shift generated values onto the wrong structs.
	_, mayConflict := in.Clauses["ON CONFLICT"]
	alone := mayConflict && !in.IgnoreDuplicates && len(t.Generated) > 0
	if key := s.counter(t); key != nil && len(rows) > 1 && !alone && !s.canReturn() && slices.ContainsFunc(rows, keyless) {
		countUp, err := s.keysCountUp(s.call.Statement, t, key)
		if err != nil {
			return nil, err
		}
		alone = !countUp
	}
	byGORM := in.IgnoreDuplicates || !s.Dialect.Known || !s.driver.Create.Stock || len(t.CreateClauses) > 0
	// GORM writes one row of defaults, however many it is given.
	alone = alone || byGORM && !slices.ContainsFunc(in.Columns, func(c *model.Column) bool { return !t.Generated.Has(c) })
	// It leaves a value to its default with a keyword that not all databases have.
	alike := generatedKey
	if !s.Dialect.DefaultKeyword && byGORM {
		alike = t.Generated
	}

	sized, maxRows := sizedColumns(in.Columns), max(1, s.maxParams/max(1, paramsFor(in.Columns)))
	if alone {
		maxRows = 1
	}
	for len(rows) > 0 {
		unlike := func(row reflect.Value) bool {
			return slices.ContainsFunc(alike, func(c *model.Column) bool { return c.IsZero(row) != c.IsZero(rows[0]) })
		}
		n := min(maxRows, len(rows))
		if at := slices.IndexFunc(rows[:n], unlike); at >= 0 {
			n = at
		}
		n = s.fitting(n, func(i int) int { return s.sizeOf(sized, rows[i]) })
		batches, rows = append(batches, rows[:n]), rows[n:]
	}
	return batches, nil
}

// paramsFor returns how many parameters one row of the columns may take.
func paramsFor(columns model.Columns) int {
	const perExpression = 4
	n := len(columns)
	for _, c := range columns {
		if c.Expression {
			n += perExpression - 1
		}
	}
	return n
}

func sizedColumns(columns model.Columns) model.Columns {
	return columns.Where(func(c *model.Column) bool { return c.Plain == value.String || c.Plain == value.Null })
}

func (s *Session) sizeOf(sized model.Columns, row reflect.Value) (size int) {
	for _, c := range sized {
		if v := c.Read(s.Context(), row); v.IsText() {
			size += len(v.String())
		}
	}
	return size
}

func (s *Session) insert(in *Insertion, rows []reflect.Value, own bool) (int64, error) {
	t := in.Table
	send := func(db *gorm.DB, handler Handler) {
		// Checked this late because a plugin may be what generates keys.
		if err := missingKey(in, rows, s.readable(t)); err != nil {
			db.Error = err
			return
		}
		values := s.valuesOf(in, rows, db.Statement)
		if handler.Stock && values.canSend(db.Statement) {
			addError(db, values.send(db))
			return
		}
		for _, row := range rows {
			in.Protect(row)
		}
		key := s.counter(t)
		counted := values.generated.Has(key) && !s.canReturn() && !in.IgnoreDuplicates
		s.handOver(db, handler)
		if db.Error == nil && counted && s.Dialect.StepQuery != "" {
			// GORM takes the step between the keys from the model.
			addError(db, s.countKeys(db.Statement, key, rows, key.Read(s.Context(), rows[0]).Int()))
		}
	}

	db := s.step(t, false, send)
	stmt := db.Statement
	stmt.Dest = PointersTo(t, rows).Interface()
	stmt.Omits = t.Columns.Where(func(c *model.Column) bool { return c.Creatable && !in.Columns.Has(c) }).Names()
	maps.Copy(stmt.Clauses, in.Clauses)
	if in.IgnoreDuplicates {
		stmt.AddClause(clause.OnConflict{DoNothing: true})
	} else if in.LockDuplicates && s.Dialect.LocksDuplicates {
		// A plain duplicate is locked for reading, and two callers who then both write it would
		// deadlock. This one is locked for writing, before the subquery's two rows fail the statement.
		stmt.AddClause(clause.OnConflict{DoUpdates: clause.Assignments(map[string]any{t.Key[0].DBName: gorm.Expr("(SELECT 1 UNION SELECT 2)")})})
	}

	s.execute(db, t, inserts, own)
	if db.Error != nil || in.IgnoreDuplicates {
		return db.RowsAffected, db.Error
	}
	if _, mayConflict := stmt.Clauses["ON CONFLICT"]; mayConflict && in.Clauses["ON CONFLICT"].Expression == nil && len(rows) > 1 &&
		len(t.Generated) > 0 && db.RowsAffected != int64(len(rows)) {
		return 0, fmt.Errorf("%w: another plugin's ON CONFLICT skipped some rows, so generated keys cannot be assigned; save these rows one at a time", fault.ErrConflict)
	}
	return db.RowsAffected, missingKey(in, rows, nil)
}

// missingKey reports a row with no key at all, unless the key is yet to come.
func missingKey(in *Insertion, rows []reflect.Value, toCome model.Columns) error {
	t := in.Table
	if len(t.Key) == 0 || t.Key.Overlaps(toCome) {
		return nil
	}
	for _, row := range rows {
		if t.Key.CountSet(row) == 0 {
			at := slices.IndexFunc(in.Rows, func(r reflect.Value) bool { return model.AddressOf(r) == model.AddressOf(row) })
			return fault.At(fault.ErrInvalidValue, in.Place(at), "the new row has no %s, and neither a hook nor the database gives it one that can be read back; set it, or generate it in BeforeCreate", t.Key)
		}
	}
	return nil
}

// PointersTo returns a *[]*Model that points at the rows.
func PointersTo(t *model.Table, rows []reflect.Value) reflect.Value {
	list := reflect.New(reflect.SliceOf(reflect.PointerTo(t.ModelType)))
	pointers := list.Elem()
	pointers.Grow(len(rows))
	pointers.SetLen(len(rows))
	for i, row := range rows {
		pointers.Index(i).Set(row.Addr())
	}
	return list
}

// Refresh reads columns of stored rows back into their structs.
func (s *Session) Refresh(t *model.Table, rows []reflect.Value, columns model.Columns) error {
	if len(columns) == 0 || len(t.Key) == 0 {
		return nil
	}
	q := Query{Table: t, Filter: Filter{Columns: t.Key}, Fetch: columns, Unscoped: true}
	for _, row := range rows {
		q.Keys.Add(t.Key.Read(s.Context(), nil, row)...)
	}
	stored, groups, err := s.groupStructs(q)
	for i, group := range groups {
		for _, found := range group {
			for _, c := range columns {
				c.Copy(rows[i], stored.Index(int(found)))
			}
		}
	}
	return err
}
