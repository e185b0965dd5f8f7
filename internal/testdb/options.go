package testdb

import (
	"github.com/go-sql-driver/mysql"
	"github.com/jackc/pgx/v5"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// An Option changes how a handle is opened.
type Option func(*options)

type options struct {
	needs       []Capability
	gorm        gorm.Config
	plugin      func() gorm.Plugin // nil for none
	noReturning bool
	postgres    func(*pgx.ConnConfig)
	mysql       func(*mysql.Config)
}

func newOptions(opts []Option) options {
	o := options{plugin: defaultPlugin}
	for _, opt := range opts {
		opt(&o)
	}
	return o
}

// Needs skips the test on a database that lacks one of the capabilities.
func Needs(capabilities ...Capability) Option {
	return func(o *options) { o.needs = append(o.needs, capabilities...) }
}

// WithGORM sets GORM's configuration. Its Logger, if any, keeps working beside
// [DB.Record].
func WithGORM(config gorm.Config) Option {
	return func(o *options) { o.gorm = config }
}

// WithoutPlugin leaves the plugin out, to compare with stock GORM or to
// register it after another one.
func WithoutPlugin() Option {
	return func(o *options) { o.plugin = nil }
}

// WithoutReturning stops GORM from using RETURNING, as on MySQL proper. Keys
// that the database generates are then read back only with [LastInsertID].
func WithoutReturning() Option {
	return func(o *options) { o.noReturning = true }
}

// WithPostgresDriver adjusts the driver's settings on PostgreSQL.
func WithPostgresDriver(adjust func(*pgx.ConnConfig)) Option {
	return func(o *options) { o.postgres = adjust }
}

// WithMySQLDriver adjusts the driver's settings on MySQL.
func WithMySQLDriver(adjust func(*mysql.Config)) Option {
	return func(o *options) { o.mysql = adjust }
}

// WithConfig registers the plugin with the given configuration.
func WithConfig(config cascade.Config) Option {
	return func(o *options) {
		o.plugin = func() gorm.Plugin { return cascade.New(config) }
	}
}

func defaultPlugin() gorm.Plugin { return cascade.New() }
