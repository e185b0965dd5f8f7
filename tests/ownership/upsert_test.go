package ownership_test

import (
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

type Shop struct {
	ID        uint
	Tenant    string
	Slug      string `gorm:"size:32;uniqueIndex"`
	Name      string
	Visits    int
	Listed    bool `gorm:"default:true"`
	Wares     []Ware
	DeletedAt gorm.DeletedAt
}

type Ware struct {
	ID     uint
	ShopID uint
	Name   string
}

var shops = []any{&Shop{}, &Ware{}}

const (
	shopRows    = "SELECT slug, tenant, name, visits, listed, CASE WHEN deleted_at IS NULL THEN 'live' ELSE 'deleted' END FROM shops"
	waresBySlug = "SELECT slug, wares.name FROM wares LEFT JOIN shops ON shops.id = shop_id"
)

// shop has one ware, which is named like itself.
func shop(slug, name string) *Shop {
	return &Shop{Tenant: "a", Slug: slug, Name: name, Visits: len(name), Wares: []Ware{{Name: name}}}
}

var onSlug = []clause.Column{{Name: "slug"}}

func upsert(conflict clause.OnConflict) trial.Verb {
	return func(db *gorm.DB, value any) *gorm.DB { return db.Clauses(conflict).Create(value) }
}

var (
	upsertName = upsert(clause.OnConflict{Columns: onSlug, DoUpdates: clause.AssignmentColumns([]string{"name"})})
	upsertAll  = upsert(clause.OnConflict{Columns: onSlug, UpdateAll: true})
	upsertNone = upsert(clause.OnConflict{DoNothing: true})
)

// asInGORM returns the roots that a call leaves under plain GORM, and takes the call back.
func asInGORM(t *trial.T, verb trial.Verb, value any) (rows []string) {
	t.Helper()
	var stored []Shop
	t.OK(t.DB.Unscoped().Find(&stored))
	t.OK(verb(t.DB.Omit(clause.Associations), value))
	rows = t.DB.Rows(shopRows)

	keys := []uint{0}
	for _, s := range stored {
		keys = append(keys, s.ID)
		t.OK(t.DB.Unscoped().Select("*").Updates(&s))
	}
	t.OK(t.DB.Unscoped().Delete(&Shop{}, "id NOT IN ?", keys))
	return rows
}

func TestUpsertGivesTheRootWhatGORMGivesIt(t *testing.T) {
	spellings := []struct {
		name      string
		verb      trial.Verb
		keeps     bool // the stored root is left alone
		refusable bool
	}{
		{name: "one column", verb: upsertName},
		{name: "all columns", verb: upsertAll},
		{name: "a column with a default", verb: upsert(clause.OnConflict{Columns: onSlug, DoUpdates: clause.AssignmentColumns([]string{"name", "listed"})})},
		{name: "nothing", verb: upsertNone, keeps: true},
		{name: "nothing on one index", verb: upsert(clause.OnConflict{Columns: onSlug, DoNothing: true}), keeps: true},
		{name: "a constant", refusable: true, verb: upsert(clause.OnConflict{Columns: onSlug, DoUpdates: clause.Assignments(map[string]any{"name": "fixed"})})},
		{name: "an expression", refusable: true, verb: upsert(clause.OnConflict{Columns: onSlug, DoUpdates: clause.Assignments(map[string]any{"visits": gorm.Expr("shops.visits + 1")})})},
	}
	trial.Run(t, shops, func(t *trial.T) {
		for _, s := range spellings {
			t.Each(trial.Both, s.name, func(t *trial.T) {
				stored := shop("x", "old")
				t.Seed(stored, shop("z", "bystander"))
				t.DB.SQL("UPDATE shops SET listed = ?", false)
				batch := func() []*Shop { return []*Shop{shop("w", "first"), shop("x", "second"), shop("y", "third")} }
				want := asInGORM(t, s.verb, batch())
				if s.refusable && errors.Is(s.verb(t.Scoped(cascade.Preview(new(cascade.Changes))), batch()).Error, cascade.ErrInvalidValue) {
					return
				}

				given := batch()
				t.Do(s.verb, given)
				t.Want(shopRows, want...)
				wares := []string{"w|first", "y|third", "z|bystander"}
				if s.keeps || t.Appends {
					wares = append(wares, "x|old")
				}
				if !s.keeps {
					wares = append(wares, "x|second")
					require.Equal(t, stored.ID, given[1].ID)
				}
				t.Want(waresBySlug, wares...)
				t.Want("SELECT id FROM shops WHERE slug IN ('w', 'y') ORDER BY slug", fmt.Sprint(given[0].ID), fmt.Sprint(given[2].ID))
			})
		}
		t.Each(trial.Both, "a repeat does not flip a default", func(t *trial.T) {
			for i := range 3 {
				t.Do(upsertAll, shop("x", fmt.Sprint(i)))
				t.Want("SELECT listed FROM shops", "1")
			}
		})
		t.Each(trial.Both, "a repeat within one call is skipped", func(t *trial.T) {
			t.Do(upsertNone, []*Shop{shop("x", "first"), shop("x", "second")})
			t.Want(waresBySlug, "x|first")
		})
		t.Each(trial.Both, "a failure takes the root's update back", func(t *trial.T) {
			other := shop("z", "bystander")
			t.Seed(shop("x", "old"), other)
			given := shop("x", "new")
			given.Wares = other.Wares
			t.Refuses(cascade.ErrForeignChild, upsertName, given)
			require.Zero(t, given.ID)
		})
	})
}

func TestUpsertLeavesAnExcludedRoot(t *testing.T) {
	trial.Run(t, shops, func(t *trial.T) {
		tenants := t.DB.Open()
		require.NoError(t, tenants.Use(trial.Tenants{}))
		t.Case("an expression cannot be guarded", func(t *trial.T) {
			t.Seed(&Shop{Tenant: "b", Slug: "x"})
			rename := clause.OnConflict{Columns: []clause.Column{{Name: "slug"}}, DoUpdates: clause.Assignments(map[string]any{"name": "mine"})}
			t.Fails(cascade.ErrInvalidValue, func(...cascade.Option) error {
				return t.Scoped().Where("tenant = ?", "a").Clauses(rename).Create(&Shop{Slug: "x"}).Error
			})
		})
		for name, confine := range map[string]func(t *trial.T) *gorm.DB{
			"Where": func(t *trial.T) *gorm.DB { return t.Scoped().Where("tenant = ?", "a") },
			"a scope": func(t *trial.T) *gorm.DB {
				return t.Scoped().Scopes(func(db *gorm.DB) *gorm.DB { return db.Where(Shop{Tenant: "a"}) })
			},
			"a plugin": func(t *trial.T) *gorm.DB { return t.Through(tenants.Set(trial.TenantSetting, "a")).Scoped() },
		} {
			t.Each(trial.Both, "another tenant's, by "+name, func(t *trial.T) {
				theirs := shop("x", "theirs")
				theirs.Tenant = "b"
				t.Seed(theirs)
				before := t.DB.Dump()
				for _, verb := range []trial.Verb{upsertName, upsertAll} {
					require.Zero(t, verb(confine(t), shop("x", "mine")).RowsAffected)
					require.Equal(t, before, t.DB.Dump())
				}

				t.OK(upsertName(confine(t), shop("y", "first")))
				t.OK(upsertName(confine(t), shop("y", "second")))
				t.Want("SELECT name FROM shops", "theirs", "second")
			})
		}
		t.Each(trial.Both, "a soft-deleted one", func(t *trial.T) {
			old := shop("x", "old")
			t.Seed(old)
			t.Do(trial.Delete, old)
			upsertName(t.Scoped(), shop("x", "new"))
			t.Want("SELECT slug FROM shops WHERE deleted_at IS NULL")
			t.Want(waresBySlug, "x|old")
		})
		t.Each(trial.Both, "unless the upsert assigns the mark", func(t *trial.T) {
			old := shop("x", "old")
			t.Seed(old)
			t.Do(trial.Delete, old)
			want := asInGORM(t, upsertAll, shop("x", "new"))
			t.Do(upsertAll, shop("x", "new"))
			t.Want(shopRows, want...)
			t.Want(waresBySlug+" WHERE wares.name = 'new'", "x|new")
		})
	})
}

// The index is not the one that the model declares: it leaves out soft-deleted rows.
func TestUpsertUnderAnIndexOfLiveRows(t *testing.T) {
	trial.Run(t, shops, func(t *trial.T) {
		t.DB.SQL("DROP INDEX idx_shops_slug")
		t.DB.SQL("CREATE UNIQUE INDEX live_slug ON shops (slug) WHERE deleted_at IS NULL")
		deleted := func(t *trial.T) {
			old := shop("x", "old")
			t.Seed(old)
			t.OK(t.DB.Delete(old))
		}
		t.Each(trial.Direct, "a deleted row is no conflict", func(t *trial.T) {
			deleted(t)
			want := asInGORM(t, upsertNone, shop("x", "new"))
			t.Do(upsertNone, shop("x", "new"))
			t.Want(shopRows, want...)
			t.Want(waresBySlug, "x|old", "x|new")
		})
		t.Each(trial.Direct, "the live row is the one that is updated", func(t *trial.T) {
			deleted(t)
			t.Seed(shop("x", "live"))
			t.Do(upsertName, shop("x", "new"))
			t.Want("SELECT name FROM shops ORDER BY id", "old", "new")
		})
	}, testdb.Needs(testdb.PartialIndexes))
}

func TestUpsertsOfOneNewValueAtOnce(t *testing.T) {
	trial.Run(t, shops, func(t *trial.T) {
		// A pause after each read lets both callers see that the row is missing.
		slow := t.DB.Open()
		require.NoError(t, slow.Callback().Query().After("gorm:query").Register("pause", func(*gorm.DB) { time.Sleep(30 * time.Millisecond) }))
		for name, verb := range map[string]trial.Verb{"update": upsertName, "do nothing": upsertNone} {
			t.Each([]trial.Way{{}, {Tracked: true}}, name, func(t *trial.T) {
				var callers sync.WaitGroup
				errs := make([]error, 3)
				for i := range errs {
					callers.Go(func() { errs[i] = verb(t.Through(slow.DB).Scoped(), shop("x", fmt.Sprint(i))).Error })
				}
				callers.Wait()
				require.NoError(t, errors.Join(errs...))
				require.Equal(t, 1, t.DB.Count("shops"))
				t.Want(waresBySlug, t.DB.Rows("SELECT slug, name FROM shops")...)
			})
		}
	}, testdb.Needs(testdb.RowLocks))
}

func TestAnUpsertNamesADuplicateThatIsNotItsConflict(t *testing.T) {
	trial.Run(t, shops, func(t *trial.T) {
		err := t.Refuses(nil, upsertName, []*Shop{shop("x", "a"), shop("x", "b")})
		require.Regexp(t, `(?i)unique|duplicate`, err.Error())
	})
}
