package safety_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// Fleet has the rules that take reads of their own: natural keys, positions, versions, a swap,
// soft deletes, a table without a key, restrict and setNull.
type Fleet struct {
	ID        int64
	Name      string `gorm:"size:20;unique" cascade:"key"`
	Version   int    `cascade:"version"`
	DeletedAt gorm.DeletedAt
	Ships     []Ship
	Ports     []Port `gorm:"many2many:fleet_ports"`
	watchedHooks
}

type Ship struct {
	ID        int64
	FleetID   int64
	Name      string `gorm:"size:20" cascade:"key"`
	Place     int    `cascade:"position"`
	Berth     int    `gorm:"not null;unique"`
	Version   int    `cascade:"version"`
	DeletedAt gorm.DeletedAt
	HomeID    *int64
	Home      *Port
	Crew      []Sailor `cascade:"onDelete:setNull"`
	Debts     []Debt   `cascade:"onDelete:restrict"`
	Notes     []Note
	watchedHooks
}

type Sailor struct {
	ID     int64
	ShipID *int64
	watchedHooks
}

type Debt struct{ ID, ShipID int64 }

type Note struct {
	ShipID int64
	Day    time.Time
}

type Port struct {
	ID        int64
	Name      string `gorm:"size:20;unique" cascade:"key"`
	DeletedAt gorm.DeletedAt
}

// A readFault fails one query of the call whose context carries it, and notes what follows.
type readFault struct {
	spare  int // how many queries to let pass
	struck bool
	later  []string
	// shared says that queries may share a statement. A callback's error for one of them counts
	// only once its rows are needed, so others may follow.
	shared bool
}

type readFaultKey struct{}

func watchStep(db *gorm.DB, name string) {
	switch f, armed := db.Statement.Context.Value(readFaultKey{}).(*readFault); {
	case !armed, f.struck && f.shared && name == "query":
	case f.struck:
		f.later = append(f.later, name+" of "+db.Statement.Table)
	case name == "query":
		f.struck = f.spare == 0
		if f.spare--; f.struck {
			_ = db.AddError(errInjected)
		}
	}
}

type watchedHooks struct{}

func (*watchedHooks) BeforeSave(tx *gorm.DB) error   { watchStep(tx, "BeforeSave"); return nil }
func (*watchedHooks) AfterSave(tx *gorm.DB) error    { watchStep(tx, "AfterSave"); return nil }
func (*watchedHooks) BeforeDelete(tx *gorm.DB) error { watchStep(tx, "BeforeDelete"); return nil }

func watchStatements(t *trial.T) {
	watch := func(name string) func(*gorm.DB) {
		return func(db *gorm.DB) {
			if db.Error == nil {
				watchStep(db, name)
			}
		}
	}
	chains := t.DB.Callback()
	require.NoError(t, chains.Query().Before("gorm:query").Register("watch", watch("query")))
	require.NoError(t, chains.Create().Before("gorm:create").Register("watch", watch("insert")))
	require.NoError(t, chains.Update().Before("gorm:update").Register("watch", watch("update")))
	require.NoError(t, chains.Delete().Before("gorm:delete").Register("watch", watch("delete")))
}

// storedFleets stores three fleets of three ships.
func storedFleets(t *trial.T) []*Fleet {
	ports := []Port{{Name: "a"}, {Name: "b"}, {Name: "c"}}
	t.Seed(&ports)
	fleets := make([]*Fleet, 3)
	for i := range fleets {
		fleets[i] = &Fleet{Name: fmt.Sprint("fleet ", i), Ports: []Port{ports[0], ports[1]}}
		for j := range 3 {
			fleets[i].Ships = append(fleets[i].Ships, Ship{
				Name: fmt.Sprint("ship ", i, j), Berth: 3*i + j + 1, Crew: []Sailor{{}},
				Notes: []Note{{Day: time.Date(2024, 3, 1+j, 0, 0, 0, 0, time.UTC)}},
			})
		}
	}
	t.Create(fleets)
	return fleets
}

