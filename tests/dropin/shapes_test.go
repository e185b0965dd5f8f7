package dropin_test

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Ship has the shapes that User lacks.
type Ship struct {
	ID       uint
	Name     string
	Registry int
	Log      Logbook `gorm:"foreignKey:Registry;references:Registry"`
	Seal     Seal
	Cabins   []*Cabin
	// PortCode refers to a column that is not the key, and FlagID to a key of another type.
	PortCode int
	Port     *Port `gorm:"foreignKey:PortCode;references:Code"`
	FlagID   string
	Flag     *Flag
	Crates   []Crate `gorm:"polymorphic:Holder"`
	// A ship and its captain refer to each other.
	CaptainID uint
	Captain   *Sailor
	Crew      []*Sailor
}

type Logbook struct {
	ID       uint
	Registry int
	Title    string `gorm:"<-:create"`
}

// Seal shares its ship's key, and its hook is not idempotent.
type Seal struct {
	ShipID uint `gorm:"primaryKey"`
	Text   string
}

func (s *Seal) BeforeSave(*gorm.DB) error {
	s.Text += "!"
	return nil
}

type Cabin struct {
	ShipID *uint  `gorm:"primaryKey"`
	Deck   string `gorm:"primaryKey"`
	Beds   int
}

type Port struct {
	ID   uint
	Code int `gorm:"uniqueIndex"`
}

type Flag struct {
	ID    int
	Name  string
	Bands []Band
}

type Band struct {
	FlagID int    `gorm:"primaryKey"`
	Colour string `gorm:"primaryKey"`
	Width  int
}

type Crate struct {
	gorm.Model
	HolderID, HolderType string
}

type Sailor struct {
	gorm.Model
	Name   string
	ShipID *uint
	Ship   *Ship `json:"-"`
}

// Raft deletes its child by hand, as programs do that have no cascade.
type Raft struct {
	gorm.Model
	Oar *Oar
}

type Oar struct {
	gorm.Model
	RaftID uint
}

func (r *Raft) BeforeDelete(tx *gorm.DB) error { return tx.Delete(&r.Oar).Error }

// Dock has no soft delete, but its rows and links have. The rules of its relations would spare them.
type Dock struct {
	ID      uint
	Rafts   []Raft   `gorm:"many2many:moorings"`
	Lamps   []Lamp   `gorm:"constraint:OnDelete:SET NULL"`
	Ladders []Ladder `gorm:"constraint:OnDelete:RESTRICT"`
}

type Mooring struct {
	DockID, RaftID uint
	DeletedAt      gorm.DeletedAt
}

type Lamp struct {
	gorm.Model
	DockID *uint
}

type Ladder struct{ ID, DockID uint }

// Meter has hooks that read and change the statement.
type Meter struct {
	gorm.Model
	Place, Keeper string
	Reading, Runs int
}

func (m Meter) BeforeUpdate(tx *gorm.DB) error {
	if tx.Statement.Changed("Place") {
		tx.Statement.SetColumn("Reading", m.Reading+1)
	}
	tx.Statement.Where("keeper <> ?", "sealed")
	return nil
}

func (m *Meter) AfterCreate(tx *gorm.DB) error {
	return tx.Model(m).UpdateColumn("Runs", m.Runs+1).Error
}

