// Package callbacks is the seam with GORM. It wraps GORM's callbacks, reads a
// statement into a request, and owns the transaction.
//
// Nothing in this package is for applications, which use package cascade. Its exports
// exist so that package cascade can reach them.
package callbacks

import (
	"errors"
	"fmt"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/boundary"
	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/store"
)

// registry is the plugin as installed on one database.
type registry struct {
	call.Settings
	resolver *boundary.Resolver
	driver   *store.Driver
	batches  batchLog
	galera   galera
}

// processor is GORM's unexported type for a chain of callbacks.
type processor interface {
	Get(name string) func(*gorm.DB)
	Replace(name string, fn func(*gorm.DB)) error
}

// writeChain names GORM's callbacks for one kind of write.
type writeChain struct {
	processor
	before, send, after string
	associations        []string
	// first and last register a callback where the transaction begins and ends.
	first, last registrar
	// ahead returns the registrar for the place before a callback.
	ahead func(name string) registrar
	plan  planner
}

// registrar adds a callback at some place of a chain.
type registrar func(name string, fn func(*gorm.DB)) error

const (
	gormBegin  = "gorm:begin_transaction"
	gormCommit = "gorm:commit_or_rollback_transaction"
	ownBegin   = "cascade:begin"
)

// Register wraps the callbacks of db. Each wrapper keeps its name and place, and
// for a call without a scope does nothing but call what it wraps.
//
// It is not for applications, which call db.Use(cascade.New()).
func Register(db *gorm.DB, resolver *boundary.Resolver, settings call.Settings) error {
	create, update, remove := db.Callback().Create(), db.Callback().Update(), db.Callback().Delete()
	r := &registry{Settings: settings, resolver: resolver}
	r.driver = &store.Driver{
		Create: handlerOf(create.Get("gorm:create")), Update: handlerOf(update.Get("gorm:update")), Delete: handlerOf(remove.Get("gorm:delete")),
		MaxParams: settings.MaxParams, JSONTable: store.FindJSONTable(db),
	}
	saving := []string{"gorm:save_before_associations", "gorm:save_after_associations"}
	return errors.Join(
		r.wrapWrites(writeChain{
			create, "gorm:before_create", "gorm:create", "gorm:after_create", saving,
			create.Before("gorm:before_create").Register, create.After("gorm:after_create").Register,
			func(name string) registrar { return create.Before(name).Register }, planCreate,
		}),
		r.wrapWrites(writeChain{
			update, "gorm:before_update", "gorm:update", "gorm:after_update", saving,
			update.Before("gorm:setup_reflect_value").Register, update.After("gorm:after_update").Register,
			func(name string) registrar { return update.Before(name).Register }, planUpdate,
		}),
		r.wrapWrites(writeChain{
			remove, "gorm:before_delete", "gorm:delete", "gorm:after_delete", []string{"gorm:delete_before_associations"},
			remove.Before("gorm:before_delete").Register, remove.After("gorm:after_delete").Register,
			func(name string) registrar { return remove.Before(name).Register }, planDelete,
		}),
		r.wrapQueries(db.Callback().Query()),
		wrap(db.Callback().Query(), "gorm:after_query", r.galera.checkingQueries),
		wrap(db.Callback().Query(), "gorm:after_query", r.markingTransient),
		db.Callback().Raw().Before("gorm:raw").Register("cascade:preview", r.refusePreviewedExec),
		r.addRetries(db),
	)
}

func (r *registry) wrapWrites(chain writeChain) error {
	begin := gormBegin
	if chain.Get(begin) == nil {
		begin = ownBegin
	}
	errs := []error{
		wrapOrAdd(chain, gormBegin, chain.first, ownBegin, func(stock func(*gorm.DB)) func(*gorm.DB) {
			return func(db *gorm.DB) { r.begin(db, chain.plan, stock) }
		}),
		chain.ahead(begin)("cascade:origin", r.markOrigin),
		wrap(chain, chain.before, stage((*write).before)),
		wrap(chain, chain.send, sending((*write).send)),
		wrap(chain, chain.after, stage((*write).after)),
		wrapOrAdd(chain, gormCommit, chain.last, "cascade:commit", stage((*write).finish)),
	}
	for _, name := range chain.associations {
		if chain.Get(name) != nil {
			errs = append(errs, wrap(chain, name, stage(func(*write, func(*gorm.DB)) {})))
		}
	}
	return errors.Join(errs...)
}

// wrapper makes a callback out of the one that it replaces.
type wrapper func(stock func(*gorm.DB)) func(*gorm.DB)

func wrap(chain processor, name string, with wrapper) error {
	stock := chain.Get(name)
	if stock == nil {
		return fmt.Errorf("cascade: the callback %s has been removed; register the plugin on a database that has GORM's default callbacks", name)
	}
	return chain.Replace(name, with(stock))
}

// wrapOrAdd is for the transaction callbacks, which SkipDefaultTransaction leaves out.
func wrapOrAdd(chain processor, name string, register registrar, ownName string, with wrapper) error {
	if chain.Get(name) != nil {
		return wrap(chain, name, with)
	}
	return register(ownName, with(func(*gorm.DB) {}))
}

// stage wraps a callback that a write under a scope takes over, and that the
// plugin's own statements skip.
func stage(run func(*write, func(*gorm.DB))) wrapper {
	return func(stock func(*gorm.DB)) func(*gorm.DB) {
		return func(db *gorm.DB) {
			switch state := stateOf(db.Statement).(type) {
			case *store.Step:
			case *write:
				state.guard(func() { run(state, stock) })
			default:
				stock(db)
			}
		}
	}
}

// sending wraps the callback that sends a chain's statement.
func sending(run func(*write, func(*gorm.DB))) wrapper {
	return func(stock func(*gorm.DB)) func(*gorm.DB) {
		handler := handlerOf(stock)
		return func(db *gorm.DB) {
			switch state := stateOf(db.Statement).(type) {
			case *store.Step:
				state.Send(db, handler)
			case *write:
				state.guard(func() { run(state, stock) })
			default:
				stock(db)
			}
		}
	}
}
