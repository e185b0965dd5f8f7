package rules_test

import (
	"testing"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

func TestUpdatesWithStruct(t *testing.T) {
	shops.run(t, underBoth, []shopScenario{
		{
			name: "edits are written at every level",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Updates(&s.A) },
			want: editedEverywhere,
			then: affects[shop](1),
		},
		{
			name: "an unchanged root is counted",
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Updates(&s.A) },
			then: affects[shop](1),
		},
		{
			name: "zero fields are left alone",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Updates(&Order{ID: orderB, Total: 21, Ext: &Extension{}, Lines: []*Line{{ID: lineX, Qty: 5}, {Name: "y"}}})
			},
			want: []string{"~ orders B|21|NULL", "~ order_lines B|x|5", "+ order_lines B|y|0"},
		},
		{
			name: "Select of everything writes zero fields",
			edit: func(s *shop) { s.B.Total, s.B.Lines[0].Qty = 0, 0 },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Select("*").Updates(&s.B) },
			want: []string{"~ orders B|0|NULL", "~ order_lines B|x|0"},
		},
		{
			name: "children come from the value, not the model",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB {
				return db.Model(&s.A).Updates(Order{Total: 12, Tags: []Tag{{ID: tagGo}}})
			},
			want: []string{"~ orders A|12|c1", "- order_tags A|sql"},
		},
		{
			name: "a value with only children",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Model(&Order{ID: orderC}).Updates(Order{Lines: []*Line{{Name: "d"}}, Address: Address{City: "south"}})
			},
			want: []string{"+ order_lines C|d|0", "+ addresses C|south"},
			then: affects[shop](1),
		},
		{
			name: "a condition names the root",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Where("name = ?", "C").Updates(&Order{Total: 31, Lines: []*Line{{Name: "d"}}})
			},
			want: []string{"~ orders C|31|NULL", "+ order_lines C|d|0"},
		},
		{
			name: "a condition names several roots",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Where("total >= ?", 20).Updates(&Order{Total: 1}) },
			want: []string{"~ orders B|1|NULL", "~ orders C|1|NULL"},
			then: affects[shop](2),
		},
		{
			name: "children cannot belong to several roots",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Where("total >= ?", 20).Updates(&Order{Total: 1, Lines: []*Line{{Name: "d"}}})
			},
			err: cascade.ErrInvalidValue, place: "Order",
		},
		{
			name: "a missing root is not inserted",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Updates(&Order{ID: unusedKey, Name: "K", Lines: []*Line{{Name: "k"}}})
			},
			then: affects[shop](0),
		},
		{
			name: "no key and no condition",
			edit: func(s *shop) { s.A = newOrder() },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Updates(&s.A) },
			err:  gorm.ErrMissingWhereClause,
		},
		{
			name: "a bare key moves a child and keeps its fields",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Updates(&Order{ID: orderA, Lines: []*Line{{ID: lineA}, {ID: lineB}, {ID: lineC, Parts: []Part{{ID: 1003}}}}})
			},
			want: []string{"~ parts c|b1"},
		},
		{
			name: "the model's own edits are not written",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Model(&s.A).Updates(Order{Total: 12}) },
			want: []string{"~ orders A|12|c1"},
		},
		{
			name: "another struct type sets only columns",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Model(&s.A).Updates(struct{ Total int }{12}) },
			want: []string{"~ orders A|12|c1"},
		},
		{
			name: "a slice as the model",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Model([]*Order{&s.A, &s.B}).Updates(Order{Total: 12}) },
			want: []string{"~ orders A|12|c1", "~ orders B|12|NULL"},
			then: affects[shop](2),
		},
	})
}

func TestColumnUpdates(t *testing.T) {
	var scenarios []shopScenario
	for name, update := range map[string]func(*gorm.DB) *gorm.DB{
		"Update":                      func(db *gorm.DB) *gorm.DB { return db.Update("total", 12) },
		"Update with an expression":   func(db *gorm.DB) *gorm.DB { return db.Update("total", gorm.Expr("total + ?", 2)) },
		"Updates with a map":          func(db *gorm.DB) *gorm.DB { return db.Updates(map[string]any{"Total": 12}) },
		"UpdateColumn":                func(db *gorm.DB) *gorm.DB { return db.UpdateColumn("total", 12) },
		"UpdateColumns with a map":    func(db *gorm.DB) *gorm.DB { return db.UpdateColumns(map[string]any{"total": 12}) },
		"UpdateColumns with a struct": func(db *gorm.DB) *gorm.DB { return db.UpdateColumns(Order{Total: 12, Tags: []Tag{}}) },
	} {
		scenarios = append(scenarios, shopScenario{
			name:  name + " leaves children alone",
			given: []string{"DELETE FROM order_lines WHERE name = 'c'"},
			edit:  editEverywhere,
			call:  func(db *gorm.DB, s *shop) *gorm.DB { return update(db.Model(&s.A)) },
			want:  []string{"~ orders A|12|c1"},
			then:  affects[shop](1),
		})
	}
	shops.run(t, underBoth, append(scenarios,
		shopScenario{
			name: "a map names relations",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB {
				return db.Model(&s.A).Updates(map[string]any{"total": 12, "Tags": []Tag{}, "Ext": &Extension{Text: "map"}})
			},
			want: []string{"~ orders A|12|c1", "- order_tags A|go", "- order_tags A|sql", "~ extensions A|map"},
		},
		shopScenario{
			name: "Update names a relation",
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Model(&s.C).Update("Lines", []*Line{{Name: "d"}}) },
			want: []string{"+ order_lines C|d|0"},
			then: affects[shop](1),
		},
		shopScenario{
			name: "a map has an expression beside a relation",
			call: func(db *gorm.DB, s *shop) *gorm.DB {
				return db.Model(&s.C).Updates(map[string]any{"total": gorm.Expr("total + 1"), "Lines": []*Line{{Name: "d"}}})
			},
			want: []string{"~ orders C|31|NULL", "+ order_lines C|d|0"},
		},
		shopScenario{
			name: "a relation is given the wrong type",
			call: func(db *gorm.DB, s *shop) *gorm.DB {
				return db.Model(&s.C).Updates(map[string]any{"total": 1, "Lines": "d"})
			},
			err: cascade.ErrInvalidValue, place: "Order.Lines",
		},
		shopScenario{
			name: "a failed child takes back the map's columns",
			call: func(db *gorm.DB, s *shop) *gorm.DB {
				return db.Model(&s.C).Updates(map[string]any{"total": 1, "Lines": []*Line{{Name: "a"}}})
			},
			err: gorm.ErrDuplicatedKey,
		},
		shopScenario{
			name: "no key and no condition",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Model(&Order{}).Update("total", 1) },
			err:  gorm.ErrMissingWhereClause,
		},
	))
}
