// Categories keeps a tree in an in-memory SQLite database. It moves a branch,
// soft-deletes another and restores it, and prints the tree after each step.
//
//	go run ./examples/categories
package main

import (
	"fmt"
	"log"

	"gorm.io/driver/sqlite"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// Category is a node of the tree. DeletedAt makes its deletes soft.
type Category struct {
	ID        uint
	ParentID  *uint `gorm:"index"`
	Name      string
	Children  []Category `gorm:"foreignKey:ParentID"`
	DeletedAt gorm.DeletedAt
}

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	db, err := gorm.Open(sqlite.Open("file::memory:?cache=shared&_foreign_keys=on"))
	if err != nil {
		return err
	}
	// With a default, no call needs a scope.
	if err := db.Use(cascade.New(cascade.Config{Default: cascade.Aggregate()})); err != nil {
		return err
	}
	if err := db.AutoMigrate(&Category{}); err != nil {
		return err
	}

	shop := Category{Name: "shop", Children: []Category{
		{Name: "books", Children: []Category{{Name: "atlases"}, {Name: "novels"}}},
		{Name: "comics", Children: []Category{{Name: "manga"}}},
	}}

	// show prints what a step left in the database.
	show := func(title string, step *gorm.DB) error {
		if step.Error != nil {
			return step.Error
		}
		var stored Category
		if err := db.First(&stored, shop.ID).Error; err != nil { // loads every level
			return err
		}
		fmt.Println(title)
		printTree(stored, "  ")
		return nil
	}

	if err := show("Create the tree:", db.Create(&shop)); err != nil {
		return err
	}

	books, comics := shop.Children[0], shop.Children[1]
	books.Children = append(books.Children, comics)
	shop.Children = []Category{books}
	if err := show("Move comics under books; the keys stay:", db.Save(&shop)); err != nil {
		return err
	}

	if err := show("Delete atlases:", db.Delete(&Category{}, "name = ?", "atlases")); err != nil {
		return err
	}
	if err := show("Delete books, with all beneath it:", db.Delete(&Category{}, books.ID)); err != nil {
		return err
	}
	return show("Restore books; atlases went earlier, and stays deleted:", cascade.Restore(db, &Category{}, books.ID))
}

func printTree(c Category, indent string) {
	fmt.Printf("%s%s #%d\n", indent, c.Name, c.ID)
	for _, child := range c.Children {
		printTree(child, indent+"  ")
	}
}
