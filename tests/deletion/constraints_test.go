package deletion_test

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// emptyShelfTagged returns shelf 1, with no books, in a struct whose Books field has
// the given tags. The type has no name, so calls have to name the table.
func emptyShelfTagged(constraint, cascadeTag string) any {
	value := reflect.New(reflect.StructOf([]reflect.StructField{
		{Name: "ID", Type: reflect.TypeFor[uint]()},
		{Name: "Books", Type: reflect.TypeFor[[]book](), Tag: reflect.StructTag(
			`gorm:"foreignKey:ShelfID;constraint:` + constraint + `" cascade:"` + cascadeTag + `"`)},
	}))
	value.Elem().Field(0).SetUint(1)
	value.Elem().Field(1).Set(reflect.ValueOf([]book{}))
	return value.Interface()
}

// The tables have plain foreign keys, so what happens is the plugin's doing.
func TestGORMConstraintSelectsTheBehaviour(t *testing.T) {
	cases := []struct {
		constraint, tag   string
		deleted, orphaned fate
	}{
		{"OnDelete:CASCADE", "", removed, marked},
		{"OnUpdate:CASCADE,OnDelete:SET NULL", "", nulled, nulled},
		{"fk_books,ondelete:set null", "", nulled, nulled},
		{"OnDelete:SET DEFAULT", "", defaulted, defaulted},
		{"OnDelete:RESTRICT", "", restricted, restricted},
		{"OnUpdate:CASCADE, OnDelete: RESTRICT;", "", restricted, restricted},
		{"OnDelete:NO ACTION", "", forbidden, marked},
		{"OnUpdate:RESTRICT", "", removed, marked},
		{"OnDelete:RESTRICT", "ONDELETE:SETNULL", nulled, nulled},
		{"OnDelete:SET NULL", "onDelete:cascade", removed, marked},
		{"OnDelete:RESTRICT", "orphan:delete", restricted, marked},
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		for _, c := range cases {
			t.Run(c.constraint+" "+c.tag+"/parent deleted", func(t *testing.T) {
				db := reopen(t, db, shelfTables)
				seedShelves(db)
				c.deleted.check(t, db, cascade.Aggregate, func(tx *gorm.DB) *gorm.DB {
					return tx.Table("shelves").Delete(emptyShelfTagged(c.constraint, c.tag))
				})
			})
			t.Run(c.constraint+" "+c.tag+"/child orphaned", func(t *testing.T) {
				db := reopen(t, db, shelfTables)
				seedShelves(db)
				c.orphaned.check(t, db, cascade.Aggregate, func(tx *gorm.DB) *gorm.DB {
					return tx.Table("shelves").Save(emptyShelfTagged(c.constraint, c.tag))
				})
			})
		}
	})
}

// A bin's schema cascades by itself.
type bin struct {
	ID    uint
	Bolts []bolt `gorm:"constraint:OnDelete:CASCADE"`
}

type bolt struct {
	ID      uint
	BinID   *uint
	Threads []thread `gorm:"constraint:OnDelete:CASCADE"`
}

type thread struct {
	ID     uint
	BoltID uint
}

func createBins(db *testdb.DB) {
	db.Migrate(&bin{}, &bolt{}, &thread{})
	db.SQL("INSERT INTO bins (id) VALUES (1), (2)")
	db.SQL("INSERT INTO bolts (id, bin_id) VALUES (1, 1), (2, 1), (3, 2)")
	db.SQL("INSERT INTO threads (id, bolt_id) SELECT id, id FROM bolts")
}

func TestNoActionLeavesItToOneStatement(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBins(db)

		sent := db.Record(func() {
			result := db.Scopes(cascade.Aggregate()).Delete(&bin{ID: 1, Bolts: []bolt{{ID: 1}}})
			require.NoError(t, result.Error)
			assert.EqualValues(t, 1, result.RowsAffected)
		})

		assert.Equal(t, []string{"DELETE bins"}, sent.Summary())
		assertStored(t, db, ids{"bins": {2}, "bolts": {3}, "threads": {3}})
	}, rule(&bin{}, "Bolts", "onDelete:noAction"))
}

