package dropin_test

import (
	"testing"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

func TestDelete(t *testing.T) {
	assertAlike(t, map[string]program{
		"a row with nothing beneath it": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Delete(bob))
		},
		"by key": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Session(&gorm.Session{SkipHooks: true}).Delete(&User{}, bob.ID))
		},
		"by condition, for good": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Session(&gorm.Session{SkipHooks: true}).Unscoped().Where("name = ?", "bob").Delete(&User{}))
		},
		"no row": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Delete(&User{}, 900000))
		},
		"a child": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Delete(ann.Pets[1]))
		},
		"by table": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Table("notes").Where("name = ?", "ann-note").Delete(nil))
		},
		"Select of all associations": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Select(clause.Associations).Delete(ann))
		},
		"Select of all associations, for good": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Unscoped().Select(clause.Associations).Delete(ann))
		},
		"Select of all associations of a slice": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Select(clause.Associations).Delete([]*User{ann, bob}))
		},
		"Select of a has-one": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Select("Account").Delete(ann))
		},
		"Select of a has-many": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Select("Pets").Delete(ann))
		},
		"Select of children without soft delete": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Select("Notes").Delete(ann))
		},
		"Select of links": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Select("Languages", "Friends").Delete(ann))
		},
		"Select of a belongs-to": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Select("Company").Delete(ann))
		},
		"DryRun": func(db *gorm.DB, ann, bob *User) result {
			tx := db.Session(&gorm.Session{DryRun: true}).Unscoped().Delete(ann)
			return did(tx, tx.Statement.SQL.String())
		},
	})
}
