//go:build !race

// The race detector makes sync.Pool drop items at random, so counts would vary.

package calls_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestCallWithoutScopeAllocatesNothingMore(t *testing.T) {
	calls := map[string]func(*gorm.DB) *gorm.DB{
		"Create":  func(db *gorm.DB) *gorm.DB { return db.Create(fresh("d")) },
		"Save":    func(db *gorm.DB) *gorm.DB { return db.Save(stored()) },
		"Update":  func(db *gorm.DB) *gorm.DB { return db.Model(&Order{ID: 1}).Update("note", "new") },
		"Delete":  func(db *gorm.DB) *gorm.DB { return db.Delete(&Order{ID: 1}) },
		"First":   func(db *gorm.DB) *gorm.DB { return db.First(&Order{}, 1) },
		"Preload": func(db *gorm.DB) *gorm.DB { return db.Select("id").Preload("Lines").Find(&[]Order{}) },
	}
	db := testdb.Open(t, testdb.SQLite)
	config := testdb.WithGORM(gorm.Config{DryRun: true, SkipDefaultTransaction: true})
	allocations := func(call func(*gorm.DB) *gorm.DB, options ...testdb.Option) float64 {
		quiet := db.Open(append(options, config)...).Session(&gorm.Session{Logger: logger.Discard})
		require.NoError(t, call(quiet).Error)
		return testing.AllocsPerRun(200, func() { call(quiet) })
	}
	for name, call := range calls {
		want := allocations(call, testdb.WithoutPlugin())
		assert.Equal(t, want, allocations(call), name)
		assert.Equal(t, want, allocations(call, withDefault(cascade.Stock())), name)
	}
}
