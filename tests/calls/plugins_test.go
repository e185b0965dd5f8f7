package calls_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// plugin makes a gorm.Plugin of a function.
type plugin func(*gorm.DB) error

func (plugin) Name() string                   { return "other" }
func (p plugin) Initialize(db *gorm.DB) error { return p(db) }

// setup is a way to register another plugin beside this one.
type setup struct {
	name               string
	first, transaction bool
}

var setups = []setup{
	{"before", true, true},
	{"after", false, true},
	{"before with SkipDefaultTransaction", true, false},
	{"after with SkipDefaultTransaction", false, false},
}

func (s setup) open(t *testing.T, db *testdb.DB, other gorm.Plugin) *gorm.DB {
	t.Helper()
	handle := db.For(t).Open(testdb.WithoutPlugin(), testdb.WithGORM(gorm.Config{SkipDefaultTransaction: !s.transaction}))
	plugins := []gorm.Plugin{cascade.New(), other}
	if s.first {
		slices.Reverse(plugins)
	}
	for _, p := range plugins {
		require.NoError(t, handle.Use(p))
	}
	return handle.DB
}

// observeStatements registers callbacks around GORM's statements, as tracers do.
func observeStatements(db *gorm.DB, name string, before, after func(verb string, tx *gorm.DB)) error {
	around := func(verb string, registerBefore, registerAfter func(string, func(*gorm.DB)) error) error {
		return errors.Join(
			registerBefore(name+":before", func(tx *gorm.DB) { before(verb, tx) }),
			registerAfter(name+":after", func(tx *gorm.DB) { after(verb, tx) }),
		)
	}
	c := db.Callback()
	return errors.Join(
		around("INSERT", c.Create().Before("gorm:create").Register, c.Create().After("gorm:create").Register),
		around("SELECT", c.Query().Before("gorm:query").Register, c.Query().After("gorm:query").Register),
		around("UPDATE", c.Update().Before("gorm:update").Register, c.Update().After("gorm:update").Register),
		around("DELETE", c.Delete().Before("gorm:delete").Register, c.Delete().After("gorm:delete").Register),
	)
}

// wrapping returns a plugin that replaces the callbacks which send statements.
func wrapping(around func(verb string, tx *gorm.DB, next func(*gorm.DB))) plugin {
	type chain interface {
		Get(string) func(*gorm.DB)
		Replace(string, func(*gorm.DB)) error
	}
	wrap := func(c chain, name, verb string) error {
		next := c.Get(name)
		return c.Replace(name, func(tx *gorm.DB) { around(verb, tx, next) })
	}
	return func(db *gorm.DB) error {
		c := db.Callback()
		return errors.Join(
			wrap(c.Create(), "gorm:create", "INSERT"), wrap(c.Query(), "gorm:query", "SELECT"),
			wrap(c.Update(), "gorm:update", "UPDATE"), wrap(c.Delete(), "gorm:delete", "DELETE"),
		)
	}
}

// lifecycle sends every kind of statement, and leaves the shop with order d for a.
func lifecycle(t *testing.T, db *gorm.DB) {
	t.Helper()
	require.NoError(t, db.Create(fresh("d")).Error)
	require.NoError(t, db.First(&Order{}).Error)
	require.NoError(t, db.Save(edited()).Error)
	require.NoError(t, db.Delete(&Order{}, 1).Error)
}

type contextKey string

// trace is what a tracer has seen.
type trace struct {
	open int
	// sent lists the statements that had SQL, as "UPDATE orders".
	sent []string
	// strangers lists those that lacked the call's context or Set value.
	strangers []string
}

func (tr *trace) begin(verb string, tx *gorm.DB) {
	tr.open++
	if value, _ := tx.Get("request"); value != 1 || tx.Statement.Context.Value(contextKey("request")) != 1 {
		tr.strangers = append(tr.strangers, verb+" "+tx.Statement.Table)
	}
}

func (tr *trace) end(verb string, tx *gorm.DB) {
	tr.open--
	if tx.Statement.SQL.Len() > 0 {
		tr.sent = append(tr.sent, verb+" "+tx.Statement.Table)
	}
}

