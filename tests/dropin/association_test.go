package dropin_test

import (
	"errors"
	"testing"

	"gorm.io/gorm"
)

func TestAssociationMode(t *testing.T) {
	assertAlike(t, map[string]program{
		"Find and Count": func(db *gorm.DB, ann, bob *User) result {
			var pets []Pet
			err := db.Model(ann).Where("kind = ?", "cat").Association("Pets").Find(&pets)
			return returned(err, pets, db.Model(ann).Association("Languages").Count())
		},
		"Append": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			of := db.Model(ann).Session(&gorm.Session{}).Association
			return returned(errors.Join(of("Pets").Append(eve.Pets), of("Languages").Append(eve.Languages), of("Company").Append(&eve.Company)))
		},
		"Append of another parent's child": func(db *gorm.DB, ann, bob *User) result {
			return returned(db.Model(bob).Association("Pets").Append(ann.Pets[0]))
		},
		"Append to a slice": func(db *gorm.DB, ann, bob *User) result {
			return returned(db.Model(&[]*User{ann, bob}).Association("Toys").Append(&Toy{Hooked: named("ball")}, &Toy{Hooked: named("top")}))
		},
		"Replace": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			of := db.Model(ann).Session(&gorm.Session{}).Association
			return returned(errors.Join(of("Pets").Replace(eve.Pets), of("Friends").Replace(eve.Friends), of("Account").Replace(&eve.Account)))
		},
		"Replace, deleting what leaves": func(db *gorm.DB, ann, bob *User) result {
			return returned(db.Model(ann).Association("Pets").Unscoped().Replace(&Pet{Hooked: named("rex")}))
		},
		"Delete": func(db *gorm.DB, ann, bob *User) result {
			of := db.Model(ann).Session(&gorm.Session{}).Association
			return returned(errors.Join(of("Pets").Delete(ann.Pets[0]), of("Languages").Delete(ann.Languages[0]), of("Manager").Delete(ann.Manager)))
		},
		"Clear": func(db *gorm.DB, ann, bob *User) result {
			of := db.Model(ann).Session(&gorm.Session{}).Association
			return returned(errors.Join(of("Team").Clear(), of("Languages").Clear(), of("Company").Clear(), of("Account").Clear()))
		},
		"Clear, deleting for good": func(db *gorm.DB, ann, bob *User) result {
			return returned(db.Unscoped().Model(ann).Association("Pets").Unscoped().Clear())
		},
	})
}
