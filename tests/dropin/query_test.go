package dropin_test

import (
	"testing"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

func TestQuery(t *testing.T) {
	assertAlike(t, map[string]program{
		"no relation": func(db *gorm.DB, ann, bob *User) result {
			var users []User
			return did(db.Order("name").Find(&users), users)
		},
		"Preload, nested and with conditions": func(db *gorm.DB, ann, bob *User) result {
			var user User
			return did(db.Preload("Pets", "kind = ?", "cat").Preload("Pets.Toy").Preload("Company.Offices").First(&user, ann.ID), &user)
		},
		"Preload of all associations": func(db *gorm.DB, ann, bob *User) result {
			var user User
			return did(db.Preload(clause.Associations).Take(&user, ann.ID), &user)
		},
		"Joins": func(db *gorm.DB, ann, bob *User) result {
			var users []User
			return did(db.Joins("Manager").InnerJoins("Company").Find(&users), users)
		},
		"Select of an expression": func(db *gorm.DB, ann, bob *User) result {
			var user User
			return did(db.Select("name", "age + 1 AS age").First(&user, ann.ID), &user)
		},
		"Raw": func(db *gorm.DB, ann, bob *User) result {
			var users []User
			return did(db.Raw("SELECT id, name FROM users WHERE age > ? ORDER BY name", 35).Find(&users), users)
		},
		"Table with a result struct": func(db *gorm.DB, ann, bob *User) result {
			var rows []struct{ Name, City string }
			return did(db.Table("users").Select("users.name, city").Joins("JOIN companies ON companies.id = company_id").Find(&rows), rows)
		},
		"Count and Pluck": func(db *gorm.DB, ann, bob *User) result {
			var count int64
			var names []string
			db.Model(&User{}).Count(&count)
			return did(db.Model(&Pet{}).Order("name").Pluck("name", &names), count, names)
		},
		"FirstOrInit": func(db *gorm.DB, ann, bob *User) result {
			var eve User
			return did(db.Attrs(User{Age: 5}).FirstOrInit(&eve, map[string]any{"name": "eve"}), &eve)
		},
	})
}