func TestTracersSeeEveryStatement(t *testing.T) {
	tracers := map[string]func(*trace) plugin{
		"callbacks": func(tr *trace) plugin {
			return func(db *gorm.DB) error { return observeStatements(db, "trace", tr.begin, tr.end) }
		},
		"Replace": func(tr *trace) plugin {
			return wrapping(func(verb string, tx *gorm.DB, next func(*gorm.DB)) {
				tr.begin(verb, tx)
				next(tx)
				tr.end(verb, tx)
			})
		},
	}
	runShop(t, func(t *testing.T, s shop) {
		for name, tracer := range tracers {
			for _, setup := range setups {
				t.Run(name+" "+setup.name, func(t *testing.T) {
					var tr trace
					ctx := context.WithValue(t.Context(), contextKey("request"), 1)
					db := aggregate(setup.open(t, s.DB, tracer(&tr)).WithContext(ctx).Set("request", 1))

					logged := s.Record(func() { lifecycle(t, db) })

					assert.ElementsMatch(t, slices.Concat(inserted("d"), aRemoved), s.in(t).changes())
					assert.ElementsMatch(t, logged.Summary(), tr.sent)
					assert.Empty(t, tr.strangers)
					assert.Zero(t, tr.open)
				})
			}
		}
	})
}

// The plugin sends some statements its own way, but not past a replaced callback.
// And it must still tell GORM's methods apart beneath another plugin's wrappers.
func TestCallsThroughReplacedCallbacks(t *testing.T) {
	passOn := wrapping(func(_ string, tx *gorm.DB, next func(*gorm.DB)) { next(tx) })
	runShop(t, func(t *testing.T, s shop) {
		t.Run("before", func(t *testing.T) { s.checkAggregate(t, setups[0].open(t, s.DB, passOn)) })
		t.Run("after", func(t *testing.T) {
			db := setups[1].open(t, s.DB, passOn)
			checkQueries(t, callerOf(db, cascade.Aggregate()))
			require.NoError(t, aggregate(db).Model(&Order{ID: 1}).Association("Lines").Append(&Line{Name: "z"}))
			assert.Equal(t, []string{"+line a z 0"}, s.in(t).changes())
		})
	})
}

// Wherever another plugin fails the call's own statement or a child's, nothing stays.
func TestAnotherPluginsErrorUndoesTheCall(t *testing.T) {
	errRefused := errors.New("refused")
	runShop(t, func(t *testing.T, s shop) {
		for _, setup := range setups {
			t.Run(setup.name, func(t *testing.T) {
				var refused string
				db := setup.open(t, s.DB, wrapping(func(verb string, tx *gorm.DB, next func(*gorm.DB)) {
					if next(tx); verb+" "+tx.Statement.Table == refused {
						_ = tx.AddError(errRefused)
					}
				}))
				for _, refused = range []string{"UPDATE orders", "SELECT lines", "INSERT parts", "DELETE order_tags"} {
					order := edited()
					assert.ErrorIs(t, aggregate(db).Save(order).Error, errRefused, refused)
					assert.Equal(t, edited(), order, refused)
					assert.Empty(t, s.in(t).changes(), refused)
				}
			})
		}
	})
}

// A cache may answer a query without calling what it wraps.
func TestCacheThatAnswersForTheRoot(t *testing.T) {
	cache := wrapping(func(_ string, tx *gorm.DB, next func(*gorm.DB)) {
		if order, cached := tx.Statement.Dest.(*Order); cached {
			*order, tx.RowsAffected = Order{ID: 1, Code: "a", Note: "old", Total: 10, CustomerID: ref(1)}, 1
		} else {
			next(tx)
		}
	})
	runShop(t, func(t *testing.T, s shop) {
		for _, setup := range setups[:2] {
			var order Order
			db := aggregate(setup.open(t, s.DB, cache))
			sent := s.Record(func() { require.NoError(t, db.First(&order, 1).Error) })
			assert.Empty(t, sent.On("orders"), setup.name)
			assert.Equal(t, stored(), &order, setup.name)
		}
	})
}

// An outbox writes from a callback that it puts just before the commit.
func TestAnotherPluginsWriteSharesTheTransaction(t *testing.T) {
	errRefused := errors.New("refused")
	outbox := func(db *gorm.DB) error {
		return db.Callback().Update().Before("gorm:commit_or_rollback_transaction").Register("outbox", func(tx *gorm.DB) {
			if tx.Statement.Table == "orders" && tx.Error == nil {
				_ = tx.AddError(tx.Session(&gorm.Session{NewDB: true}).Create(&Tag{Name: "event"}).Error)
				if _, fail := tx.Get("fail"); fail {
					_ = tx.AddError(errRefused)
				}
			}
		})
	}
	runShop(t, func(t *testing.T, s shop) {
		for _, setup := range setups[:2] {
			t.Run(setup.name, func(t *testing.T) {
				db := aggregate(setup.open(t, s.DB, plugin(outbox)))
				require.ErrorIs(t, db.Set("fail", true).Save(edited()).Error, errRefused)
				assert.Empty(t, s.in(t).changes())

				require.NoError(t, db.Save(edited()).Error)
				assert.Subset(t, s.in(t).changes(), append([]string{"+tag event"}, allEdits...))
			})
		}
	})
}
