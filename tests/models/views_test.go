package models_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestTwoViewsOfOneJoinTable(t *testing.T) {
	type Member struct {
		ID        int
		Name      string
		Following []*Member `gorm:"many2many:follows;joinForeignKey:FromID;joinReferences:ToID"`
		Followers []*Member `gorm:"many2many:follows;joinForeignKey:ToID;joinReferences:FromID"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Member{})
		eachVariantWithReturning(t, db, []string{"follows", "members"}, func(t *testing.T, v variant) {
			v.SQL("INSERT INTO members (id, name) VALUES (1, 'a'), (2, 'b')")
			var members []*Member
			must(t, v.aggregate().Order("id").Find(&members))

			members[0].Following = append(members[0].Following, members[1])
			v.save(&members)
			v.requireUnchanged(&members)

			requireRows(t, v.DB, "SELECT from_id, to_id FROM follows", "1|2")
		})
	})
}

func TestASecondParentGivenByForeignKey(t *testing.T) {
	type Item struct {
		ID, PurchaseID int
		ParcelID       *int
	}
	type Parcel struct {
		ID, PurchaseID int
		Items          []*Item
	}
	type Purchase struct {
		ID      int
		Items   []*Item
		Parcels []Parcel
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Purchase{}, &Parcel{}, &Item{})
		eachVariantWithReturning(t, db, []string{"items", "parcels", "purchases"}, func(t *testing.T, v variant) {
			purchase := Purchase{ID: 1, Items: []*Item{{ID: 2}}, Parcels: []Parcel{{ID: 3, Items: []*Item{}}}}
			v.save(&purchase)

			purchase.Items[0].ParcelID = &purchase.Parcels[0].ID
			v.save(&purchase)
			assert.Nil(t, purchase.Parcels[0].Items)
			v.requireUnchanged(&purchase)

			requireRows(t, v.DB, "SELECT id, purchase_id, parcel_id FROM items", "2|1|3")
		})
	})
}

// A load leaves out a child that is its own ancestor, which must not make it an orphan.
func TestAnAncestorThatIsAlsoAChild(t *testing.T) {
	type Worker struct {
		ID               int
		BossID, MentorID *int
		Reports          []Worker `gorm:"foreignKey:BossID"`
		Mentees          []Worker `gorm:"foreignKey:MentorID"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Worker{})
		db.SQL("INSERT INTO workers (id, boss_id) VALUES (1, NULL), (2, 1), (3, 2)")
		db.SQL("UPDATE workers SET mentor_id = 3 WHERE id = 2")
		eachVariantWithReturning(t, db, nil, func(t *testing.T, v variant) {
			var boss Worker
			must(t, v.aggregate().First(&boss, 1))
			v.requireUnchanged(&boss)
			requireRows(t, v.DB, "SELECT mentor_id FROM workers WHERE id = 2", "3")
		})
	})
}
