package seam_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// custom is a clause that GORM does not know.
type custom struct{ name, sql string }

func (c custom) Name() string                  { return c.name }
func (c custom) Build(b clause.Builder)        { clause.Expr{SQL: c.sql}.Build(b) }
func (c custom) MergeClause(to *clause.Clause) { to.Expression = c }

// after adds SQL to a clause, as gorm.io/hints does.
func after(db *gorm.DB, name, sql string) *gorm.DB {
	c := db.Statement.Clauses[name]
	c.AfterExpression = clause.Expr{SQL: sql}
	db.Statement.Clauses[name] = c
	return db
}

// commented shows that a comment on a clause is sent with the write to the roots' table.
func commented(name string, call func(*gorm.DB) *gorm.DB) fate {
	return func(t *testing.T, s shop) {
		if s.ClauseBuilders[name] != nil {
			t.Skip("the driver builds this clause, without comments")
		}
		sent := s.Record(func() { require.NoError(t, call(after(aggregate(s.DB.DB), name, "/* why */")).Error) })
		assert.Contains(t, sent.Writes().On("orders").String(), "/* why */")
	}
}

func TestFateOfEachClause(t *testing.T) {
	var (
		save   = func(db *gorm.DB) *gorm.DB { return db.Save(edited()) }
		create = func(db *gorm.DB) *gorm.DB { return db.Create(&Order{Name: "d", Items: []Item{{Name: "z"}}}) }
		remove = func(db *gorm.DB) *gorm.DB { return db.Delete(edited()) }
		with   = func(c clause.Expression, call func(*gorm.DB) *gorm.DB) func(*gorm.DB) *gorm.DB {
			return func(db *gorm.DB) *gorm.DB { return call(db.Clauses(c)) }
		}
		drafts  = clause.Table{Name: "drafts"}
		created = "a b d | w x y z | p"
	)
	checkFates(t, clausesOfGORM(t), map[string][]fate{
		"INSERT": {commented("INSERT", create), refused("another table", with(clause.Insert{Table: drafts}, create))},
		"ON CONFLICT": {honoured(seeded, with(clause.OnConflict{DoNothing: true}, func(db *gorm.DB) *gorm.DB {
			return db.Create(&Order{ID: keyOfA, Items: []Item{{Name: "z"}}})
		}))},
		"UPDATE": {
			commented("UPDATE", save),
			refused("UPDATE IGNORE", with(clause.Update{Modifier: "IGNORE"}, save)),
			refused("another table", with(clause.Update{Table: drafts}, save)),
		},
		"SET": {honoured(renamed, with(clause.Set{{Column: clause.Column{Name: "name"}, Value: "A"}}, func(db *gorm.DB) *gorm.DB {
			return db.Model(&Order{ID: keyOfA}).Updates(Order{Name: "overruled"})
		}))},
		"DELETE": {commented("DELETE", remove), refused("DELETE QUICK", with(clause.Delete{Modifier: "QUICK"}, remove))},
		"FROM": {
			refused("FROM", with(clause.From{Tables: []clause.Table{drafts}}, remove)),
			func(t *testing.T, s shop) {
				if !slices.Contains(s.Callback().Update().Clauses, "FROM") {
					t.Skip("an UPDATE has no FROM")
				}
				refused("FROM", with(clause.From{Tables: []clause.Table{drafts}}, save))(t, s)
			},
		},
		"WHERE": {
			stopped(gorm.ErrRecordNotFound, func(db *gorm.DB) *gorm.DB { return save(db.Where("name = 'b'")) }),
			refused("WHERE", func(db *gorm.DB) *gorm.DB { return remove(after(db, "WHERE", "/* a */ AND name = 'b' /* b */")) }),
		},
		"ORDER BY": {honoured("a | x y | p", func(db *gorm.DB) *gorm.DB { return db.Where("id > 0").Order("name DESC").Limit(1).Delete(&Order{}) })},
		"LIMIT":    {honoured(withoutA, func(db *gorm.DB) *gorm.DB { return db.Where("id > 0").Limit(1).Delete(&Order{}) })},
		"GROUP BY": {
			refused("HAVING", func(db *gorm.DB) *gorm.DB {
				return db.Where("id > 0").Group("id").Having("name = 'a'").Delete(&Order{})
			}),
			ofNoConcern(func(db *gorm.DB) *gorm.DB { return db.Group("id") }),
		},
		"RETURNING": {func(t *testing.T, s shop) {
			order := Order{ID: keyOfA}
			require.NoError(t, aggregate(s.DB.DB).Clauses(clause.Returning{}).Delete(&order).Error)
			assert.Equal(t, "a", order.Name)
		}},

		// GORM replaces the first, and builds the others only in queries.
		"VALUES": {honoured(created, with(clause.Values{Columns: []clause.Column{{Name: "name"}}, Values: [][]any{{"e"}}}, create))},
		"SELECT": {ofNoConcern(func(db *gorm.DB) *gorm.DB { return db.Select("? AS name", "e") })},
		"FOR":    {ofNoConcern(func(db *gorm.DB) *gorm.DB { return db.Clauses(clause.Locking{Strength: "SHARE"}) })},
	})
}
