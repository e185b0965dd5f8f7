package waves_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// around registers callbacks before and after every write.
func (c *cellar) around(before, after func(*gorm.DB)) {
	chains := c.Callback()
	require.NoError(c.t, errors.Join(
		chains.Create().Before("gorm:create").Register("test:before", before), chains.Create().After("gorm:create").Register("test:after", after),
		chains.Update().Before("gorm:update").Register("test:before", before), chains.Update().After("gorm:update").Register("test:after", after),
		chains.Delete().Before("gorm:delete").Register("test:before", before), chains.Delete().After("gorm:delete").Register("test:after", after),
	))
}

func nothing(*gorm.DB) {}

func TestPluginsAndTheLoggerSeeEachStatement(t *testing.T) {
	run(t, func(t *testing.T, c *cellar) {
		var seen []string
		c.around(nothing, func(db *gorm.DB) {
			seen = append(seen, fmt.Sprintf("%.6s %s %d", db.Statement.SQL.String(), db.Statement.Table, db.RowsAffected))
		})
		logged := c.Record(func() { require.NoError(t, c.aggregate().Save(c.edit()).Error) }).Writes()
		require.Len(t, c.sent, 1)
		require.ElementsMatch(t, []string{"DELETE bottles 1", "UPDATE bottles 1", "INSERT bottles 1", "INSERT labels 1", "UPDATE crates 1"}, seen)
		require.ElementsMatch(t, []string{"DELETE bottles", "UPDATE bottles", "INSERT bottles", "INSERT labels", "UPDATE crates"}, logged.Summary())
		require.Equal(t, 5, logged.RowsWritten())
	})
}

func TestATenantPluginStampsAndGuardsEachPart(t *testing.T) {
	run(t, func(t *testing.T, c *cellar) {
		c.SQL("UPDATE crates SET tenant = 'ours'")
		c.SQL("UPDATE bottles SET tenant = CASE wine WHEN 'rose' THEN 'theirs' ELSE 'ours' END")
		crates := cascade.NewRepository[Crate](c.DB.DB)
		require.NoError(t, crates.Attach(c.crate))
		c.around(func(db *gorm.DB) {
			if db.Statement.BuildClauses[0] == "INSERT" {
				db.Statement.SetColumn("Tenant", "ours", true)
			} else {
				db.Statement.AddClause(clause.Where{Exprs: []clause.Expression{clause.Eq{Column: "tenant", Value: "ours"}}})
			}
		}, nothing)

		c.edit().Bottles[2].Slot = 4
		require.ErrorIs(t, crates.Save(t.Context(), c.crate), cascade.ErrConflict)
		c.holds(asStored)

		c.SQL("UPDATE bottles SET tenant = 'ours'")
		require.NoError(t, crates.Save(t.Context(), c.crate))
		require.Len(t, c.sent, 2)
		c.holds("1port 2white 4cava fragile new")
		require.Equal(t, []string{"ours"}, c.Rows("SELECT tenant FROM bottles UNION SELECT tenant FROM labels"))
	})
}

func TestAPluginsSubquerySeesTheWritesBeforeIt(t *testing.T) {
	run(t, func(t *testing.T, c *cellar) {
		c.around(func(db *gorm.DB) {
			if db.Statement.Table == "bottles" && db.Statement.BuildClauses[0] == "UPDATE" {
				db.Statement.AddClause(clause.Where{Exprs: []clause.Expression{gorm.Expr("not exists (select from bottles where wine = ?)", "red")}})
			}
		}, nothing)
		require.NoError(t, c.aggregate().Save(c.edit()).Error)
		c.holds(asEdited)
	})
}

func TestEveryChainEndsWhenAPluginStopsOne(t *testing.T) {
	refusal := errors.New("no labels today")
	for name, stop := range map[string]func(*gorm.DB){
		"error": func(db *gorm.DB) { _ = db.AddError(refusal) },
		"panic": func(*gorm.DB) { panic(refusal) },
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, c *cellar) {
				begun, ended := 0, 0
				c.around(func(db *gorm.DB) {
					switch db.Statement.Table {
					case "labels":
						stop(db)
					case "bottles":
						begun++
					}
				}, func(db *gorm.DB) {
					if db.Statement.Table == "bottles" {
						ended++
					}
				})
				err := func() (err error) {
					defer func() {
						if thrown, ok := recover().(error); ok {
							err = thrown
						}
					}()
					return c.aggregate().Save(c.edit()).Error
				}()
				require.ErrorIs(t, err, refusal)
				require.Equal(t, []int{3, 3}, []int{begun, ended})
				require.Zero(t, c.Pool.Stats().InUse)
				c.holds(asStored)
			})
		})
	}
}

func TestAPluginsJoinSeesTheWritesBeforeIt(t *testing.T) {
	run(t, func(t *testing.T, c *cellar) {
		c.around(func(db *gorm.DB) {
			if db.Statement.Table == "bottles" && db.Statement.BuildClauses[0] == "UPDATE" {
				db.Statement.AddClause(clause.From{Tables: []clause.Table{{Name: "crates"}}})
				db.Statement.AddClause(clause.Where{Exprs: []clause.Expression{gorm.Expr("crates.name = ?", "new")}})
			}
		}, nothing)
		c.crate.Name, c.crate.Bottles[0].Wine = "new", "port"
		require.NoError(t, c.aggregate().Save(c.crate).Error)
		c.holds("1port 2white 3rose new")
	})
}

func TestATriggerIsNoticedOnTheTableThatAPluginChooses(t *testing.T) {
	run(t, func(t *testing.T, c *cellar) {
		c.SQL("CREATE TABLE our_bottles AS SELECT * FROM bottles")
		c.SQL("CREATE FUNCTION spare() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END'")
		c.SQL("CREATE TRIGGER spare BEFORE DELETE ON our_bottles FOR EACH ROW WHEN (OLD.wine = 'red') EXECUTE FUNCTION spare()")
		redirect := func(db *gorm.DB) {
			if db.Statement.Table == "bottles" {
				db.Statement.Table = "our_bottles"
			}
		}
		c.around(redirect, nothing)
		require.NoError(t, c.Callback().Query().Before("gorm:query").Register("test:before", redirect))
		require.ErrorIs(t, c.aggregate().Delete(c.crate).Error, cascade.ErrConflict)
		require.Equal(t, 3, c.Count("our_bottles"))
	}, testdb.WithGORM(gorm.Config{DisableForeignKeyConstraintWhenMigrating: true}))
}
