package cascade

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/callbacks"
	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/load"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/store"
)

// Repository loads and saves aggregates whose root is T, under [Aggregate] and with a
// [Tracker] of its own. Like that tracker, it is meant to live for one unit of work.
//
// It is safe for concurrent use. Scopes, With and WithTx return a new Repository that
// shares the tracker. Each method that writes is one transaction, however many roots
// it is given; given none, only Sync does anything.
type Repository[T any] struct {
	db, tx  *gorm.DB
	options *call.Options
	given   []Option
	scopes  []func(*gorm.DB) *gorm.DB
}

// NewRepository returns a Repository on db. With [Track] it uses that tracker.
func NewRepository[T any](db *gorm.DB, opts ...Option) *Repository[T] {
	return (&Repository[T]{db: db}).With(append([]Option{Track(NewTracker())}, opts...)...)
}

// With returns a Repository with further options, such as another [Boundary] or a
// [Report].
func (r *Repository[T]) With(opts ...Option) *Repository[T] {
	derived := *r
	derived.given = slices.Concat(r.given, opts)
	derived.options = resolve(call.Aggregate, derived.given)
	derived.options.Repository = true
	return &derived
}

// Scopes returns a Repository whose calls also have these GORM scopes: conditions,
// ordering, paging, preloads. Conditions guard writes too.
//
// [Enable] or [Aggregate] among them sets the rules, and adds its options to the Repository's.
// [Stock] and [Disable] are [ErrInvalidValue].
func (r *Repository[T]) Scopes(scopes ...func(*gorm.DB) *gorm.DB) *Repository[T] {
	derived := *r
	derived.scopes = slices.Concat(r.scopes, scopes)
	return &derived
}

// WithTx returns a Repository that works inside the caller's transaction, and keeps
// the conditions of its own db. Conditions and clauses on tx, such as a lock, apply too. If
// the transaction is rolled back, saving a value again writes its changes again.
func (r *Repository[T]) WithTx(tx *gorm.DB) *Repository[T] {
	derived := *r
	derived.tx = tx
	if tx == nil {
		return derived.With(invalidOption("WithTx", "the transaction is nil; pass the one that db.Transaction gives you"))
	}
	return &derived
}

// First loads the first root, by the scopes' order and then by primary key, that meets
// the conditions. It returns gorm.ErrRecordNotFound if there is none.
func (r *Repository[T]) First(ctx context.Context, conds ...any) (*T, error) {
	db, err := r.session(ctx)
	if err != nil {
		return nil, err
	}
	root := new(T)
	if err := db.First(root, conds...).Error; err != nil {
		return nil, err
	}
	return root, nil
}

// Find loads all roots that meet the conditions.
func (r *Repository[T]) Find(ctx context.Context, conds ...any) ([]*T, error) {
	db, err := r.session(ctx)
	if err != nil {
		return nil, err
	}
	var roots []*T
	if err := db.Find(&roots, conds...).Error; err != nil {
		return nil, err
	}
	return roots, nil
}

// Count counts the roots that meet the conditions, with one query. Paging among the scopes
// does not apply, so the Repository that loads a page also gives the total.
func (r *Repository[T]) Count(ctx context.Context, conds ...any) (int64, error) {
	db, err := r.session(ctx)
	if err != nil {
		return 0, err
	}
	db = db.Model(new(T))
	if len(conds) > 0 {
		db = db.Where(conds[0], conds[1:]...)
	}
	db = runScopes(db)
	stmt := db.Statement
	stmt.Selects, stmt.Preloads = nil, nil
	delete(stmt.Clauses, "LIMIT")
	if stmt.Distinct && stmt.Parse(stmt.Model) == nil {
		// A join may give a root many times, and COUNT(DISTINCT) takes no composite key.
		for _, name := range stmt.Schema.PrimaryFieldDBNames {
			stmt.AddClause(clause.GroupBy{Columns: []clause.Column{{Table: clause.CurrentTable, Name: name}}})
		}
		stmt.Distinct = false
	}
	var count int64
	err = db.Count(&count).Error
	return count, err
}

// Save inserts the roots that have no key or no row, and updates the others. A root is
// compared with its snapshot if it has one, and else with the stored rows.
func (r *Repository[T]) Save(ctx context.Context, roots ...*T) error {
	return r.write(ctx, roots, (*gorm.DB).Save)
}

// Insert inserts the roots. It never updates one: a key that is taken is an error.
func (r *Repository[T]) Insert(ctx context.Context, roots ...*T) error {
	return r.write(ctx, roots, (*gorm.DB).Create)
}

// Update is Save for roots that are stored. It never inserts one, but returns
// gorm.ErrRecordNotFound.
func (r *Repository[T]) Update(ctx context.Context, roots ...*T) error {
	return r.write(ctx, roots, func(db *gorm.DB, value any) *gorm.DB {
		return callbacks.Intend(db, call.UpdateWhole).Updates(value)
	})
}

