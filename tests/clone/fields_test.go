package clone_test

import (
	"encoding/json"
	"math/big"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Quote struct {
	gorm.Model
	*Terms
	Version  int `cascade:"version"`
	ClientID int
	Client   *Client
	Cover    Cover
	Items    []Item
	Visits   []Visit  `cascade:"break:summary"`
	Labels   []*Label `gorm:"many2many:quote_labels"`

	Scan    []byte
	Extras  map[string]any `gorm:"serializer:json"`
	Total   *big.Int       `gorm:"serializer:json;type:text"`
	Remarks []string       `gorm:"-"`
	Store   *gorm.DB       `gorm:"-" json:"-"`
}

type Terms struct{ Days int }

type Client struct {
	ID   int
	Name string
}

type Cover struct {
	ID, QuoteID uint
	Title       string
}

type Item struct {
	Code      string `gorm:"primaryKey;size:8"`
	QuoteID   uint
	Discount  *int
	UpdatedAt int64 `gorm:"autoUpdateTime:milli"`
}

type Visit struct{ ID, QuoteID uint }

type Label struct {
	ID   int
	Name string
}

func newQuote() *Quote {
	return &Quote{
		Terms: &Terms{Days: 30}, Client: &Client{Name: "ann"}, Cover: Cover{Title: "offer"},
		Items: []Item{{Code: "a", Discount: new(int)}}, Visits: []Visit{{}}, Labels: []*Label{{Name: "new"}},
		Scan: []byte("scan"), Extras: map[string]any{"sizes": []any{"s"}}, Total: big.NewInt(12), Remarks: []string{"call"},
	}
}

// cloned also checks that Clone sends nothing.
func cloned[T any](t *testing.T, db *testdb.DB, root *T, options ...cascade.Option) (copied *T) {
	t.Helper()
	assert.Empty(t, db.Record(func() {
		var err error
		copied, err = cascade.Clone(db.DB, root, options...)
		require.NoError(t, err)
	}))
	return copied
}

func create(t *testing.T, db *testdb.DB, root any) {
	t.Helper()
	require.NoError(t, db.Scopes(cascade.Aggregate()).Create(root).Error)
}

func TestCloneIsStoredAsNewRows(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Client{}, &Label{}, &Quote{}, &Cover{}, &Item{}, &Visit{})
		quote := newQuote()
		quote.Version, quote.DeletedAt = 7, gorm.DeletedAt{Time: time.Now(), Valid: true}
		require.NoError(t, db.Create(quote).Error)

		copied := cloned(t, db, quote)
		want := newQuote()
		want.Items[0].Code, want.ClientID, want.Client, want.Labels = "", 1, quote.Client, quote.Labels
		assert.Equal(t, want, copied)

		copied.Items[0].Code = "b"
		create(t, db, copied)
		assert.Equal(t, []string{"1|1|7", "2|1|1"}, db.Rows("SELECT id, client_id, version FROM quotes ORDER BY id"))
		assert.Equal(t, []string{"2"}, db.Rows("SELECT id FROM quotes WHERE deleted_at IS NULL"))
		assert.Equal(t, map[string][]string{
			"covers": {"1|1|offer", "2|2|offer"}, "visits": {"1|1", "2|2"}, "quote_labels": {"1|1", "2|1"},
			"clients": {"1|ann"}, "labels": {"1|new"},
		}, db.Dump("covers", "visits", "quote_labels", "clients", "labels"))
		assert.Equal(t, []string{"a|1", "b|2"}, db.Rows("SELECT code, quote_id FROM items ORDER BY code"))

		blank := cloned(t, db, &Quote{ClientID: 1, Cover: Cover{ID: 1, QuoteID: 1}})
		create(t, db, blank)
		assert.Equal(t, []string{"1", "2", "3"}, db.Rows("SELECT quote_id FROM covers ORDER BY id"), "a has-one with nothing but keys is copied too")
	})
}

