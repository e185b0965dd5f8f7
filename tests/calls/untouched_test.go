package calls_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// untouched are the calls that no default may change. Each returns what it read or filled.
var untouched = map[string]func(db *gorm.DB) (any, error){
	"Append to a has-many": associating("Lines", func(a *gorm.Association) error {
		return a.Append(&Line{Name: "z", Parts: []Part{{Name: "s"}}})
	}),
	"Append another order's line": associating("Lines", func(a *gorm.Association) error { return a.Append(&Line{ID: 3, Name: "w"}) }),
	"Append a new target":         associating("Tags", func(a *gorm.Association) error { return a.Append(&Tag{Name: "c"}) }),
	"Append a belongs-to":         associating("Customer", func(a *gorm.Association) error { return a.Append(&Customer{Name: "c3"}) }),
	"Replace a has-many":          associating("Lines", func(a *gorm.Association) error { return a.Replace(&Line{Name: "z"}) }),
	"Replace a has-one":           associating("Receipt", func(a *gorm.Association) error { return a.Replace(&Receipt{Name: "r2"}) }),
	"Replace a many2many":         associating("Tags", func(a *gorm.Association) error { return a.Replace(&Tag{ID: 2}) }),
	"Replace for good":            associating("Receipt", func(a *gorm.Association) error { return a.Unscoped().Replace(&Receipt{Name: "r2"}) }),
	"Delete from a has-many":      associating("Lines", func(a *gorm.Association) error { return a.Delete(&Line{ID: 2}) }),
	"Delete for good":             associating("Lines", func(a *gorm.Association) error { return a.Unscoped().Delete(&Line{ID: 2}) }),
	"Delete from a many2many":     associating("Tags", func(a *gorm.Association) error { return a.Delete(&Tag{ID: 1}) }),
	"Clear a has-many":            associating("Lines", (*gorm.Association).Clear),
	"Clear a belongs-to":          associating("Customer", (*gorm.Association).Clear),
	"Append to several owners": func(db *gorm.DB) (any, error) {
		return nil, db.Model(&[]Order{{ID: 1}, {ID: 2}}).Association("Lines").Append(&Line{Name: "z"}, &Line{Name: "v"})
	},
	"Append with FullSaveAssociations": func(db *gorm.DB) (any, error) {
		return nil, db.Session(&gorm.Session{FullSaveAssociations: true}).Model(&Order{ID: 2}).Association("Lines").Append(&Line{ID: 3, Name: "w", Qty: 4})
	},
	"Association Find": func(db *gorm.DB) (any, error) {
		var lines []Line
		return &lines, db.Model(&Order{ID: 1}).Order("id").Association("Lines").Find(&lines)
	},
	"Association Count": func(db *gorm.DB) (any, error) {
		lines := db.Model(&Order{ID: 1}).Association("Lines")
		return lines.Count(), lines.Error
	},
	"Count": func(db *gorm.DB) (any, error) {
		var n int64
		return &n, db.Model(&Order{}).Count(&n).Error
	},
	"Pluck": func(db *gorm.DB) (any, error) {
		var codes []string
		return &codes, db.Model(&Order{}).Order("id").Pluck("code", &codes).Error
	},
	"Find into another type": func(db *gorm.DB) (any, error) {
		var notes []orderPatch
		return &notes, db.Model(&Order{}).Find(&notes).Error
	},
	"Find into a map": func(db *gorm.DB) (any, error) {
		row := map[string]any{}
		return row, db.Model(&Order{}).Select("code").First(&row).Error
	},
	"Exec": func(db *gorm.DB) (any, error) { return nil, db.Exec("DELETE FROM orders WHERE id = ?", 1).Error },
}

func associating(relation string, do func(*gorm.Association) error) func(*gorm.DB) (any, error) {
	return func(db *gorm.DB) (any, error) { return nil, do(db.Model(&Order{ID: 1}).Association(relation)) }
}

func TestCallsThatNoDefaultChanges(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		plain := s.Open(testdb.WithoutPlugin()).DB
		handles := map[string]*gorm.DB{"an explicit scope": aggregate(s.DB.DB)}
		for _, d := range scopes[2:] {
			handles[d.name] = s.Open(withDefault(d.scope)).DB
		}
		for name, call := range untouched {
			observe := func(t *testing.T, db *gorm.DB) (read any, o outcome) {
				o = s.in(t).observe(func() *gorm.DB {
					var err error
					read, err = call(db)
					return resultOf(0, err)
				})
				return read, o
			}
			wantRead, want := observe(t, plain)
			require.NotEmpty(t, want.sent, name)
			for under, db := range handles {
				t.Run(name+" under "+under, func(t *testing.T) {
					gotRead, got := observe(t, db)
					assertSame(t, want, got)
					assert.Equal(t, wantRead, gotRead)
				})
			}
		}
	})
}

// A preloaded target is no root: nothing loads beneath it.
func TestPreloadIgnoresTheDefault(t *testing.T) {
	type Invoice struct {
		ID      uint
		OrderID uint
		Order   Order
	}
	runShop(t, func(t *testing.T, s shop) {
		s.Migrate(&Invoice{})
		s.SQL("INSERT INTO invoices (id, order_id) VALUES (1, 1)")
		load := func(db *testdb.DB) (invoice Invoice, sent string) {
			sent = s.Record(func() { require.NoError(t, db.Preload("Order.Lines").Find(&invoice).Error) }).String()
			return invoice, sent
		}
		want, wantSent := load(s.Open(testdb.WithoutPlugin()))
		require.Len(t, want.Order.Lines, 2)
		for _, d := range scopes {
			got, sent := load(s.Open(withDefault(d.scope)))
			assert.Equal(t, want, got, d.name)
			assert.Equal(t, wantSent, sent, d.name)
		}
	})
}

func TestMigratorIgnoresTheDefault(t *testing.T) {
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		migrate := func(db *testdb.DB) []string {
			type Memo struct {
				ID   uint
				Text string `gorm:"size:20;index"`
			}
			sent := db.Record(func() {
				db.Migrate(&Memo{})
				db.Migrate(&Memo{})
				require.NoError(t, db.Migrator().AlterColumn(&Memo{}, "Text"))
				require.NoError(t, db.Migrator().DropTable(&Memo{}))
			})
			var statements []string
			for _, statement := range sent {
				statements = append(statements, fmt.Sprint(statement.SQL, statement.Err))
			}
			return statements
		}
		want := migrate(db.Open(testdb.WithoutPlugin()))
		require.NotEmpty(t, want)
		// The unknown boundary fails any call to which the default applies.
		assert.Equal(t, want, migrate(db.Open(withDefault(cascade.Aggregate(cascade.Boundary("unknown"))))))
		for _, d := range scopes[2:] {
			assert.Equal(t, want, migrate(db.Open(withDefault(d.scope))), d.name)
		}
	})
}
