package snapshot

import (
	"context"
	"reflect"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Changed returns those of the columns in which a struct differs from a full row
// of stored values, as the database would store them.
func Changed(ctx context.Context, columns model.Columns, before []value.Value, row reflect.Value) (changed model.Columns) {
	for _, c := range columns {
		was, is := before[c.Index], c.Read(ctx, row)
		if was == is && is.Kind() != value.Broken {
			continue
		}
		// An embedded struct whose columns are all NULL loads as nil, not as zeros.
		appears := c.Together != nil && !slices.ContainsFunc(c.Together, func(c *model.Column) bool { return !before[c.Index].IsNull() })
		if appears || !c.Holds(ctx, was, is, row) {
			changed = append(changed, c)
		}
	}
	return changed
}