func TestNoActionBeneathTheRootSendsNothingEither(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBins(db)

		sent := db.Record(func() { require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(&bin{}, 1).Error) })

		assert.Equal(t, []string{"DELETE bolts", "DELETE bins"}, sent.Writes().Summary())
		assert.Empty(t, sent.On("threads"))
		assertStored(t, db, ids{"bins": {2}, "bolts": {3}, "threads": {3}})
	}, rule(&bolt{}, "Threads", "onDelete:noAction"))
}

func TestClientSetNullLeavesAbsentChildrenToTheDatabase(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBins(db)
		// Bolt 3 is in the value, but belongs to another bin.
		value := bin{ID: 1, Bolts: []bolt{{ID: 1, BinID: ptr[uint](1)}, {ID: 3, BinID: ptr[uint](2)}}}

		require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(&value).Error)

		assert.Equal(t, []string{"1|NULL", "3|2"}, db.Rows("SELECT id, bin_id FROM bolts ORDER BY id"))
		assert.Nil(t, value.Bolts[0].BinID)
		assert.Equal(t, ptr[uint](2), value.Bolts[1].BinID, "its row was not detached")
	}, rule(&bin{}, "Bolts", "onDelete:clientSetNull"))
}

func TestRefusedClientSetNullPutsTheValueBack(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		seedShelves(db)
		value := loadedShelf()
		value.Books = value.Books[:1]

		refuseByConstraint(t, db, "shelf.Books", func(tx *gorm.DB) *gorm.DB { return tx.Unscoped().Delete(value) })

		assert.Equal(t, ptr[uint](1), value.Books[0].ShelfID)
	}, rule(&shelf{}, "Books", "onDelete:clientSetNull"))
}

func TestSoftDeletedChildrenAreDetachedToo(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		for onDelete, want := range map[string]string{"setNull": "NULL", "setDefault": "9"} {
			t.Run(onDelete, func(t *testing.T) {
				db := reopen(t, db, shelfTables, rule(&shelf{}, "Books", "onDelete:"+onDelete))
				seedShelves(db)
				perform(t, db, deleting[book](1))

				perform(t, db, purging[shelf](1))

				assert.Equal(t, []string{want + "|" + noonText}, db.Rows("SELECT shelf_id, deleted_at FROM books WHERE id = 1"))
			})
		}
	})
}

func TestSetDefaultCannotPointAtTheDeletedRow(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		migrateShelves(db)
		seedShelves(db)

		refuseByConstraint(t, db, "shelf.Books", purging[shelf](1, 9))
	}, rule(&shelf{}, "Books", "onDelete:setDefault"))
}

func TestSetDefaultWithoutADefaultIsNull(t *testing.T) {
	run(t, func(t *testing.T, db *testdb.DB) {
		createBins(db)

		perform(t, db, deleting[bin](1))

		assert.Equal(t, []string{"1|NULL", "2|NULL", "3|2"}, db.Rows("SELECT id, bin_id FROM bolts ORDER BY id"))
	}, rule(&bin{}, "Bolts", "onDelete:setDefault"))
}

func TestSetDefaultTakesTheColumnsDefaultThoughTheModelHasNone(t *testing.T) {
	type plainBook struct {
		ID      uint
		ShelfID *uint
	}
	type plainShelf struct {
		ID    uint
		Books []plainBook `gorm:"foreignKey:ShelfID" cascade:"onDelete:setDefault"`
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		db.SQL("CREATE TABLE plain_shelves (id BIGINT PRIMARY KEY)")
		db.SQL("CREATE TABLE plain_books (id BIGINT PRIMARY KEY, shelf_id BIGINT DEFAULT 9, FOREIGN KEY (shelf_id) REFERENCES plain_shelves (id))")
		db.SQL("INSERT INTO plain_shelves (id) VALUES (1), (9)")
		db.SQL("INSERT INTO plain_books (id, shelf_id) VALUES (1, 1), (2, 1)")
		value := plainShelf{ID: 1, Books: []plainBook{{ID: 1, ShelfID: ptr[uint](1)}}}

		require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(&value).Error)

		assert.Equal(t, []string{"9", "9"}, db.Rows("SELECT shelf_id FROM plain_books"))
		assert.Equal(t, ptr[uint](9), value.Books[0].ShelfID)
	})
}

