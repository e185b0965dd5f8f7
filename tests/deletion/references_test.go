package deletion_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// The rows of an order point at each other: whichever of its lists is emptied
// first, another still refers to it.
type order struct {
	ID        uint
	DeletedAt gorm.DeletedAt
	BillToID  *uint
	BillTo    *address `gorm:"foreignKey:BillToID"`
	Parcels   []parcel
	Addresses []address
	Invoices  []invoice
}

type address struct {
	ID        uint
	OrderID   uint `gorm:"not null"`
	DeletedAt gorm.DeletedAt
}

type parcel struct {
	ID        uint
	OrderID   uint `gorm:"not null"`
	AddressID uint `gorm:"not null"`
	Address   *address
	AfterID   *uint
	After     *parcel `gorm:"foreignKey:AfterID"`
}

type invoice struct {
	ID        uint
	OrderID   uint `gorm:"not null"`
	AddressID uint `gorm:"not null"`
	Address   *address
}

func createOrders(t *testing.T, db *testdb.DB) {
	// GORM cannot create tables that refer to each other with their constraints.
	db.Open(testdb.WithGORM(gorm.Config{DisableForeignKeyConstraintWhenMigrating: true})).Migrate(&order{}, &address{}, &parcel{}, &invoice{})
	for _, relation := range []struct {
		model any
		name  string
	}{
		{&order{}, "BillTo"}, {&order{}, "Parcels"}, {&order{}, "Addresses"}, {&order{}, "Invoices"},
		{&parcel{}, "Address"}, {&parcel{}, "After"}, {&invoice{}, "Address"},
	} {
		require.NoError(t, db.Migrator().CreateConstraint(relation.model, relation.name))
	}
	db.SQL("INSERT INTO orders (id) VALUES (1), (2)")
	db.SQL("INSERT INTO addresses (id, order_id) VALUES (1, 1), (2, 1), (3, 2)")
	db.SQL("INSERT INTO parcels (id, order_id, address_id) SELECT id, order_id, id FROM addresses")
	db.SQL("INSERT INTO invoices (id, order_id, address_id) SELECT id, order_id, id FROM addresses")
}

func TestBelongsToBetweenRowsOfOneAggregate(t *testing.T) {
	for name, links := range map[string]string{
		"between lists":       "UPDATE parcels SET address_id = 1 WHERE id = 2",
		"from root to child":  "UPDATE orders SET bill_to_id = id * 2 - 1",
		"to a later sibling":  "UPDATE parcels SET after_id = 2 WHERE id = 1",
		"to a former sibling": "UPDATE parcels SET after_id = 1 WHERE id = 2",
		"siblings in a cycle": "UPDATE parcels SET after_id = 3 - id WHERE id < 3",
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, db *testdb.DB) {
				createOrders(t, db)
				db.SQL(links)

				roundTrip[order](t, db, 1)
				perform(t, db, purging[order](1))

				assertStored(t, db, ids{"orders": {2}, "addresses": {3}, "parcels": {3}, "invoices": {3}})
			})
		})
	}
}

func TestReferenceFromAnotherAggregateIsNotCleared(t *testing.T) {
	for name, c := range map[string]struct{ link, place string }{
		"from its root":  {"UPDATE orders SET bill_to_id = 1", "order.Addresses"},
		"from its child": {"UPDATE parcels SET after_id = 1 WHERE id = 3", "order.Parcels"},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, func(t *testing.T, db *testdb.DB) {
				createOrders(t, db)
				db.SQL(c.link)

				refuseByConstraint(t, db, c.place, purging[order](1))
			})
		})
	}
}

func TestOrphansThatReferToEachOther(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createOrders(t, db)
		db.SQL("UPDATE orders SET bill_to_id = 1 WHERE id = 1")
		db.SQL("UPDATE parcels SET after_id = 1 WHERE id = 2")

		perform(t, db, func(tx *gorm.DB) *gorm.DB {
			return tx.Unscoped().Save(&order{ID: 1, Parcels: []parcel{}, Addresses: []address{}, Invoices: []invoice{}})
		})

		assertStored(t, db, ids{"orders": {1, 2}, "addresses": {3}, "parcels": {3}, "invoices": {3}})
	})
}

