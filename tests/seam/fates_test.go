package seam_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// A fate is what becomes, in a write under a scope, of one thing that a call can say.
type fate func(t *testing.T, s shop)

// honoured shows that the call has the effect which it asks for.
func honoured(want string, call func(db *gorm.DB) *gorm.DB) fate {
	return func(t *testing.T, s shop) { outcome{call: call, want: want}.check(t, s, aggregate(s.DB.DB)) }
}

// stopped shows that it is honoured by an error, with nothing written.
func stopped(err error, call func(db *gorm.DB) *gorm.DB) fate {
	return func(t *testing.T, s shop) { outcome{call: call, err: err}.check(t, s, aggregate(s.DB.DB)) }
}

// refused shows that the plugin declines it, and names it.
func refused(naming string, call func(db *gorm.DB) *gorm.DB) fate {
	return func(t *testing.T, s shop) {
		stopped(cascade.ErrInvalidValue, func(db *gorm.DB) *gorm.DB {
			db = call(db)
			assert.ErrorContains(t, db.Error, naming)
			return db
		})(t, s)
	}
}

// ofNoConcern shows that a save comes out the same with it.
func ofNoConcern(with func(db *gorm.DB) *gorm.DB) fate {
	return honoured(replaced, func(db *gorm.DB) *gorm.DB { return with(db).Save(edited()) })
}

// checkFates fails if GORM has anything that has not been given a fate.
func checkFates(t *testing.T, inGORM []string, fates map[string][]fate) {
	require.NotEmpty(t, inGORM)
	require.Subset(t, slices.Collect(maps.Keys(fates)), inGORM, "decide what becomes of GORM's addition")
	runShop(t, func(t *testing.T, s shop) {
		for name, all := range fates {
			for _, f := range all {
				s.run(name, f)
			}
		}
	})
}

func fieldsOf[T any]() (names []string) {
	t := reflect.TypeFor[T]()
	for i := range t.NumField() {
		names = append(names, t.Field(i).Name)
	}
	return names
}

// clausesOfGORM reads from GORM's source what the Name methods of package clause return.
func clausesOfGORM(t *testing.T) (names []string) {
	dir, err := exec.Command("go", "list", "-f", "{{.Dir}}", "gorm.io/gorm/clause").Output()
	require.NoError(t, err)
	paths, err := filepath.Glob(filepath.Join(strings.TrimSpace(string(dir)), "*.go"))
	require.NoError(t, err)
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		require.NoError(t, err)
		for _, declaration := range file.Decls {
			if method, ok := declaration.(*ast.FuncDecl); ok && method.Name.Name == "Name" && !strings.HasSuffix(path, "_test.go") {
				ast.Inspect(method, func(node ast.Node) bool {
					if literal, ok := node.(*ast.BasicLit); ok {
						name, err := strconv.Unquote(literal.Value)
						require.NoError(t, err)
						names = append(names, name)
					}
					return true
				})
			}
		}
	}
	return names
}
