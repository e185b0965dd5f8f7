package rules_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

func TestBelongsTo(t *testing.T) {
	hasCustomer2 := func(t *testing.T, s *shop, _ *gorm.DB) { assert.Equal(t, ptr(customer2), s.A.CustomerID) }
	shops.run(t, underBoth, []shopScenario{
		{name: "the target is never updated", edit: func(s *shop) { s.A.Customer = &Customer{customer1, "renamed"} }},
		{
			name: "the target is never inserted",
			edit: func(s *shop) { s.A.Customer = &Customer{unusedKey, "new"} },
			err:  gorm.ErrForeignKeyViolated,
		},
		{
			name: "a new row takes the target's key",
			edit: func(s *shop) { s.A = Order{Name: "N", Customer: &Customer{ID: customer2}} },
			want: []string{"+ orders N|0|c2"},
			then: hasCustomer2,
		},
		{
			name: "a changed target wins",
			edit: func(s *shop) { s.A.Customer = &Customer{ID: customer2} },
			want: []string{"~ orders A|10|c2"},
			then: hasCustomer2,
		},
		{
			name: "a changed field wins",
			edit: func(s *shop) { s.A.CustomerID, s.A.Customer = ptr(customer2), &Customer{ID: customer1} },
			want: []string{"~ orders A|10|c2"},
			then: hasCustomer2,
		},
		{
			name: "a cleared field wins",
			edit: func(s *shop) { s.A.CustomerID, s.A.Customer = nil, &Customer{ID: customer1, Name: "c1"} },
			want: []string{"~ orders A|10|NULL"},
		},
		{
			name: "both change alike",
			edit: func(s *shop) { s.A.CustomerID, s.A.Customer = ptr(customer2), &Customer{ID: customer2} },
			want: []string{"~ orders A|10|c2"},
		},
		{
			name:  "both change and disagree",
			edit:  func(s *shop) { s.B.CustomerID, s.B.Customer = ptr(customer1), &Customer{ID: customer2} },
			roots: onlyB,
			err:   cascade.ErrInvalidValue, place: "Order.Customer",
		},
		{
			name: "both disagree on a new row",
			edit: func(s *shop) { s.A = Order{CustomerID: ptr(customer1), Customer: &Customer{ID: customer2}} },
			err:  cascade.ErrInvalidValue, place: "Order.Customer",
		},
		{
			name: "a target without a key",
			edit: func(s *shop) { s.A.Customer = &Customer{Name: "new"} },
			err:  cascade.ErrUnsavedReference, place: "Order.Customer",
		},
		{
			name: "filling the field does not write through a shared pointer",
			edit: func(s *shop) { s.B.CustomerID, s.A.Customer = s.A.CustomerID, &Customer{ID: customer2} },
			want: []string{"~ orders A|10|c2"},
			then: func(t *testing.T, s *shop, _ *gorm.DB) { assert.Equal(t, ptr(customer1), s.B.CustomerID) },
		},
		{
			name: "Updates takes the target's key",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Model(&Order{ID: orderA}).Updates(Order{Customer: &Customer{ID: customer2}})
			},
			want: []string{"~ orders A|10|c2"},
		},
		{
			name: "Updates does not clear the field",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Updates(&Order{ID: orderA, Customer: &Customer{ID: customer1}})
			},
		},
		{
			name: "Update of the column beats the model's target",
			edit: func(s *shop) { s.A.Customer = &Customer{ID: customer1} },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Model(&s.A).Update("customer_id", customer2) },
			want: []string{"~ orders A|10|c2"},
		},
		{
			name: "a map names the target",
			call: func(db *gorm.DB, s *shop) *gorm.DB {
				return db.Model(&s.A).Updates(map[string]any{"Customer": &Customer{customer2, "renamed"}})
			},
			want: []string{"~ orders A|10|c2"},
		},
		{
			name: "a back-pointer to a new parent",
			edit: func(s *shop) { s.A = Order{Name: "N", Lines: []*Line{{Name: "n", Order: &s.A}}} },
			want: []string{"+ orders N|0|NULL", "+ order_lines N|n|0"},
		},
		{
			name: "a stale back-pointer does not undo a move",
			edit: func(s *shop) {
				s.B.Lines[0].Order = &s.B
				s.B.Lines, s.C.Lines = []*Line{}, s.B.Lines
			},
			roots: allOrders,
			want:  []string{"~ order_lines C|x|4"},
		},
		{
			name: "a child saved as the root leaves its parent alone",
			edit: func(s *shop) {
				editEverywhere(s)
				s.A.Lines[0].Order = &s.A
			},
			roots: func(s *shop) any { return s.A.Lines[0] },
			want:  []string{editedLine, editedNote, editedPart},
		},
	})
}
