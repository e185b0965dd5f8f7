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
			named = true
			if after != "" {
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
