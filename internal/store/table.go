package store

import (
	"regexp"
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
