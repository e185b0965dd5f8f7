package lists_test

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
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

// A Product's code tells it apart within its feed, and its barcode everywhere.
type Product struct {
	ID      uint
	Tenant  string
	Feed    string `gorm:"size:16;not null;uniqueIndex:product_code"`
	Code    string `gorm:"size:16;not null;uniqueIndex:product_code" cascade:"key"`
	Barcode string `gorm:"size:32;not null;unique"`
	Name    string
	Offers  []Offer
	Claims  []Claim `cascade:"break;onDelete:restrict"`
}

type Offer struct {
	ID        uint
	ProductID uint   `gorm:"not null;index"`
	Seller    string `gorm:"size:16" cascade:"key"`
	Cents     int
}

const fraud = "fraud"

var errFraud = errors.New("this seller is barred")

func (o *Offer) AfterCreate(*gorm.DB) error {
	if o.Seller == fraud {
		return errFraud
	}
	return nil
}

type Claim struct {
	ID        uint
	ProductID uint `gorm:"not null;index"`
}

var products = []any{&Product{}, &Offer{}, &Claim{}}

const (
	codesByFeed  = "SELECT feed, code FROM products"
	offersByCode = "SELECT code, seller, cents FROM offers JOIN products ON products.id = product_id WHERE feed = 'main'"
)

// feed returns a product without keys for each code.
func feed(name string, codes ...string) []*Product {
	list := []*Product{}
	for _, code := range codes {
		list = append(list, &Product{Feed: name, Code: code, Barcode: name + code, Offers: []Offer{{Seller: "s", Cents: 1}}})
	}
	return list
}

var inMain = []any{"feed = ?", "main"}

func repository[Root any](t *trial.T, opts ...cascade.Option) *cascade.Repository[Root] {
	return cascade.NewRepository[Root](t.DB.DB, t.Options(opts...)...)
}

func syncing[Root any](t *trial.T, roots []*Root, conds ...any) trial.Write {
	return func(opts ...cascade.Option) error {
		return repository[Root](t, opts...).Sync(t.DB.Statement.Context, roots, conds...)
	}
}

// syncMain syncs the main feed, and requires that doing so again writes nothing.
func syncMain[Root any](t *trial.T, roots []*Root) testdb.Statements {
	t.Helper()
	sent := t.Succeeds(roots, syncing(t, roots, inMain...))
	require.Empty(t, t.Succeeds(roots, syncing(t, roots, inMain...)).Writes().String(), "the same list was written again")
	return sent
}

// stock stores the products a, b and c in the main feed and a in another, and loads the main feed.
func stock(t *trial.T) []*Product {
	t.Helper()
	t.Seed(feed("main", "a", "b", "c"), feed("side", "a"))
	var loaded []*Product
	t.OK(t.Loading().Order("code").Find(&loaded, inMain...))
	return loaded
}

