package calls_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/plugin/dbresolver"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// The replica is paused while its tables are empty, so any read that goes there
// makes the call go wrong.
func TestResolverOverAPausedReplica(t *testing.T) {
	t.Parallel()
	servers := testdb.OpenReplicated(t)
	servers.Primary.Migrate(shopModels...)
	servers.Pause()
	s := seedShop(servers.Primary)

	resolver := func() gorm.Plugin {
		primary := []gorm.Dialector{servers.Primary.NewDialector()}
		return dbresolver.
			Register(dbresolver.Config{Sources: primary, Replicas: []gorm.Dialector{servers.Replica.NewDialector()}}).
			Register(dbresolver.Config{Sources: primary}, "primary")
	}
	for _, setup := range setups {
		t.Run(setup.name, func(t *testing.T) {
			s := s.in(t)
			db := setup.open(t, s.DB, resolver())
			require.ErrorIs(t, aggregate(db).First(&Order{}).Error, gorm.ErrRecordNotFound, "queries go to the replica")

			dependent := slices.DeleteFunc(slices.Clone(mainWrites), func(w write) bool { return w.readsFirst })
			s.checkWrites(t, dependent, callerOf(db, cascade.Aggregate()), comparing)

			t.Run("a write asked to read from the replica", func(t *testing.T) {
				require.NoError(t, aggregate(db).Clauses(dbresolver.Read).Save(edited()).Error)
				assert.ElementsMatch(t, slices.Concat(allEdits, lineYRemoved), s.in(t).changes())
			})
			t.Run("a preview", func(t *testing.T) {
				var changes cascade.Changes
				require.NoError(t, aggregate(db, cascade.Preview(&changes)).Save(stored()).Error)
				assert.Empty(t, changes)
			})
			t.Run("a tracked save", func(t *testing.T) {
				order, orders := stored(), cascade.NewRepository[Order](db)
				require.NoError(t, orders.Attach(order))
				*order = *edited()
				require.NoError(t, orders.Save(t.Context(), order))
				assert.ElementsMatch(t, slices.Concat(allEdits, lineYRemoved), s.in(t).changes())
			})
			for name, primary := range map[string]*gorm.DB{"Write": db.Clauses(dbresolver.Write), "Use": db.Clauses(dbresolver.Use("primary"))} {
				t.Run("children come from the root's server with "+name, func(t *testing.T) {
					var order Order
					require.NoError(t, aggregate(primary).First(&order).Error)
					assert.Equal(t, stored(), &order)
				})
			}
		})
	}
}