func TestBehavioursThatTheModelCannotHave(t *testing.T) {
	type pin struct {
		ID      uint
		BoardID *uint `gorm:"not null"`
	}
	type board struct {
		ID   uint
		Pins []pin `gorm:"constraint:OnDelete:SET NULL"`
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		createBlog(db)
		for _, c := range []struct{ field, tag string }{
			{"Comments", "onDelete:setNull"},
			{"Comments", "onDelete:clientSetNull"},
			{"Comments", "orphan:setNull"},
			{"Comments", "onDelete:keep"},
			{"Comments", "orphan:cascade"},
			{"Comments", "onDelete"},
			{"Labels", "onDelete:setNull"},
			{"Author", "onDelete:cascade"},
			{"Title", "orphan:delete"},
		} {
			t.Run(c.field+" "+c.tag, func(t *testing.T) {
				db := db.For(t).Open(rule(&post{}, c.field, c.tag))
				refuseEarly(t, db, cascade.ErrInvalidModel, "post."+c.field, purging[post](1))
			})
		}
		refuseEarly(t, db, cascade.ErrInvalidModel, "board.Pins", deleting[board](1))
	})
}

func TestSetNullKeepsThePartOfAForeignKeyThatIsInThePrimaryKey(t *testing.T) {
	type desk struct {
		Tenant  uint `gorm:"primaryKey"`
		ID      uint `gorm:"primaryKey;autoIncrement:false"`
		RoomID  *uint
		Version int `cascade:"version"`
	}
	type room struct {
		Tenant uint   `gorm:"primaryKey"`
		ID     uint   `gorm:"primaryKey;autoIncrement:false"`
		Desks  []desk `gorm:"foreignKey:Tenant,RoomID;references:Tenant,ID" cascade:"onDelete:setNull"`
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&room{}, &desk{})
		db.SQL("INSERT INTO rooms (tenant, id) VALUES (1, 1), (2, 1)")
		db.SQL("INSERT INTO desks (tenant, id, room_id, version) VALUES (1, 1, 1, 1), (2, 1, 1, 1)")
		var value room

		perform(t, db, func(tx *gorm.DB) *gorm.DB {
			value = room{Tenant: 1, ID: 1, Desks: []desk{{Tenant: 1, ID: 1, RoomID: ptr[uint](1), Version: 1}}}
			return tx.Delete(&value)
		})

		assert.Equal(t, []string{"1|NULL|2", "2|1|1"}, db.Rows("SELECT tenant, room_id, version FROM desks ORDER BY tenant"))
		assert.Equal(t, []desk{{Tenant: 1, ID: 1, Version: 2}}, value.Desks)
	})
}

func TestGORMSetNullOnAPlainIntegerField(t *testing.T) {
	type peg struct {
		ID     uint
		RailID uint
	}
	type rail struct {
		ID   uint
		Pegs []peg `gorm:"constraint:OnDelete:SET NULL"`
	}
	run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&rail{}, &peg{})
		db.SQL("INSERT INTO rails (id) VALUES (1)")
		db.SQL("INSERT INTO pegs (id, rail_id) VALUES (1, 1), (2, 1)")

		perform(t, db, func(tx *gorm.DB) *gorm.DB { return tx.Save(&rail{ID: 1, Pegs: []peg{{ID: 2}}}) })
		assert.Equal(t, []string{"NULL", "1"}, db.Rows("SELECT rail_id FROM pegs ORDER BY id"))

		got := perform(t, db, deleting[rail](1))
		assert.Equal(t, []string{"NULL", "NULL"}, db.Rows("SELECT rail_id FROM pegs"))
		assert.Equal(t, map[string]any{"rail_id": nil}, got.changes[0].After, "the report shows what the column holds")
	})
}
