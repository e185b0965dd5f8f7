package snapshot

import (
	"context"
	"reflect"

	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Changed returns those of the columns in which a struct differs from a full row
// of stored values, as the database would store them. It is not for applications, and
// stays only because it was released.
func Changed(ctx context.Context, columns model.Columns, before []value.Value, row reflect.Value) (changed model.Columns) {
	return model.Declared(ctx).Changed(columns, before, row)
}