// Sync makes the stored roots that meet the conditions equal to the list. Each root is matched
// by its primary key, or else by its cascade:"key" columns among those rows, and saved. The
// other rows are deleted as by [Repository.Delete], even if the Repository never loaded them.
// So an empty list deletes them all.
//
// The conditions are as for Find, and include those of the Repository's scopes. With none, or
// with conds that say nothing, such as an empty list of keys, Sync is gorm.ErrMissingWhereClause.
// A root whose key names a row outside the conditions is gorm.ErrRecordNotFound.
//
//   - Limit and Offset are ignored if conds is a list of keys, and else are [ErrInvalidValue].
//   - A new root is not checked against the conditions.
//   - A root that is matched by its natural key needs no version. One with a primary key does.
//   - A link to a root that goes is deleted with it, even if the list still holds the link. A
//     new link to such a root is ErrInvalidValue.
//   - In a tree, a row that the list holds as a child, by its primary key, stays.
//   - Select and Omit narrow the saves. A root that goes takes its whole boundary, whatever
//     its version.
//   - A soft-deleted root is outside the conditions, so one that returns to a feed gets a new
//     row. Let a unique index on its natural key leave out deleted rows, or restore it first.
//   - Syncs with the same conditions take turns. On MySQL and MariaDB they do so on the stored
//     rows, so only a unique index on the natural key keeps two first imports from both inserting.
func (r *Repository[T]) Sync(ctx context.Context, roots []*T, conds ...any) error {
	db, err := r.writing(ctx, roots)
	if err != nil {
		return err
	}
	if len(conds) > 0 {
		db = db.Clauses()
		conditions := db.Statement.BuildCondition(conds[0], conds[1:]...)
		if len(conditions) == 0 {
			return cmp.Or(db.Error, fault.Unconditional(reflect.TypeFor[T]().Name()))
		}
		db.Statement.AddClause(clause.Where{Exprs: conditions})
		if keys, ok := conditions[0].(clause.IN); ok && keys.Column == any(clause.PrimaryColumn) {
			// The keys name the page that a Limit in the scopes has loaded.
			db = db.Scopes(func(db *gorm.DB) *gorm.DB { return db.Limit(-1).Offset(-1) })
		}
	}
	return callbacks.Intend(db, call.Sync).Save(&roots).Error
}

// Delete deletes the roots with all that is stored inside their boundaries, loaded or
// not. A root needs only its key.
func (r *Repository[T]) Delete(ctx context.Context, roots ...*T) error {
	return r.writeKeyed(ctx, roots, func(db *gorm.DB, value any) *gorm.DB { return db.Delete(value) })
}

// Restore undoes the soft delete of the roots; see the function [Restore].
func (r *Repository[T]) Restore(ctx context.Context, roots ...*T) error {
	return r.writeKeyed(ctx, roots, func(db *gorm.DB, value any) *gorm.DB { return Restore(db, value) })
}

// Attach takes snapshots of roots that were loaded elsewhere, as if they were what the
// database holds. It reads nothing. Children without a key count as not yet stored.
func (r *Repository[T]) Attach(roots ...*T) error {
	return r.retrack(roots, load.Tracking.Track)
}

// Detach drops the snapshots of the roots, so that a later save compares them with the
// stored rows.
func (r *Repository[T]) Detach(roots ...*T) error {
	return r.retrack(roots, load.Tracking.Forget)
}

// Clear drops every snapshot in the Repository's tracker.
func (r *Repository[T]) Clear() {
	if r.options != nil && r.options.Tracker != nil {
		r.options.Tracker.Clear()
	}
}

func (r *Repository[T]) tree() (*model.Tree, error) {
	if t := reflect.TypeFor[T](); t.Kind() != reflect.Struct {
		return nil, fault.At(ErrInvalidModel, t.String(), "the root is a %s; name the model's struct, as in NewRepository[Order]", t.Kind())
	}
	return treeOf(r.db, new(T), r.options)
}

// writing returns the session for a write of the roots.
func (r *Repository[T]) writing(ctx context.Context, roots []*T) (*gorm.DB, error) {
	r.clearReport()
	db, err := r.session(ctx)
	if i := slices.Index(roots, nil); err == nil && i >= 0 {
		return nil, r.invalidRoot(i, "it is nil; leave it out")
	}
	return db, err
}

func (r *Repository[T]) write(ctx context.Context, roots []*T, verb func(*gorm.DB, any) *gorm.DB) error {
	db, err := r.writing(ctx, roots)
	switch {
	case err != nil || len(roots) == 0:
		return err
	case len(roots) == 1:
		return verb(db, roots[0]).Error
	default:
		return verb(db, &roots).Error
	}
}

func (r *Repository[T]) writeKeyed(ctx context.Context, roots []*T, verb func(*gorm.DB, any) *gorm.DB) error {
	if err := r.requireKeys(roots); err != nil {
		r.clearReport()
		return err
	}
	return r.write(ctx, roots, verb)
}

// clearReport is for the writes that end before they reach GORM.
func (r *Repository[T]) clearReport() {
	if r.options != nil && r.options.Report != nil {
		r.options.Report(nil)
	}
}

// requireKeys checks that every root names a row.
func (r *Repository[T]) requireKeys(roots []*T) error {
	tree, err := r.tree()
	if err != nil {
		return err
	}
	for i, root := range roots {
		if root == nil || !tree.Root.HasKey(reflect.ValueOf(root).Elem()) {
			return r.invalidRoot(i, "it has no primary key, and so names no row; load or insert it first")
		}
	}
	return nil
}

// retrack applies a change of the tracker to every root, or to none.
func (r *Repository[T]) retrack(roots []*T, change func(load.Tracking, context.Context, reflect.Value)) error {
	if err := r.requireKeys(roots); err != nil {
		return err
	}
	db, err := r.session(r.db.Statement.Context)
	if err != nil {
		return err
	}
	options := callbacks.Options(db)
	tree, err := treeOf(db, new(T), options)
	if err != nil {
		return err
	}
	tracking := load.Tracking{Tracker: options.Tracker, Node: tree.Root, Table: store.RootTable(db.Statement, tree.Root.Table), Transaction: store.TransactionOf(db)}
	for _, root := range roots {
		change(tracking, db.Statement.Context, reflect.ValueOf(root).Elem())
	}
	return nil
}

func (*Repository[T]) invalidRoot(i int, problem string) error {
	return fault.At(ErrInvalidValue, fmt.Sprintf("%s[%d]", reflect.TypeFor[T]().Name(), i), "%s", problem)
}