// editedFleets returns two of the stored fleets, with a change of every kind.
func editedFleets(t *trial.T) []*Fleet {
	fleets := storedFleets(t)
	a, b := fleets[0], fleets[1]
	a.Ships[0].Berth, a.Ships[1].Berth = a.Ships[1].Berth, a.Ships[0].Berth
	a.Ships[0].ID, a.Ships[0].Home = 0, &Port{Name: "c"}
	a.Ships[1].Crew, a.Ships[1].Notes = b.Ships[2].Crew, []Note{{Day: time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)}}
	a.Ships = []Ship{a.Ships[1], {ID: 900, Name: "new", Berth: 99}, a.Ships[0], b.Ships[0]}
	a.Ports = []Port{a.Ports[1], {Name: "c"}}
	b.Ships = b.Ships[1:2]
	return fleets[:2]
}

// The stages that read go on after a failure. That must not show.
func TestNothingFollowsAFailedRead(t *testing.T) {
	upsert := func(db *gorm.DB, value any) *gorm.DB {
		return db.Clauses(clause.OnConflict{Columns: []clause.Column{{Name: "name"}}, UpdateAll: true}).Create(value)
	}
	assign := func(db *gorm.DB, value any) *gorm.DB {
		return db.Model(value).Updates(map[string]any{"name": "renamed", "Ports": []Port{{Name: "c"}}})
	}
	edited := func(t *trial.T) any { return editedFleets(t) }
	stored := func(t *trial.T) any { return storedFleets(t)[0] }
	unkeyed := func(t *trial.T) any {
		fleets := editedFleets(t)
		fleets[0].ID = 0
		return append(fleets, &Fleet{Name: "new"})
	}
	deleted := func(t *trial.T) any {
		fleet := stored(t)
		t.Do(trial.Delete, fleet)
		return fleet
	}
	inDoubt := func(t *trial.T) any {
		fleets := storedFleets(t)
		fleets[0].Ships[0].Name = "renamed"
		t.RolledBack(func(t *trial.T) { t.Save(fleets) })
		return fleets
	}
	both, whole := trial.Direct, []trial.Way{{}, {Tracked: true}}

	trial.Run(t, []any{&Port{}, &Fleet{}, &Ship{}, &Sailor{}, &Debt{}, &Note{}}, func(t *trial.T) {
		watchStatements(t)
		for _, c := range []struct {
			name    string
			ways    []trial.Way
			prepare func(*trial.T) any
			verb    trial.Verb // nil for Sync
		}{
			{"save", both, edited, trial.Save},
			{"save after a rollback", []trial.Way{{Tracked: true}}, inDoubt, trial.Save},
			{"upsert", whole, unkeyed, upsert},
			{"assignment", whole, stored, assign},
			{"sync", whole, unkeyed, nil},
			{"soft delete", whole, stored, trial.Delete},
			{"hard delete", whole, stored, trial.Purge},
			{"restore", whole, deleted, trial.Restore},
		} {
			t.Each(c.ways, c.name, func(t *trial.T) {
				value := c.prepare(t)
				failEachRead(t, value, func(ctx context.Context, opts ...cascade.Option) error {
					if c.verb == nil {
						return cascade.NewRepository[Fleet](t.DB.DB, t.Options(opts...)...).Sync(ctx, value.([]*Fleet), "id > 0")
					}
					return c.verb(t.Scoped(opts...).WithContext(ctx), value).Error
				})
			})
		}
	})
}

// failEachRead repeats a call with a later query failing each time, until it succeeds.
func failEachRead(t *trial.T, value any, call func(context.Context, ...cascade.Option) error) {
	tables, given := t.DB.Dump(), jsonOf(t.T, value)
	for n := 0; ; n++ {
		f := &readFault{spare: n, shared: t.DB.Name != testdb.SQLite}
		err := call(context.WithValue(t.Context(), readFaultKey{}, f), cascade.VerifyTargets(), cascade.Report(new(cascade.Changes)))
		if !f.struck {
			require.NoError(t, err)
			require.Positive(t, n, "the call read nothing")
			return
		}
		require.ErrorIs(t, err, errInjected, "query %d", n)
		require.Empty(t, f.later, "after %v", err)
		require.Equal(t, tables, t.DB.Dump(), "after %v", err)
		require.Equal(t, given, jsonOf(t.T, value), "after %v", err)
	}
}
