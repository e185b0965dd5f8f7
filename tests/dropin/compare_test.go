package dropin_test

import (
	"context"
	"database/sql"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

var dropIn = cascade.Config{Default: cascade.Enable(cascade.InsertTargets(), cascade.KeepLinks())}

// program makes calls on tables that hold ann, who is a fullUser, and bob, who has no relations.
type program func(db *gorm.DB, ann, bob *User) result

// result is what a program's last call returned, and the values that are to be compared
// besides ann and bob.
type result struct {
	affected int64
	err      error
	values   []any
}

func did(tx *gorm.DB, values ...any) result { return result{tx.RowsAffected, tx.Error, values} }

func returned(err error, values ...any) result { return result{err: err, values: values} }

// outcome is all that can be seen of one run, with names in place of keys.
type outcome struct {
	result
	tables  []string
	structs []string
	hooks   map[hookCall]int
}

// tables gives each table's rows, with their references, in an order in which they can be emptied.
var tables = []struct{ name, query string }{
	{"friendships", "SELECT u.name, f.name FROM friendships LEFT JOIN users u ON u.id = user_id LEFT JOIN users f ON f.id = friend_id"},
	{"user_languages", "SELECT u.name, language_code FROM user_languages LEFT JOIN users u ON u.id = user_id"},
	{"languages", "SELECT name, code FROM languages"},
	{"toys", `SELECT t.name, owner_type, u.name, p.name, t.deleted_at IS NULL FROM toys t
		LEFT JOIN users u ON u.id = owner_id AND owner_type = 'users' LEFT JOIN pets p ON p.id = owner_id AND owner_type = 'pets'`},
	{"notes", "SELECT n.name, u.name FROM notes n LEFT JOIN users u ON u.id = user_id"},
	{"pets", "SELECT p.name, u.name, kind, p.deleted_at IS NULL FROM pets p LEFT JOIN users u ON u.id = user_id"},
	{"accounts", "SELECT a.name, u.name, number, a.deleted_at IS NULL FROM accounts a LEFT JOIN users u ON u.id = user_id"},
	{"users", `SELECT u.name, u.age, u.born, u.role, c.name, m.name, u.updated_at IS NULL, u.deleted_at IS NULL FROM users u
		LEFT JOIN companies c ON c.id = u.company_id LEFT JOIN users m ON m.id = u.manager_id`},
	{"offices", "SELECT o.name, c.name, floor FROM offices o LEFT JOIN companies c ON c.id = company_id"},
	{"companies", "SELECT name, city FROM companies"},
}

// bench has two handles on the same tables.
type bench struct{ stock, dropIn *testdb.DB }

func eachBench(t *testing.T, test func(*testing.T, bench)) {
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Company{}, &Office{}, &Language{}, &User{}, &Account{}, &Pet{}, &Note{}, &Toy{})
		test(t, bench{db, db.Open(testdb.WithConfig(dropIn))})
	}, testdb.WithoutPlugin())
}

// both runs a program without the plugin, and then from the same rows with it.
func (b bench) both(t *testing.T, p program) (stock, dropIn outcome) {
	return b.run(t, b.stock, p), b.run(t, b.dropIn, p)
}

func (b bench) run(t *testing.T, db *testdb.DB, p program) outcome {
	db = db.For(t)
	db.SQL("UPDATE users SET manager_id = NULL")
	for _, table := range tables {
		db.SQL("DELETE FROM " + table.name)
	}
	ann, bob := fullUser("ann"), &User{Hooked: named("bob"), Age: 60}
	require.NoError(t, b.stock.Create([]*User{ann, bob}).Error)
	names := namesIn(db)
	stored := slices.Collect(maps.Values(names))

	o := outcome{hooks: map[hookCall]int{}}
	o.result = p(db.WithContext(context.WithValue(t.Context(), hookLogKey{}, o.hooks)), ann, bob)
	for _, table := range tables {
		for _, row := range slices.Sorted(slices.Values(db.Rows(table.query))) {
			o.tables = append(o.tables, table.name+": "+row)
		}
	}
	maps.Copy(names, namesIn(db))
	out := printer{names: names, seen: map[any]bool{}}
	out.print("", reflect.ValueOf(append([]any{ann, bob}, o.values...)))
	o.structs = out.lines

	// GORM takes every stored row beneath a root through a create, and deletes children
	// through one nameless struct. What the plugin does instead is among the differences.
	maps.DeleteFunc(o.hooks, func(call hookCall, _ int) bool {
		isRoot := call.row == "ann" || call.row == "bob"
		return call.hook != "AfterFind" && !isRoot && (call.row == "" || slices.Contains(stored, call.row))
	})
	return o
}

