package dropin_test

import (
	"testing"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

func TestSave(t *testing.T) {
	assertAlike(t, map[string]program{
		"a new graph": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Save(eve), eve)
		},
		"a root with a key but no row": func(db *gorm.DB, ann, bob *User) result {
			eve := &User{Model: gorm.Model{ID: 900000}, Hooked: named("eve"), Company: Company{Hooked: named("acme")}}
			return did(db.Session(&gorm.Session{SkipHooks: true}).Save(eve), eve)
		},
		"nothing changed": func(db *gorm.DB, ann, bob *User) result {
			return returned(db.Save(ann).Error)
		},
		"the root's columns": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, ann.Born = 0, nil
			return did(db.Save(ann))
		},
		"new rows in every relation": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			eve.Model, eve.Hooked, eve.Role = bob.Model, bob.Hooked, bob.Role
			return did(db.Save(eve), eve)
		},
		"additions to lists": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, ann.Pets, ann.Team = 31, append(ann.Pets, &Pet{Hooked: named("rex")}), append(ann.Team, User{Hooked: named("eve"), Notes: []Note{{Hooked: named("memo")}}})
			ann.Languages, ann.Friends = append(ann.Languages, Language{"fr", named("french")}), append(ann.Friends, fullUser("fay"))
			return did(db.Save(ann))
		},
		"shorter and empty lists": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, ann.Pets, ann.Languages, ann.Friends, ann.Toys = 31, ann.Pets[:1], ann.Languages[:1], []*User{}, []Toy{}
			return did(db.Save(ann))
		},
		"edited targets": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, ann.Company.City, ann.Manager.Age, ann.Friends[0].Age = 31, "Rome", 1, 1
			return did(db.Save(ann))
		},
		"new targets in place of stored ones": func(db *gorm.DB, ann, bob *User) result {
			ann.Company, ann.Manager = Company{Hooked: named("acme")}, fullUser("eve")
			return did(db.Save(ann))
		},
		"another stored target": func(db *gorm.DB, ann, bob *User) result {
			ann.Manager = ann.Friends[0]
			return did(db.Save(ann))
		},
		"a cleared target": func(db *gorm.DB, ann, bob *User) result {
			ann.ManagerID, ann.Manager = nil, nil
			return did(db.Save(ann))
		},
		"a nil target beside its foreign key": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, ann.Manager, ann.Company, ann.Account = 31, nil, Company{}, Account{}
			return did(db.Save(ann))
		},
		"friends in a cycle": func(db *gorm.DB, ann, bob *User) result {
			eve := &User{Hooked: named("eve")}
			bob.Age, bob.Friends, eve.Friends = 61, []*User{eve}, []*User{bob}
			return did(db.Session(&gorm.Session{SkipHooks: true}).Save(bob))
		},
		"children that point back": func(db *gorm.DB, ann, bob *User) result {
			bob.Age, bob.Pets = 61, []*Pet{{Hooked: named("rex"), UserID: &bob.ID, User: bob}, {Hooked: named("tom"), UserID: &bob.ID, User: bob}}
			return did(db.Session(&gorm.Session{SkipHooks: true}).Save(bob))
		},
		"a has-one beside a stored has-many": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, ann.Pets, ann.Favourite = 31, nil, &Pet{Hooked: named("rex")}
			return did(db.Save(ann))
		},
		"a slice of stored and new roots": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, bob.Age = 31, 61
			bob.Company = Company{Hooked: named("acme")}
			return returned(db.Session(&gorm.Session{SkipHooks: true}).Save([]*User{ann, bob}).Error)
		},
		"what Preload loaded": func(db *gorm.DB, ann, bob *User) result {
			var loaded User
			db.Preload(clause.Associations).Preload("Pets.Toy").First(&loaded, ann.ID)
			loaded.Age = 31
			return did(db.Save(&loaded), &loaded)
		},
		"what Joins loaded": func(db *gorm.DB, ann, bob *User) result {
			var loaded User
			db.Joins("Company").Joins("Manager").Joins("Account").First(&loaded, ann.ID)
			loaded.Age = 31
			return did(db.Save(&loaded), &loaded)
		},
		"FullSaveAssociations": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, ann.Company.City, ann.Company.Offices[0].Floor, ann.Manager.Age = 31, "Rome", 9, 0
			ann.Account.Number, ann.Pets[0].Kind, ann.Team[0].Age, ann.Friends[0].Age = "2", "", 21, 32
			ann.Languages[0].Name, ann.Languages[1].Name = ann.Languages[1].Name, ann.Languages[0].Name
			return did(db.Session(&gorm.Session{FullSaveAssociations: true}).Save(ann))
		},
		"Omit of all associations": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, ann.Pets[0].Kind, ann.Company = 31, "lion", Company{Hooked: named("acme")}
			return did(db.Omit(clause.Associations).Save(ann))
		},
		"Omit of the foreign key of a new target": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, ann.Company = 31, Company{Hooked: named("acme")}
			return did(db.Omit("CompanyID").Save(ann))
		},
		"Select, on a root with a key but no row": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Select("Name").Save(&Company{ID: 900000}))
		},
		"Select of one relation": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, ann.Pets, ann.Toys = 31, append(ann.Pets, &Pet{Hooked: named("rex")}), append(ann.Toys, Toy{Hooked: named("ball")})
			return did(db.Select("Age", "Pets").Save(ann))
		},
	})
}