func TestSyncMakesTheRootsEqualToTheList(t *testing.T) {
	trial.Run(t, products, func(t *trial.T) {
		t.Each(trial.Aggregate, "by natural key", func(t *trial.T) {
			stored := stock(t)
			list := func() []*Product {
				list := feed("main", "x", "c", "a")
				list[1].Offers = []Offer{{Seller: "t", Cents: 2}}
				list[2].Offers[0].Cents = 3
				return list
			}
			given := list()
			syncMain(t, given)
			t.Want(codesByFeed, "main|a", "main|c", "main|x", "side|a")
			t.Want(offersByCode, "a|s|3", "c|t|2", "x|s|1")
			require.Equal(t, 4, t.DB.Count("offers"))
			require.Equal(t, []uint{stored[2].ID, stored[0].ID, stored[0].Offers[0].ID}, []uint{given[1].ID, given[2].ID, given[2].Offers[0].ID})
			require.Empty(t, syncMain(t, list()).Writes().String())
		})
		t.Each(trial.Aggregate, "by primary key", func(t *trial.T) {
			list := stock(t)[:2]
			list[0].Code = "renamed"
			syncMain(t, list)
			t.Want("SELECT code FROM products WHERE feed = 'main' ORDER BY id", "renamed", "b")
		})
		t.Each(trial.Aggregate, "a key comes before a natural key", func(t *trial.T) {
			renamed := stock(t)[0]
			renamed.Code, renamed.Barcode = "z", "z"
			list := append(feed("main", "a"), renamed)
			syncMain(t, list)
			t.Want("SELECT code FROM products WHERE feed = 'main' ORDER BY id", "z", "a")
		})
		t.Each(trial.Aggregate, "a key without a row is inserted", func(t *trial.T) {
			list := feed("main", "x")
			list[0].ID = 9000
			syncMain(t, list)
			t.Want("SELECT id FROM products", "9000")
		})
		t.Each(trial.Aggregate, "nil children stay", func(t *trial.T) {
			stock(t)
			list := feed("main", "a")
			list[0].Offers = nil
			syncMain(t, list)
			t.Want(offersByCode, "a|s|1")
		})
		for name, none := range map[string][]*Product{"an empty list": {}, "a nil list": nil} {
			t.Each(trial.Aggregate, name+" deletes what the conditions name", func(t *trial.T) {
				stock(t)
				syncMain(t, none)
				t.Want(codesByFeed, "side|a")
				require.Equal(t, 1, t.DB.Count("offers"))
			})
		}
		t.Each(trial.Aggregate, "rows leave before their unique values are needed", func(t *trial.T) {
			stored := stock(t)
			list := append(feed("main", "x"), stored[0])
			list[0].Barcode, list[1].Barcode = stored[1].Barcode, stored[2].Barcode
			syncMain(t, list)
			t.Want("SELECT code, barcode FROM products WHERE feed = 'main'", "x|mainb", "a|mainc")
		})
		t.Each(trial.Aggregate, "roots swap unique values", func(t *trial.T) {
			stock(t)
			list := feed("main", "a", "b")
			list[0].Barcode, list[1].Barcode = list[1].Barcode, list[0].Barcode
			syncMain(t, list)
			t.Want("SELECT code, barcode FROM products WHERE feed = 'main'", "a|mainb", "b|maina")
		})
		t.Each(trial.Aggregate, "a child moves out of a root that goes", func(t *trial.T) {
			stored := stock(t)
			moved := stored[1].Offers[0]
			moved.Seller = "moved"
			stored[0].Offers = append(stored[0].Offers, moved)
			syncMain(t, stored[:1])
			t.Want(offersByCode+" AND offers.id = "+fmt.Sprint(moved.ID), "a|moved|1")
		})
		t.Each(trial.Aggregate, "the keys of a page", func(t *trial.T) {
			page := stock(t)[:2]
			list := append(feed("main", "x"), page[1])
			t.Succeeds(list, syncing(t, list, []uint{page[0].ID, page[1].ID}))
			t.Want(codesByFeed, "main|b", "main|c", "main|x", "side|a")
		})
		t.Each(trial.Aggregate, "a root that another writer added goes too", func(t *trial.T) {
			list := stock(t)
			t.Seed(feed("main", "late"))
			syncMain(t, list)
			t.Want(codesByFeed, "main|a", "main|b", "main|c", "side|a")
		})
		t.Each(trial.Aggregate, "a failure changes nothing, and can be repaired", func(t *trial.T) {
			stock(t)
			list := feed("main", "a", "x")
			list[1].Offers[0].Seller = fraud
			t.Fails(errFraud, syncing(t, list, inMain...))
			require.Equal(t, []uint{0, 0}, []uint{list[0].ID, list[1].ID})
			list[1].Offers[0].Seller = "s"
			syncMain(t, list)
			t.Want(codesByFeed, "main|a", "main|x", "side|a")
		})
		t.Each([]trial.Way{{Tracked: true}}, "the caller's rollback", func(t *trial.T) {
			list := slices.Concat(stock(t)[:1], feed("main", "x"))
			list[0].Offers[0].Cents = 2
			t.RolledBack(func(inside *trial.T) {
				require.NoError(t, repository[Product](t).WithTx(inside.DB.DB).Sync(t.Context(), list, inMain...))
			})
			require.Equal(t, 4, t.DB.Count("products"))
			syncMain(t, list)
			t.Want(offersByCode, "a|s|2", "x|s|1")
		})
	})
}

