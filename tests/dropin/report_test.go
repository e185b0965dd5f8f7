package dropin_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

func dropInWith(db *gorm.DB, option cascade.Option) *gorm.DB {
	return db.Scopes(cascade.Enable(cascade.InsertTargets(), cascade.KeepLinks(), option))
}

func tablesWritten(changes cascade.Changes) (written []string) {
	for _, c := range changes {
		written = append(written, fmt.Sprint(c.Op, " ", c.Table))
	}
	slices.Sort(written)
	return written
}

// What the plugin does for GORM's sake goes through the same stages as any write.
func TestGORMsIdiomsAreReported(t *testing.T) {
	cases := map[string]struct {
		call func(db *gorm.DB, ann *User) *gorm.DB
		want []string
	}{
		"the relations of an update's model": {
			func(db *gorm.DB, ann *User) *gorm.DB {
				ann.Pets[0].Kind, ann.Notes = "lion", append(ann.Notes, Note{Hooked: named("memo")})
				return db.Model(ann).Update("age", 31)
			},
			[]string{"insert notes", "update users"},
		},
		"Select on a delete": {
			func(db *gorm.DB, ann *User) *gorm.DB { return db.Select("Account", "Notes", "Friends").Delete(ann) },
			[]string{"delete friendships", "delete notes", "soft-delete accounts", "soft-delete users"},
		},
	}
	eachBench(t, func(t *testing.T, b bench) {
		untouched := b.run(t, b.dropIn, func(*gorm.DB, *User, *User) result { return result{} })
		for name, c := range cases {
			t.Run(name, func(t *testing.T) {
				var previewed, reported cascade.Changes
				preview := b.run(t, b.dropIn, func(db *gorm.DB, ann, _ *User) result {
					return did(c.call(dropInWith(db, cascade.Preview(&previewed)), ann))
				})
				report := b.run(t, b.dropIn, func(db *gorm.DB, ann, _ *User) result {
					return did(c.call(dropInWith(db, cascade.Report(&reported)), ann))
				})
				require.NoError(t, preview.err)
				require.NoError(t, report.err)
				assert.Equal(t, untouched.tables, preview.tables)
				assert.Equal(t, c.want, tablesWritten(previewed))
				assert.Equal(t, c.want, tablesWritten(reported))
			})
		}

		t.Run("an update that is refused leaves the model's new rows new", func(t *testing.T) {
			refused := b.run(t, b.dropIn, func(db *gorm.DB, ann, bob *User) result {
				bob.Account, bob.Pets, bob.Notes = Account{Hooked: named("savings")}, []*Pet{{Hooked: named("rex")}}, ann.Notes
				tx := db.Model(bob).Update("age", 61)
				assert.Equal(t, Account{Hooked: named("savings")}, bob.Account)
				assert.Equal(t, &Pet{Hooked: named("rex")}, bob.Pets[0])
				return did(tx)
			})
			require.ErrorIs(t, refused.err, cascade.ErrForeignChild)
			assert.Equal(t, untouched.tables, refused.tables)
		})
	})
}
