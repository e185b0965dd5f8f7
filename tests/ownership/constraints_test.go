package ownership_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// The children of a Depot say on their own side what becomes of them.
type Depot struct {
	ID      uint
	Drivers []Driver
	Leases  []Lease
	Crates  []Crate `cascade:"onDelete:cascade"`
	Permits []Permit
}

type Driver struct {
	ID      uint
	DepotID *uint
	Depot   *Depot `gorm:"constraint:OnDelete:SET NULL"`
}

type Lease struct {
	ID      uint
	DepotID uint
	Depot   *Depot `gorm:"constraint:OnUpdate:CASCADE,OnDelete:RESTRICT"`
}

type Crate struct {
	ID      uint
	DepotID uint
	Depot   *Depot `gorm:"constraint:OnDelete:RESTRICT"`
}

// A Permit's constraint is on another key than the one that its depot holds it by.
type Permit struct {
	ID       uint
	DepotID  uint
	IssuerID *uint
	Issuer   *Depot `gorm:"foreignKey:IssuerID;constraint:OnDelete:RESTRICT"`
}

func TestConstraintOnTheChildsSide(t *testing.T) {
	trial.Run(t, []any{&Depot{}, &Driver{}, &Lease{}, &Crate{}, &Permit{}}, func(t *trial.T) {
		t.Each(trial.Both, "SET NULL keeps the children", func(t *trial.T) {
			d := &Depot{Drivers: []Driver{{}, {}}}
			t.Create(d)
			t.Do(trial.Delete, d)
			t.Want("SELECT depot_id FROM drivers", "NULL", "NULL")
			t.Want("SELECT id FROM depots")
			require.Nil(t, d.Drivers[0].DepotID)
		})
		t.Each(trial.Aggregate, "SET NULL keeps an orphan", func(t *trial.T) {
			d := &Depot{Drivers: []Driver{{}}}
			t.Create(d)
			d.Drivers = []Driver{}
			t.Settles(d)
			t.Want("SELECT depot_id FROM drivers", "NULL")
		})
		t.Each(trial.Both, "RESTRICT refuses the delete", func(t *trial.T) {
			d := &Depot{Drivers: []Driver{{}}, Leases: []Lease{{}}}
			t.Create(d)
			require.ErrorContains(t, t.Refuses(cascade.ErrRestricted, trial.Delete, &Depot{ID: d.ID}), "Depot.Leases")
		})
		t.Each(trial.Aggregate, "RESTRICT refuses an orphan", func(t *trial.T) {
			d := &Depot{Leases: []Lease{{}}}
			t.Create(d)
			d.Leases = []Lease{}
			t.Refuses(cascade.ErrRestricted, trial.Save, d)
		})
		t.Each(trial.Both, "a tag wins, and another key's constraint says nothing", func(t *trial.T) {
			d := &Depot{Crates: []Crate{{}}, Permits: []Permit{{}}}
			t.Create(d)
			t.Do(trial.Delete, d)
			t.Want("SELECT id FROM crates UNION ALL SELECT id FROM permits")
		})
	}, trial.WithoutForeignKeys())
}

type Branch struct {
	ID       uint
	Accounts []Account
}

// An Account's loans are aggregates of their own.
type Account struct {
	ID        uint
	BranchID  uint
	Loans     []Loan `cascade:"break;onDelete:restrict"`
	DeletedAt gorm.DeletedAt
}

type Loan struct {
	ID        uint
	AccountID uint
	Amount    int
	DeletedAt gorm.DeletedAt
}

func TestRestrictOutsideTheBoundary(t *testing.T) {
	// branch has an account with a loan, and one whose loan is soft-deleted.
	branch := func(t *trial.T) *Branch {
		t.Seed(&Branch{Accounts: []Account{{Loans: []Loan{{Amount: 1}}}, {Loans: []Loan{{Amount: 2}}}}})
		t.OK(t.DB.Delete(&Loan{}, "amount = 2"))
		return trial.Load[Branch](t)
	}
	trial.Run(t, []any{&Branch{}, &Account{}, &Loan{}}, func(t *trial.T) {
		t.Each(trial.Both, "a live row refuses", func(t *trial.T) {
			b := branch(t)
			require.ErrorContains(t, t.Refuses(cascade.ErrRestricted, trial.Delete, &b.Accounts[0]), "Loans")
			t.Refuses(cascade.ErrRestricted, trial.Purge, &b.Accounts[0])
			t.Refuses(cascade.ErrRestricted, trial.Delete, b.Accounts)
			t.Refuses(cascade.ErrRestricted, trial.Delete, b)
			t.Refuses(cascade.ErrRestricted, trial.Delete.Omitting("Loans"), &b.Accounts[0])
			t.With(cascade.Preview(new(cascade.Changes))).Refuses(cascade.ErrRestricted, trial.Delete, b)
		})
		t.Each(trial.Both, "a soft-deleted row does not, and stays", func(t *trial.T) {
			t.Do(trial.Purge, &branch(t).Accounts[1])
			require.Equal(t, 1, t.DB.Count("accounts"))
			t.Want("SELECT amount FROM loans", "1", "2")
		})
		t.Each(trial.Aggregate, "an orphan's row refuses", func(t *trial.T) {
			b := branch(t)
			b.Accounts = b.Accounts[1:]
			t.Refuses(cascade.ErrRestricted, trial.Save, b)
		})
		t.Each(trial.Both, "it is neither loaded nor saved", func(t *trial.T) {
			b := branch(t)
			require.Nil(t, b.Accounts[0].Loans)
			b.Accounts[0].Loans, b.Accounts[1].Loans = []Loan{}, []Loan{{Amount: 3}}
			t.Unchanged(b)
		})
		t.Case("one query asks for all parents", func(t *trial.T) {
			b := &Branch{Accounts: make([]Account, 30)}
			t.Create(b)
			require.Len(t, t.Do(trial.Delete, b).On("loans"), 1)
		})
	}, trial.WithoutForeignKeys())
}
