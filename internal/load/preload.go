package load

import (
	"maps"
	"reflect"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
)

// Preload has GORM's callback run the caller's own preloads, and returns all their paths,
// those that a preload's function adds among them. Collections get the order of any other
// load as their last sort keys.
func (l *Loader) Preload(stock func(*gorm.DB)) Preloads {
	node, stmt := l.node, l.DB.Statement
	given, roots := stmt.Preloads, stmt.ReflectValue
	if len(given) == 0 {
		return PreloadsOf(stmt)
	}
	defer func() { stmt.Preloads, stmt.ReflectValue = given, roots }()

	l.reordered = map[*model.Edge]bool{}
	p := preloader{PreloadsOf(stmt), l.reordered}
	stmt.Preloads = p.watch(node, "", given)
	if roots.Kind() != reflect.Slice {
		stock(l.DB)
		return p.paths
	}
	// GORM puts the keys of all roots into one statement.
	size := l.KeysAtOnce(node.Distinguishing())
	for from := 0; from < roots.Len() && l.DB.Error == nil; from += size {
		stmt.ReflectValue = roots.Slice(from, min(from+size, roots.Len()))
		stock(l.DB)
	}
	return p.paths
}

type preloader struct {
	paths     Preloads
	reordered map[*model.Edge]bool
}

// watch returns preloads with a function of ours on the first relation of each path. That
// function does the same for the query which GORM makes of it.
func (p *preloader) watch(node *model.Node, prefix string, preloads map[string][]any) map[string][]any {
	watched := maps.Clone(preloads)
	done := map[string]bool{}
	for path := range preloads {
		if !slices.Contains(p.paths, prefix+path) {
			p.paths = append(p.paths, prefix+path)
		}
		for _, edge := range node.Loads {
			rest, ok := cutEdge(path, edge)
			name := strings.TrimSuffix(strings.TrimSuffix(path, rest), ".")
			if name == clause.Associations {
				name = edge.Name
			}
			if ok && !done[name] {
				done[name] = true
				watched[name] = append(slices.Clip(watched[name]), p.finisher(edge, prefix+name+"."))
			}
		}
	}
	return watched
}

// finisher adds a scope, since that runs after any scope of the caller's.
func (p *preloader) finisher(edge *model.Edge, prefix string) func(*gorm.DB) *gorm.DB {
	finish := func(db *gorm.DB) *gorm.DB {
		db = db.Clauses()
		stmt := db.Statement
		stmt.Preloads = p.watch(edge.Held(), prefix, stmt.Preloads)
		// The key may not be there to sort by in a query that the caller has reshaped.
		_, grouped := stmt.Clauses["GROUP BY"]
		order, ordered := stmt.Clauses["ORDER BY"].Expression.(clause.OrderBy)
		p.reordered[edge] = p.reordered[edge] || ordered
		if edge.Single() || grouped || stmt.Distinct || stmt.TableExpr != nil || order.Expression != nil {
			return db
		}
		for _, key := range sortKeys(edge) {
			db = db.Order(clause.OrderByColumn{Column: clause.Column{Table: clause.CurrentTable, Name: key.Column.DBName}, Desc: key.Descending})
		}
		return db
	}
	return func(db *gorm.DB) *gorm.DB { return db.Scopes(finish) }
}
