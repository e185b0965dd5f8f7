package testdb

import (
	"github.com/gorm-cascade/cascade"
	"gorm.io/gorm"
)

// WithConfig registers the plugin with the given configuration.
func WithConfig(config cascade.Config) Option {
	return func(o *options) {
		o.plugin = func() gorm.Plugin { return cascade.New(config) }
	}
}

func defaultPlugin() gorm.Plugin { return cascade.New() }
