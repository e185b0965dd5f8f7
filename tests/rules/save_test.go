package rules_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestCreate(t *testing.T) {
	replaceC := func(s *shop) { s.C = newOrder() }
	shops.run(t, underBoth, []shopScenario{
		{
			name: "a struct",
			edit: replaceC,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Create(&s.C) },
			want: insertedWithNewOrder,
			then: func(t *testing.T, s *shop, result *gorm.DB) {
				assert.EqualValues(t, 1, result.RowsAffected)
				m, n := s.C.Lines[0], s.C.Lines[1]
				assert.NotContains(t, []int{s.C.ID, s.C.Ext.ID, m.ID, m.Note.ID, m.Parts[0].ID}, 0)
				assert.Equal(t, []int{s.C.ID, s.C.ID, m.ID}, []int{s.C.Ext.OrderID, m.OrderID, m.Note.LineID})
				assert.Equal(t, &m.ID, m.Parts[0].LineID)
				assert.Equal(t, Comment{n.Comments[0].ID, "order_lines", n.ID, "on n"}, n.Comments[0])
			},
		},
		{
			name: "a pointer to a pointer",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Create(ptr(ptr(newOrder()))) },
			want: insertedWithNewOrder,
		},
		{
			name: "a slice of values",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Create([]Order{{Name: "M"}, newOrder()}) },
			want: append([]string{"+ orders M|0|NULL"}, insertedWithNewOrder...),
			then: affects[shop](2),
		},
		{
			name: "an array",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Create(&[1]Order{newOrder()}) },
			want: insertedWithNewOrder,
		},
		{
			name: "batches",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.CreateInBatches([]Order{{Name: "L"}, {Name: "M"}, newOrder()}, 2)
			},
			want: append([]string{"+ orders L|0|NULL", "+ orders M|0|NULL"}, insertedWithNewOrder...),
			then: affects[shop](3),
		},
		{
			name: "FirstOrCreate",
			edit: replaceC,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.FirstOrCreate(&s.C, Order{Name: "N"}) },
			want: insertedWithNewOrder,
		},
		{
			name: "a map", noPreview: "GORM writes a map by itself",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Model(&Order{}).Create(map[string]any{"Name": "M", "Total": 2})
			},
			want: []string{"+ orders M|2|NULL"},
		},
		{
			name: "a stored root is not updated",
			edit: func(s *shop) { s.C.Lines = []*Line{{Name: "d"}} },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Create(&s.C) },
			err:  gorm.ErrDuplicatedKey,
		},
		{
			name: "an empty slice",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Create(&[]Order{}) },
			err:  gorm.ErrEmptySlice,
		},
		{
			name: "a nil pointer",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Create((*Order)(nil)) },
			err:  gorm.ErrInvalidValue,
		},
		{
			name: "a struct that cannot receive its key",
			call: func(db *gorm.DB, _ *shop) *gorm.DB { return db.Create(newOrder()) },
			err:  gorm.ErrInvalidValue,
		},
	})
}

