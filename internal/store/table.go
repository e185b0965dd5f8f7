package store

import (
	"regexp"
	"slices"
	"strings"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/model"
)

// TableName returns the table that rows of t go to in this call.
func (s *Session) TableName(t *model.Table) string {
	if t.Schema == s.call.Statement.Schema {
		return RootTable(s.call.Statement, t)
	}
	return t.Table
}

// RootTable returns the table of t, or the other one that stmt names instead.
func RootTable(stmt *gorm.Statement, t *model.Table) string {
	if stmt.TableExpr == nil || TableIsQuery(stmt) {
		return t.Table
	}
	// The expression is the name, quoted or followed by an alias.
	name, _, _ := strings.Cut(strings.TrimSpace(stmt.TableExpr.SQL), " ")
	return unquoter.Replace(name)
}

var unquoter = strings.NewReplacer("`", "", `"`, "")

var queryInTable = regexp.MustCompile(`(?i)^\s*\(|,|\sjoin\s`)

// TableIsQuery reports whether Table was given a subquery or several tables. That
// chooses roots, and says nothing of where other rows of their model are.
func TableIsQuery(stmt *gorm.Statement) bool {
	return stmt.TableExpr != nil && (len(stmt.TableExpr.Vars) > 0 || queryInTable.MatchString(stmt.TableExpr.SQL))
}

// leadingName matches a table's name, qualified or not, that at most an alias follows.
var leadingName = regexp.MustCompile(`^\s*((?:(?:"[^"]+"|` + "`[^`]+`|[^\\s`" + `"'.(),\\]+)\.?){1,2})(?:\s|$)`)

// tableOf returns the table of a statement on t as SQL names it, or "" if there is no telling.
func tableOf(stmt *gorm.Statement, t *model.Table) string {
	if stmt.TableExpr == nil {
		return quotedTable(stmt, t)
	}
	if match := leadingName.FindStringSubmatch(stmt.TableExpr.SQL); match != nil && !TableIsQuery(stmt) {
		return match[1]
	}
	return ""
}

// nameOf returns what tableOf gives for a statement on t that no plugin has redirected.
func (s *Session) nameOf(t *model.Table) string {
	call := s.call.Statement
	if t.Schema == call.Schema && !TableIsQuery(call) {
		return tableOf(call, t)
	}
	return t.Quoted
}

// Within tells the session the boundary that the call writes, so that one question to the
// database can cover all its tables.
func (s *Session) Within(tree *model.Tree) { s.tree = tree }

// tableNames returns the nameOf each table inside the boundary, if that is known.
func (s *Session) tableNames() []string {
	if s.names != nil || s.tree == nil {
		return s.names
	}
	add := func(t *model.Table) {
		if name := s.nameOf(t); name != "" && !slices.Contains(s.names, name) {
			s.names = append(s.names, name)
		}
	}
	s.names = make([]string, 0, 1+len(s.tree.Inside))
	add(s.tree.Root.Table)
	for _, edge := range s.tree.Inside {
		add(edge.Child.Table)
	}
	return s.names
}