func TestCloneSharesOnlyTargets(t *testing.T) {
	db := testdb.Open(t, testdb.SQLite)
	quote := newQuote()
	quote.Store = db.DB
	before, err := json.Marshal(quote)
	require.NoError(t, err)

	copied := cloned(t, db, quote)
	assert.Same(t, quote.Client, copied.Client)
	assert.Same(t, quote.Labels[0], copied.Labels[0])
	assert.Same(t, quote.Store, copied.Store)

	copied.Days, copied.Cover.Title, *copied.Items[0].Discount, copied.Labels[0] = 1, "x", 1, nil
	copied.Scan[0], copied.Extras["sizes"].([]any)[0], copied.Remarks[0] = 'x', "x", "x"
	copied.Total.SetInt64(1)
	after, err := json.Marshal(quote)
	require.NoError(t, err)
	assert.JSONEq(t, string(before), string(after))
}

func TestCloneKeepsNilAndEmptyApart(t *testing.T) {
	db := testdb.Open(t, testdb.SQLite)
	assert.Equal(t, &Quote{}, cloned(t, db, &Quote{}))
	assert.Equal(t, &Quote{Items: []Item{}, Labels: []*Label{}}, cloned(t, db, &Quote{Items: []Item{}, Labels: []*Label{}}))
}

func TestCloneLeavesOutChildrenOutsideTheBoundary(t *testing.T) {
	copied := cloned(t, testdb.Open(t, testdb.SQLite), newQuote(), cascade.Boundary("summary"))
	assert.Nil(t, copied.Visits)
	assert.Len(t, copied.Items, 1)
}

func TestCloneKeepsThePartOfAKeyThatNamesATarget(t *testing.T) {
	type Share struct {
		DealID, ClientID int `gorm:"primaryKey"`
		Client           *Client
	}
	type DealLabel struct {
		DealID, LabelID int `gorm:"primaryKey"`
		Note            string
	}
	type Step struct {
		DealID, Number int `gorm:"primaryKey"`
		Name           string
	}
	type Deal struct {
		ID     int
		Shares []Share
		Steps  []Step
		Labels []Label `gorm:"many2many:deal_labels"`
		Links  []DealLabel
	}
	deal := Deal{ID: 1, Shares: []Share{{DealID: 1, ClientID: 4}}, Steps: []Step{{1, 2, "sign"}}, Links: []DealLabel{{1, 5, "why"}}}
	assert.Equal(t, &Deal{Shares: []Share{{ClientID: 4}}, Steps: []Step{{Name: "sign"}}, Links: []DealLabel{{0, 5, "why"}}},
		cloned(t, testdb.Open(t, testdb.SQLite), &deal))
}

func TestCloneRefusesBadInput(t *testing.T) {
	db := testdb.Open(t, testdb.SQLite)
	failure := func(_ any, err error) error { return err }

	assert.ErrorIs(t, failure(cascade.Clone[Quote](db.DB, nil)), cascade.ErrInvalidValue)
	assert.ErrorIs(t, failure(cascade.Clone(db.DB, &[]Quote{{}})), cascade.ErrInvalidValue)
	assert.ErrorIs(t, failure(cascade.Clone(nil, &Quote{})), cascade.ErrInvalidValue)
	assert.ErrorIs(t, failure(cascade.Clone(db.DB, &Quote{}, cascade.Boundary("none"))), cascade.ErrInvalidModel)
	assert.ErrorContains(t, failure(cascade.Clone(db.Open(testdb.WithoutPlugin()).DB, &Quote{})), "db.Use")
	assert.ErrorContains(t, failure(cascade.Clone(db.DB, &Quote{Labels: []*Label{nil}})), "Quote.Labels[0]")
	assert.ErrorContains(t, failure(cascade.Clone(db.DB, &Quote{Items: []Item{{Code: "a"}, {Code: "a", Discount: new(int)}}})),
		"Item.Discount: two structs have the same key")
}