func TestSyncTakesConditionsAsFindDoes(t *testing.T) {
	where := func(query any, args ...any) func(*gorm.DB) *gorm.DB {
		return func(db *gorm.DB) *gorm.DB { return db.Where(query, args...) }
	}
	trial.Run(t, products, func(t *trial.T) {
		for name, c := range map[string]struct {
			scope func(*gorm.DB) *gorm.DB
			conds []any
			left  []string
		}{
			"a struct":               {conds: []any{Product{Feed: "main"}}, left: []string{"side|a"}},
			"a map":                  {conds: []any{map[string]any{"feed": "main", "code": []string{"a", "b"}}}, left: []string{"main|c", "side|a"}},
			"an expression":          {conds: []any{clause.Eq{Column: "code", Value: "a"}}, left: []string{"main|b", "main|c"}},
			"a scope alone":          {scope: where("feed = ?", "main"), left: []string{"side|a"}},
			"a scope and OR":         {scope: where("feed = ?", "main"), conds: []any{"code = ? OR code = ?", "b", "a"}, left: []string{"main|c", "side|a"}},
			"the children":           {conds: []any{"feed = 'main' AND EXISTS (SELECT 1 FROM offers WHERE product_id = products.id)"}, left: []string{"side|a"}},
			"nothing that is stored": {conds: []any{"feed = ?", "none"}, left: []string{"main|a", "main|b", "main|c", "side|a"}},
		} {
			t.Case(name, func(t *trial.T) {
				stock(t)
				repo := repository[Product](t)
				if c.scope != nil {
					repo = repo.Scopes(c.scope)
				}
				found, err := repo.Find(t.Context(), c.conds...)
				require.NoError(t, err)
				require.Len(t, found, 4-len(c.left))
				require.NoError(t, repo.Sync(t.Context(), nil, c.conds...))
				t.Want(codesByFeed, c.left...)
			})
		}
		t.Case("Count", func(t *trial.T) {
			stock(t)
			count := func(repo *cascade.Repository[Product], conds ...any) int64 {
				var n int64
				var err error
				require.Len(t, t.DB.Record(func() { n, err = repo.Count(t.Context(), conds...) }), 1)
				require.NoError(t, err)
				return n
			}
			repo := repository[Product](t)
			require.EqualValues(t, 4, count(repo))
			require.EqualValues(t, 3, count(repo, inMain...))
			require.EqualValues(t, 1, count(repo.Scopes(where("code = ?", "a")), inMain...))
			require.Zero(t, count(repo, []uint{9000}))
		})
	})
}

func TestSyncRefuses(t *testing.T) {
	trial.Run(t, products, func(t *trial.T) {
		for name, conds := range map[string][]any{
			"no condition":      nil,
			"an empty key list": {[]uint{}},
			"a nil key list":    {[]uint(nil)},
			"an empty string":   {""},
			"nil":               {nil},
			"a zero struct":     {Product{}},
			"a pointer to one":  {&Product{}},
			"an empty map":      {map[string]any{}},
			"an empty AND":      {clause.And()},
		} {
			t.Case(name, func(t *trial.T) {
				stock(t)
				t.Fails(gorm.ErrMissingWhereClause, syncing(t, []*Product{}, conds...))
				t.Fails(gorm.ErrMissingWhereClause, syncing(t, feed("main", "x"), conds...))
			})
		}
		t.Case("an empty key list beside a scope", func(t *trial.T) {
			stock(t)
			t.Fails(gorm.ErrMissingWhereClause, func(...cascade.Option) error {
				return cascade.NewRepository[Product](t.DB.Where("feed = ?", "main")).Sync(t.Context(), nil, []uint{})
			})
		})
		t.Case("a scope that has no condition", func(t *trial.T) {
			stock(t)
			sorted := repository[Product](t).Scopes(func(db *gorm.DB) *gorm.DB { return db.Order("code") })
			t.Fails(gorm.ErrMissingWhereClause, func(...cascade.Option) error { return sorted.Sync(t.Context(), nil) })
		})
		t.Each(trial.Aggregate, "a key outside the conditions", func(t *trial.T) {
			stock(t)
			outside := trial.Load[Product](t, "feed = ?", "side")
			outside.Feed, outside.Code = "main", "z"
			t.Fails(gorm.ErrRecordNotFound, syncing(t, append(feed("main", "x"), outside), inMain...))
		})
		for _, code := range []string{"a", "new"} {
			t.Each(trial.Aggregate, "two roots that disagree under the natural key "+code, func(t *trial.T) {
				stock(t)
				list := feed("main", code, code)
				list[1].Name, list[1].Barcode = "other", "other"
				require.ErrorContains(t, t.Fails(cascade.ErrInvalidValue, syncing(t, list, inMain...)), "Product[1]")
			})
		}
		t.Each(trial.Aggregate, "a natural key that two stored roots have", func(t *trial.T) {
			stock(t)
			list := feed("main", "a")
			list[0].Barcode = "new"
			t.Fails(cascade.ErrInvalidValue, syncing(t, list, "code = ?", "a"))
		})
		t.Each(trial.Aggregate, "a nil root", func(t *trial.T) {
			t.Fails(cascade.ErrInvalidValue, syncing(t, append(stock(t), nil), inMain...))
		})
		t.Each(trial.Aggregate, "a root that may not be deleted", func(t *trial.T) {
			t.Seed(&Claim{ProductID: stock(t)[1].ID})
			t.Fails(cascade.ErrRestricted, syncing(t, feed("main", "a", "x"), inMain...))
		})
		t.Each(trial.Aggregate, "the child of a root outside the conditions", func(t *trial.T) {
			list := stock(t)
			list[0].Offers = trial.Load[Product](t, "feed = ?", "side").Offers
			t.Fails(cascade.ErrForeignChild, syncing(t, list, inMain...))
		})
		t.Case("a condition that the database rejects", func(t *trial.T) {
			stock(t)
			t.Fails(nil, syncing(t, feed("main", "x"), "no_such_column = 1"))
		})
		t.Case("to touch another tenant", func(t *trial.T) {
			tenants := t.DB.Open()
			require.NoError(t, tenants.Use(trial.Tenants{}))
			us := t.Through(tenants.WithContext(trial.AsTenant(t.Context(), "us")))
			theirs := stock(t)[0]
			t.DB.SQL("UPDATE products SET tenant = 'us' WHERE code <> 'a'")
			us.Fails(nil, syncing(us, []*Product{theirs}, inMain...))
			syncMain(us, []*Product{})
			t.Want(codesByFeed, "main|a", "side|a")
		})
	})
}

