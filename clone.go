package cascade

import (
	"reflect"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/clone"
	"github.com/gorm-cascade/cascade/internal/fault"
)

// Clone returns a copy of what root holds inside the boundary, ready for Create under
// [Enable] or [Aggregate]. It sends no statement and leaves root as it is. Of the options
// only [Boundary] has an effect.
//
// The copy shares no memory with root inside the boundary. Belongs-to and many2many targets
// outside it are shared, and other relations outside it are nil.
//
// Primary keys are cleared, also those that the caller or a hook assigns. So are foreign
// keys to inside rows, versions, automatic times and soft-delete marks. The part of a
// composite key that refers to a row outside stays.
//
// A reference between inside rows leads to the copy. As that has no key yet, Clone sets the
// belongs-to's pointer, even if root held only the foreign key. It may point into a slice of
// structs, so do not move the elements of that before Create. A row that root holds twice
// is one struct in the copy; where the relations' types leave no way to say so, Clone fails
// with [ErrInvalidModel]. Relations that hold pointers always can.
func Clone[T any](db *gorm.DB, root *T, options ...Option) (*T, error) {
	if root == nil || reflect.TypeFor[T]().Kind() != reflect.Struct {
		return nil, fault.At(ErrInvalidValue, "Clone", "the root is nil or no struct; pass the address of one model")
	}
	tree, err := treeOf(db, root, resolve(call.Aggregate, options))
	if err != nil {
		return nil, err
	}
	copied, err := clone.Of(db.Statement.Context, tree, reflect.ValueOf(root).Elem())
	if err != nil {
		return nil, err
	}
	return copied.Addr().Interface().(*T), nil
}