func TestSave(t *testing.T) {
	shops.run(t, underBoth, []shopScenario{
		{
			name: "no key inserts",
			edit: func(s *shop) { s.A = newOrder() },
			want: insertedWithNewOrder,
			then: affects[shop](1),
		},
		{
			name: "no row inserts",
			edit: func(s *shop) {
				s.A = newOrder()
				s.A.ID = unusedKey
			},
			want: insertedWithNewOrder,
			then: func(t *testing.T, s *shop, result *gorm.DB) {
				assert.Equal(t, unusedKey, s.A.ID)
				assert.EqualValues(t, 1, result.RowsAffected)
			},
		},
		{name: "an unchanged root is counted", then: affects[shop](1)},
		{name: "unchanged roots are counted", roots: allOrders, then: affects[shop](3)},
		{name: "children are not counted", edit: editEverywhere, want: editedEverywhere, then: affects[shop](1)},
		{
			name: "a slice mixes new, stored and missing roots",
			edit: func(s *shop) {
				s.A = newOrder()
				s.B.Total = 0
				s.C = Order{ID: unusedKey, Name: "K", Lines: []*Line{{Name: "k"}}}
			},
			roots: allOrders,
			want:  slices.Concat(insertedWithNewOrder, []string{"~ orders B|0|NULL", "+ orders K|0|NULL", "+ order_lines K|k|0"}),
			then:  affects[shop](3),
		},
		{
			name: "a slice of values",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Save(&[]Order{s.A, s.B}) },
			want: editedEverywhere,
		},
		{
			name: "FullSaveAssociations does not widen the boundary",
			edit: func(s *shop) { s.A.Tags[0].Name, s.A.Customer = "renamed", &Customer{customer1, "renamed"} },
			call: func(db *gorm.DB, s *shop) *gorm.DB {
				return db.Session(&gorm.Session{FullSaveAssociations: true}).Save(&s.A)
			},
		},
		{
			name: "with an empty Model",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Model(&Order{}).Save(&s.A) },
			want: editedEverywhere,
		},
		{
			name: "with the Table named",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Table("orders").Save(&s.A) },
			want: editedEverywhere,
		},
		{
			name:  "a pointer to a pointer",
			edit:  editEverywhere,
			roots: func(s *shop) any { return ptr(&s.A) },
			want:  editedEverywhere,
		},
		{
			name: "a slice under CreateBatchSize",
			edit: func(s *shop) { s.A.Lines, s.C.Lines = s.A.Lines[1:], s.A.Lines[:1] },
			call: func(db *gorm.DB, s *shop) *gorm.DB {
				return db.Session(&gorm.Session{CreateBatchSize: 1}).Save(allOrders(s))
			},
			want: []string{"~ order_lines C|a|1"},
		},
		{
			name: "FirstOrCreate with Assign",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Assign(Order{Total: 11}).FirstOrCreate(&Order{}, Order{Name: "A"})
			},
			want: []string{editedOrder},
		},
	})
}

func TestConditionsGuardTheAggregate(t *testing.T) {
	unmet := func(db *gorm.DB) *gorm.DB { return db.Where("total > ?", 10) }
	shops.run(t, underBoth, []shopScenario{
		{
			name: "a condition is met by the stored row",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Where("total = ?", 10).Save(&s.A) },
			want: editedEverywhere,
		},
		{
			name: "Save with an unmet condition",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return unmet(db).Save(&s.A) },
			err:  gorm.ErrRecordNotFound, place: "Order",
		},
		{
			name: "Save with an unmet scope",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Scopes(unmet).Save(&s.A) },
			err:  gorm.ErrRecordNotFound,
		},
		{
			name: "Save of a slice with one excluded root",
			edit: func(s *shop) { s.B.Total, s.C = 21, newOrder() },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return unmet(db).Save([]*Order{&s.B, &s.A, &s.C}) },
			err:  gorm.ErrRecordNotFound, place: "Order[1]",
		},
		{
			name: "Or does not widen a Save to other rows",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Where("name = 'B'").Or("name = 'A'").Save(&s.A) },
			want: editedEverywhere,
		},
		{
			name: "a condition does not stop an insert",
			edit: func(s *shop) { s.A = newOrder() },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return unmet(db).Save(&s.A) },
			want: insertedWithNewOrder,
		},
		{
			name: "Updates with an unmet condition",
			edit: editEverywhere,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return unmet(db).Updates(&s.A) },
			then: affects[shop](0),
		},
		{
			name: "a map with an unmet condition",
			call: func(db *gorm.DB, s *shop) *gorm.DB {
				return unmet(db).Model(&s.A).Updates(map[string]any{"total": 11, "Tags": []Tag{}})
			},
			then: affects[shop](0),
		},
	})
}

func TestSaveWithOtherDriverSettings(t *testing.T) {
	scenarios := []shopScenario{{
		name: "new and stored rows at every level",
		edit: func(s *shop) {
			editEverywhere(s)
			s.A.Lines = append(s.A.Lines, &Line{Name: "d"}, &Line{ID: unusedKey, Name: "e"}, &Line{Name: "f", Parts: []Part{{Name: "f1"}}})
			s.C = newOrder()
		},
		roots: allOrders,
		want: slices.Concat(editedEverywhere, insertedWithNewOrder,
			[]string{"+ order_lines A|d|0", "+ order_lines A|e|0", "+ order_lines A|f|0", "+ parts f|f1"}),
	}}
	t.Run("without RETURNING", func(t *testing.T) {
		shops.run(t, underBoth, scenarios, testdb.WithoutReturning(), testdb.Needs(testdb.LastInsertID))
	})
	t.Run("prepared statements", func(t *testing.T) {
		shops.run(t, underBoth, scenarios, testdb.WithGORM(gorm.Config{PrepareStmt: true}), testdb.Needs(testdb.PreparedStatements))
	})
}
