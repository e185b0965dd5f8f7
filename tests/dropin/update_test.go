package dropin_test

import (
	"testing"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

func TestUpdate(t *testing.T) {
	assertAlike(t, map[string]program{
		"one column": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Model(ann).Update("Age", 31))
		},
		"one column of a model with new relations": func(db *gorm.DB, ann, bob *User) result {
			bob.Company, bob.Pets, bob.Languages = Company{Hooked: named("acme")}, []*Pet{{Hooked: named("rex")}}, ann.Languages
			return did(db.Model(bob).Update("Age", 61))
		},
		"a map": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Model(ann).Updates(map[string]any{"age": gorm.Expr("age + ?", 1), "Born": nil}))
		},
		"a map that names relations": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Model(bob).Updates(map[string]any{
				"Age": 61, "Account": eve.Account, "Pets": eve.Pets, "Company": eve.Company, "Manager": eve.Manager, "Languages": eve.Languages,
			}))
		},
		"a map that names relations, with Select": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Model(bob).Select("Age", "Account", "Manager", "ManagerID").Updates(map[string]any{
				"Age": 61, "Role": "admin", "Account": eve.Account, "Pets": eve.Pets, "Company": eve.Company, "Manager": eve.Manager,
			}))
		},
		"a map that names relations, with Omit": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Model(bob).Omit("Role", "Account", "Manager").Updates(map[string]any{
				"Age": 61, "Role": "admin", "Account": eve.Account, "Pets": eve.Pets, "Company": eve.Company, "Manager": eve.Manager,
			}))
		},
		"a relation as the column": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Model(bob).Update("Company", Company{Hooked: named("acme")}))
		},
		"the model itself": func(db *gorm.DB, ann, bob *User) result {
			bob.Age, bob.Company, bob.Pets, bob.Friends = 61, Company{Hooked: named("acme")}, []*Pet{{Hooked: named("rex")}}, ann.Friends
			return did(db.Updates(bob))
		},
		"another struct": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Model(ann).Updates(User{Age: 31}))
		},
		"another struct, and a model with new relations": func(db *gorm.DB, ann, bob *User) result {
			bob.Account, bob.Pets = Account{Hooked: named("savings")}, []*Pet{{Hooked: named("rex")}}
			return did(db.Model(bob).Updates(User{Age: 61}))
		},
		"a model whose children are out of date": func(db *gorm.DB, ann, bob *User) result {
			db.Model(&Pet{}).Where("id = ?", ann.Pets[0].ID).Update("kind", "lion")
			db.Delete(&Pet{}, ann.Pets[1].ID)
			db.Delete(&Account{}, ann.Account.ID)
			db.Create(&Account{Hooked: named("savings"), UserID: ann.Account.UserID})
			return returned(db.Model(ann).UpdateColumn("age", 31).Error)
		},
		"a struct of another type": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Model(ann).Updates(struct{ Age int }{31}))
		},
		"zero values by Select": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Model(ann).Select("Age", "Born").Updates(User{}))
		},
		"FullSaveAssociations": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, ann.Company.City, ann.Pets[0].Kind, ann.Account.Number, ann.Friends[0].Age = 31, "Rome", "lion", "", 0
			return did(db.Session(&gorm.Session{FullSaveAssociations: true}).Updates(ann))
		},
		"FullSaveAssociations with the model's columns": func(db *gorm.DB, ann, bob *User) result {
			ann.Company.City, ann.Pets[0].Kind = "Rome", "lion"
			return did(db.Session(&gorm.Session{FullSaveAssociations: true}).Model(ann).Updates(map[string]any{"age": 31}))
		},
		"UpdateColumn": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Model(ann).UpdateColumn("age", 31))
		},
		"UpdateColumns with a struct": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Model(ann).UpdateColumns(User{Age: 31}))
		},
		"a slice as the model": func(db *gorm.DB, ann, bob *User) result {
			bob.Pets = []*Pet{{Hooked: named("rex")}}
			return did(db.Model([]*User{ann, bob}).Omit("Company", "Manager").Update("age", 7))
		},
		"by condition": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Model(&User{}).Where("age > ?", 35).Updates(User{Role: "elder"}))
		},
		"by table": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Table("users").Where("name = ?", "bob").Updates(&User{Age: 61}))
		},
		"every row": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Session(&gorm.Session{AllowGlobalUpdate: true}).Model(&Pet{}).Update("kind", "fish"))
		},
		"from a subquery": func(db *gorm.DB, ann, bob *User) result {
			floors := db.Model(&Office{}).Select("MAX(floor)")
			return did(db.Model(bob).Omit(clause.Associations).Update("age", floors.Where("floor > 0")))
		},
	})
}
