package rules_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

func TestOneRowMetTwice(t *testing.T) {
	shops.run(t, underBoth, []shopScenario{
		{
			name: "the same new child",
			edit: func(s *shop) {
				d := &Line{Name: "d", Parts: []Part{{Name: "d1"}}}
				s.A.Lines = append(s.A.Lines, d, d)
			},
			want: []string{"+ order_lines A|d|0", "+ parts d|d1"},
		},
		{
			name: "the same stored child",
			edit: func(s *shop) {
				s.A.Lines[0].Qty = 9
				s.A.Lines = append(s.A.Lines, s.A.Lines[0])
			},
			want: []string{editedLine},
		},
		{
			name: "equal copies of a stored child",
			edit: func(s *shop) {
				twin := newShop().A.Lines[0]
				twin.Qty, s.A.Lines[0].Qty = 9, 9
				s.A.Lines = append(s.A.Lines, twin)
			},
			want: []string{editedLine},
		},
		{
			name: "equal copies of a new child",
			edit: func(s *shop) {
				s.A.Lines = append(s.A.Lines, &Line{ID: unusedKey, Name: "d"}, &Line{ID: unusedKey, Name: "d"})
			},
			want: []string{"+ order_lines A|d|0"},
			then: func(t *testing.T, s *shop, _ *gorm.DB) { assert.Equal(t, s.A.Lines[3], s.A.Lines[4]) },
		},
		{
			name: "only the second copy carries a list",
			edit: func(s *shop) {
				s.A.Lines[2].Parts = nil
				s.A.Lines = append(s.A.Lines, &Line{ID: lineC, OrderID: orderA, Name: "c", Qty: 3, Parts: []Part{{Name: "c1"}}})
			},
			want: []string{"+ parts c|c1"},
		},
		{
			name:  "the same new root",
			edit:  func(s *shop) { s.A = newOrder() },
			roots: func(s *shop) any { return []*Order{&s.A, &s.A} },
			want:  insertedWithNewOrder,
			then:  affects[shop](1),
		},
		{
			name:  "equal copies of a root",
			edit:  editEverywhere,
			roots: func(s *shop) any { return []Order{s.A, s.A} },
			want:  editedEverywhere,
		},
		{
			name: "the same target, whatever its fields",
			edit: func(s *shop) {
				s.A.Tags = append(s.A.Tags, Tag{ID: tagORM}, Tag{ID: tagORM, Name: "other"}, Tag{ID: tagGo})
			},
			want: []string{addedLink},
		},
	})
}

func TestContradictoryValues(t *testing.T) {
	scenarios := []shopScenario{
		{
			name:  "copies of a child disagree",
			edit:  func(s *shop) { s.A.Lines = append(s.A.Lines, &Line{ID: lineC, Name: "c", Qty: 9}) },
			place: "Order.Lines[3]",
		},
		{
			name: "copies of a new child disagree",
			edit: func(s *shop) {
				s.A.Lines = append(s.A.Lines, &Line{ID: unusedKey, Name: "d"}, &Line{ID: unusedKey, Name: "e"})
			},
			place: "Order.Lines[4]",
		},
		{
			name: "copies disagree beneath",
			edit: func(s *shop) {
				s.A.Lines = append(s.A.Lines, newShop().A.Lines[0])
				s.A.Lines[3].Parts[1].Name = "other"
			},
			place: "Order.Lines[3].Parts[1]",
		},
		{
			name: "copies have different links",
			edit: func(s *shop) {
				s.A.Lines = append(s.A.Lines, newShop().A.Lines[1])
				s.A.Lines[3].Tags = []*Tag{}
			},
			place: "Order.Lines[3].Tags",
		},
		{
			name: "copies have different has-ones",
			edit: func(s *shop) {
				s.A.Lines = append(s.A.Lines, newShop().A.Lines[0])
				s.A.Lines[3].Note = &Note{ID: unusedKey}
			},
			place: "Order.Lines[3].Note",
		},
		{
			name:  "copies of a root disagree",
			edit:  func(s *shop) { s.B = Order{ID: orderC, Name: "other"} },
			roots: allOrders,
			place: "Order[2]",
		},
		{
			name:  "a stored child has two parents",
			edit:  func(s *shop) { s.A.Lines[2].Parts = []Part{s.A.Lines[0].Parts[0]} },
			place: "Order.Lines[2].Parts[0]",
		},
		{
			name: "a new child has two parents",
			edit: func(s *shop) {
				d := &Line{Name: "d"}
				s.B.Lines, s.C.Lines = []*Line{d}, []*Line{d}
			},
			roots: allOrders,
			place: "Order[2].Lines[0]",
		},
		{name: "a nil child", edit: func(s *shop) { s.A.Lines[1] = nil }, place: "Order.Lines[1]"},
		{name: "a nil target", edit: func(s *shop) { s.A.Lines[1].Tags[0] = nil }, place: "Order.Lines[1].Tags[0]"},
		{
			name:  "a nil root",
			edit:  editEverywhere,
			roots: func(s *shop) any { return []*Order{&s.A, nil} },
			place: "Order[1]",
		},
	}
	for i := range scenarios {
		scenarios[i].err = cascade.ErrInvalidValue
	}
	shops.run(t, underBoth, scenarios)
}
