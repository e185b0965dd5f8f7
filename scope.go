package cascade

import (
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/callbacks"
	"github.com/gorm-cascade/cascade/internal/call"
)

// Scope chooses the rules of a call. Pass it to db.Scopes, db.Clauses or gorm.G.
//
// A Scope may be stored, and shared between goroutines. The last one on a call
// wins. Using one on a database without the plugin is an error.
type Scope func(*gorm.DB) *gorm.DB

var (
	_ clause.Interface       = Scope(nil)
	_ gorm.StatementModifier = Scope(nil)
)

// Enable applies the append rules, which never remove a has-many child.
//
// A save inserts new children and updates changed ones, to any depth; stored
// children that a list leaves out stay. A many2many list replaces the stored links,
// and its new targets are inserted. Delete removes all inside the boundary. Queries
// load nothing by themselves.
func Enable(options ...Option) Scope { return newScope(call.Append, options) }

// Aggregate applies the comparison rules, which treat the boundary as one value.
//
// Queries load all of it. A save makes the stored rows equal to the value: it
// inserts, updates and moves children, and removes those that a list leaves out.
// Many2many targets are only linked. Delete removes all inside the boundary.
//
// A nil slice means "not loaded" and is ignored, but any other slice claims to be
// the whole collection. Save the result of a filtered Preload with [Track] or
// [Enable], or the rows that the filter hid are removed.
func Aggregate(options ...Option) Scope { return newScope(call.Aggregate, options) }

// Disable writes the root's own row as GORM does, and no association.
func Disable() Scope { return newScope(call.Disabled, nil) }

// Stock leaves the call to GORM, whatever [Config.Default] says.
func Stock() Scope { return newScope(call.Stock, nil) }

func newScope(mode call.Mode, options []Option) Scope {
	resolved := resolve(mode, options)
	return func(db *gorm.DB) *gorm.DB {
		db = callbacks.Use(db, resolved)
		if _, err := pluginOf(db); err != nil {
			_ = db.AddError(err)
		}
		return db
	}
}

// Build implements clause.Expression. A Scope adds no SQL.
func (Scope) Build(clause.Builder) {}

// Name implements clause.Interface, without which gorm.io/gen's Clauses refuses a Scope.
func (Scope) Name() string { return pluginName }

// MergeClause implements clause.Interface. GORM calls [Scope.ModifyStatement] instead.
func (Scope) MergeClause(*clause.Clause) {}

// ModifyStatement implements gorm.StatementModifier, for db.Clauses and gorm.G.
func (s Scope) ModifyStatement(stmt *gorm.Statement) {
	if s != nil {
		// Queued, not run, so that it keeps its turn among those of db.Scopes.
		stmt.Scopes(s)
	}
}
