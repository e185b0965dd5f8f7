package load

import (
	"maps"
	"slices"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/model"
)

// Preloads lists the dotted paths that a query loads by itself, through Preload or Joins.
type Preloads []string

// PreloadsOf returns the Preloads of a statement.
func PreloadsOf(stmt *gorm.Statement) Preloads {
	paths := slices.Sorted(maps.Keys(stmt.Preloads))
	for _, join := range stmt.Joins {
		paths = append(paths, join.Name)
	}
	return paths
}

// Names reports whether some path goes through edge.
func (p Preloads) Names(edge *model.Edge) bool {
	named, _ := p.beneath(edge)
	return named
}

// beneath reports whether some path goes through edge, and returns the rest of those.
func (p Preloads) beneath(edge *model.Edge) (named bool, rest Preloads) {
	for _, path := range p {
		if after, ok := cutEdge(path, edge); ok {
			if named = true; after != "" {
				rest = append(rest, after)
			}
		}
	}
	return named, rest
}

func cutEdge(path string, edge *model.Edge) (rest string, ok bool) {
	if edge.Kind == model.Array {
		return "", false
	}
	for _, name := range []string{edge.Name, edge.BareName(), clause.Associations} {
		if rest, ok = strings.CutPrefix(path+".", name+"."); ok {
			return strings.TrimSuffix(rest, "."), true
		}
	}
	return "", false
}

// Ordered returns a statement's preloads with the primary key as the last sort key
// of every collection on their paths, as in any other load.
func Ordered(node *model.Node, preloads map[string][]any) map[string][]any {
	ordered := maps.Clone(preloads)
	done := map[string]bool{}
	var follow func(node *model.Node, prefix, path string)
	follow = func(node *model.Node, prefix, path string) {
		for _, edge := range node.Loads {
			rest, ok := cutEdge(path, edge)
			if !ok {
				continue
			}
			name := prefix + strings.TrimSuffix(strings.TrimSuffix(path, rest), ".")
			if strings.HasPrefix(path, clause.Associations) {
				name = prefix + edge.Name
			}
			if !edge.Single() && !done[name] {
				done[name] = true
				ordered[name] = append(slices.Clip(ordered[name]), orderBy(edge.Held().Key))
			}
			if rest != "" {
				follow(edge.Held(), name+".", rest)
			}
		}
	}
	for path := range preloads {
		follow(node, "", path)
	}
	return ordered
}

func orderBy(key model.Columns) func(*gorm.DB) *gorm.DB {
	return func(db *gorm.DB) *gorm.DB {
		// The key may not be there to sort by in a query that the caller has reshaped.
		if _, grouped := db.Statement.Clauses["GROUP BY"]; grouped || db.Statement.Distinct || db.Statement.TableExpr != nil {
			return db
		}
		if order, _ := db.Statement.Clauses["ORDER BY"].Expression.(clause.OrderBy); order.Expression != nil {
			return db
		}
		// As a scope, it comes after any order that the caller's scopes add.
		return db.Scopes(func(db *gorm.DB) *gorm.DB {
			for _, c := range key {
				db = db.Order(clause.OrderByColumn{Column: clause.Column{Table: clause.CurrentTable, Name: c.DBName}})
			}
			return db
		})
	}
}
