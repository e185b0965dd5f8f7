package callbacks

import (
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade/internal/call"
)

// recoverAssignedRelations completes the map with which FirstOrCreate updates the root that it
// has found. GORM puts only the columns of Assign in it, and shows the rest to no one but
// FirstOrInit on the same statement.
func (w *write) recoverAssignedRelations() {
	stmt, root, named := w.DB.Statement, w.Tree.Root, w.assignmentMap()
	edges := root.Saved()
	if len(edges) == 0 || named == nil {
		return
	}

	restore, assigned := checkpoint(stmt), root.New()
	config := *w.DB.Config
	config.DryRun, config.Logger = true, logger.Discard
	// With a row found, FirstOrInit applies Assign but not Attrs.
	stmt.DB = &gorm.DB{Config: &config, Statement: stmt, RowsAffected: 1}
	stmt.Clauses, stmt.BuildClauses, stmt.Preloads, stmt.SkipHooks = map[string]clause.Clause{}, nil, nil, true
	setState(stmt, &scope{options: &call.Options{Mode: call.Stock}})
	stmt.FirstOrInit(assigned.Addr().Interface())
	restore()

	for _, edge := range edges {
		if _, loaded := edge.Contents(assigned); loaded {
			named[edge.BareName()] = edge.In(assigned).Interface()
		}
	}
}