// A Listing is soft-deleted and versioned, and no index stands in the way of a second code.
type Listing struct {
	ID        uint
	Feed      string
	Code      string `gorm:"size:16" cascade:"key"`
	Name      string
	Version   int `cascade:"version"`
	Photos    []Photo
	DeletedAt gorm.DeletedAt
}

type Photo struct {
	ID        uint
	ListingID uint
	DeletedAt gorm.DeletedAt
}

func TestSyncOfSoftDeletedAndVersionedRoots(t *testing.T) {
	const live = "SELECT code, version FROM listings WHERE deleted_at IS NULL"
	listings := func(t *trial.T) []*Listing {
		list := []*Listing{{Feed: "main", Code: "a", Photos: []Photo{{}}}, {Feed: "main", Code: "b", Photos: []Photo{{}}}}
		syncMain(t, list)
		return list
	}
	trial.Run(t, []any{&Listing{}, &Photo{}}, func(t *trial.T) {
		t.Each(trial.Aggregate, "a root that goes can be restored", func(t *trial.T) {
			list := listings(t)
			want := t.DB.Dump()
			syncMain(t, list[:1])
			t.Want(live, "a|1")
			t.Want("SELECT listing_id FROM photos WHERE deleted_at IS NULL", fmt.Sprint(list[0].ID))
			n, err := repository[Listing](t).Count(t.Context())
			require.NoError(t, err)
			require.EqualValues(t, 1, n)

			t.Do(trial.Restore, &Listing{ID: list[1].ID})
			require.Equal(t, want, t.DB.Dump())
		})
		t.Each(trial.Aggregate, "a deleted root is outside the conditions", func(t *trial.T) {
			list := listings(t)
			syncMain(t, list[:1])
			t.Fails(gorm.ErrRecordNotFound, syncing(t, list[1:], inMain...))

			syncMain(t, []*Listing{{Feed: "main", Code: "b"}})
			t.Want(live, "b|1")
			require.Equal(t, 3, t.DB.Count("listings"))
		})
		t.Case("the soft delete's own condition is none", func(t *trial.T) {
			listings(t)
			t.Fails(gorm.ErrMissingWhereClause, syncing(t, []*Listing{}))
		})
		t.Case("a page is named by its keys", func(t *trial.T) {
			list := listings(t)
			for _, page := range []clause.Limit{{Limit: new(int)}, {Offset: 1}} {
				t.Fails(cascade.ErrInvalidValue, func(...cascade.Option) error {
					return repository[Listing](t).Scopes(func(db *gorm.DB) *gorm.DB { return db.Clauses(page) }).Sync(t.Context(), list[:1], inMain...)
				})
			}
			paged := repository[Listing](t).Scopes(func(db *gorm.DB) *gorm.DB { return db.Limit(1).Offset(1) })
			require.NoError(t, paged.Sync(t.Context(), nil, []uint{list[1].ID}))
			t.Want(live, "a|1")
		})
		t.Each(trial.Aggregate, "Unscoped deletes for good", func(t *trial.T) {
			list := listings(t)
			syncMain(t, list[:1])
			syncMain(t.Through(t.DB.Unscoped()), []*Listing{})
			t.Want("SELECT id FROM listings UNION ALL SELECT id FROM photos")
		})
		t.Each(trial.Aggregate, "a feed carries no version", func(t *trial.T) {
			listings(t)
			for range 2 {
				syncMain(t, []*Listing{{Feed: "main", Code: "a", Name: "edited"}, {Feed: "main", Code: "b"}})
				t.Want(live, "a|2", "b|1")
			}
		})
		t.Each(trial.Aggregate, "a stale root stops all", func(t *trial.T) {
			list := listings(t)
			t.DB.SQL("UPDATE listings SET version = 4")
			list[0].Name = "edited"
			t.Fails(cascade.ErrConflict, syncing(t, list[:1], inMain...))
		})
		t.Each(trial.Aggregate, "equal copies of a new root are one row", func(t *trial.T) {
			list := []*Listing{{Feed: "main", Code: "a"}, {Feed: "main", Code: "a"}}
			syncMain(t, list)
			t.Want(live, "a|1")
			require.Equal(t, list[0].ID, list[1].ID)
		})
	})
}

