package safety_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A plan that PostgreSQL keeps would compare each row with each key of a long list.
func TestLongListsOfKeysNeverUseAKeptPlan(t *testing.T) {
	const (
		carts  = 100
		rounds = 8 // a plan can be kept from the sixth use on
	)
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		storeCarts(t, db, 0)
		db.Pool.SetMaxOpenConns(1) // plans belong to a connection
		for range rounds {
			var stored, loaded []*Cart
			for range carts {
				stored = append(stored, stampedCart(0, "first"))
			}
			require.NoError(t, db.Scopes(aggregate).Create(&stored).Error)
			require.NoError(t, db.Scopes(aggregate).Find(&loaded).Error)
			require.Len(t, loaded, carts)
			require.NoError(t, db.Scopes(aggregate).Delete(&loaded).Error)
		}
		assert.Equal(t, []string{"0"}, db.Rows("SELECT COUNT(*) FROM items WHERE deleted_at IS NULL"))

		var used, kept int
		require.NoError(t, db.Pool.QueryRowContext(t.Context(), `
			SELECT MAX(generic_plans + custom_plans), SUM(generic_plans)
			FROM pg_prepared_statements WHERE statement LIKE $1`, "%= ANY(%").Scan(&used, &kept))
		assert.GreaterOrEqual(t, used, rounds)
		assert.Zero(t, kept)
	}, testdb.Needs(testdb.Arrays, testdb.PreparedStatements))
}
