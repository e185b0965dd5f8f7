package store

import (
	"maps"
	"reflect"
	"slices"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// dbresolver may keep some tables in another database. Their queries can share neither
// a statement nor a snapshot with the root's.

func resolverOf(stmt *gorm.Statement) func(*gorm.DB) {
	return stmt.DB.Callback().Query().Get("gorm:db_resolver")
}

// Route takes a query out of the Snapshot that it has inherited, if its table is elsewhere.
func Route(db *gorm.DB) {
	stmt := db.Statement
	if snapshot, inherited := stmt.ConnPool.(*Snapshot); inherited && !sameSource(snapshot.stmt, stmt) {
		stmt.ConnPool = snapshot.pool
		resolverOf(stmt)(db)
	}
}

// sameDatabase reports whether a query may be sent on the call's connection instead of its own.
func sameDatabase(call, query *gorm.Statement) bool {
	if samePool(call.ConnPool, query.ConnPool) {
		return true
	}
	// It may be just another replica.
	return resolverOf(query) != nil && sameSource(call, query)
}

// sameSource reports whether the tables of both statements are written on the same server.
// The resolver shows only its choice, so where it has several it is asked until two agree.
func sameSource(call, query *gorm.Statement) bool {
	const attempts = 32
	resolve := resolverOf(query)
	if resolve == nil {
		return true
	}
	var sources []gorm.ConnPool
	for attempt := range attempts {
		source := sourceOf(query, resolve)
		// Out of step with the other, or a round robin might never give both the same.
		if attempt%3 < 2 {
			sources = append(sources, sourceOf(call, resolve))
		}
		if source == nil || slices.ContainsFunc(sources, func(other gorm.ConnPool) bool { return samePool(source, other) }) {
			return true
		}
	}
	return false
}

// sourceOf returns where the resolver would send stmt if it locked rows, or nil if it has
// no rule for the table.
func sourceOf(stmt *gorm.Statement, resolve func(*gorm.DB)) gorm.ConnPool {
	probe := &gorm.DB{Config: stmt.Config}
	probe.Statement = &gorm.Statement{DB: probe, Context: stmt.Context, Table: stmt.Table, Schema: stmt.Schema, Clauses: maps.Clone(stmt.Clauses)}
	probe.Statement.Clauses["FOR"] = clause.Clause{}
	resolve(probe)
	return probe.Statement.ConnPool
}

func samePool(a, b gorm.ConnPool) bool {
	a, b = unwrapped(a), unwrapped(b)
	return reflect.ValueOf(a).Comparable() && a == b
}
