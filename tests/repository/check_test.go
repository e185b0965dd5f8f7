package repository_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// assertInvalidModel checks the sentinel, and that the message has all the words.
func assertInvalidModel(t *testing.T, err error, words ...string) {
	t.Helper()
	require.ErrorIs(t, err, cascade.ErrInvalidModel)
	for _, word := range words {
		assert.ErrorContains(t, err, word)
	}
}

// Draft has a field of every kind and no tag, so that rules can give it wrong ones.
type Draft struct {
	ID       int
	Title    string
	Revision int
	AuthorID int
	Author   Author
	Pages    []Page
	Tags     []Tag  `gorm:"many2many:draft_tags"`
	SongIDs  []int  `gorm:"serializer:json"`
	Songs    []Song `gorm:"-"`
}

type Page struct {
	ID      int
	DraftID int
}

func TestWrongSettingsNameTheFieldAndTheChoices(t *testing.T) {
	cases := []struct {
		field, tag string
		words      []string
	}{
		{"Pages", "brake", []string{"brake", "break, breakThen, include, array"}},
		{"Pages", "onDelete:nullify", []string{"nullify", "cascade, setNull, clientSetNull, setDefault, restrict, noAction"}},
		{"Pages", "onDelete", []string{"setNull"}},
		{"Pages", "orphan:drop", []string{"drop", "delete, setNull, keep, restrict"}},
		{"Pages", "onDelete:setNull", []string{"DraftID"}},
		{"Pages", "break:", []string{"break:summary,list"}},
		{"Pages", "break:a,,b", []string{"a,,b"}},
		{"Pages", "break,include", []string{"break,include"}},
		{"Pages", "break:a,breakThen:b", []string{"a,breakThen:b"}},
		{"Pages", "break:a;break:b", []string{"twice"}},
		{"Pages", "version", []string{"onDelete"}},
		{"Pages", "array:SongIDs", []string{"array"}},
		{"Title", "break", []string{"key"}},
		{"Title", "version", []string{"integer"}},
		{"ID", "version", []string{"version"}},
		{"Revision", "version:1", []string{"no value"}},
		{"Author", "onDelete:cascade", []string{"include"}},
		{"Tags", "orphan:setNull", []string{"orphan"}},
		{"Songs", "array:SongIDz", []string{"SongIDz", "SongIDs"}},
		{"Songs", "array", []string{"array:"}},
		{"Songs", "array:Revision;include", []string{"Revision"}},
		{"Songs", "include", []string{"array"}},
		{"Pagse", "break", []string{"Pages", "Tags"}},
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		for _, c := range cases {
			subtest(t, db, c.field+" "+c.tag, func(t *testing.T, db *testdb.DB) {
				db = closed(t, db, testdb.WithConfig(cascade.Config{Rules: []cascade.Rule{{Model: &Draft{}, Field: c.field, Tag: c.tag}}}))
				assertInvalidModel(t, cascade.Check(db.DB), append(c.words, "Draft."+c.field)...)
			})
		}
	})
}

// Book is faulty only in Chapter, beyond a break.
type Book struct {
	ID       int
	Chapters []Chapter `cascade:"BREAK; BreakThen: Summary , list ;"`
}

type Chapter struct {
	ID     int
	BookID int
	Title  string `cascade:"kye"`
}

func TestMisspeltTagFailsEveryCall(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Book{}, &Chapter{})
		seed(t, db, &Book{Chapters: []Chapter{{}}})
		before, words := db.Dump(), []string{"Chapter.Title", "kye", "key, version"}

		for _, mode := range modes {
			tx := db.Scopes(mode()).Session(&gorm.Session{})
			assertInvalidModel(t, tx.Create(&Chapter{BookID: 1}).Error, words...)
			assertInvalidModel(t, tx.Save(&Chapter{ID: 1, BookID: 1, Title: "x"}).Error, words...)
			assertInvalidModel(t, tx.Delete(&Chapter{ID: 1}).Error, words...)
		}
		_, err := cascade.NewRepository[Chapter](db.DB).Find(t.Context())
		assertInvalidModel(t, err, words...)
		_, err = cascade.Describe(db.DB, &Chapter{})
		assertInvalidModel(t, err, words...)
		assertInvalidModel(t, cascade.Check(db.DB, &Book{}), words...)
		assert.Equal(t, before, db.Dump())
	})
}

