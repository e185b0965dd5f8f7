package main

import (
	"fmt"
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
}

// Line is new if it has no ID.
type Line struct {
	ID      int64  `json:"id"`
	OrderID int64  `json:"-" gorm:"index"`
	Product string `json:"product"`
	Qty     int    `json:"qty"`
}

// BeforeCreate keeps clients from choosing ids. A line whose id has no row would
// be inserted with it, and later collide with one that the database generates.
func (l *Line) BeforeCreate(*gorm.DB) error {
	if l.ID != 0 {
		return fmt.Errorf("%w: there is no line %d; a new line has no id", cascade.ErrInvalidValue, l.ID)
	}
	return nil
}

// Tag is known to clients by its name, which is its natural key.
type Tag struct {
	ID   int64  `json:"-"`
	Name string `json:"name" gorm:"size:32;uniqueIndex" cascade:"key"`
}

// AuditEntry holds the rows that one request wrote. It outlives its order.
type AuditEntry struct {
	ID        int64           `json:"-"`
	OrderID   int64           `json:"-" gorm:"index"`
	CreatedAt time.Time       `json:"at"`
	Changes   cascade.Changes `json:"changes" gorm:"serializer:json"`
}

// setUp registers the plugin, and creates the tables and tags that are missing.
func setUp(db *gorm.DB) error {
	if err := db.Use(cascade.New()); err != nil {
		return err
	}
	if err := cascade.Check(db, &Order{}); err != nil {
		return err
	}
	if err := db.AutoMigrate(&Order{}, &Line{}, &Tag{}, &AuditEntry{}); err != nil {
		return err
	}
	return db.Clauses(clause.OnConflict{DoNothing: true}).Create([]Tag{{Name: "gift"}, {Name: "rush"}}).Error
}
