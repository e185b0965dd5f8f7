package callbacks

import (
	"errors"
	"maps"
	"reflect"
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/load"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/narrow"
	"github.com/gorm-cascade/cascade/internal/store"
)

// read is a query under a scope that loads or tracks.
type read struct {
	running
	// node is what the query loads, and selects what it leaves to GORM's SELECT.
	node    *model.Node
	selects []string
}

func (r *registry) wrapQueries(chain processor) error {
	return errors.Join(
		wrap(chain, "gorm:query", func(stock func(*gorm.DB)) func(*gorm.DB) {
			handler := handlerOf(stock)
			return func(db *gorm.DB) { r.query(db, handler) }
		}),
		wrap(chain, "gorm:preload", func(stock func(*gorm.DB)) func(*gorm.DB) {
			return func(db *gorm.DB) { r.preload(db, stock) }
		}),
		wrap(chain, "gorm:after_query", func(stock func(*gorm.DB)) func(*gorm.DB) {
			return func(db *gorm.DB) { afterQuery(db, stock) }
		}),
	)
}

func (r *registry) query(db *gorm.DB, handler store.Handler) {
	stmt := db.Statement
	if step, own := stateOf(stmt).(*store.Step); own {
		step.Send(db, handler)
		return
	}
	// Relations in Select are not columns, and GORM panics on a value that it cannot
	// fill. Otherwise nothing is ours to do yet: a cache that wraps this callback may
	// well answer without calling it.
	if len(stmt.Selects) > 0 || !stmt.ReflectValue.CanAddr() {
		if q := r.readOf(db); q != nil {
			given := stmt.Selects
			stmt.Selects = q.selects
			defer func() { stmt.Selects = given }()
		}
	}
	handler.Send(db)
}

// readOf returns nil for a query that is not the plugin's business, and for one
// that it has failed.
func (r *registry) readOf(db *gorm.DB) *read {
	stmt := db.Statement
	given, options, _ := r.resolve(stateOf(stmt))
	if options == nil || db.Error != nil || stmt.Schema == nil {
		return nil
	}
	// A faulty option is reported even by a query that it would not affect.
	if options.Mode != call.Aggregate && options.Tracker == nil && options.Invalid == nil && options.Boundary == "" {
		return nil
	}
	if !listsModel(stmt.ReflectValue, stmt.Schema.ModelType) || originOfCall().internal {
		return nil
	}
	q := &read{running: running{Call: r.newCall(db, options), given: given}}
	if fail(db, q.plan(r)); db.Error != nil {
		return nil
	}
	return q
}

func (q *read) plan(r *registry) (err error) {
	stmt := q.DB.Statement
	if q.Invalid != nil {
		return q.Invalid
	}
	// A subquery is a dry run, and has its Model as the value.
	if !stmt.ReflectValue.CanAddr() && !q.DB.DryRun {
		return fault.At(fault.ErrInvalidValue, stmt.Schema.Name, "%w", gorm.ErrInvalidValue)
	}
	if q.Tree, err = r.resolver.Resolve(q.DB, stmt.Schema, q.Boundary); err != nil {
		return err
	}
	root := q.Tree.Root
	var relations []string
	for _, name := range stmt.Selects {
		// "Company.name" may as well be a column of a joined relation.
		if narrow.NamesRelation(root, name) && len(stmt.Joins) == 0 {
			relations = append(relations, name)
		} else {
			q.selects = append(q.selects, name)
		}
	}
	if slices.Contains(q.selects, "*") {
		relations = append(relations, "*")
	}
	q.node, err = narrow.Node(root, root.Name, relations, stmt.Omits)
	return err
}

func (r *registry) preload(db *gorm.DB, stock func(*gorm.DB)) {
	stmt := db.Statement
	if _, own := stateOf(stmt).(*store.Step); own {
		return
	}
	q := r.readOf(db)
	if q == nil || db.DryRun || db.RowsAffected == 0 {
		stock(db)
		return
	}
	setState(stmt, q)
	if q.Mode != call.Aggregate {
		stock(db)
		return
	}

	preloads := load.Preload(q.Call, q.node, stock)
	if errors.Is(db.Error, gorm.ErrUnsupportedRelation) {
		fail(db, narrow.UnknownPreload(q.Tree.Root, slices.Sorted(maps.Keys(stmt.Preloads)), db.Error))
	} else if db.Error == nil {
		fail(db, load.Load(q.Call, q.node, q.roots(), preloads))
	}
}

// roots returns the structs that the query has filled.
func (q *read) roots() []reflect.Value {
	roots, _ := structsIn(q.DB.Statement.ReflectValue, q.Tree.Root.ModelType)
	if q.DB.Statement.ReflectValue.Kind() == reflect.Array {
		roots = roots[:min(len(roots), int(q.DB.RowsAffected))]
	}
	return slices.DeleteFunc(roots, func(root reflect.Value) bool { return !root.CanAddr() })
}

// afterQuery takes snapshots after the AfterFind hooks, of what the caller gets.
func afterQuery(db *gorm.DB, stock func(*gorm.DB)) {
	switch q := stateOf(db.Statement).(type) {
	case *store.Step:
	case *read:
		defer q.release()
		if stock(db); db.Error == nil && q.Tracker != nil && !q.Preview {
			q.track()
		}
	default:
		stock(db)
	}
}

func (q *read) track() {
	// A reused struct may hold relations that this query did not load.
	loaded, preloads := *q.node, load.PreloadsOf(q.DB.Statement)
	loaded.Inside = slices.DeleteFunc(slices.Clone(q.Tree.Root.Inside), func(edge *model.Edge) bool {
		fetched := q.Mode == call.Aggregate && slices.ContainsFunc(q.node.Loads, func(e *model.Edge) bool { return e.Name == edge.Name })
		return !fetched && !preloads.Names(edge)
	})
	tracking := load.Tracking{Tracker: q.Tracker, Node: &loaded, Table: q.RootTable(), Transaction: q.Transaction}
	for _, root := range q.roots() {
		if loaded.HasKey(root) {
			tracking.Track(q.Context(), root)
		}
	}
}