type album struct {
	ID        uint
	DeletedAt gorm.DeletedAt
	Songs     []song
	Notes     []note `gorm:"polymorphic:Owner"`
}

type song struct {
	ID        uint
	AlbumID   uint
	DeletedAt gorm.DeletedAt
	Note      *note `gorm:"polymorphic:Owner;polymorphicValue:track"`
}

type note struct {
	ID        uint
	OwnerID   *uint
	OwnerType *string
	DeletedAt gorm.DeletedAt
	Notes     []note `gorm:"polymorphic:Owner;constraint:-"`
}

// createAlbums stores album 1 with song 2, and album 2 with song 1. Notes 1 to 3 are
// beneath album 1, and the others have the same owner ids with another type.
func createAlbums(db *testdb.DB) {
	db.Migrate(&album{}, &song{}, &note{})
	db.SQL("INSERT INTO albums (id) VALUES (1), (2)")
	db.SQL("INSERT INTO songs (id, album_id) VALUES (2, 1), (1, 2)")
	db.SQL(`INSERT INTO notes (id, owner_type, owner_id) VALUES
		(1, 'albums', 1), (2, 'track', 2), (3, 'notes', 1), (4, 'albums', 2), (5, 'track', 1), (6, 'other', 1)`)
}

func TestPolymorphicChildren(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createAlbums(db)

		perform(t, db, deleting[album](1))
		assertMarked(t, db, ids{"notes": {1, 2, 3}})

		perform(t, db, deleting[album](2))
		perform(t, db, restoring[album](1))
		assertMarked(t, db, ids{"notes": {4, 5}})

		perform(t, db, purging[album](1))
		assertStored(t, db, ids{"notes": {4, 5, 6}})
	})
}

func TestPolymorphicSetNullAndRestrictHeedTheType(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createAlbums(db)

		restricting := db.Open(rule(&album{}, "Notes", "onDelete:restrict"))
		refuseEarly(t, restricting, cascade.ErrRestricted, "album.Notes", purging[album](2))

		perform(t, db.Open(rule(&album{}, "Notes", "onDelete:setNull")), purging[album](2))
		assertWhere(t, db, "owner_id IS NULL", ids{"notes": {4}})

		db.SQL("DELETE FROM notes WHERE id = 1")
		perform(t, restricting, purging[album](1))
		assertStored(t, db, ids{"notes": {3, 4, 6}})
	})
}

func TestCompositeKeys(t *testing.T) {
	type seat struct {
		ID        uint
		HallCity  string `gorm:"size:9"`
		HallName  string `gorm:"size:9"`
		DeletedAt gorm.DeletedAt
	}
	type hall struct {
		City      string `gorm:"primaryKey;size:9"`
		Name      string `gorm:"primaryKey;size:9"`
		DeletedAt gorm.DeletedAt
		Seats     []seat `gorm:"foreignKey:HallCity,HallName;references:City,Name"`
	}
	// The first two keys are equal when joined, and the third mixes parts of the roots'.
	roots := func() *[]hall { return &[]hall{{City: "a_b", Name: "c"}, {City: "x", Name: "y"}} }
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&hall{}, &seat{})
		db.SQL("INSERT INTO halls (city, name) VALUES ('a_b', 'c'), ('a', 'b_c'), ('x', 'c'), ('x', 'y')")
		db.SQL("INSERT INTO seats (id, hall_city, hall_name) VALUES (1, 'a_b', 'c'), (2, 'a', 'b_c'), (3, 'x', 'c'), (4, 'x', 'y')")
		before := db.Dump()

		perform(t, db, func(tx *gorm.DB) *gorm.DB { return tx.Delete(roots()) })
		assertMarked(t, db, ids{"seats": {1, 4}})

		perform(t, db, func(tx *gorm.DB) *gorm.DB { return cascade.Restore(tx, roots()) })
		assert.Equal(t, before, db.Dump())

		perform(t, db, func(tx *gorm.DB) *gorm.DB { return tx.Unscoped().Delete(roots()) })
		assertStored(t, db, ids{"seats": {2, 3}})
	})
}