func TestSyncsAtOnceTakeTurns(t *testing.T) {
	trial.Run(t, products, func(t *trial.T) {
		// A pause after each read lets the callers overlap.
		slow := t.DB.Open()
		require.NoError(t, slow.Callback().Query().After("gorm:query").Register("pause", func(*gorm.DB) { time.Sleep(20 * time.Millisecond) }))
		for name, lists := range map[string][]string{
			"with a root in common":    {"axy", "az"},
			"with nothing in common":   {"ax", "bz"},
			"that replace all":         {"xy", "z"},
			"that bring the same root": {"ax", "ax"},
		} {
			t.Case(name, func(t *trial.T) {
				stock(t)
				var callers sync.WaitGroup
				errs := make([]error, len(lists))
				for i, codes := range lists {
					callers.Go(func() { errs[i] = syncing(t.Through(slow.DB), feed("main", strings.Split(codes, "")...), inMain...)() })
				}
				callers.Wait()
				require.NoError(t, errors.Join(errs...))
				stored := t.DB.Rows("SELECT code FROM products WHERE feed = 'main' ORDER BY code")
				require.Contains(t, lists, strings.Join(stored, ""))
				require.Len(t, t.DB.Rows(offersByCode), len(stored))
			})
		}
	})
}

// turnover returns a feed of n roots that starts at the given code.
func turnover(first, n, cents int) []*Product {
	codes := make([]string, n)
	for i := range codes {
		codes[i] = fmt.Sprint(first + i)
	}
	list := feed("main", codes...)
	for _, p := range list {
		p.Name, p.Offers[0].Cents = fmt.Sprint(cents), cents
	}
	return list
}

func TestSyncTakesFewStatements(t *testing.T) {
	trial.Run(t, products, func(t *trial.T) {
		t.Case("half of 200 roots are new, and as many have gone", func(t *trial.T) {
			t.Seed(turnover(0, 200, 1))
			sent := syncMain(t, turnover(100, 200, 2))
			require.LessOrEqual(t, len(sent), 16, "%v", sent.Summary())
			t.Want("SELECT COUNT(*), MIN(code), MAX(code), MIN(cents) FROM products JOIN offers ON product_id = products.id", "200|100|299|2")
			require.Empty(t, syncMain(t, turnover(100, 200, 2)).Writes().String())
		})
		t.Steady([]trial.Way{{}}, "whatever the number of roots", func(t *trial.T, rows int) testdb.Statements {
			t.Seed(turnover(0, 2*rows, 1))
			return syncMain(t, turnover(rows, 2*rows, 2))
		})
	})
}

// Each sync replaces half of the roots and edits the rest. Time and memory for each root stay flat.
func BenchmarkSync(b *testing.B) {
	for _, name := range testdb.Names(b) {
		for _, roots := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(name, "/", roots), func(b *testing.B) {
				db := testdb.Open(b, name)
				db.Migrate(products...)
				round := 0
				next := func() []*Product { round++; return turnover(round*roots/2, roots, round) }
				require.NoError(b, cascade.NewRepository[Product](db.DB).Insert(b.Context(), next()...))

				var before, after runtime.MemStats
				var allocated uint64
				for b.Loop() {
					b.StopTimer()
					list := next()
					runtime.ReadMemStats(&before)
					b.StartTimer()
					require.NoError(b, cascade.NewRepository[Product](db.DB).Sync(b.Context(), list, inMain...))
					runtime.ReadMemStats(&after)
					allocated += after.TotalAlloc - before.TotalAlloc
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*roots), "ns/root")
				b.ReportMetric(float64(allocated)/float64(b.N*roots), "B/root")
			})
		}
	}
}
