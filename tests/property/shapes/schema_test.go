package shapes_test

import "gorm.io/gorm"

// Base holds the columns of every row. No two rows have the same name, and the model knows them by it.
type Base struct {
	ID     int64
	Tenant string `gorm:"size:8"`
	Name   string `gorm:"size:16"`
	Amount int64  `gorm:"not null;unique"`
}

func (b *Base) base() *Base { return b }

type named interface{ base() *Base }

// A Site has a relation of each awkward kind. What they mean is left to a shape.
type Site struct {
	Base
	Version   int64 `cascade:"version"`
	DeletedAt gorm.DeletedAt

	Rooms []*Room
	Lobby *Room `gorm:"constraint:-"` // one of the rooms, by the same key

	Code   string   `gorm:"size:16;not null;unique" cascade:"key"`
	Badges []*Badge `gorm:"foreignKey:SiteCode;references:Code"`

	Region  string    `gorm:"size:16"` // which other sites may share
	Notices []*Notice `gorm:"foreignKey:RegionCode;references:Region;constraint:-"`

	PlanID int64
	Plan   *Plan `gorm:"foreignKey:ID;references:PlanID;constraint:-"` // a belongs-to in disguise

	AddressID *int64
	Address   *Address

	Labels []*Label `gorm:"many2many:labellings"`
}

type Room struct {
	Base
	SiteID *int64 `gorm:"uniqueIndex:room_place"`
	Site   *Site
	Place  int64 `gorm:"not null;uniqueIndex:room_place;check:place >= 0"`
	Desks  []*Desk
}

type Desk struct {
	Base
	RoomID    *int64 `gorm:"index"`
	Room      *Room
	DeletedAt gorm.DeletedAt
}

type Badge struct {
	Base
	SiteCode *string `gorm:"size:16"`
	Site     *Site   `gorm:"foreignKey:SiteCode;references:Code"`
}

type Notice struct {
	Base
	RegionCode string `gorm:"size:16"`
	DeletedAt  gorm.DeletedAt
}

type Plan struct{ Base }

type Address struct {
	Base
	DeletedAt gorm.DeletedAt
}

type Label struct{ Base }

type Labelling struct {
	SiteID  int64 `gorm:"primaryKey"`
	LabelID int64 `gorm:"primaryKey"`
	Place   int64 `gorm:"not null"`
}

// models has each model after those that it refers to, as tables has their tables.
var (
	models = []any{&Plan{}, &Label{}, &Address{}, &Notice{}, &Site{}, &Room{}, &Desk{}, &Badge{}, &Labelling{}}
	tables = []string{"plans", "labels", "addresses", "notices", "sites", "rooms", "desks", "badges", "labellings"}
)

// A relation is a has-many.
type relation struct {
	owner, child any
	field, back  string // back is the child's belongs-to
	from, table  string
}

var (
	rooms     = relation{&Site{}, &Room{}, "Rooms", "Site", "sites", "rooms"}
	desks     = relation{&Room{}, &Desk{}, "Desks", "Room", "rooms", "desks"}
	badges    = relation{&Site{}, &Badge{}, "Badges", "Site", "sites", "badges"}
	notices   = relation{&Site{}, &Notice{}, "Notices", "", "sites", "notices"}
	relations = []relation{rooms, desks, badges, notices}

	softDeleted = map[string]bool{"sites": true, "desks": true, "notices": true, "addresses": true}
)
