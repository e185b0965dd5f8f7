package callbacks

import (
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"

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
	// loader is nil for a query that loads nothing.
	loader *load.Loader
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
	store.Route(db)
	if step, own := stateOf(stmt).(*store.Step); own {
		step.Send(db, handler)
		return
	}
	q := r.readOf(db)
	if q == nil {
		handler.Send(db)
		return
	}
	// Relations in Select are not columns.
	given := stmt.Selects
	stmt.Selects = q.selects
	defer func() { stmt.Selects = given }()
	if q.loader == nil {
		handler.Send(db)
		return
	}
	setState(stmt, q)
	goesOn := false // nor does it after a Scanner's panic
	defer func() {
		if !goesOn {
			q.close()
		}
	}()
	fail(db, q.loader.Query(handler))
	goesOn = db.Error == nil && db.RowsAffected > 0
}

func (q *read) close() {
	if q.loader == nil {
		return
	}
	if err := q.loader.Close(); q.DB.Error == nil {
		fail(q.DB, err)
	}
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
	if !listsModel(stmt.ReflectValue, stmt.Schema.ModelType) || given == nil && (isRaw(stmt) || fillsResultStruct(stmt)) || originOfCall().internal {
		return nil
	}
	q := &read{running: running{Call: r.newCall(db, options), given: given}}
	fail(db, q.plan(r))
	if db.Error != nil {
		return nil
	}
	if q.Mode == call.Aggregate && !db.DryRun {
		q.loader = load.New(q.Call, q.node, q.roots)
	}
	return q
}

// isRaw tells the caller's own SQL from a query that has been built already.
func isRaw(stmt *gorm.Statement) bool {
	_, built := stmt.Clauses["FROM"]
	return stmt.SQL.Len() > 0 && !built
}

// fillsResultStruct reports whether a query reads the table of a model, or a subquery, into a
// struct that only embeds the model. GORM takes the relations for the outer struct's, and
// looks for foreign keys and join columns that are named after it.
func fillsResultStruct(stmt *gorm.Statement) bool {
	if stmt.TableExpr == nil {
		return false
	}
	table := store.RootTable(stmt, &model.Table{Schema: stmt.Schema})
	table = table[strings.LastIndexByte(table, '.')+1:]
	for _, rel := range stmt.Schema.Relationships.Relations {
		if rel.Field.Schema != stmt.Schema || len(rel.Field.BindNames) < 2 {
			continue
		}
		outer, _ := stmt.Schema.ModelType.FieldByName(rel.Field.BindNames[0])
		embedded := gorm.Statement{DB: stmt.DB}
		if embedded.Parse(reflect.New(outer.Type).Interface()) != nil || len(embedded.Schema.PrimaryFields) == 0 {
			continue
		}
		if store.TableIsQuery(stmt) || table == embedded.Table && table != stmt.Schema.Table {
			return true
		}
	}
	return false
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
	q, begun := stateOf(stmt).(*read)
	if !begun {
		// It loads nothing, or a cache has answered without calling our query callback.
		q = r.readOf(db)
	}
	if q == nil || db.DryRun {
		stock(db)
		return
	}
	setState(stmt, q)
	defer q.close()
	if q.loader == nil || db.Error != nil || db.RowsAffected == 0 {
		stock(db)
		return
	}

	preloads := q.loader.Preload(stock)
	if errors.Is(db.Error, gorm.ErrUnsupportedRelation) {
		fail(db, narrow.UnknownPreload(q.Tree.Root, slices.Sorted(maps.Keys(stmt.Preloads)), db.Error))
	} else if db.Error == nil {
		fail(db, q.loader.Load(preloads))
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
		q.close()
		stock(db)
		if db.Error == nil && db.RowsAffected > 0 && q.Tracker != nil && !q.Preview {
			q.track()
		}
	default:
		if outer := preloadingFor(db); outer != nil {
			outer.loader.PutOff(db, stock)
		} else {
			stock(db)
		}
	}
}

// preloadingFor returns the read in whose snapshot a Preload is about to run hooks, or nil.
func preloadingFor(db *gorm.DB) *read {
	stmt, outer := db.Statement, store.InSnapshotOf(db)
	if outer == nil || db.Error != nil || db.RowsAffected == 0 || stmt.SkipHooks || stmt.Schema == nil || !stmt.Schema.AfterFind || !originOfCall().internal {
		return nil
	}
	q, _ := stateOf(outer).(*read)
	return q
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
