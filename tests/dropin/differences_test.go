package dropin_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// These are the differences that docs/migrating.md lists.
func TestDifferences(t *testing.T) {
	cases := []struct {
		name    string
		program program
		err     error
		// tables is what changes gives for the two runs.
		tables []string
	}{
		{
			name: "edits of stored children are written",
			program: func(db *gorm.DB, ann, _ *User) result {
				ann.Pets[0].Kind = "lion"
				return did(db.Save(ann))
			},
			tables: []string{"- pets: ann-cat|ann|cat|1", "+ pets: ann-cat|ann|lion|1"},
		},
		{
			name:    "deletes cascade",
			program: func(db *gorm.DB, ann, _ *User) result { return did(db.Delete(ann.Pets[0])) },
			tables:  []string{"- toys: ann-mouse|pets|NULL|ann-cat|1", "+ toys: ann-mouse|pets|NULL|ann-cat|0"},
		},
		{
			name:    "a path in Select is deleted",
			program: func(db *gorm.DB, ann, _ *User) result { return did(db.Select("Pets", "Pets.Toy").Delete(ann)) },
			tables:  []string{"- toys: ann-mouse|pets|NULL|ann-cat|1", "+ toys: ann-mouse|pets|NULL|ann-cat|0"},
		},
		{
			name: "the relations in the struct of Updates are saved",
			program: func(db *gorm.DB, _, bob *User) result {
				return did(db.Model(bob).Updates(User{Age: 61, Notes: []Note{{Hooked: named("memo")}}}))
			},
			tables: []string{"+ notes: memo|bob"},
		},
		{
			name: "a changed foreign key wins over the loaded target",
			program: func(db *gorm.DB, ann, _ *User) result {
				return did(db.Model(ann).Update("manager_id", nil))
			},
			tables: []string{
				"- users: ann|30|1990-01-02 03:04:05|member|ann-company|ann-manager|0|1",
				"+ users: ann|30|1990-01-02 03:04:05|member|ann-company|NULL|0|1",
			},
		},
		{
			name: "Select on a delete by condition deletes the relation",
			program: func(db *gorm.DB, _, _ *User) result {
				return did(db.Select("Toy").Where("name = ?", "ann-cat").Delete(&Pet{}))
			},
			tables: []string{"- toys: ann-mouse|pets|NULL|ann-cat|1", "+ toys: ann-mouse|pets|NULL|ann-cat|0"},
		},
		{
			name: "a selected target is linked",
			program: func(db *gorm.DB, _, bob *User) result {
				return did(db.Select("Name", "User").Create(&Pet{Hooked: named("rex"), User: bob}))
			},
			tables: []string{"- pets: rex|NULL|NULL|1", "+ pets: rex|bob|NULL|1"},
		},
		{
			name: "one new struct is one row",
			program: func(db *gorm.DB, _, _ *User) result {
				eve := &User{Hooked: named("eve")}
				return did(db.Create([]Pet{{User: eve}, {User: eve}}))
			},
			tables: []string{"- users: eve|0|NULL|member|NULL|NULL|0|1"},
		},
		{
			name: "the Save of a slice writes zero values",
			program: func(db *gorm.DB, _, bob *User) result {
				bob.Role = ""
				return did(db.Save([]*User{bob}))
			},
			tables: []string{"- users: bob|60|NULL|member|NULL|NULL|0|1", "+ users: bob|60|NULL||NULL|NULL|0|1"},
		},
		{
			name: "another parent's child is refused",
			program: func(db *gorm.DB, ann, bob *User) result {
				bob.Notes = ann.Notes
				return did(db.Save(bob))
			},
			err:    cascade.ErrForeignChild,
			tables: []string{"- notes: ann-note|bob", "+ notes: ann-note|ann"},
		},
		{
			name: "a has-one is one row",
			program: func(db *gorm.DB, ann, _ *User) result {
				ann.Account = Account{Hooked: named("savings"), Number: "2"}
				return did(db.Save(ann))
			},
			tables: []string{"- accounts: ann-account|ann|1|1"},
		},
		{
			name: "Save does not upsert an excluded row",
			program: func(db *gorm.DB, _, bob *User) result {
				db.Delete(&User{}, bob.ID)
				return did(db.Save(bob))
			},
			err:    gorm.ErrRecordNotFound,
			tables: []string{"- users: bob|60|NULL|member|NULL|NULL|0|1", "+ users: bob|60|NULL|member|NULL|NULL|0|0"},
		},
		{
			name:    "a misspelt name is refused",
			program: func(db *gorm.DB, ann, _ *User) result { return did(db.Omit("Petz").Save(ann)) },
			err:     cascade.ErrInvalidModel,
		},
	}
	eachBench(t, func(t *testing.T, b bench) {
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) {
				stock, dropIn := b.both(t, c.program)
				require.NoError(t, stock.err, "without the plugin")
				require.ErrorIs(t, dropIn.err, c.err)
				assert.Equal(t, c.tables, changes(stock.tables, dropIn.tables))
			})
		}

		t.Run("the structs of the children that go show their marks", func(t *testing.T) {
			stock, dropIn := b.both(t, func(db *gorm.DB, ann, bob *User) result {
				db.Model(&Toy{}).Where("name = ?", "ann-kite").Update("owner_id", bob.ID)
				return did(db.Omit("Team", "Account").Delete(ann))
			})
			assert.Equal(t, []string{
				"+ [0].Pets[0].DeletedAt is set", "+ [0].Pets[0].Toy.DeletedAt is set", "+ [0].Pets[1].DeletedAt is set",
			}, changes(stock.structs, dropIn.structs))
		})

		t.Run("delete hooks run on the rows that go", func(t *testing.T) {
			stock, dropIn := b.both(t, func(db *gorm.DB, _, bob *User) result { return did(db.Delete(&User{}, bob.ID)) })
			assert.Empty(t, stock.hooks)
			assert.Equal(t, map[hookCall]int{{"BeforeDelete", "bob"}: 1, {"AfterDelete", "bob"}: 1}, dropIn.hooks)
		})

		t.Run("an unchanged row keeps its UpdatedAt", func(t *testing.T) {
			stock, dropIn := b.both(t, func(db *gorm.DB, _, bob *User) result {
				before := bob.UpdatedAt.AddDate(-1, 0, 0)
				db.Model(bob).UpdateColumn("updated_at", before)
				db.Save(bob)
				return did(db.Where("updated_at > ?", before.AddDate(0, 1, 0)).Find(&[]User{}, bob.ID))
			})
			assert.Equal(t, []int64{1, 0}, []int64{stock.affected, dropIn.affected})
		})
	})
}
