package lists_test

import (
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// An Article's natural key is completed by a target, a hook and a default.
type Article struct {
	ID       uint
	VendorID uint `cascade:"key"`
	Vendor   *Vendor
	Code     string `gorm:"size:8" cascade:"key"`
	Language string `gorm:"size:2;default:en" cascade:"key"`
	Name     string
	Captions []Caption
}

func (a *Article) BeforeSave(*gorm.DB) error {
	a.Code = strings.TrimSpace(a.Code)
	return nil
}

type Vendor struct{ ID uint }

type Caption struct {
	ID, ArticleID uint
	Language      string `gorm:"size:2;default:en" cascade:"key"`
}

var articles = []any{&Vendor{}, &Article{}, &Caption{}}

func TestSyncRecognisesARootByItsFinalKey(t *testing.T) {
	trial.Run(t, articles, func(t *trial.T) {
		for name, edit := range map[string]func(*Article){
			"a target":                  func(a *Article) { a.VendorID, a.Vendor = 0, &Vendor{ID: 1} },
			"a hook":                    func(a *Article) { a.Code = " a " },
			"a default":                 func(a *Article) { a.Language = "" },
			"a primary key with no row": func(a *Article) { a.ID = 9001 },
			"a child's default":         func(a *Article) { a.Captions = []Caption{{}} },
		} {
			t.Each([]trial.Way{{}, {Tracked: true}}, name, func(t *trial.T) {
				t.Seed(&Vendor{ID: 1}, &Article{VendorID: 1, Code: "a", Captions: []Caption{{}}})
				before, listed := t.DB.Dump(), &Article{VendorID: 1, Code: "a", Language: "en"}
				edit(listed)
				require.NoError(t, syncing(t, []*Article{listed}, "vendor_id = 1")())
				require.Equal(t, before, t.DB.Dump())
			})
		}
	})
}

func TestTheNextFeedIsComparedWithTheStoredRows(t *testing.T) {
	trial.Run(t, articles, func(t *trial.T) {
		t.Seed(&Vendor{ID: 1})
		repo := repository[Article](t)
		for range 2 {
			t.DB.SQL("UPDATE articles SET name = 'drifted'")
			require.NoError(t, repo.Sync(t.Context(), []*Article{{ID: 7, VendorID: 1, Code: "a", Name: "fed"}}, "vendor_id = 1"))
			t.Want("SELECT name FROM articles", "fed")
		}
	})
}

func TestFirstSyncsTakeTurns(t *testing.T) {
	trial.Run(t, articles, func(t *trial.T) {
		if t.DB.Name == testdb.MySQL {
			t.Skip("no lock stands for rows that are not there yet")
		}
		t.Seed(&Vendor{ID: 1})
		var syncs sync.WaitGroup
		for _, code := range []string{"a", "a", "b", "c"} {
			syncs.Add(1)
			go func() {
				defer syncs.Done()
				assert.NoError(t, syncing(t, []*Article{{VendorID: 1, Code: code}}, "vendor_id = ?", 1)())
			}()
		}
		syncs.Wait()
		require.Equal(t, 1, t.DB.Count("articles"))
	})
}

func TestAnEmptyNaturalKeyDoesNotOverruleAPrimaryKey(t *testing.T) {
	trial.Run(t, []any{&Topic{}}, func(t *trial.T) {
		t.Seed(&Topic{ID: 1})
		require.NoError(t, syncing(t, []*Topic{{ID: 2}}, "1 = 1")())
		t.Want("SELECT id FROM topics", "2")
	})
}
