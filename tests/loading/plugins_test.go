package loading_test

import (
	"errors"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/callbacks"
	"gorm.io/gorm/clause"
	"gorm.io/plugin/dbresolver"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// onQueriesOf returns a handle with a plugin that amends the queries of one table.
func onQueriesOf(t *testing.T, db *testdb.DB, table string, amend clause.Interface) *gorm.DB {
	handle := db.For(t).Open()
	require.NoError(t, handle.Callback().Query().Before("gorm:query").Register("amend", func(tx *gorm.DB) {
		if tx.Statement.Table == table {
			tx.Statement.AddClause(amend)
		}
	}))
	return aggregate(handle.DB)
}

func TestOtherPluginsShapeEachTablesQuery(t *testing.T) {
	id := clause.Column{Table: clause.CurrentTable, Name: "id"}
	runMarket(t, func(t *testing.T, db *testdb.DB) {
		partsOf := func(t *testing.T, db *gorm.DB) (ids [][]int) {
			var basket Basket
			require.NoError(t, db.First(&basket, 1).Error)
			for _, item := range basket.Items {
				ids = append(ids, []int{})
				for _, part := range item.Parts {
					ids[len(ids)-1] = append(ids[len(ids)-1], part.ID)
				}
			}
			return ids
		}
		t.Run("a condition", func(t *testing.T) {
			hiding := clause.Where{Exprs: []clause.Expression{clause.Neq{Column: id, Value: 1}}}
			assert.Equal(t, [][]int{{3, 4}}, partsOf(t, onQueriesOf(t, db, "items", hiding)))
			assert.Equal(t, [][]int{{2}, {3, 4}}, partsOf(t, onQueriesOf(t, db, "parts", hiding)))
		})
		t.Run("a limit", func(t *testing.T) {
			one := 1
			assert.Equal(t, [][]int{{1, 2}}, partsOf(t, onQueriesOf(t, db, "items", clause.Limit{Limit: &one})))
		})
		t.Run("a refusal", func(t *testing.T) {
			handle, errRefused, asked := db.For(t).Open(), errors.New("refused"), 0
			require.NoError(t, handle.Callback().Query().Before("gorm:query").Register("refuse", func(tx *gorm.DB) {
				if tx.Statement.Table == "parts" {
					asked++
					_ = tx.AddError(errRefused)
				}
			}))
			err := aggregate(handle.DB).First(&Basket{}, 1).Error
			assert.ErrorIs(t, err, errRefused)
			assert.ErrorContains(t, err, "Basket.Items.Parts")
			assert.Equal(t, 1, asked)
			assert.ErrorIs(t, aggregate(handle.DB).First(&Basket{}, 99).Error, gorm.ErrRecordNotFound)
		})
		t.Run("a change of the rows", func(t *testing.T) {
			handle := db.For(t).Open()
			require.NoError(t, handle.Callback().Query().After("gorm:query").Register("decode", func(tx *gorm.DB) {
				if parts, ok := tx.Statement.Dest.(*[]Part); ok {
					for i := range *parts {
						(*parts)[i].ID *= 10
					}
				}
			}))
			assert.Equal(t, [][]int{{10, 20}, {30, 40}}, partsOf(t, aggregate(handle.DB)))
		})
		t.Run("a cache of all but the roots", func(t *testing.T) {
			handle := db.For(t).Open()
			cacheChildren(t, handle.DB)
			for range 2 {
				assert.Equal(t, [][]int{{1, 2}, {3, 4}}, partsOf(t, aggregate(handle.DB)))
				var basket Basket
				require.NoError(t, aggregate(handle.DB).First(&basket, 2).Error)
				require.Len(t, basket.Items, 2)
				assert.Equal(t, 3, basket.Items[0].ID)
			}
		})
	})
}

// cacheChildren answers the queries of items and parts by their SQL.
func cacheChildren(t *testing.T, db *gorm.DB) {
	queries, cached := db.Callback().Query(), map[string]reflect.Value{}
	next := queries.Get("gorm:query")
	require.NoError(t, queries.Replace("gorm:query", func(tx *gorm.DB) {
		stmt := tx.Statement
		if stmt.Table != "items" && stmt.Table != "parts" {
			next(tx)
			return
		}
		callbacks.BuildQuerySQL(tx)
		key := tx.Explain(stmt.SQL.String(), stmt.Vars...)
		if rows, ok := cached[key]; ok {
			stmt.ReflectValue.Set(rows)
		} else if next(tx); tx.Error == nil {
			cached[key] = stmt.ReflectValue
		}
	}))
}

func TestTablesThatTheResolverKeepsElsewhere(t *testing.T) {
	t.Parallel()
	for _, name := range testdb.Names(t) {
		t.Run(name, func(t *testing.T) {
			here, elsewhere := testdb.Open(t, name), testdb.Open(t, name)
			seedMarket(t, here)
			elsewhere.Migrate(&Label{}, &Buyer{})
			elsewhere.SQL("INSERT INTO labels (id, edition) VALUES (1, 7), (2, 7)")
			elsewhere.SQL("INSERT INTO buyers (id, edition) VALUES (1, 7)")
			require.NoError(t, here.Use(dbresolver.
				Register(dbresolver.Config{Sources: []gorm.Dialector{here.NewDialector(), here.NewDialector()}, Policy: dbresolver.StrictRoundRobinPolicy()}).
				Register(dbresolver.Config{Sources: []gorm.Dialector{elsewhere.NewDialector()}}, "labels", "buyers")))

			var basket, preloaded Basket
			require.NoError(t, aggregate(here.DB).First(&basket, 1).Error)
			require.NoError(t, aggregate(here.DB).Preload("Buyer").First(&preloaded, 1).Error)
			assert.Equal(t, map[int]int{0: rowsInBasket - 2, 7: 2}, tally(basket, "Edition"))
			assert.Equal(t, map[int]int{0: rowsInBasket - 2, 7: 3}, tally(preloaded, "Edition"))
		})
	}
}

func TestAPluginMaySortOrDropTheRowsThatWereRead(t *testing.T) {
	runMarket(t, func(t *testing.T, db *testdb.DB) {
		require.NoError(t, db.Callback().Query().After("gorm:query").Before("gorm:preload").Register("sift", func(tx *gorm.DB) {
			if parts, ok := tx.Statement.Dest.(*[]Part); ok {
				slices.Reverse(*parts)
				*parts = slices.DeleteFunc(*parts, func(p Part) bool { return p.ID == 3 })
			}
		}))
		var basket Basket
		require.NoError(t, aggregate(db.DB).First(&basket, 1).Error)
		assert.Equal(t, []*Part{{Row{ID: 2}, 1}, {Row{ID: 1}, 1}}, basket.Items[0].Parts)
		assert.Equal(t, []*Part{{Row{ID: 4}, 2}}, basket.Items[1].Parts)
	})
}

func TestAPluginMayReplaceWhatIsSelected(t *testing.T) {
	runMarket(t, func(t *testing.T, db *testdb.DB) {
		var basket Basket
		masking := clause.Select{Expression: clause.Expr{SQL: "id, 7 AS edition, basket_id"}}
		require.NoError(t, onQueriesOf(t, db, "receipts", masking).First(&basket, 1).Error)
		assert.Equal(t, 7, basket.Receipt.Edition)
	})
}

func TestOddQueriesOfTheRootsLoadInATransaction(t *testing.T) {
	runMarket(t, func(t *testing.T, db *testdb.DB) {
		for name, query := range map[string]func(*gorm.DB) *gorm.DB{
			"a comment at the end": func(tx *gorm.DB) *gorm.DB { return tx.Order("id -- oldest first") },
			"a semicolon":          func(tx *gorm.DB) *gorm.DB { return tx.Order("id;") },
			"two tables": func(tx *gorm.DB) *gorm.DB {
				return tx.Clauses(clause.From{Tables: []clause.Table{{Name: "baskets"}, {Name: "buyers"}}})
			},
		} {
			var baskets []Basket
			require.NoError(t, db.Transaction(func(tx *gorm.DB) error { return query(aggregate(tx)).Find(&baskets, 1).Error }), name)
			assert.Equal(t, map[int]int{0: rowsInBasket}, tally(baskets, "Edition"), name)
		}
	})
}