func TestPartitionedTables(t *testing.T) {
	type Parcel struct {
		ID         uint   `gorm:"primaryKey;autoIncrement"`
		Region     string `gorm:"primaryKey"`
		ShipmentID uint
		Weight     int
	}
	type Shipment struct {
		ID      uint   `gorm:"primaryKey;autoIncrement"`
		Region  string `gorm:"primaryKey"`
		Note    string
		Parcels []Parcel `gorm:"foreignKey:ShipmentID,Region;references:ID,Region"`
	}
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.SQL("CREATE TABLE shipments (id bigserial, region text, note text, PRIMARY KEY (id, region)) PARTITION BY LIST (region)")
		db.SQL(`CREATE TABLE parcels (id bigserial, region text, shipment_id bigint NOT NULL, weight bigint, PRIMARY KEY (id, region),
			FOREIGN KEY (shipment_id, region) REFERENCES shipments) PARTITION BY LIST (region)`)
		for _, table := range []string{"shipments", "parcels"} {
			for _, region := range []string{"east", "west"} {
				db.SQL(fmt.Sprintf("CREATE TABLE %[1]s_%[2]s PARTITION OF %[1]s FOR VALUES IN ('%[2]s')", table, region))
			}
		}
		parcels := func() []string {
			return db.Rows("SELECT tableoid::regclass::text, id, shipment_id, weight FROM parcels ORDER BY id")
		}
		scoped := aggregate(db.DB)

		shipments := []Shipment{
			{Region: "west", Parcels: []Parcel{{Weight: 1}, {Weight: 2}}},
			{Region: "east", Parcels: []Parcel{{Weight: 3}}},
			{Region: "west", Parcels: []Parcel{{Weight: 4}}},
		}
		require.NoError(t, scoped.Create(&shipments).Error)
		assert.Equal(t, []string{"parcels_west|1|1|1", "parcels_west|2|1|2", "parcels_east|3|2|3", "parcels_west|4|3|4"}, parcels())

		var loaded []Shipment
		require.NoError(t, scoped.Order("id").Find(&loaded).Error)
		require.Equal(t, shipments, loaded)

		loaded[0].Note = "new"
		loaded[0].Parcels = []Parcel{{ID: 1, Region: "west", Weight: 10}}
		loaded[1].Parcels = []Parcel{{ID: 3, Region: "east", Weight: 30}, {Weight: 5}}
		require.NoError(t, scoped.Save(&loaded).Error)
		assert.Equal(t, []string{"parcels_west|1|1|10", "parcels_east|3|2|30", "parcels_west|4|3|4", "parcels_east|5|2|5"}, parcels())
		assert.Equal(t, []string{"1"}, db.Rows("SELECT id FROM shipments WHERE note = 'new'"))

		require.NoError(t, scoped.Delete(&Shipment{}, "id < 3").Error)
		assert.Equal(t, []string{"parcels_west|4|3|4"}, parcels())
	}, testdb.Needs(testdb.Partitions))
}

// unknownDialector is SQLite's under a name that the plugin does not know.
type unknownDialector struct{ savepointDialector }

type savepointDialector interface {
	gorm.Dialector
	gorm.SavePointerDialectorInterface
}

func (unknownDialector) Name() string { return "unknown" }

func TestUnknownDialect(t *testing.T) {
	t.Parallel()
	s := newShop(testdb.Open(t, testdb.SQLite))
	db, err := gorm.Open(unknownDialector{s.NewDialector().(savepointDialector)}, &gorm.Config{Logger: s.Logger})
	require.NoError(t, err)
	require.NoError(t, db.Use(cascade.New()))

	s.checkAggregate(t, db)

	t.Run("a failure in the caller's transaction", func(t *testing.T) {
		order := edited()
		order.Lines[1].Qty = -1
		require.NoError(t, db.Transaction(func(tx *gorm.DB) error {
			assert.Error(t, aggregate(tx).Save(order).Error)
			return aggregate(tx).Create(fresh("d")).Error
		}))
		assert.ElementsMatch(t, inserted("d"), s.in(t).changes())
	})

	t.Run("at most 999 parameters", func(t *testing.T) {
		most := 0
		require.NoError(t, observeStatements(db, "count", func(string, *gorm.DB) {}, func(_ string, tx *gorm.DB) { most = max(most, len(tx.Statement.Vars)) }))

		const n = 1200
		order := Order{Code: "d"}
		for i := range n {
			order.Lines = append(order.Lines, Line{Name: fmt.Sprint(i), Parts: []Part{{}}})
		}
		require.NoError(t, aggregate(db).Create(&order).Error)
		for i := range order.Lines {
			order.Lines[i].Qty = i + 1
		}
		require.NoError(t, aggregate(db).Save(&order).Error)
		var loaded Order
		require.NoError(t, aggregate(db).First(&loaded, order.ID).Error)
		assert.Equal(t, order.Lines, loaded.Lines)
		assert.Equal(t, []string{"1200"}, s.Rows(`SELECT count(*) FROM "lines" WHERE qty = name + 1 AND order_id = ?`, order.ID))
		require.NoError(t, aggregate(db).Delete(&order).Error)

		assert.Empty(t, s.in(t).changes())
		assert.LessOrEqual(t, most, 999)
		assert.Greater(t, most, 500)
	})
}
