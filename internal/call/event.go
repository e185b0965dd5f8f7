package call

import (
	"gorm.io/gorm"
	"gorm.io/gorm/callbacks"
)

// Event is a moment at which GORM calls a model, with the hooks it calls, in order.
type Event struct {
	name  string
	hooks []hook
}

type hook func(model any, tx *gorm.DB) error

func hookOf[T any](method func(T, *gorm.DB) error) hook {
	return func(model any, tx *gorm.DB) error {
		if receiver, ok := model.(T); ok {
			return method(receiver, tx)
		}
		return nil
	}
}

// The events.
var (
	beforeSave = hookOf(callbacks.BeforeSaveInterface.BeforeSave)
	afterSave  = hookOf(callbacks.AfterSaveInterface.AfterSave)

	BeforeCreate = &Event{"before creating", []hook{beforeSave, hookOf(callbacks.BeforeCreateInterface.BeforeCreate)}}
	AfterCreate  = &Event{"after creating", []hook{hookOf(callbacks.AfterCreateInterface.AfterCreate), afterSave}}
	beforeUpdate = &Event{"before updating", []hook{beforeSave, hookOf(callbacks.BeforeUpdateInterface.BeforeUpdate)}}
	AfterUpdate  = &Event{"after updating", []hook{hookOf(callbacks.AfterUpdateInterface.AfterUpdate), afterSave}}
	beforeDelete = &Event{"before deleting", []hook{hookOf(callbacks.BeforeDeleteInterface.BeforeDelete)}}
	AfterDelete  = &Event{"after deleting", []hook{hookOf(callbacks.AfterDeleteInterface.AfterDelete)}}
	AfterFind    = &Event{"after finding", []hook{hookOf(callbacks.AfterFindInterface.AfterFind)}}
)