type country struct {
	ID        uint
	Code      *string `gorm:"unique;size:9"`
	DeletedAt gorm.DeletedAt
	Towns     []town `gorm:"foreignKey:CountryCode;references:Code"`
}

type town struct {
	ID          uint
	CountryCode *string `gorm:"size:9"`
	DeletedAt   gorm.DeletedAt
}

func TestRelationOnAColumnOutsideTheKey(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&country{}, &town{})
		db.SQL("INSERT INTO countries (id, code) VALUES (1, 'a'), (2, 'b'), (3, NULL)")
		db.SQL("INSERT INTO towns (id, country_code) VALUES (1, 'a'), (2, 'b'), (3, NULL)")
		roundTrip[country](t, db, 1)

		// The stored code counts, not the one in the value.
		perform(t, db, func(tx *gorm.DB) *gorm.DB { return tx.Unscoped().Delete(&[]country{{ID: 1, Code: ptr("b")}, {ID: 3}}) })

		assertStored(t, db, ids{"countries": {2}, "towns": {2, 3}})
	})
}

func TestForeignKeyThatDiffersInCaseFromItsParent(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&country{}, &town{})
		db.SQL("INSERT INTO countries (id, code) VALUES (1, 'a')")
		db.SQL("INSERT INTO towns (id, country_code) VALUES (1, 'a'), (2, 'A')")

		roundTrip[country](t, db, 1)
		perform(t, db, purging[country](1))

		assertStored(t, db, ids{"towns": {}})
	}, testdb.Needs(testdb.CaselessText))
}

func TestEmptyReferencedColumnOwnsNoRow(t *testing.T) {
	type pallet struct {
		ID   uint
		Code string `gorm:"size:8"`
	}
	type rack struct {
		ID      uint
		Label   string   `gorm:"size:8"`
		Pallets []pallet `gorm:"foreignKey:Code;references:Label;constraint:-"`
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&rack{}, &pallet{})
		db.SQL("INSERT INTO racks (id, label) VALUES (1, '')")
		db.SQL("INSERT INTO pallets (id, code) VALUES (1, '')")

		var loaded rack
		require.NoError(t, db.Scopes(cascade.Aggregate()).First(&loaded).Error)
		assert.Empty(t, loaded.Pallets)

		perform(t, db, deleting[rack](1))
		assertStored(t, db, ids{"pallets": {1}})
	})
}

func TestReadOnlyRelationFollowsOnlyItsOwnTag(t *testing.T) {
	type bill struct {
		ID, PayerID uint
		DeletedAt   gorm.DeletedAt
	}
	type payer struct {
		ID        uint
		DeletedAt gorm.DeletedAt
		Bills     []bill `gorm:"->"`
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&payer{}, &bill{})
		tagged := func(tag string) *testdb.DB {
			db := reopen(t, db, []string{"bills", "payers"}, rule(&payer{}, "Bills", tag))
			db.SQL("INSERT INTO payers (id) VALUES (1)")
			db.SQL("INSERT INTO bills (id, payer_id) VALUES (1, 1)")
			return db
		}

		refuseEarly(t, tagged("onDelete:restrict"), cascade.ErrRestricted, "payer.Bills", deleting[payer](1))

		perform(t, tagged(""), deleting[payer](1))
		assertMarked(t, db, ids{"payers": {1}, "bills": nil})

		cascading := tagged("onDelete:cascade")
		perform(t, cascading, func(tx *gorm.DB) *gorm.DB { return tx.Save(&payer{ID: 1, Bills: []bill{}}) })
		assertMarked(t, db, ids{"bills": nil})
		perform(t, cascading, deleting[payer](1))
		assertMarked(t, db, ids{"bills": {1}})
	})
}