func TestMisspeltBoundary(t *testing.T) {
	withShop(t, func(t *testing.T, db *testdb.DB) {
		before, wrong := db.Dump(), cascade.Boundary("summery")
		words := []string{"Shop", `"summery"`, "audit, full, list, summary"}
		for _, mode := range modes {
			tx := db.Scopes(mode(wrong)).Session(&gorm.Session{})
			assertInvalidModel(t, tx.First(&Shop{}).Error, words...)
			assertInvalidModel(t, tx.Save(&Shop{}).Error, words...)
			assertInvalidModel(t, tx.Model(&Shop{ID: 1}).Update("name", "x").Error, words...)
			assertInvalidModel(t, tx.Delete(&Shop{}, 1).Error, words...)
		}
		assertInvalidModel(t, cascade.NewRepository[Shop](db.DB, wrong).Attach(&Shop{ID: 1}), words...)
		_, err := cascade.Describe(db.DB, &Shop{}, wrong)
		assertInvalidModel(t, err, words...)

		assertInvalidModel(t, db.Scopes(cascade.Aggregate(cascade.Boundary("full"))).First(&Brand{}).Error, "Brand", `"full"`)
		assert.Equal(t, before, db.Dump())
	})
}

func TestMisspeltRelation(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		order := seed(t, db, newOrder())
		before, tx := db.Dump(), db.Scopes(cascade.Aggregate()).Session(&gorm.Session{})
		order.State = "paid"
		for name, choice := range map[string]string{"Lnies": "Lines", "Lines.Ntoes": "Notes"} {
			for verb, call := range map[string]func() *gorm.DB{
				"Select Save":  func() *gorm.DB { return tx.Select(name).Save(order) },
				"Omit Save":    func() *gorm.DB { return tx.Omit(name).Save(order) },
				"Omit Create":  func() *gorm.DB { return tx.Omit(name).Create(newOrder()) },
				"Omit Delete":  func() *gorm.DB { return tx.Omit(name).Delete(order) },
				"Omit First":   func() *gorm.DB { return tx.Omit(name).First(&Order{}) },
				"Preload Find": func() *gorm.DB { return tx.Preload(name).Find(&[]Order{}) },
			} {
				t.Run(verb+" "+name, func(t *testing.T) { assertInvalidModel(t, call().Error, name[len(name)-5:], choice) })
			}
		}
		assert.Equal(t, before, db.Dump())
	})
}

func TestCheck(t *testing.T) {
	type TwoVersions struct {
		ID int
		A  int `cascade:"version"`
		B  int `cascade:"version"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		offline := closed(t, db).DB
		assert.NoError(t, cascade.Check(offline, &Order{}, Post{}, []*Cart{}, &Shop{}, &JSONPlaylist{}, &Draft{}))
		assertInvalidModel(t, cascade.Check(offline, &Book{}, &Order{}, &TwoVersions{}), "Chapter.Title", "TwoVersions")

		for _, notAModel := range []any{nil, 1, "orders", map[string]any{}} {
			assertInvalidModel(t, cascade.Check(offline, notAModel))
			_, err := cascade.Describe(offline, notAModel)
			assertInvalidModel(t, err)
		}
		assert.ErrorIs(t, cascade.Check(nil, &Order{}), cascade.ErrInvalidValue)

		stock := db.Open(testdb.WithoutPlugin())
		assert.ErrorContains(t, cascade.Check(stock.DB, &Order{}), "db.Use")
		assertInvalidModel(t, stock.Use(cascade.New(cascade.Config{Rules: []cascade.Rule{{Field: "Lines", Tag: "break"}}})), "Rules[0]")
	})
}

func TestCheckReachesModelsOutsideTheBoundary(t *testing.T) {
	type Desk struct{ ID, OfficeID int }
	type Office struct {
		ID    int
		Desks []Desk `cascade:"onDelete:setNull"`
	}
	type Clerk struct {
		ID, OfficeID int
		Office       *Office
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		assertInvalidModel(t, cascade.Check(db.DB, &Clerk{}), "Office.Desks", "cannot hold NULL")
	})
}

func TestQueryCannotSelectARelationOutsideTheBoundary(t *testing.T) {
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		err := db.Scopes(cascade.Aggregate(cascade.Boundary("summary"))).Select("ID", "Comments").First(&Order{}).Error
		assertInvalidModel(t, err, "Order.Comments", "outside the boundary")
	})
}
