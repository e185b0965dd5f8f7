package change_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/internal/change"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/model/modeltest"
	"github.com/gorm-cascade/cascade/internal/value"
)

func TestPackedRowsSurviveAValueThatIsNoInteger(t *testing.T) {
	type Node struct{ ID, Skipped, ParentID int }
	table := modeltest.Tree(t, &Node{}).Root.Table
	rows := [][]value.Value{
		{value.OfInt(1), {}, {}},
		{value.OfInt(2), {}, value.OfInt(1)},
		{value.OfInt(math.MinInt64), {}, value.OfInt(2)},
		{value.OfString("4"), {}, {}},
	}
	packed := change.Packed{Columns: model.Columns{table.Column("id"), table.Column("parent_id")}}
	for n, row := range rows {
		packed.Add(row)
		var unpacked [][]value.Value
		for _, row := range packed.All(len(table.Columns)) {
			unpacked = append(unpacked, slices.Clone(row))
		}
		require.Equal(t, rows[:n+1], unpacked)
	}
}
