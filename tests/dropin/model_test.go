package dropin_test

import (
	"database/sql"
	"time"

	"gorm.io/gorm"
)

// The models have no cascade tag. Each row has a name of its own, by which the two runs of a
// program are compared, since they need not draw the same keys.

type User struct {
	gorm.Model
	Hooked
	Age       int
	Born      *time.Time
	Role      string `gorm:"default:member;size:16"`
	CompanyID *int
	Company   Company
	ManagerID *uint
	Manager   *User
	Team      []User `gorm:"foreignKey:ManagerID"`
	Account   Account
	Pets      []*Pet
	Favourite *Pet
	Notes     []Note
	Toys      []Toy      `gorm:"polymorphic:Owner"`
	Languages []Language `gorm:"many2many:user_languages"`
	Friends   []*User    `gorm:"many2many:friendships"`
}

type Company struct {
	ID int
	Hooked
	City    string
	Offices []Office
}

type Office struct {
	ID int
	Hooked
	CompanyID int
	Floor     int
}

type Account struct {
	gorm.Model
	Hooked
	UserID sql.NullInt64
	Number string
}

type Pet struct {
	gorm.Model
	Hooked
	UserID *uint
	User   *User
	Kind   string
	Toy    Toy `gorm:"polymorphic:Owner"`
}

// Note is a child without soft delete.
type Note struct {
	ID uint
	Hooked
	UserID *uint
}

type Toy struct {
	gorm.Model
	Hooked
	OwnerID   int
	OwnerType string
}

type Language struct {
	Code string `gorm:"primaryKey;size:8"`
	Hooked
}

// Hooked gives a model its name, and hooks that note their calls in the call's context.
type Hooked struct {
	Name string `gorm:"size:32"`
}

func named(name string) Hooked { return Hooked{name} }

type hookCall struct{ hook, row string }

type hookLogKey struct{}

func (h *Hooked) note(tx *gorm.DB, hook string) error {
	if log, ok := tx.Statement.Context.Value(hookLogKey{}).(map[hookCall]int); ok {
		log[hookCall{hook, h.Name}]++
	}
	return nil
}

func (h *Hooked) BeforeSave(tx *gorm.DB) error   { return h.note(tx, "BeforeSave") }
func (h *Hooked) BeforeCreate(tx *gorm.DB) error { return h.note(tx, "BeforeCreate") }
func (h *Hooked) AfterCreate(tx *gorm.DB) error  { return h.note(tx, "AfterCreate") }
func (h *Hooked) BeforeUpdate(tx *gorm.DB) error { return h.note(tx, "BeforeUpdate") }
func (h *Hooked) AfterUpdate(tx *gorm.DB) error  { return h.note(tx, "AfterUpdate") }
func (h *Hooked) AfterSave(tx *gorm.DB) error    { return h.note(tx, "AfterSave") }
func (h *Hooked) BeforeDelete(tx *gorm.DB) error { return h.note(tx, "BeforeDelete") }
func (h *Hooked) AfterDelete(tx *gorm.DB) error  { return h.note(tx, "AfterDelete") }
func (h *Hooked) AfterFind(tx *gorm.DB) error    { return h.note(tx, "AfterFind") }

// fullUser returns a new user with new rows in every relation. All names start with the user's.
func fullUser(name string) *User {
	sub := func(part string) Hooked { return named(name + "-" + part) }
	born := time.Date(1990, 1, 2, 3, 4, 5, 0, time.UTC)
	return &User{
		Hooked: named(name), Age: 30, Born: &born,
		Company:   Company{Hooked: sub("company"), City: "Oslo", Offices: []Office{{Hooked: sub("office"), Floor: 1}}},
		Manager:   &User{Hooked: sub("manager"), Age: 50},
		Team:      []User{{Hooked: sub("junior"), Age: 20}, {Hooked: sub("senior"), Age: 40}},
		Account:   Account{Hooked: sub("account"), Number: "1"},
		Pets:      []*Pet{{Hooked: sub("cat"), Kind: "cat", Toy: Toy{Hooked: sub("mouse")}}, {Hooked: sub("dog"), Kind: "dog"}},
		Notes:     []Note{{Hooked: sub("note")}},
		Toys:      []Toy{{Hooked: sub("kite")}},
		Languages: []Language{{name + "1", sub("first")}, {name + "2", sub("second")}},
		Friends:   []*User{{Hooked: sub("friend"), Age: 31}},
	}
}
