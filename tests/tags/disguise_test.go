package tags_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Plan struct {
	ID   int
	Name string
}

// Member has a belongs-to that GORM parses as a has-one.
type Member struct {
	ID     int
	Name   string
	PlanID int
	Plan   *Plan `gorm:"foreignKey:ID;references:PlanID;constraint:-"`
}

func TestRowsThatAreOnlyPointedAtAreOutside(t *testing.T) {
	type Dept struct {
		DeptID int `gorm:"primaryKey"`
	}
	type Country struct {
		ID  int
		ISO string `gorm:"uniqueIndex"`
	}
	type Login struct {
		ID, CreatedBy int
		Handle        string
	}
	type Seat struct {
		Hall, Number int `gorm:"primaryKey"`
	}
	type Address struct{ ID, CompanyID int }
	type Company struct{ ID int }
	type Clerk struct {
		ID, DeptID, Tariff, CreatedBy, Room, Chair, CompanyID, Shift int
		Nation, MentorHandle                                         string

		Company   Company
		Dept      Dept      `gorm:"foreignKey:DeptID;references:DeptID"`
		Paying    *Plan     `gorm:"foreignKey:id;references:tariff;constraint:OnDelete:CASCADE"`
		Plans     []Plan    `gorm:"foreignKey:ID;references:Tariff"`
		Home      *Country  `gorm:"foreignKey:ISO;references:Nation"`
		Mentor    *Login    `gorm:"foreignKey:Handle;references:MentorHandle"`
		Place     *Seat     `gorm:"foreignKey:Hall,Number;references:Room,Chair"`
		Creator   *Login    `gorm:"foreignKey:CreatedBy"`
		Unit      *Dept     `gorm:"foreignKey:DeptID"`
		Addresses []Address `gorm:"foreignKey:CompanyID;references:CompanyID"`
		Mates     []Clerk   `gorm:"foreignKey:Shift;references:Shift"`
	}
	assert.Equal(t, map[string]string{
		"Company":   "linked",
		"Dept":      "linked (a belongs-to in disguise: DeptID points at Dept.DeptID)",
		"Paying":    "linked (a belongs-to in disguise: Tariff points at Plan.ID)",
		"Plans":     "outside (a belongs-to in disguise: Tariff points at Plan.ID)",
		"Home":      "linked (a belongs-to in disguise: Nation points at Country.ISO)",
		"Mentor":    "linked (a belongs-to in disguise: MentorHandle points at Login.Handle)",
		"Place":     "linked (a belongs-to in disguise: Room, Chair points at Seat.Hall, Number)",
		"Creator":   "outside (both models have CreatedBy, and GORM took that of Login; add references to the gorm tag)",
		"Unit":      "outside (both models have DeptID, and GORM took that of Dept; add references to the gorm tag)",
		"Addresses": "outside (its rows only have the same CompanyID)",
		"Mates":     "outside (its rows only have the same Shift)",
	}, roles(t, offline(t, cascade.Config{}), &Clerk{}))
}

func TestChildrenThatResembleTargetsStayInside(t *testing.T) {
	type Extension struct {
		ID int `gorm:"autoIncrement:false"`
	}
	type Settings struct {
		UserCode string `gorm:"primaryKey"`
	}
	type Badge struct {
		ID       int
		UserCode string `gorm:"uniqueIndex"`
	}
	type Mailbox struct {
		Address string `gorm:"primaryKey"`
	}
	type Avatar struct{ ID, OwnerID int }
	type SysUser struct {
		ID      int `gorm:"primaryKey"`
		Tenant  int `gorm:"primaryKey"`
		OwnerID int
		Code    string
		Email   string `gorm:"unique"`

		Extension *Extension `gorm:"foreignKey:ID;references:ID"`
		Settings  *Settings  `gorm:"foreignKey:UserCode;references:Code"`
		Badge     *Badge     `gorm:"foreignKey:UserCode;references:Code"`
		Mailbox   *Mailbox   `gorm:"foreignKey:Address;references:Email"`
		Avatar    *Avatar    `gorm:"foreignKey:OwnerID"`
	}
	assert.Equal(t, map[string]string{"Extension": owned, "Settings": owned, "Badge": owned, "Mailbox": owned, "Avatar": owned},
		roles(t, offline(t, cascade.Config{}), &SysUser{}))
}

// Person and Passport share a primary key, and GORM sees a has-one in each direction.
type Person struct {
	PersonID int       `gorm:"primaryKey"`
	Passport *Passport `gorm:"foreignKey:PersonID"`
}

type Passport struct {
	PersonID int     `gorm:"primaryKey"`
	Person   *Person `gorm:"foreignKey:PersonID"`
}

func TestSharedPrimaryKeyIsOwnedOneWay(t *testing.T) {
	db := offline(t, cascade.Config{})
	assert.Equal(t, owned, roles(t, db, &Person{})["Passport"])
	assert.Contains(t, roles(t, db, &Passport{})["Person"], "linked")
}

func TestTagsOnADisguisedBelongsTo(t *testing.T) {
	for tag, want := range map[string]string{
		"include":          "Plan: belongs-to Plan (plans): read only",
		"breakThen":        "Plan: belongs-to Plan (plans): linked",
		"own":              "Plan: owned belongs-to Plan (plans): " + owned,
		"onDelete:cascade": "Plan: has-one Plan (plans): " + owned,
	} {
		description, err := cascade.Describe(offline(t, tagged(&Member{}, "Plan", tag)), &Member{})
		require.NoError(t, err, tag)
		assert.Contains(t, description.String(), want, tag)
	}
}

func TestDisguisedBelongsToIsLinkedAndNeverWritten(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Plan{}, &Member{})
		db.SQL("INSERT INTO plans (id, name) VALUES (7, 'basic'), (8, 'gold')")
		const members = "SELECT name, plan_id FROM members ORDER BY name"

		ann := Member{Name: "ann", Plan: &Plan{ID: 7}}
		require.NoError(t, db.Scopes(cascade.Aggregate()).Create([]*Member{&ann, {Name: "bob", PlanID: 7}}).Error)
		assert.Equal(t, []string{"ann|7", "bob|7"}, db.Rows(members))

		ann.Plan = &Plan{ID: 8, Name: "edited"}
		require.NoError(t, db.Scopes(cascade.Aggregate()).Save(&ann).Error)
		assert.Equal(t, []string{"ann|8", "bob|7"}, db.Rows(members))

		var loaded Member
		including := db.Open(testdb.WithConfig(tagged(&Member{}, "Plan", "include")))
		require.NoError(t, including.Scopes(cascade.Aggregate()).First(&loaded, ann.ID).Error)
		assert.Equal(t, &Plan{ID: 8, Name: "gold"}, loaded.Plan)

		require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(&ann).Error)
		assert.Equal(t, []string{"bob|7"}, db.Rows(members))
		assert.Equal(t, []string{"7|basic", "8|gold"}, db.Rows("SELECT id, name FROM plans ORDER BY id"))
	})
}
