package targets_test

import (
	"testing"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Depot points at a carrier in ways that are easy to miss, and owns a dock of its tenant's.
type Depot struct {
	ID        uint
	Name      string
	CarrierID *uint
	Carrier   *Carrier `gorm:"->"`
	Tenant    uint
	DockNo    *uint
	Dock      *Dock `gorm:"foreignKey:Tenant,DockNo;references:Site,No" cascade:"own"`
	Loads     []*Load
}

type Dock struct {
	Site uint `gorm:"primaryKey;autoIncrement:false"`
	No   uint `gorm:"primaryKey;autoIncrement:false"`
}

type Load struct {
	ID, DepotID uint
	CarrierID   *uint
	Carrier     *Carrier
	Assigned    *uint `gorm:"-"`
}

func (l *Load) BeforeCreate(*gorm.DB) error {
	if l.Assigned != nil {
		l.CarrierID = l.Assigned
	}
	return nil
}

type Carrier struct {
	ID      uint
	Name    string
	Licence *Licence
	Vans    []Van
}

type Licence struct {
	ID, CarrierID uint
	Name          string
}

type Van struct {
	ID, CarrierID uint
	Name          string
}

func withDepots(t *testing.T, test func(*trial.T)) {
	trial.Run(t, []any{&Carrier{}, &Licence{}, &Van{}, &Dock{}, &Depot{}, &Load{}}, test, trial.WithoutForeignKeys())
}

func failing(t *trial.T, want error, call func(db *gorm.DB) *gorm.DB) {
	t.Helper()
	t.Fails(want, func(opts ...cascade.Option) error { return call(t.Scoped(opts...)).Error })
}

func TestNoSpellingOfAKeyEscapesVerifyTargets(t *testing.T) {
	withDepots(t, func(t *trial.T) {
		depot, unknown := &Depot{}, uint(9)
		t.Create(depot)
		t = t.With(cascade.VerifyTargets())
		t.Refuses(cascade.ErrUnsavedReference, trial.Create, &Depot{CarrierID: &unknown})
		t.Refuses(cascade.ErrUnsavedReference, trial.Create, &Depot{Loads: []*Load{{Assigned: &unknown}}})
		failing(t, cascade.ErrUnsavedReference, func(db *gorm.DB) *gorm.DB { return db.Model(depot).Update("carrier_id", "9") })
		failing(t, cascade.ErrInvalidValue, func(db *gorm.DB) *gorm.DB {
			return db.Clauses(clause.OnConflict{Columns: []clause.Column{{Name: "id"}}, DoUpdates: clause.Assignments(map[string]any{"carrier_id": 9})}).Create(&Depot{ID: depot.ID})
		})
	})
}

func TestAnOwnedRowWithACompositeKey(t *testing.T) {
	const docks = "SELECT tenant, dock_no FROM depots"
	withDepots(t, func(t *trial.T) {
		depot := func(t *trial.T) *Depot {
			d := &Depot{Tenant: 7, Dock: &Dock{Site: 7, No: 1}}
			t.Create(d)
			return d
		}
		t.Each([]trial.Way{{Tracked: true}}, "nil leaves the tenant", func(t *trial.T) {
			d := depot(t)
			d.Dock = nil
			t.Settles(d)
			t.Want(docks, "7|NULL")
			t.Want("SELECT no FROM docks")
		})
		t.Each(trial.Tracked, "the key alone is cleared", func(t *trial.T) {
			d := depot(t)
			d.DockNo = nil
			t.Refuses(cascade.ErrInvalidValue, trial.Save, d)
		})
		t.Case("another tenant's", func(t *trial.T) {
			t.Refuses(cascade.ErrInvalidValue, trial.Create, &Depot{Tenant: 7, Dock: &Dock{Site: 8, No: 1}})
		})
		t.Case("a map cannot take it", func(t *trial.T) {
			depot(t)
			failing(t, cascade.ErrInvalidValue, func(db *gorm.DB) *gorm.DB {
				return db.Model(&Depot{}).Create(map[string]any{"tenant": 7, "dock_no": 1})
			})
		})
		t.Case("an upsert without it keeps it", func(t *trial.T) {
			t.OK(t.Scoped().Clauses(clause.OnConflict{UpdateAll: true}).Create(&Depot{ID: depot(t).ID, Tenant: 7, Name: "new"}))
			t.Want(docks, "7|1")
		})
	})
}

func TestCopiesOfAStoredTarget(t *testing.T) {
	withDepots(t, func(t *trial.T) {
		t = t.With(cascade.InsertTargets())
		loads := func(t *trial.T, first, second Carrier) *Depot {
			t.Seed(&Carrier{ID: 1, Name: "stored", Licence: &Licence{Name: "stored"}})
			first.ID, second.ID = 1, 1
			return &Depot{Loads: []*Load{{Carrier: &first}, {Carrier: &second}}}
		}
		inFull := func(t *trial.T) *trial.T { return t.Through(t.DB.Session(&gorm.Session{FullSaveAssociations: true})) }
		t.Case("each brings new rows", func(t *trial.T) {
			t.Create(loads(t, Carrier{Vans: []Van{{Name: "a"}}}, Carrier{Vans: []Van{{Name: "b"}}}))
			t.Want("SELECT name FROM vans", "a", "b")
		})
		t.Case("its has-one is not replaced", func(t *trial.T) {
			t.Create(loads(t, Carrier{Licence: &Licence{Name: "new"}}, Carrier{}))
			t.Want("SELECT name FROM licences", "stored", "new")
		})
		t.Case("saved in full, the edited one wins", func(t *trial.T) {
			inFull(t).Create(loads(t, Carrier{Name: "stored"}, Carrier{Name: "edited"}))
			t.Want("SELECT name FROM carriers", "edited")
		})
		t.Case("saved in full, they may not disagree", func(t *trial.T) {
			inFull(t).Refuses(cascade.ErrInvalidValue, trial.Create, loads(t, Carrier{Name: "one"}, Carrier{Name: "other"}))
		})
	})
}

func TestTheOwnersKeyFollowsAnEditedReference(t *testing.T) {
	type Seal struct {
		ID   uint
		Code string `gorm:"size:8;unique"`
	}
	type Crate struct {
		ID       uint
		SealCode string `gorm:"size:8"`
		Seal     *Seal  `gorm:"foreignKey:SealCode;references:Code" cascade:"own"`
	}
	trial.Run(t, []any{&Seal{}, &Crate{}}, func(t *trial.T) {
		crate := &Crate{Seal: &Seal{Code: "a"}}
		t.Create(crate)
		crate.Seal.Code = "b"
		t.Settles(crate)
		t.Want("SELECT code FROM seals JOIN crates ON seal_code = code", "b")
	}, trial.WithoutForeignKeys())
}

func TestANewTargetCannotTakeAnOwnedRow(t *testing.T) {
	type Visit struct {
		ID      uint
		DepotID *uint
		Depot   *Depot
	}
	withDepots(t, func(t *trial.T) {
		t.DB.Migrate(&Visit{})
		owner := &Depot{Tenant: 7, Dock: &Dock{Site: 7, No: 1}}
		t.Create(owner)
		t.With(cascade.InsertTargets()).Refuses(cascade.ErrForeignChild, trial.Create, &Visit{Depot: &Depot{Tenant: 7, DockNo: owner.DockNo}})
	})
}
