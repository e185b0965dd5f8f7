package store

import (
	"reflect"
	"regexp"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/callbacks"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/dialect"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

const selectAll = "SELECT * "

// rootPart is the call's own query as a part of a joint read.
type rootPart struct {
	part
	sql string
	// key is the one root's, where the query has to name it.
	key value.Value
	// roots returns the structs that the query has filled, and found is those.
	roots func() []reflect.Value
	found Source
}

// ReadWithRoots sends the call's own query in one statement with all the branches and all
// that is beneath them. It reports false if it has done none of that, and the query is
// still to be sent.
func (s *Session) ReadWithRoots(node *model.Node, branches Branches, roots func() []reflect.Value) (sent bool) {
	db, stmt := s.call, s.call.Statement
	j := &joint{Session: s, root: &rootPart{roots: roots}}
	selected := node.Readable.Where(func(c *model.Column) bool { return !node.Choice(c).Excluded() })
	j.root.part = part{Branch: &Branch{Query: Query{Table: node.Table, Fetch: selected}}, db: db}
	if len(branches) == 0 || !SelectsModel(stmt) || !j.add(&j.root.part, branches) || !j.spread() {
		return false
	}
	callbacks.BuildQuerySQL(db)
	if db.Error != nil || s.wasLarge() || !j.shapeRoot() {
		return false
	}
	j.run()
	if j.done {
		return true
	}
	db.Error, db.RowsAffected = nil, 0
	if j.fatal != nil {
		addError(db, j.fatal)
	}
	return j.fatal != nil
}

// SelectsModel reports whether a query is yet to be built, and will return its model's
// columns as they are in the table.
func SelectsModel(stmt *gorm.Statement) bool {
	_, selected := stmt.Clauses["SELECT"]
	_, grouped := stmt.Clauses["GROUP BY"]
	return stmt.SQL.Len() == 0 && !selected && !grouped && !stmt.Distinct &&
		len(stmt.Selects) == 0 && len(stmt.ColumnMapping) == 0 && !TableIsQuery(stmt)
}

// shapeRoot reports whether the built query can be a part.
func (j *joint) shapeRoot() bool {
	stmt, root := j.call.Statement, j.root
	root.sql = stmt.SQL.String()
	// Several tables may give a name twice, and what is read beside a lock may be from before the wait for it.
	from, _ := stmt.Clauses["FROM"].Expression.(clause.From)
	if !strings.HasPrefix(root.sql, "SELECT ") || strings.Contains(root.sql, ";") || len(from.Tables) > 1 || locks(stmt) {
		return false
	}
	if j.Dialect.Joint == dialect.UnionAll {
		// The other parts repeat the query, which has to be cheap and find the same row.
		root.key = keyNamedBy(stmt, root.Table)
		return root.key.Kind() == value.Int && strings.HasPrefix(root.sql, selectAll)
	}
	if stmt.ReflectValue.Kind() == reflect.Slice {
		return true
	}
	// The children of rows that the value has no room for are not to be read.
	limit, limited := stmt.Clauses["LIMIT"].Expression.(clause.Limit)
	if !limited {
		root.sql += "\nLIMIT 1"
	}
	return stmt.ReflectValue.Kind() == reflect.Struct && (!limited || limit.Limit != nil && *limit.Limit == 1)
}

var lockInSQL = regexp.MustCompile(`(?i)\sFOR\s+(UPDATE|SHARE|NO\s|KEY\s)|\sLOCK\s+IN\s`)

// locks reports whether a query locks rows, as far as it has been built.
func locks(stmt *gorm.Statement) bool {
	_, locking := stmt.Clauses["FOR"]
	return locking || lockInSQL.MatchString(stmt.SQL.String())
}

var equalsParameter = regexp.MustCompile("^\\s*(?:[\\w`]+\\.)?`?(\\w+)`?\\s*=\\s*\\?\\s*$")

// keyNamedBy guesses the key of the one row that a query can find, or returns NULL.
func keyNamedBy(stmt *gorm.Statement, t *model.Table) (key value.Value) {
	for _, condition := range ConditionsOf(stmt) {
		var (
			column any
			values []any
		)
		switch c := condition.(type) {
		case clause.OrConditions:
			return value.Value{}
		case clause.IN:
			column, values = c.Column, c.Values
		case clause.Eq:
			column, values = c.Column, []any{c.Value}
		case clause.Expr:
			if match := equalsParameter.FindStringSubmatch(c.SQL); match != nil {
				column, values = match[1], c.Vars
			}
		}
		if named, ok := column.(clause.Column); ok {
			column = named.Name
		}
		if len(t.Key) == 1 && len(values) == 1 && (column == clause.PrimaryKey || column == t.Key[0].DBName) {
			key = t.Key[0].Convert(value.Of(values[0]))
		}
	}
	return key
}

// scanRoots has GORM fill the call's value, and reports whether the other parts are of those rows.
func (j *joint) scanRoots(r *jointRows) bool {
	db, root := j.call, j.root
	gorm.Scan(r.windows[0], db, 0)
	if db.Statement.Result != nil {
		db.Statement.Result.RowsAffected = db.RowsAffected
	}
	if db.RowsAffected > 0 {
		root.found = j.StructSource(root.roots())
	}
	for i := range root.found.Len {
		if !root.key.IsNull() && value.KeyOf(root.found.Read(root.Table.Key, nil, i)) != root.key.Key() {
			return false
		}
	}
	return true
}