// These programs run on SQLite alone, where both runs draw the same keys, and with a clock
// that stands still. So whole rows and whole structs are compared.
func TestOtherShapes(t *testing.T) {
	t.Parallel()
	full := func(db *gorm.DB) *gorm.DB { return db.Session(&gorm.Session{FullSaveAssociations: true}) }
	programs := map[string]func(db *gorm.DB) (any, error){
		"references that are not keys": func(db *gorm.DB) (any, error) {
			ship := &Ship{Registry: 7, Log: Logbook{Title: "first"}, Port: &Port{Code: 40}}
			return ship, errors.Join(db.Create(ship).Error, db.Create(&Ship{Port: ship.Port}).Error)
		},
		"keys held as text": func(db *gorm.DB) (any, error) {
			flag := &Flag{Name: "red", Bands: []Band{{Colour: "red"}}}
			ships := []Ship{{Flag: flag, Crates: make([]Crate, 2)}, {Flag: flag}}
			return ships, errors.Join(db.Create(flag).Error, db.Create(&ships).Error, db.Save(&ships[0]).Error)
		},
		"composite keys, one with an empty part": func(db *gorm.DB) (any, error) {
			ship, flag := &Ship{Cabins: []*Cabin{{Deck: "A"}, {Beds: 2}}}, &Flag{Bands: []Band{{Width: 3}}}
			return []any{ship, flag}, errors.Join(db.Create(ship).Error, full(db).Create(flag).Error)
		},
		"a shared key, saved again from a new struct": func(db *gorm.DB) (any, error) {
			first, second := &Ship{Seal: Seal{Text: "a"}}, &Ship{ID: 1, Seal: Seal{Text: "b"}}
			return second, errors.Join(full(db).Save(first).Error, full(db).Save(second).Error)
		},
		"a column that may only be created": func(db *gorm.DB) (any, error) {
			ship := &Ship{Registry: 7, Log: Logbook{Title: "first"}}
			err := db.Create(ship).Error
			ship.Log.Title = "second"
			return ship, errors.Join(err, full(db).Updates(ship).Error)
		},
		"rows that refer to each other": func(db *gorm.DB) (any, error) {
			ship := &Ship{}
			err := db.Create(ship).Error
			captain := &Sailor{Name: "ahab", ShipID: &ship.ID, Ship: ship}
			err = errors.Join(err, db.Create(captain).Error)
			ship.Captain = captain
			err = errors.Join(err, db.Save(ship).Error, db.Updates(ship).Error)
			ship.Crew = []*Sailor{{Name: "pip", ShipID: &ship.ID, Ship: ship}}
			return ship, errors.Join(err, db.Save(ship).Error)
		},
		"a hook that deletes the child": func(db *gorm.DB) (any, error) {
			soft, hard := &Raft{Oar: &Oar{}}, &Raft{Oar: &Oar{}}
			err := errors.Join(db.Create([]*Raft{soft, hard}).Error, db.Delete(soft).Error)
			return nil, errors.Join(err, db.Session(&gorm.Session{PropagateUnscoped: true}).Unscoped().Delete(hard).Error)
		},
		"Select on a delete, where only some tables have soft delete": func(db *gorm.DB) (any, error) {
			dock := &Dock{Rafts: make([]Raft, 2), Lamps: make([]Lamp, 2), Ladders: make([]Ladder, 2)}
			err := errors.Join(db.SetupJoinTable(dock, "Rafts", &Mooring{}), db.AutoMigrate(dock, &Lamp{}, &Ladder{}), db.Create(dock).Error)
			return dock, errors.Join(err, db.Select(clause.Associations).Delete(dock).Error)
		},
		"hooks that use the statement": func(db *gorm.DB) (any, error) {
			meter := &Meter{Place: "hall"}
			of := db.Model(meter).Session(&gorm.Session{})
			return meter, errors.Join(
				db.Save(meter).Error,
				of.Updates(Meter{Place: "attic"}).Error,
				of.Updates(map[string]any{"place": "cellar"}).Error,
				of.Select("Place").Updates(Meter{Place: "shed", Keeper: "bob"}).Error,
				of.Select("Place", "Reading").Updates(Meter{}).Error,
				of.UpdateColumns(Meter{Place: "roof"}).Error,
			)
		},
		"a hook's condition that the root does not meet": func(db *gorm.DB) (any, error) {
			meter := &Meter{Keeper: "sealed"}
			return nil, errors.Join(db.Create(meter).Error, db.Model(meter).Update("Reading", 5).Error)
		},
		"a model passed by value": func(db *gorm.DB) (any, error) {
			crate := &Crate{}
			err := db.Create(crate).Error
			crate.HolderType = "docks"
			err = errors.Join(err, db.Model(Crate{Model: crate.Model}).Save(crate).Error)
			return crate, errors.Join(err, db.Model(Crate{Model: crate.Model}).Save(&struct {
				gorm.Model
				Unknown, HolderID string
			}{crate.Model, "x", "9"}).Error)
		},
		"another table": func(db *gorm.DB) (any, error) {
			archive, port := db.Table("old_ports").Session(&gorm.Session{}), &Crate{Model: gorm.Model{ID: 5}}
			err := errors.Join(archive.AutoMigrate(port), archive.Save(port).Error)
			port.HolderID = "9"
			return port, errors.Join(err, archive.Save(port).Error, archive.Delete(port).Error)
		},
		"Returning": func(db *gorm.DB) (any, error) {
			var updated, deleted []Ship
			returning := db.Clauses(clause.Returning{}).Where("registry > 1").Session(&gorm.Session{})
			err := errors.Join(
				db.Create([]Ship{{Registry: 1}, {Registry: 2}, {Registry: 3}}).Error,
				returning.Model(&updated).Update("name", "big").Error,
				returning.Delete(&deleted).Error,
			)
			return []any{updated, deleted}, err
		},
		"an upsert with an expression": func(db *gorm.DB) (any, error) {
			bump := clause.OnConflict{Columns: []clause.Column{{Name: "id"}}, DoUpdates: clause.Assignments(map[string]any{"name": gorm.Expr("name || '+'")})}
			first, second := &Flag{Name: "red"}, &Flag{ID: 1, Bands: []Band{{Colour: "blue"}}}
			return second, errors.Join(db.Create(first).Error, db.Clauses(bump).Create(second).Error)
		},
		"one handle for two calls": func(db *gorm.DB) (any, error) {
			flags := []Flag{{Name: "red"}, {Name: "blue"}}
			return flags, db.Save(&flags[0]).Save(&flags[1]).Error
		},
	}

	run := func(t *testing.T, name string, plugin testdb.Option) (string, map[string][]string) {
		noon := func() time.Time { return time.Date(2030, 1, 2, 12, 0, 0, 0, time.UTC) }
		db := testdb.Open(t, testdb.SQLite, plugin, testdb.WithGORM(gorm.Config{NowFunc: noon, DisableForeignKeyConstraintWhenMigrating: true}))
		db.Migrate(&Ship{}, &Logbook{}, &Seal{}, &Cabin{}, &Port{}, &Flag{}, &Band{}, &Crate{}, &Sailor{}, &Raft{}, &Oar{}, &Meter{})
		value, err := programs[name](db.DB)
		require.NoError(t, err)
		text, err := json.MarshalIndent(value, "", "\t")
		require.NoError(t, err)
		return string(text), db.Dump()
	}
	for _, name := range slices.Sorted(maps.Keys(programs)) {
		t.Run(name, func(t *testing.T) {
			stockValue, stockRows := run(t, name, testdb.WithoutPlugin())
			value, rows := run(t, name, testdb.WithConfig(dropIn))
			assert.Equal(t, stockRows, rows)
			assert.Equal(t, stockValue, value)
		})
	}
}

func TestGORMsOwnErrors(t *testing.T) {
	eachBench(t, func(t *testing.T, b bench) {
		for want, p := range map[error]program{
			gorm.ErrEmptySlice:         func(db *gorm.DB, _, _ *User) result { return did(db.Create(&[]User{})) },
			gorm.ErrInvalidData:        func(db *gorm.DB, _, _ *User) result { return did(db.Create(&[]*Port{{}, nil})) },
			gorm.ErrInvalidValue:       func(db *gorm.DB, _, _ *User) result { return did(db.Model(User{}).Where("age > 0").Update("age", 1)) },
			gorm.ErrMissingWhereClause: func(db *gorm.DB, _, _ *User) result { return did(db.Delete(&User{})) },
		} {
			stock, dropIn := b.both(t, p)
			require.ErrorIs(t, stock.err, want, "without the plugin")
			require.ErrorIs(t, dropIn.err, want)
			assert.Empty(t, changes(stock.tables, dropIn.tables), want)
			if want != gorm.ErrInvalidData { //nolint:errorlint // GORM wraps only this one, so programs compare the others with ==
				assert.Same(t, want, dropIn.err)
			}
		}
	})
}
