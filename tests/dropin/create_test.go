package dropin_test

import (
	"testing"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

func TestCreate(t *testing.T) {
	assertAlike(t, map[string]program{
		"a whole graph": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Create(eve), eve)
		},
		"a pointer to a pointer": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Create(&eve), eve)
		},
		"a slice": func(db *gorm.DB, ann, bob *User) result {
			users := []User{*fullUser("eve"), {Hooked: named("fay")}, *fullUser("gus")}
			return did(db.Create(users), users)
		},
		"an array of pointers": func(db *gorm.DB, ann, bob *User) result {
			users := [...]*User{fullUser("eve"), fullUser("gus")}
			return did(db.Create(&users), users)
		},
		"in batches": func(db *gorm.DB, ann, bob *User) result {
			users := []*User{fullUser("eve"), fullUser("fay"), fullUser("gus")}
			return did(db.CreateInBatches(users, 2), users)
		},
		"with a batch size in the session": func(db *gorm.DB, ann, bob *User) result {
			users := []*User{fullUser("eve"), fullUser("fay"), fullUser("gus")}
			return did(db.Session(&gorm.Session{CreateBatchSize: 2}).Create(&users), users)
		},
		"targets of targets": func(db *gorm.DB, ann, bob *User) result {
			eve := &User{Hooked: named("eve"), Manager: fullUser("fay"), Friends: []*User{fullUser("gus")}}
			return did(db.Create(eve), eve)
		},
		"stored targets, edited": func(db *gorm.DB, ann, bob *User) result {
			ann.Company.City, ann.Languages[0].Name, ann.Manager.Age = "Rome", "ann-second", 1
			eve := &User{Hooked: named("eve"), Company: ann.Company, Manager: ann.Manager, Languages: ann.Languages}
			return did(db.Create(eve), eve)
		},
		"targets that hold only their keys": func(db *gorm.DB, ann, bob *User) result {
			eve := &User{Hooked: named("eve"), Company: Company{ID: ann.Company.ID}, Languages: []Language{{Code: "ann1"}}}
			return did(db.Create(eve), eve)
		},
		"targets with a key but no row": func(db *gorm.DB, ann, bob *User) result {
			eve := &User{Hooked: named("eve"), Company: Company{ID: 900000, Hooked: named("acme")}, Languages: []Language{{"fr", named("french")}}}
			return did(db.Create(eve), eve)
		},
		"new rows beneath a stored target": func(db *gorm.DB, ann, bob *User) result {
			ann.Company.Offices = append(ann.Company.Offices, Office{Hooked: named("annex")})
			ann.Manager.Pets, ann.Manager.Languages = []*Pet{{Hooked: named("rex")}}, []Language{{"fr", named("french")}}
			eve := &User{Hooked: named("eve"), Company: ann.Company, Friends: []*User{ann.Manager}}
			return did(db.Create(eve), eve)
		},
		"an edited child beneath a stored target": func(db *gorm.DB, ann, bob *User) result {
			ann.Company.Offices[0].Floor = 9
			eve := &User{Hooked: named("eve"), Company: ann.Company}
			return did(db.Create(eve), eve)
		},
		"a new target with a key in two roots": func(db *gorm.DB, ann, bob *User) result {
			french := []Language{{"fr", named("french")}}
			users := []User{{Hooked: named("eve"), Languages: french}, {Hooked: named("fay"), Languages: []Language{french[0], french[0]}}}
			return did(db.Create(&users), users)
		},
		"a target that disagrees with the foreign key": func(db *gorm.DB, ann, bob *User) result {
			managerID, companyID := bob.ID, ann.Company.ID // GORM writes through the pointers
			eve := &User{Hooked: named("eve"), ManagerID: &managerID, Manager: ann.Manager, CompanyID: &companyID, Company: Company{Hooked: named("acme")}}
			return did(db.Create(eve), eve)
		},
		"a foreign key alone": func(db *gorm.DB, ann, bob *User) result {
			eve := &User{Hooked: named("eve"), CompanyID: ann.CompanyID}
			return did(db.Create(eve), eve)
		},
		"a has-one and a has-many on one key": func(db *gorm.DB, ann, bob *User) result {
			eve := &User{Hooked: named("eve"), Favourite: &Pet{Hooked: named("rex")}, Pets: []*Pet{{Hooked: named("tom")}}}
			return did(db.Create(eve), eve)
		},
		"from the child's side": func(db *gorm.DB, ann, bob *User) result {
			pet := &Pet{Hooked: named("rex"), User: fullUser("eve"), Toy: Toy{Hooked: named("ball")}}
			return did(db.Create(pet), pet)
		},
		"Select of columns and relations": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Select("Name", "Account", "Manager", "ManagerID", "Languages", "Toys").Create(eve), eve)
		},
		"Select of a relation that has relations": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Select("Name", "Pets", "Company", "CompanyID").Create(eve), eve)
		},
		"Select of a relation's columns": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Select("Name", "Account", "Account.Name", "Account.UserID", "Company", "CompanyID", "Company.Name").Create(eve), eve)
		},
		"Omit of columns and relations": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Omit("Born", "Account", "Manager", "Friends", "Toys").Create(eve), eve)
		},
		"Omit beneath relations": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Omit("Pets.Toy", "Account.Number", "Company.City", "Company.Offices").Create(eve), eve)
		},
		"Omit of all associations": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Omit(clause.Associations).Create(eve), eve)
		},
		"Omit of the targets of links": func(db *gorm.DB, ann, bob *User) result {
			eve := &User{Hooked: named("eve"), Languages: ann.Languages}
			return did(db.Omit("Languages.*").Create(eve), eve)
		},
		"FullSaveAssociations": func(db *gorm.DB, ann, bob *User) result {
			ann.Company.City, ann.Company.Offices[0].Floor = "Rome", 9
			eve := fullUser("eve")
			eve.Company = ann.Company
			return did(db.Session(&gorm.Session{FullSaveAssociations: true}).Create(eve), eve)
		},
		"without hooks": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Session(&gorm.Session{SkipHooks: true}).Create(eve), eve)
		},
		"without the default transaction": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Session(&gorm.Session{SkipDefaultTransaction: true}).Create(eve), eve)
		},
		"a map": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Model(&User{}).Create(map[string]any{"Name": "eve", "age": gorm.Expr("1 + ?", 2)}))
		},
		"maps": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Model(&User{}).Create(&[]map[string]any{{"Name": "eve"}, {"Name": "fay"}}))
		},
		"a map into a table": func(db *gorm.DB, ann, bob *User) result {
			return did(db.Table("companies").Create(map[string]any{"name": "acme"}))
		},
		"OnConflict that does nothing": func(db *gorm.DB, ann, bob *User) result {
			languages := []Language{{"ann1", named("ann-second")}, {"fr", named("french")}}
			return did(db.Clauses(clause.OnConflict{DoNothing: true}).Create(&languages), languages)
		},
		"OnConflict with a new graph": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.Clauses(clause.OnConflict{UpdateAll: true}).Create(eve), eve)
		},
		"OnConflict that updates a column": func(db *gorm.DB, ann, bob *User) result {
			company := &Company{ID: ann.Company.ID, Hooked: named("ann-office"), City: "Rome", Offices: []Office{{Hooked: named("annex")}}}
			upsert := clause.OnConflict{Columns: []clause.Column{{Name: "id"}}, DoUpdates: clause.AssignmentColumns([]string{"city"})}
			return returned(db.Clauses(upsert).Create(company).Error, company)
		},
		"OnConflict with values, on stored and new roots": func(db *gorm.DB, ann, bob *User) result {
			companies := []Company{ann.Company, {ID: 900000, Hooked: named("acme"), Offices: []Office{{Hooked: named("shed")}}}}
			companies[0].Offices = append(companies[0].Offices, Office{Hooked: named("annex")})
			upsert := clause.OnConflict{Columns: []clause.Column{{Name: "id"}}, DoUpdates: clause.Assignments(map[string]any{"city": "Rome"})}
			return returned(db.Clauses(upsert).Create(&companies).Error, companies)
		},
		"OnConflict with values, on a new graph": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			upsert := clause.OnConflict{Columns: []clause.Column{{Name: "id"}}, DoUpdates: clause.Assignments(map[string]any{"age": 1})}
			return did(db.Clauses(upsert).Create(eve), eve)
		},
		"OnConflict that skips a root with new and edited children": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, ann.Pets[0].Kind, ann.Notes = 31, "lion", append(ann.Notes, Note{Hooked: named("memo")})
			return returned(db.Clauses(clause.OnConflict{DoNothing: true}).Create(ann).Error)
		},
		"OnConflict that leaves out the foreign key of a new target": func(db *gorm.DB, ann, bob *User) result {
			ann.Age, ann.CompanyID, ann.Company = 31, nil, Company{Hooked: named("acme")}
			upsert := clause.OnConflict{Columns: []clause.Column{{Name: "id"}}, DoUpdates: clause.AssignmentColumns([]string{"age"})}
			return returned(db.Clauses(upsert).Create(ann).Error)
		},
		"FirstOrCreate with Attrs": func(db *gorm.DB, ann, bob *User) result {
			var eve User
			return did(db.Where("name = ?", "eve").Attrs(User{Hooked: named("eve"), Age: 5}).FirstOrCreate(&eve), &eve)
		},
		"FirstOrCreate with a graph": func(db *gorm.DB, ann, bob *User) result {
			eve := fullUser("eve")
			return did(db.FirstOrCreate(eve, map[string]any{"name": "eve"}), eve)
		},
		"FirstOrCreate with Assign": func(db *gorm.DB, ann, bob *User) result {
			var found User
			return did(db.Where(map[string]any{"name": "bob"}).Assign(User{Age: 5}).FirstOrCreate(&found), &found)
		},
		"DryRun": func(db *gorm.DB, ann, bob *User) result {
			tx := db.Session(&gorm.Session{DryRun: true}).Create(&Company{Hooked: named("acme")})
			return did(tx, tx.Statement.SQL.String(), tx.Statement.Vars)
		},
		"in a transaction that is rolled back": func(db *gorm.DB, ann, bob *User) result {
			tx := db.Begin()
			defer tx.Rollback()
			return did(tx.Create(fullUser("eve")))
		},
	})
}
