package tags_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Team struct {
	ID      int
	Name    string
	Players []Player
	Debts   []Debt
}

type Player struct {
	ID     int
	TeamID *int
	Team   *Team `gorm:"constraint:OnDelete:SET NULL"`
}

type Debt struct {
	ID, TeamID int
	Team       *Team `gorm:"constraint:OnUpdate:CASCADE,OnDelete:RESTRICT"`
}

func TestConstraintOnTheChildsSideIsObeyed(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Team{}, &Player{}, &Debt{})
		teams := []Team{{Players: []Player{{}}}, {Players: []Player{{}}, Debts: []Debt{{}}}}
		require.NoError(t, db.Create(&teams).Error)

		require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(&Team{}, 1).Error)
		require.ErrorIs(t, db.Scopes(cascade.Aggregate()).Delete(&Team{}, 2).Error, cascade.ErrRestricted)
		assert.Equal(t, []string{"1|NULL", "2|2"}, db.Rows("SELECT id, team_id FROM players ORDER BY id"))
		assert.Equal(t, 1, db.Count("debts"))
	})
}

// ClubName is another struct for the table of Club.
type ClubName struct{ ID int }

func (ClubName) TableName() string { return "clubs" }

func TestWaysToDeclareAConstraint(t *testing.T) {
	type Fan struct {
		ID               int
		A, B, C, D, E, F *int
		OnColumn         *int `gorm:"constraint:OnDelete:SET NULL"`
		InType           *int `gorm:"type:bigint REFERENCES clubs(id) ON DELETE RESTRICT"`

		View      *ClubName `gorm:"foreignKey:A;constraint:OnDelete:SET NULL"`
		Disguised *ClubName `gorm:"foreignKey:ID;references:B;constraint:OnDelete:RESTRICT"`
		Overruled *ClubName `gorm:"foreignKey:C;constraint:OnDelete:RESTRICT"`
		Elsewhere *Plan     `gorm:"foreignKey:D;constraint:OnDelete:RESTRICT"`
	}
	type Club struct {
		ID        int
		View      []Fan `gorm:"foreignKey:A;constraint:OnUpdate:CASCADE"`
		Disguised []Fan `gorm:"foreignKey:B"`
		Overruled []Fan `gorm:"foreignKey:C;constraint:OnDelete:CASCADE"`
		Elsewhere []Fan `gorm:"foreignKey:D"`
		Semicolon []Fan `gorm:"foreignKey:E;constraint:OnUpdate:CASCADE;onDelete:set null"`
		Deferred  []Fan `gorm:"foreignKey:F;constraint:OnDelete:NO ACTION DEFERRABLE INITIALLY DEFERRED"`
		OnColumn  []Fan `gorm:"foreignKey:OnColumn"`
		InType    []Fan `gorm:"foreignKey:InType"`
	}
	const nulled, restricted = "inside, onDelete:setNull, orphan:setNull", "inside, onDelete:restrict, orphan:restrict"
	assert.Equal(t, map[string]string{
		"View":      nulled + " (by the constraint on Fan.View)",
		"Disguised": restricted + " (by the constraint on Fan.Disguised)",
		"Overruled": owned,
		"Elsewhere": owned,
		"Semicolon": nulled,
		"Deferred":  "inside, onDelete:noAction, orphan:delete",
		"OnColumn":  nulled + " (by the constraint on Fan.OnColumn)",
		"InType":    restricted + " (by the constraint on Fan.InType)",
	}, roles(t, offline(t, cascade.Config{}), &Club{}))

	assert.Equal(t, owned, roles(t, offline(t, tagged(&Club{}, "View", "onDelete:cascade")), &Club{})["View"])
}

func TestSetNullOnTheChildsSideNeedsANullableColumn(t *testing.T) {
	type Fan struct {
		ID     int
		ClubID int       `gorm:"not null"`
		Club   *ClubName `gorm:"constraint:OnDelete:SET NULL"`
	}
	type Club struct {
		ID   int
		Fans []Fan
	}
	err := cascade.Check(offline(t, cascade.Config{}), &Club{})
	require.ErrorIs(t, err, cascade.ErrInvalidModel)
	assert.ErrorContains(t, err, "Club.Fans: Fan.ClubID cannot hold NULL, which the constraint on Fan.Club asks for")
}
