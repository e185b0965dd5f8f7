package targets_test

import (
	"errors"
	"testing"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Person points at targets of every kind, and some of them point back.
type Person struct {
	ID         uint
	Name       string
	Version    int `cascade:"version"`
	EmployerID *uint
	Employer   *Company
	MentorID   *uint
	Mentor     *Person
	Friends    []*Person `gorm:"many2many:friendships"`
	Skills     []*Skill  `gorm:"many2many:person_skills"`
	Pets       []Pet
	DeletedAt  gorm.DeletedAt
}

type Company struct {
	ID         uint
	Name       string
	RegionCode *string `gorm:"size:8"`
	Region     *Region `gorm:"foreignKey:RegionCode"`
	FounderID  *uint
	Founder    *Person
	Offices    []Office
	DeletedAt  gorm.DeletedAt

	hooks []string
}

func (c *Company) BeforeCreate(*gorm.DB) error { return c.ran("before create") }
func (c *Company) AfterCreate(*gorm.DB) error  { return c.ran("after create") }
func (c *Company) BeforeUpdate(*gorm.DB) error { return c.ran("before update") }

func (c *Company) ran(hook string) error {
	c.hooks = append(c.hooks, hook)
	return nil
}

// A Region's key is the caller's to choose.
type Region struct {
	Code string `gorm:"primaryKey;size:8"`
	Name string
}

type Office struct {
	ID        uint
	CompanyID uint `gorm:"not null"`
	City      string
}

type Skill struct {
	ID        uint
	Name      string `gorm:"size:32;uniqueIndex" cascade:"key"`
	Level     int
	Needs     []*Skill `gorm:"many2many:skill_needs"`
	DeletedAt gorm.DeletedAt
}

type Pet struct {
	ID       uint
	PersonID uint `gorm:"not null"`
	Name     string
	ClinicID uint `gorm:"not null"`
	Clinic   Clinic
}

const unwelcome = "unwelcome"

var errUnwelcome = errors.New("this pet is not welcome")

// AfterSave lets a call fail when all is written.
func (p *Pet) AfterSave(*gorm.DB) error {
	if p.Name == unwelcome {
		return errUnwelcome
	}
	return nil
}

type Clinic struct {
	ID   uint
	Name string
}

const (
	employers = "SELECT people.name, companies.name FROM people LEFT JOIN companies ON companies.id = employer_id"
	mentors   = "SELECT p.name, m.name FROM people p LEFT JOIN people m ON m.id = p.mentor_id"
	friends   = "SELECT p.name, f.name FROM friendships JOIN people p ON p.id = person_id JOIN people f ON f.id = friend_id"
	skills    = "SELECT people.name, skills.name FROM person_skills JOIN people ON people.id = person_id JOIN skills ON skills.id = skill_id"
	needs     = "SELECT s.name, n.name FROM skill_needs JOIN skills s ON s.id = skill_id JOIN skills n ON n.id = need_id"
	offices   = "SELECT name, city FROM offices JOIN companies ON companies.id = company_id"
)

func withPeople(t *testing.T, test func(*trial.T)) {
	trial.Run(t, nil, func(t *trial.T) {
		models := []any{&Region{}, &Clinic{}, &Skill{}, &Company{}, &Office{}, &Person{}, &Pet{}}
		if t.DB.Name != testdb.SQLite { // A server takes no foreign key to a table that is yet to come.
			t.DB.Open(trial.WithoutForeignKeys()).Migrate(models...)
		}
		t.DB.Migrate(models...)
		test(t)
	})
}
