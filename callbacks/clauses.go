package callbacks

import (
	"regexp"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/store"
)

// gormClauses names the clauses that GORM defines.
var gormClauses = []string{
	"INSERT", "VALUES", "ON CONFLICT", "UPDATE", "SET", "DELETE", "RETURNING",
	"SELECT", "FROM", "WHERE", "GROUP BY", "ORDER BY", "LIMIT", "FOR",
}

// builds reports whether GORM would put a clause of that name in the statement's SQL.
func builds(stmt *gorm.Statement, name string) bool { return slices.Contains(stmt.BuildClauses, name) }

// admitClauses is for a call that sends other statements in place of GORM's one. It hands the
// hints on to those, and refuses what would be lost on the way.
func (w *write) admitClauses() error {
	if store.TableIsQuery(w.DB.Statement) {
		return fault.At(fault.ErrInvalidValue, w.Tree.Root.Name, "Table holds a subquery or a join, so there is no telling which table to write; name the table, and use Where or Joins")
	}
	for name, c := range w.DB.Statement.Clauses {
		if lost := w.lostIn(name, c); lost != "" {
			return fault.At(fault.ErrInvalidValue, w.Tree.Root.Name, "the call has %s, which cannot be applied to an aggregate; leave it out, or use the Stock scope", lost)
		}
		if builds(w.DB.Statement, name) && additionsTo(c) != nil {
			if w.Hints == nil {
				w.Hints = map[string]clause.Clause{}
			}
			c.Expression = nil
			w.Hints[name] = c
		}
	}
	return nil
}

// lostIn describes what a clause says that the plugin would not carry out, or returns "".
func (w *write) lostIn(name string, c clause.Clause) string {
	stmt := w.DB.Statement
	built := builds(stmt, name)
	if table := tableIn(c.Expression); built && table != "" && table != clause.CurrentTable && table != stmt.Table {
		return "another table than its own in the " + name + " clause"
	}
	switch {
	case name == store.Marker:
		return ""
	case built && w.job.insertsOnly:
		// The roots' INSERT takes the call's clauses as they are.
		return ""
	case !slices.Contains(gormClauses, name):
		// A clause that has no SQL, or whose name has a namespace, is a plugin's own mark.
		if !strings.Contains(name, ":") && (built || c.Builder != nil || sqlOf(stmt, c.Expression) != "") {
			return "the unknown clause " + name
		}
		return ""
	case built && (c.Builder != nil || !hintsOnly.MatchString(sqlOf(stmt, additionsTo(c)...))):
		return "SQL added to the " + name + " clause"
	}

	switch e := c.Expression.(type) {
	case clause.Update:
		if built && e.Modifier != "" {
			return "UPDATE " + e.Modifier
		}
	case clause.Delete:
		if built && e.Modifier != "" {
			return "DELETE " + e.Modifier
		}
	case clause.From:
		if (built || w.intent == call.Sync) && len(e.Tables)+len(e.Joins) > 0 {
			return "a FROM clause"
		}
	case clause.GroupBy:
		if len(e.Having) > 0 && !w.job.byKey {
			return "a HAVING condition"
		}
	}
	return ""
}

func tableIn(expression clause.Expression) string {
	switch e := expression.(type) {
	case clause.Insert:
		return e.Table.Name
	case clause.Update:
		return e.Table.Name
	default:
		return ""
	}
}

// additionsTo returns the SQL that has been put around a clause, as gorm.io/hints does.
func additionsTo(c clause.Clause) (additions []clause.Expression) {
	for _, e := range [...]clause.Expression{c.BeforeExpression, c.AfterNameExpression, c.AfterExpression} {
		if e != nil {
			additions = append(additions, e)
		}
	}
	return additions
}

// hintsOnly matches SQL that changes no result: comments and index hints.
var hintsOnly = regexp.MustCompile(`(?is)^(\s*(/\*([^*]|\*+[^*/])*\*+/|(USE|FORCE|IGNORE) INDEX[\w\s]*\([^)]*\)))*\s*$`)

func sqlOf(stmt *gorm.Statement, expressions ...clause.Expression) string {
	if len(expressions) == 0 || expressions[0] == nil {
		return ""
	}
	scratch := stmt.Session(&gorm.Session{NewDB: true, Initialized: true}).Statement
	scratch.Table, scratch.Schema = stmt.Table, stmt.Schema
	for _, e := range expressions {
		e.Build(scratch)
	}
	return scratch.SQL.String()
}
