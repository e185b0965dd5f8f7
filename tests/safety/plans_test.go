package safety_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Bay has a composite key.
type Bay struct {
	Aisle   int64    `gorm:"primaryKey;autoIncrement:false"`
	Number  int64    `gorm:"primaryKey;autoIncrement:false"`
	Pallets []Pallet `gorm:"foreignKey:Aisle,BayNumber;references:Aisle,Number"`
}

type Pallet struct {
	ID        int64
	Aisle     int64
	BayNumber int64
}

// A plan that PostgreSQL keeps could compare each row with each key of a long list.
func TestLongListsOfKeysNeverUseAKeptPlan(t *testing.T) {
	needs := testdb.Needs(testdb.Arrays, testdb.PreparedStatements)
	t.Run("one column", func(t *testing.T) {
		testdb.Run(t, func(t *testing.T, db *testdb.DB) {
			storeCarts(t, db, 0)
			assertFreshPlans(t, db, func(int64) *Cart { return stampedCart(0, "first") })
			assert.Equal(t, []string{"0"}, db.Rows("SELECT COUNT(*) FROM items WHERE deleted_at IS NULL"))
		}, needs)
	})
	t.Run("two columns", func(t *testing.T) {
		testdb.Run(t, func(t *testing.T, db *testdb.DB) {
			db.Migrate(&Bay{}, &Pallet{})
			assertFreshPlans(t, db, func(n int64) *Bay { return &Bay{Aisle: 1, Number: n, Pallets: []Pallet{{}}} })
			assert.Zero(t, db.Count("pallets"))
		}, needs)
	})
}

// assertFreshPlans creates, loads and deletes many roots, several times over.
func assertFreshPlans[T any](t *testing.T, db *testdb.DB, newRoot func(n int64) *T) {
	t.Helper()
	const (
		roots  = 100
		rounds = 8 // a plan can be kept from the sixth use on
	)
	db.Pool.SetMaxOpenConns(1) // plans belong to a connection
	for range rounds {
		var stored, loaded []*T
		for n := range int64(roots) {
			stored = append(stored, newRoot(n+1))
		}
		require.NoError(t, db.Scopes(aggregate).Create(&stored).Error)
		require.NoError(t, db.Scopes(aggregate).Find(&loaded).Error)
		require.Len(t, loaded, roots)
		require.NoError(t, db.Scopes(aggregate).Delete(&loaded).Error)
	}

	var used, kept int
	require.NoError(t, db.Pool.QueryRowContext(t.Context(),
		"SELECT MAX(generic_plans + custom_plans), SUM(generic_plans) FROM pg_prepared_statements WHERE statement ~ $1",
		`= ANY\(\$| IN \(SELECT`).Scan(&used, &kept))
	assert.GreaterOrEqual(t, used, rounds)
	assert.Zero(t, kept)
}
