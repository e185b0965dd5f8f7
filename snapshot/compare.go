package snapshot

import (
	"context"
	"reflect"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Changed returns those of the columns in which a struct differs from a full row
// of stored values, as the database would store them.
func Changed(ctx context.Context, columns model.Columns, before []value.Value, row reflect.Value) (changed model.Columns) {
	for _, c := range columns {
		was, is := before[c.Index], c.Read(ctx, row)
		if (was != is || is.Kind() == value.Broken) && !c.Holds(ctx, was, is, row) {
			changed = append(changed, c)
		}
	}
	return changed
}
