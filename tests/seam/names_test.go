package seam_test

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
)

func TestEverySpellingOfARelation(t *testing.T) {
	var outcomes []outcome
	for _, name := range []string{"Items", "`Items`", `"Items"`, "[Items]", "orders.Items", "`orders`.`Items`", " Items "} {
		outcomes = append(outcomes,
			outcome{name: "Omit " + name, call: func(db *gorm.DB) *gorm.DB { return db.Omit(name).Save(edited()) }, want: renamed},
			outcome{name: "Select " + name, call: func(db *gorm.DB) *gorm.DB { return db.Select(name).Save(edited()) }, want: "a b | X w | p"},
			outcome{name: "Delete without " + name, call: func(db *gorm.DB) *gorm.DB { return db.Omit(name).Delete(edited()) }, want: "b | w x y | p"},
		)
	}
	runShop(t, func(t *testing.T, s shop) { s.check(outcomes) })
}

func TestSelectAndOmitInASave(t *testing.T) {
	withCustomer := func() *Order {
		order := edited()
		order.Customer = &Customer{ID: 901, Name: "edited"}
		return order
	}
	withTag := func(tag Tag) *Order { return &Order{ID: keyOfA, Tags: []Tag{tag}} }
	runShop(t, func(t *testing.T, s shop) {
		s.check([]outcome{
			{name: "a quoted path", call: func(db *gorm.DB) *gorm.DB { return db.Omit("`Items`.`name`").Save(edited()) }, want: "A b | w x | p"},
			{name: "the table's columns", call: func(db *gorm.DB) *gorm.DB { return db.Select("orders.*").Save(edited()) }, want: renamed},
			{name: "another table's name", call: func(db *gorm.DB) *gorm.DB { return db.Omit("tags.Items").Save(edited()) }, err: cascade.ErrInvalidModel},
			{name: "a belongs-to's column", call: func(db *gorm.DB) *gorm.DB { return db.Select("Customer.Name").Save(withCustomer()) }, err: cascade.ErrInvalidValue},
			{
				name: "a belongs-to's column beside Model",
				call: func(db *gorm.DB) *gorm.DB {
					return db.Model(&Order{ID: keyOfA}).Select("Customer.Name").Updates(Order{Customer: withCustomer().Customer})
				},
				err: cascade.ErrInvalidValue,
			},
			{name: "a belongs-to's key", call: func(db *gorm.DB) *gorm.DB { return db.Select("Name", "Customer.ID").Save(withCustomer()) }, want: renamed},
			{
				name: "a stored tag's column",
				call: func(db *gorm.DB) *gorm.DB {
					return db.Scopes(cascade.Enable()).Select("Tags.Name").Save(withTag(Tag{ID: 901, Name: "edited"}))
				},
				err: cascade.ErrInvalidValue,
			},
		})
		s.run("a new tag's column", func(t *testing.T, s shop) {
			require.NoError(t, s.Scopes(cascade.Enable()).Select("Tags.Name").Save(withTag(Tag{Name: "new"})).Error)
			assert.Equal(t, "new t", names(s.DB, "tags"))
		})
		s.run("the name that Table gives", func(t *testing.T, s shop) {
			s.SQL("CREATE TABLE drafts AS SELECT * FROM orders")
			require.NoError(t, aggregate(s.Table("drafts")).Omit("drafts.Items").Save(edited()).Error)
			assert.Equal(t, "A b | w x y", names(s.DB, "drafts", "items"))
		})
	})
}

func TestAColumnSaysNothingOfWhatADeleteTakes(t *testing.T) {
	deleting := func(want string, selects ...string) outcome {
		return outcome{name: fmt.Sprint(selects), want: want, call: func(db *gorm.DB) *gorm.DB { return db.Select(selects).Delete(&Order{ID: keyOfA}) }}
	}
	const gone = "b | w |"
	runShop(t, func(t *testing.T, s shop) {
		s.check([]outcome{
			deleting(gone, "ID"),
			deleting(gone, "id, name"),
			deleting(gone, "orders.*"),
			deleting(gone, "Items.Name"),
			deleting(gone, "ID", clause.Associations),
			deleting("b | w x y | p", "ID", "Tags"),
			{name: "misspelt", call: func(db *gorm.DB) *gorm.DB { return db.Select("Itmes").Delete(edited()) }, err: cascade.ErrInvalidModel},
		})
	})
}

func TestFirstOrCreateSavesTheRelationsInAssign(t *testing.T) {
	finding := func(db *gorm.DB) *gorm.DB { return db.Where(Order{Name: "a"}) }
	items := func() Order { return Order{Items: []Item{{Name: "z", Parts: []Part{{Name: "q"}}}}} }
	runShop(t, func(t *testing.T, s shop) {
		s.check([]outcome{
			{name: "Aggregate", call: func(db *gorm.DB) *gorm.DB { return finding(db).Assign(items()).FirstOrCreate(&Order{}) }, want: "a b | w z | q"},
			{
				name: "Enable, with a column",
				call: func(db *gorm.DB) *gorm.DB {
					assigned := items()
					assigned.Name = "A"
					return finding(db).Scopes(cascade.Enable()).Assign(assigned).FirstOrCreate(&Order{})
				},
				want: "A b | w x y z | p q",
			},
			{
				name: "Attrs are for a new root only",
				call: func(db *gorm.DB) *gorm.DB {
					return finding(db).Attrs(items()).Assign(Order{Name: "A"}).FirstOrCreate(&Order{})
				},
				want: renamed,
			},
			{
				name: "a new root",
				call: func(db *gorm.DB) *gorm.DB { return db.Where(Order{Name: "d"}).Assign(items()).FirstOrCreate(&Order{}) },
				want: "a b d | w x y z | p q",
			},
		})
	})
}

func TestRefusalsAreData(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		order := edited()
		order.Items = append(order.Items, Item{ID: 903})
		var refusal *cascade.Error
		require.ErrorAs(t, aggregate(s.DB.DB).Save(order).Error, &refusal)
		assert.Equal(t, cascade.ErrForeignChild, refusal.Kind)
		assert.Equal(t, "Order.Items[1]", refusal.Place)

		err := aggregate(s.DB.DB).Create([]*Order{{Name: "d"}, nil}).Error
		assert.ErrorIs(t, err, cascade.ErrInvalidValue)
		assert.ErrorIs(t, err, gorm.ErrInvalidData, "as GORM says of a nil element")
		assert.Equal(t, seeded, s.state())
	})
}
