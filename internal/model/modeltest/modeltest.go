// Package modeltest gives the tests of the pure stages a boundary without a database.
package modeltest

import (
	"testing"

	"gorm.io/gorm"
	"gorm.io/gorm/utils/tests"

	"github.com/gorm-cascade/cascade/boundary"
	"github.com/gorm-cascade/cascade/internal/model"
)

// Tree returns the default boundary of a model.
func Tree(t testing.TB, root any) *model.Tree {
	t.Helper()
	db, err := gorm.Open(tests.DummyDialector{})
	if err != nil {
		t.Fatal(err)
	}
	stmt := gorm.Statement{DB: db}
	if err := stmt.Parse(root); err != nil {
		t.Fatal(err)
	}
	tree, err := boundary.NewResolver(nil).Resolve(db, stmt.Schema, "")
	if err != nil {
		t.Fatal(err)
	}
	return tree
}
