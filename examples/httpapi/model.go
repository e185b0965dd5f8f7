package main

import (
	"errors"
	"fmt"
	"net/http"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
)

// Order is the aggregate. Any change in it, or in its lines or links, raises Version.
type Order struct {
	ID      int64  `json:"id"`
	Version int64  `json:"version" cascade:"version"`
	Status  string `json:"status"`
	Lines   []Line `json:"lines"`
	Tags    []Tag  `json:"tags" gorm:"many2many:order_tags"`

	WarehouseID *int64     `json:"warehouse,omitempty"`
	Warehouse   *Warehouse `json:"-"`
}

// Line is new if it has no ID. Its Position follows its place in the list.
type Line struct {
	ID       int64  `json:"id"`
	OrderID  int64  `json:"-" gorm:"uniqueIndex:line_position"`
	Product  string `json:"product"`
	Qty      int    `json:"qty"`
	Position int    `json:"-" gorm:"not null;uniqueIndex:line_position" cascade:"position"`
}

// BeforeCreate keeps clients from choosing ids. A line whose id has no row would
// be inserted with it, and later collide with one that the database generates.
func (l *Line) BeforeCreate(*gorm.DB) error {
	if l.ID != 0 {
		return problemError{http.StatusUnprocessableEntity, noSuchLine, fmt.Sprintf("lines[%d]", l.Position)}
	}
	return nil
}

// Tag is known to clients by its name, which is its natural key.
type Tag struct {
	ID   int64  `json:"-"`
	Name string `json:"name" gorm:"size:32;uniqueIndex" cascade:"key"`
}

// Warehouse is outside the aggregate. A closed one keeps its row, so a foreign key
// would not stop a new order from naming it.
type Warehouse struct {
	ID       int64
	ClosedAt gorm.DeletedAt
}

// setUp registers the plugin, and creates the tables, tags and warehouses that are missing.
func setUp(db *gorm.DB) error {
	if err := db.Use(cascade.New(cascade.Config{OnChanges: recordEvent, Retries: 3})); err != nil {
		return err
	}
	if err := cascade.Check(db, &Order{}); err != nil {
		return err
	}
	if err := db.AutoMigrate(&Warehouse{}, &Order{}, &Line{}, &Tag{}, &Event{}); err != nil {
		return err
	}
	seed := func(rows any) error { return db.Clauses(clause.OnConflict{DoNothing: true}).Create(rows).Error }
	closed := gorm.DeletedAt{Time: time.Now(), Valid: true}
	return errors.Join(seed([]Tag{{Name: "gift"}, {Name: "rush"}}), seed([]Warehouse{{ID: 1}, {ID: 2, ClosedAt: closed}}))
}
