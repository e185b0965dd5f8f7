package trial

import (
	"context"
	"errors"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"
)

// Tenants is a plugin that confines the queries, updates and deletes of each model with a
// Tenant field to the call's tenant, if it has one.
type Tenants struct{}

// TenantSetting names the call's tenant for gorm.DB.Set.
const TenantSetting = "tenant"

type tenantKey struct{}

// AsTenant names the call's tenant in its context.
func AsTenant(ctx context.Context, tenant string) context.Context {
	return context.WithValue(ctx, tenantKey{}, tenant)
}

// Name implements gorm.Plugin.
func (Tenants) Name() string { return "tenants" }

// Initialize implements gorm.Plugin.
func (Tenants) Initialize(db *gorm.DB) error {
	chains := db.Callback()
	return errors.Join(
		chains.Query().Before("gorm:query").Register("tenants", confine),
		chains.Row().Before("gorm:row").Register("tenants", confine),
		chains.Update().Before("gorm:update").Register("tenants", confine),
		chains.Delete().Before("gorm:delete").Register("tenants", confine))
}

func confine(db *gorm.DB) {
	tenant, given := db.Get(TenantSetting)
	if !given {
		tenant = db.Statement.Context.Value(tenantKey{})
	}
	if model := db.Statement.Schema; tenant != nil && model != nil && model.LookUpField("Tenant") != nil {
		column := clause.Column{Table: clause.CurrentTable, Name: "tenant"}
		db.Statement.AddClause(clause.Where{Exprs: []clause.Expression{clause.Eq{Column: column, Value: tenant}}})
	}
}