// namesIn maps "users 7" to the name of that row.
func namesIn(db *testdb.DB) map[string]string {
	const query = `SELECT 'users', id, name FROM users UNION ALL SELECT 'companies', id, name FROM companies
		UNION ALL SELECT 'offices', id, name FROM offices UNION ALL SELECT 'accounts', id, name FROM accounts
		UNION ALL SELECT 'pets', id, name FROM pets UNION ALL SELECT 'notes', id, name FROM notes
		UNION ALL SELECT 'toys', id, name FROM toys UNION ALL SELECT name, 0, name FROM languages`
	names := map[string]string{}
	for _, row := range db.Rows(query) {
		cells := strings.Split(row, "|")
		names[cells[0]+" "+cells[1]] = cells[2]
	}
	return names
}

// printer lists the fields of a graph that are not zero.
type printer struct {
	names map[string]string
	seen  map[any]bool
	lines []string
}

func (p *printer) print(path string, v reflect.Value) {
	switch v.Kind() {
	case reflect.Interface:
		p.print(path, v.Elem())
	case reflect.Pointer:
		if !v.IsNil() && !p.seen[v.Interface()] {
			p.seen[v.Interface()] = true
			p.print(path, v.Elem())
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			p.print(fmt.Sprintf("%s[%d]", path, i), v.Index(i))
		}
	case reflect.Struct:
		for _, field := range reflect.VisibleFields(v.Type()) {
			if held := v.FieldByIndex(field.Index); !field.Anonymous && !held.IsZero() {
				p.printField(path+"."+field.Name, held, referredTable(v, field.Name))
			}
		}
	default:
		p.lines = append(p.lines, fmt.Sprint(path, " = ", v))
	}
}

func (p *printer) printField(path string, field reflect.Value, table string) {
	switch held := reflect.Indirect(field).Interface().(type) {
	case time.Time, gorm.DeletedAt:
		p.lines = append(p.lines, path+" is set")
	case sql.NullInt64:
		p.printField(path, reflect.ValueOf(held.Int64), table)
	default:
		if table != "" {
			field = reflect.ValueOf("the key of " + p.names[fmt.Sprint(table, " ", held)])
		}
		p.print(path, field)
	}
}

// referredTable returns the table whose key a field holds, or "".
func referredTable(row reflect.Value, field string) string {
	switch {
	case field == "CompanyID" || field == "ID" && row.Type() == reflect.TypeFor[Company]():
		return "companies"
	case field == "ID":
		return strings.ToLower(row.Type().Name()) + "s"
	case field == "UserID" || field == "ManagerID":
		return "users"
	case field == "OwnerID":
		return row.FieldByName("OwnerType").String()
	}
	return ""
}

// assertAlike runs programs that succeed in plain GORM, and expects the same of the plugin.
func assertAlike(t *testing.T, programs map[string]program) {
	eachBench(t, func(t *testing.T, b bench) {
		for _, name := range slices.Sorted(maps.Keys(programs)) {
			t.Run(name, func(t *testing.T) {
				stock, dropIn := b.both(t, programs[name])
				require.NoError(t, stock.err, "without the plugin")
				require.NoError(t, dropIn.err)
				assert.Empty(t, changes(stock.tables, dropIn.tables), "tables")
				assert.Empty(t, changes(stock.structs, dropIn.structs), "structs")
				assert.Equal(t, stock.hooks, dropIn.hooks, "hooks")
				assert.Equal(t, stock.affected, dropIn.affected, "RowsAffected")
			})
		}
	})
}

// changes lists the lines that only plain GORM has, after "- ", and then those that only the
// plugin has, after "+ ".
func changes(stock, dropIn []string) (lines []string) {
	added := slices.Clone(dropIn)
	for _, line := range stock {
		if i := slices.Index(added, line); i >= 0 {
			added = slices.Delete(added, i, i+1)
		} else {
			lines = append(lines, "- "+line)
		}
	}
	for _, line := range added {
		lines = append(lines, "+ "+line)
	}
	return lines
}
