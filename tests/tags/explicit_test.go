package tags_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Customer struct {
	ID     int
	Orders []Order `gorm:"constraint:-"`
	Cards  []Card  `cascade:"own"`
	Plans  []Plan  `gorm:"many2many:customer_plans"`
}

type Order struct{ ID, CustomerID int }

type Card struct{ ID, CustomerID int }

var explicit = cascade.Config{Explicit: true}

func TestExplicitLeavesUnclaimedRowsAlone(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Plan{}, &Customer{}, &Order{}, &Card{})
		require.NoError(t, db.Create(&Customer{Orders: []Order{{}}, Cards: []Card{{}}, Plans: []Plan{{}}}).Error)
		counts := func() []int { return []int{db.Count("orders"), db.Count("cards"), db.Count("customer_plans")} }

		var customer Customer
		require.NoError(t, db.Scopes(cascade.Aggregate()).First(&customer).Error)
		assert.Equal(t, Customer{ID: 1, Cards: []Card{{1, 1}}, Plans: []Plan{{ID: 1}}}, customer)

		customer.Orders, customer.Cards = []Order{}, append(customer.Cards, Card{})
		require.NoError(t, db.Scopes(cascade.Aggregate()).Save(&customer).Error)
		assert.Equal(t, []int{1, 2, 1}, counts())

		require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(&customer).Error)
		assert.Equal(t, []int{1, 0, 0}, counts())
	}, testdb.WithConfig(explicit))
}

func TestExplicitGivesAReasonForEachRelation(t *testing.T) {
	type Fan struct {
		ID, A, B int
		Club     *ClubName `gorm:"foreignKey:B;constraint:OnDelete:CASCADE"`
	}
	type Club struct {
		ID, PlanID int
		Plan       Plan
		Silent     []Fan  `gorm:"foreignKey:A"`
		Nulled     []Fan  `gorm:"foreignKey:A;constraint:OnDelete:SET NULL"`
		Own        *Fan   `gorm:"foreignKey:A" cascade:"own"`
		OnDelete   []Fan  `gorm:"foreignKey:A" cascade:"onDelete:cascade"`
		Orphan     []Fan  `gorm:"foreignKey:A" cascade:"orphan:delete"`
		Cut        []Fan  `gorm:"foreignKey:A" cascade:"breakThen"`
		Here       []Fan  `gorm:"foreignKey:A;constraint:OnDelete:CASCADE"`
		There      []Fan  `gorm:"foreignKey:B"`
		Broken     []Fan  `gorm:"foreignKey:B" cascade:"break"`
		Guarded    []Fan  `gorm:"foreignKey:A" cascade:"break;onDelete:restrict"`
		Plans      []Plan `gorm:"many2many:club_plans"`
	}
	const unclaimed = "outside (under Config.Explicit, nothing says that it is owned)"
	db := offline(t, explicit)
	assert.Equal(t, map[string]string{
		"Plan":     "linked (it only points at its target)",
		"Silent":   unclaimed,
		"Nulled":   unclaimed,
		"Own":      owned + " (tagged own)",
		"OnDelete": owned + " (tagged onDelete)",
		"Orphan":   owned + " (tagged orphan)",
		"Cut":      owned + " (tagged breakThen)",
		"Here":     owned + " (by the constraint on Club.Here)",
		"There":    owned + " (by the constraint on Fan.Club)",
		"Broken":   "outside (tagged break)",
		"Guarded":  "outside, onDelete:restrict (tagged break)",
		"Plans":    "linked through club_plans, onDelete:cascade (join rows go with their owner)",
	}, roles(t, db, &Club{}))

	description, err := cascade.Describe(db, &Club{})
	require.NoError(t, err)
	assert.Contains(t, description.Mermaid(), `n0 -.->|"Silent: has-many, `+unclaimed)

	config := tagged(&Club{}, "Silent", "own")
	config.Explicit = true
	assert.Equal(t, owned+" (tagged own)", roles(t, offline(t, config), &Club{})["Silent"])
}
