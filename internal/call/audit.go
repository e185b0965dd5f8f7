package call

import (
	"maps"

	"gorm.io/gorm"
)

// auditing marks the handle that OnChanges is given. It poses as a plugin because those are
// all that passes to every handle made from another, whatever its session and context.
type auditing struct{}

func (auditing) Name() string              { return "cascade:auditing" }
func (auditing) Initialize(*gorm.DB) error { return nil }

// MarkAuditing marks db, which must have a Config of its own, as belonging to OnChanges.
func MarkAuditing(db *gorm.DB) {
	plugins := map[string]gorm.Plugin{auditing{}.Name(): auditing{}}
	maps.Copy(plugins, db.Plugins)
	db.Plugins = plugins
}

// Auditing reports whether db was made from a handle that MarkAuditing has marked.
func Auditing(db *gorm.DB) bool { return db.Plugins[auditing{}.Name()] != nil }
