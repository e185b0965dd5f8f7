package testdb

import (
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// WithConfig registers the plugin with the given configuration.
func WithConfig(config cascade.Config) Option {
	return func(o *options) {
		o.plugin = func() gorm.Plugin { return cascade.New(config) }
	}
}

func defaultPlugin() gorm.Plugin { return cascade.New() }
