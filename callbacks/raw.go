package callbacks

import (
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/fault"
)

// refusePreviewedExec keeps Preview's promise to write nothing. GORM's own SQL, such as the
// savepoint of a nested transaction, passes.
func (r *registry) refusePreviewedExec(db *gorm.DB) {
	given, _, _ := r.resolve(stateOf(db.Statement))
	if given != nil && given.Preview && db.Error == nil && !db.DryRun && !originOfCall().internal {
		given.Report(nil)
		fail(db, fault.At(fault.ErrInvalidValue, "Exec", "SQL of your own cannot be previewed; send it without the Preview scope"))
	}
}
