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
//
// The rest of this comment has the details of a save under [Enable] and [Aggregate].
//
// # Values
//
//   - Whether a relation is nil is decided for each parent separately.
//   - Values compare as the column stores them: time zone and precision, decimal scale, JSON
//     layout, serializers. In doubt a value is written.
//   - An autoCreateTime column is never overwritten.
//   - A zero field of a new row takes its default: tag, as in GORM.
//   - A write-only field cannot be compared. Untracked, it is written whenever it is not zero.
//   - If conditions exclude the root, Updates affects no row and is no error.
//   - Updates takes the children from its argument, not from the Model. A nil has-one or
//     belongs-to counts there only if a map sets it to nil.
//
// # Keys
//
//   - New siblings get their keys in slice order.
//   - On PostgreSQL, a key that you choose does not advance the column's sequence.
//   - A time in a key is cut to its column's precision.
//   - A child whose primary key contains its parent's is a new row under another parent.
//   - A child without a key does not take over a row that the value moves elsewhere.
//
// # Foreign key fields
//
//   - If a belongs-to target and its field disagree, the one that differs from the stored
//     value wins. When the field wins, the stale target is cleared in your struct.
//   - A zero field is filled from the target. But a nil pointer beside the loaded, stored
//     target means NULL.
//   - A child's place in a list overrules its pointer back to a parent.
//   - To move a tracked child, put it in the other parent's list. Editing only its foreign
//     key field is [ErrInvalidValue].
//
// # One row in two places
//
//   - The same pointer or key met twice is one row. If different relations lead to the
//     copies, the one that changed wins. Other copies that disagree are [ErrInvalidValue].
//     A copy that Select or Omit leaves out keeps its old values, so load it again before a
//     save that includes it.
//   - Two lists may show the same rows, as Following and Followers do. If a save makes one of
//     them untrue, it is set to nil, so that the next save does not undo the change.
//   - A has-one and a has-many may share a foreign key. If the list leaves out the has-one's
//     row, a tracked save removes it, and an untracked one is [ErrInvalidValue].
//
// # Join models
//
//   - A join model may have an id of its own. If it has soft delete, linking again revives
//     the row.
//   - A value may have both a many2many and its join model's has-many. The list that differs
//     from the stored rows decides, and the other is made to agree.
//   - A link to a soft-deleted target is left alone, since no load shows it.
//
// # Unique values
//
// A save succeeds if its result satisfies the unique indexes that the models declare, partial
// and case-insensitive ones too. Foreign keys hold after every statement. To get there a
// column may hold NULL or a temporary value inside the transaction. Triggers see that; hooks
// and reports do not.
//
// A swap needs one column of the index that can take NULL or a free value. For a NOT NULL
// foreign key that is the key of another row, which the swapped row refers to for a moment. If
// no value is free, or the plugin finds none that the column's checks accept, the database's
// error fails the save. Where few are free, the rows move one statement at a time, and a
// preview may list them in another order.
//
// Under an index on an expression, values are told to be equal if they are so but for case, if
// they are NULL or zero, or if they are times of one day in UTC. The same goes for a generated
// column, and one that is NULL unless a condition holds counts as a partial index. A tracked
// save takes the values that rows give up from its snapshot.
//
// # Hooks
//
//   - Create hooks run for inserted rows. A child's BeforeCreate sees its parent's key.
//   - Update hooks run for changed rows, and for every stored root.
//   - A Before hook may change relations too.
//   - SetColumn, Changed, Select and Omit work on tx.Statement. Changed compares with the
//     stored row.
//   - A row that is moved under a new row, or pointed at one, runs its update hooks once that
//     row has its key. They may fill a nil relation, but changing a loaded one is
//     [ErrInvalidValue].
//   - If a hook panics, the call is rolled back and the panic goes on. The plugin itself does
//     not panic.
type Scope func(*gorm.DB) *gorm.DB

var (
	_ clause.Interface       = Scope(nil)
	_ gorm.StatementModifier = Scope(nil)
)

// Enable applies the append rules, which never remove a child from a has-many.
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
//
// # Loads
//
//   - Count, Pluck, Scan and queries into other types are unaffected.
//   - If Select leaves out a key, the relations that need it stay nil.
//   - A stored child that is its own ancestor is left out.
//   - The nested levels of a Preload are GORM's own, and may exceed the database's parameter
//     limit.
//   - Each batch of FindInBatches is a load of its own. Calls made in its function do not
//     inherit the scope.
//
// # Consistency
//
// A load shows one committed state, and locks no row. It is one statement where it can be,
// and else a short transaction. Inside the caller's transaction, that one's isolation decides.
//
//   - The promise does not cover tables in another database, rows from a cache plugin,
//     untested databases, or SQLite behind another plugin's connection pool.
//   - A query in an AfterFind hook runs after the load, and may see a later state.
//   - A Preload function that queries through another handle needs a second connection.
//   - If SQLite is not in WAL mode, a writer's commit waits for a load, as for any reader.
//   - An untracked save compares the value with one stored state. A writer that does not lock
//     the root may come between two of its reads.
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
