package benchmark

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// An outcome is all that a call leaves behind, generated keys included.
type outcome struct {
	tables map[string][]string
	value  []Order
}

func TestContendersAgree(t *testing.T) {
	for _, database := range testdb.Names(t) {
		for _, w := range allWorkloads() {
			t.Run(database+"/"+w.name, func(t *testing.T) {
				want := outcomeOf(t, database, w, byStock)
				for _, by := range []int{byPlugin, byFloor} {
					got := outcomeOf(t, database, w, by)
					assert.Equal(t, want.tables, got.tables, "tables of %s", contenderNames[by])
					assert.Equal(t, want.value, got.value, "value of %s", contenderNames[by])
				}
			})
		}
	}
}

// outcomeOf does the workload in tables of its own, so that keys start alike.
func outcomeOf(t *testing.T, database string, w workload, by int) outcome {
	t.Helper()
	a := newArena(t, database, 0)
	bystanders := shape{orders: 2, lines: 2, tags: 2}.build(closed)
	require.NoError(t, a.setup.insert(bystanders))
	j := a.prepare(t, w, a.contenders[by])
	before := a.db.Dump()

	require.NoError(t, j.call(), contenderNames[by])

	after := a.db.Dump()
	if w.readOnly {
		require.Len(t, *j.value, w.stored.orders)
	} else {
		require.NotEqual(t, before, after, "%s wrote nothing", contenderNames[by])
	}
	return outcome{after, *j.value}
}
