package calls_test

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Project struct {
	ID     uint
	Tenant string
	Name   string
	Tasks  []Task
	Labels []Label `gorm:"many2many:project_labels"`
}

type Task struct {
	ID        uint
	Tenant    string
	ProjectID uint
	Name      string
	Steps     []Step
}

type Step struct {
	ID     uint
	Tenant string
	TaskID uint
	Name   string
}

type Label struct {
	ID     uint
	Tenant string
	Name   string
}

// tenancy confines statements to the context's tenant, and fills its column.
func tenancy(db *gorm.DB) error {
	forTenant := func(do func(stmt *gorm.Statement, tenant any)) func(*gorm.DB) {
		return func(tx *gorm.DB) {
			if stmt := tx.Statement; stmt.Schema != nil && stmt.Schema.LookUpField("Tenant") != nil {
				do(stmt, stmt.Context.Value(contextKey("tenant")))
			}
		}
	}
	fill := forTenant(func(stmt *gorm.Statement, tenant any) { stmt.SetColumn("Tenant", tenant, true) })
	confine := forTenant(func(stmt *gorm.Statement, tenant any) {
		column := clause.Column{Table: clause.CurrentTable, Name: "tenant"}
		stmt.AddClause(clause.Where{Exprs: []clause.Expression{clause.Eq{Column: column, Value: tenant}}})
	})
	c := db.Callback()
	return errors.Join(
		c.Create().Before("gorm:create").Register("tenant:fill", fill),
		c.Query().Before("gorm:query").Register("tenant:confine", confine),
		c.Update().Before("gorm:update").Register("tenant:fill", fill),
		c.Update().Before("gorm:update").Register("tenant:confine", confine),
		c.Delete().Before("gorm:delete").Register("tenant:confine", confine),
	)
}

func TestTenantPlugin(t *testing.T) {
	t.Parallel()
	for _, setup := range setups {
		t.Run(setup.name, func(t *testing.T) {
			testdb.Run(t, func(t *testing.T, db *testdb.DB) {
				db.Migrate(&Label{}, &Project{}, &Task{}, &Step{})
				checkTenancy(t, db, setup.open(t, db, plugin(tenancy)))
			})
		})
	}
}

func checkTenancy(t *testing.T, db *testdb.DB, handle *gorm.DB) {
	as := func(tenant string, scope cascade.Scope) *gorm.DB {
		return callerOf(handle.WithContext(context.WithValue(t.Context(), contextKey("tenant"), tenant)), scope).DB
	}
	a, b := as("a", cascade.Aggregate()), as("b", cascade.Aggregate())
	rows := func() []string {
		return db.Rows(`SELECT tenant, name FROM projects UNION ALL SELECT tenant, name FROM tasks
			UNION ALL SELECT tenant, name FROM steps UNION ALL SELECT tenant, name FROM labels`)
	}

	project := Project{Name: "p", Labels: []Label{{Name: "l"}}, Tasks: []Task{{Name: "t1", Steps: []Step{{Name: "s1"}}}, {Name: "t2"}, {Name: "t3"}}}
	require.NoError(t, as("a", cascade.Enable()).Create(&project).Error)
	require.ElementsMatch(t, []string{"a|p", "a|l", "a|t1", "a|t2", "a|t3", "a|s1"}, rows())
	assert.Equal(t, "a", project.Tasks[0].Steps[0].Tenant)

	t.Run("another tenant reaches nothing", func(t *testing.T) {
		before := db.Dump()
		intruder := func() *Project { return &Project{ID: project.ID, Name: "taken", Tasks: []Task{}, Labels: []Label{}} }
		task := func() *Project { return &Project{Tasks: []Task{{ID: project.Tasks[0].ID, Name: "taken"}}} }

		assert.ErrorIs(t, b.First(&Project{}).Error, gorm.ErrRecordNotFound)
		assert.Error(t, b.Save(intruder()).Error)
		assert.Error(t, b.Save([]*Project{intruder()}).Error)
		assert.Error(t, b.Clauses(clause.OnConflict{UpdateAll: true}).Create(intruder()).Error)
		assert.Error(t, as("b", cascade.Aggregate(cascade.Adopt())).Save(task()).Error)
		for _, result := range []*gorm.DB{b.Updates(intruder()), b.Model(intruder()).Update("Labels", []Label{}), b.Delete(intruder())} {
			assert.NoError(t, result.Error)
			assert.Zero(t, result.RowsAffected)
		}
		assert.Equal(t, before, db.Dump())
	})

	t.Run("a value without the column keeps its tenant", func(t *testing.T) {
		value := Project{ID: project.ID, Name: "p", Tasks: []Task{{ID: project.Tasks[0].ID, Name: "t1"}, {ID: project.Tasks[1].ID, Name: "t2"}}}
		require.NoError(t, as("a", cascade.Enable()).Save(&value).Error)
		assert.ElementsMatch(t, []string{"a|p", "a|l", "a|t1", "a|t2", "a|t3", "a|s1"}, rows())
	})

	t.Run("every statement is confined", func(t *testing.T) {
		sent := db.Record(func() {
			var loaded Project
			require.NoError(t, a.First(&loaded).Error)
			loaded.Name, loaded.Tasks[0] = "p2", Task{Name: "t4", Steps: []Step{{Name: "s2"}}}
			loaded.Tasks[1].Name, loaded.Tasks[2].Name = "t5", "t6"
			require.NoError(t, a.Save(&loaded).Error)
			assert.ElementsMatch(t, []string{"a|p2", "a|l", "a|t4", "a|t5", "a|t6", "a|s2"}, rows())
			require.NoError(t, a.Delete(&Project{}, loaded.ID).Error)
		})
		assert.Equal(t, []string{"a|l"}, rows())
		for _, table := range []string{"projects", "tasks", "steps", "labels"} {
			require.NotEmpty(t, sent.On(table))
			for _, statement := range sent.On(table) {
				if statement.Verb != "INSERT" {
					assert.Regexp(t, `WHERE.*\.\Wtenant\W = \Wa\W`, statement.SQL)
				}
			}
		}
	})
}

func TestTenantPluginMayFillAPartOfANaturalKey(t *testing.T) {
	type Keyword struct {
		ID     uint
		Tenant string `gorm:"size:8;uniqueIndex:keyword" cascade:"key"`
		Name   string `gorm:"size:8;uniqueIndex:keyword" cascade:"key"`
	}
	type Paper struct {
		ID       uint
		Keywords []Keyword `gorm:"many2many:paper_keywords"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Paper{})
		require.NoError(t, tenancy(db.DB))

		for _, tenant := range []string{"a", "b", "a"} {
			tx := db.WithContext(context.WithValue(t.Context(), contextKey("tenant"), tenant))
			require.NoError(t, tx.Scopes(cascade.Enable()).Create(&Paper{Keywords: []Keyword{{Name: "go"}}}).Error)
		}

		assert.Equal(t, 2, db.Count("keywords"))
		assert.Equal(t, []string{"a", "b", "a"}, db.Rows("SELECT tenant FROM keywords JOIN paper_keywords ON id = keyword_id ORDER BY paper_id"))
	})
}
