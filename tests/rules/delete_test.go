package rules_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
)

var (
	goneWithOrderA = slices.Concat(goneWithLineA, goneWithLineB, goneWithLineC, []string{
		"- orders A|10|c1", "- extensions A|gift", "- addresses A|north",
		"- order_tags A|go", "- order_tags A|sql", "- comments A|on A",
	})
	goneWithOrderB = []string{"- orders B|20|NULL", "- extensions B|rush", "- order_lines B|x|4", "- parts x|x1", "- order_tags B|go"}
	goneWithOrderC = []string{"- orders C|30|NULL"}
)

func TestDelete(t *testing.T) {
	goneWithAAndB := slices.Concat(goneWithOrderA, goneWithOrderB)
	shops.run(t, underBoth, []shopScenario{
		{
			name: "by value",
			edit: func(s *shop) { s.A.Customer = &Customer{ID: customer1} },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Delete(&s.A) },
			want: goneWithOrderA, then: affects[shop](1),
		},
		{
			name: "by a value with nothing loaded",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Delete(Order{ID: orderA}) },
			want: goneWithOrderA,
		},
		{
			name: "by a value that lists another root's children",
			edit: func(s *shop) { s.C.Lines, s.C.Ext = s.B.Lines, s.B.Ext },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Delete(&s.C) },
			want: goneWithOrderC,
		},
		{
			name: "by slice",
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Delete(&[]Order{s.A, s.B, s.A, {ID: unusedKey}}) },
			want: goneWithAAndB, then: affects[shop](2),
		},
		{
			name: "by id, sparing a line's comment with the same owner id",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Delete(&Order{}, orderB) },
			want: goneWithOrderB, then: affects[shop](1),
		},
		{
			name: "by ids",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Delete(&Order{}, []int{orderA, orderB}) },
			want: goneWithAAndB, then: affects[shop](2),
		},
		{
			name: "by model",
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Model(&s.B).Delete(&Order{}) },
			want: goneWithOrderB,
		},
		{
			name: "by inline condition",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Delete(&Order{}, "name = ?", "B") },
			want: goneWithOrderB,
		},
		{
			name: "by Where and Or",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Where(&Order{Name: "A"}).Or("total = ?", 20).Delete(&Order{})
			},
			want: goneWithAAndB, then: affects[shop](2),
		},
		{
			name: "by a condition that reads the children",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Where("id IN (SELECT order_id FROM order_lines JOIN parts ON line_id = order_lines.id)").Delete(&Order{})
			},
			want: goneWithAAndB,
		},
		{
			name: "by a subquery that has the scope too",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				db = db.Session(&gorm.Session{})
				return db.Delete(&Order{}, "id IN (?)", db.Model(&Line{}).Select("order_id").Where("name = ?", "x"))
			},
			want: goneWithOrderB,
		},
		{
			name: "a child as the root",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Delete(&Line{ID: lineB}) },
			want: goneWithLineB,
		},
		{
			name: "with GORM's own Select of associations",
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Select(clause.Associations).Delete(&s.A) },
			want: goneWithOrderA,
		},
		{
			name: "everything, when allowed",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Session(&gorm.Session{AllowGlobalUpdate: true}).Delete(&Order{})
			},
			want: slices.Concat(goneWithAAndB, goneWithOrderC), then: affects[shop](3),
		},
		{
			name: "a value that fails the condition",
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Where("total > 10").Delete(&s.A) },
			then: affects[shop](0),
		},
		{
			name: "a missing id",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Delete(&Order{}, unusedKey) },
			then: affects[shop](0),
		},
		{
			name: "no key and no condition",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Delete(&Order{}) },
			err:  gorm.ErrMissingWhereClause,
		},
		{
			name: "an empty slice",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Delete(&[]Order{}) },
			err:  gorm.ErrMissingWhereClause,
		},
		{
			name: "an empty condition",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Where(&Order{}).Where(map[string]any{}).Delete(&Order{})
			},
			err: gorm.ErrMissingWhereClause,
		},
		{
			name: "a target that is still linked keeps its children",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Delete(&Tag{}, tagGo) },
			err:  gorm.ErrForeignKeyViolated,
		},
		{
			name: "Or does not widen a delete by value",
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Where("name = 'A'").Or("name = 'B'").Delete(&s.B) },
			want: goneWithOrderB,
		},
		{
			name: "by a struct condition",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Not(Order{Name: "A"}).Delete(&Order{}, map[string]any{"total": 20})
			},
			want: goneWithOrderB,
		},
		{
			name: "Order and Limit choose the roots",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Order("total DESC").Limit(1).Delete(&Order{}, "total < 30")
			},
			want: goneWithOrderB,
		},
		{
			name: "Returning gives the deleted roots",
			call: func(db *gorm.DB, s *shop) *gorm.DB {
				s.C = Order{}
				return db.Clauses(clause.Returning{}).Delete(&s.C, "total = 20")
			},
			want: goneWithOrderB,
			then: func(t *testing.T, s *shop, _ *gorm.DB) { assert.Equal(t, "B", s.C.Name) },
		},
		{
			name: "a slice with an element that names no row",
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Delete([]*Order{&s.A, {}}) },
			err:  cascade.ErrInvalidValue,
		},
	})
}

func TestDeleteOfTrees(t *testing.T) {
	forests.run(t, underBoth, []forestScenario{
		{
			name: "a branch leaves its ancestors",
			call: func(db *gorm.DB, f *forest) *gorm.DB { return db.Delete(f.b) },
			want: []string{"- nodes b|a|", "- nodes c|b|"},
		},
		{
			name: "roots that lie beneath each other are all counted",
			call: func(db *gorm.DB, f *forest) *gorm.DB { return db.Delete(list(f.c, f.a, f.t)) },
			want: []string{"- nodes a|r|", "- nodes b|a|", "- nodes c|b|", "- nodes t|s|"},
			then: affects[forest](3),
		},
		{
			name:     "rows that refer to each other",
			given:    []string{"UPDATE nodes SET next_id = 1007 WHERE name = 's'"},
			call:     func(db *gorm.DB, f *forest) *gorm.DB { return db.Delete(f.s) },
			want:     []string{"- nodes s|NULL|t", "- nodes t|s|"},
			rewrites: 1,
		},
		{
			name:  "a reference from outside refuses",
			given: []string{"UPDATE nodes SET next_id = 1002 WHERE name = 't'"},
			call:  func(db *gorm.DB, f *forest) *gorm.DB { return db.Delete(f.r) },
			err:   gorm.ErrForeignKeyViolated,
		},
	})
}
