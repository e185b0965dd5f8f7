package models_test

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type (
	Article struct {
		ID       int
		TopicID  *int
		Topic    *Topic
		Topics   []Topic `gorm:"many2many:article_topics"`
		Versions []Translation
	}
	Topic struct {
		ID   int
		Name string `gorm:"size:64;unique" cascade:"key"`
		Note string
	}
	Translation struct {
		ID, ArticleID int
		Language      string  `gorm:"size:8" cascade:"key"`
		Region        *string `gorm:"size:8" cascade:"key"`
		Text          string
	}
)

var articleTables = []string{"article_topics", "translations", "articles", "topics"}

func withArticles(t *testing.T, test func(t *testing.T, v variant)) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Article{}, &Translation{})
		eachVariant(t, db, articleTables, test)
	})
}

// topicsNamed returns n topics for each prefix, interleaved and without keys.
func topicsNamed(n int, prefixes ...string) []Topic {
	return listOf(n*len(prefixes), func(i int) Topic {
		return Topic{Name: fmt.Sprint(prefixes[i%len(prefixes)], i/len(prefixes))}
	})
}

// requireLinked checks that the article links to just the rows whose keys its topics hold.
func requireLinked(t *testing.T, db *testdb.DB, article Article) {
	t.Helper()
	want := listOf(len(article.Topics), func(i int) string {
		return fmt.Sprintf("%d|%s", article.Topics[i].ID, strings.ToLower(article.Topics[i].Name))
	})
	slices.Sort(want)
	require.ElementsMatch(t, slices.Compact(want),
		db.Rows("SELECT id, LOWER(name) FROM topics JOIN article_topics ON id = topic_id WHERE article_id = ?", article.ID))
}

func TestTargetsAreReusedOrInsertedByNaturalKey(t *testing.T) {
	withArticles(t, func(t *testing.T, v variant) {
		must(t, v.Create(topicsNamed(v.rows, "go")))
		articles := []Article{{Topics: topicsNamed(v.rows, "sql", "go")}, {Topics: topicsNamed(v.rows, "go", "sql", "go")}}
		articles[0].Topics[1].Note = "not written"

		must(t, v.enable().Save(&articles))

		assert.Equal(t, 2*v.rows, v.Count("topics"))
		requireLinked(t, v.DB, articles[0])
		requireLinked(t, v.DB, articles[1])
		requireRows(t, v.DB, "SELECT DISTINCT note FROM topics", "")

		articles[0].Topics = topicsNamed(v.rows, "go", "sql")
		assert.Empty(t, writes(t, v.DB, func() *gorm.DB { return v.enable().Save(&articles) }))
		requireLinked(t, v.DB, articles[0])
	})
}

func TestAggregateLinksByNaturalKeyButInsertsNoTarget(t *testing.T) {
	withArticles(t, func(t *testing.T, v variant) {
		must(t, v.Create(topicsNamed(v.rows, "go")))
		article := Article{Topics: topicsNamed(v.rows, "go", "sql")}
		refused(t, v.DB, cascade.ErrUnsavedReference, func() *gorm.DB { return v.aggregate().Save(&article) })
		assert.Equal(t, topicsNamed(v.rows, "go", "sql"), article.Topics, "a failed call leaves no key behind")

		article.Topics = topicsNamed(v.rows, "go")
		v.save(&article)
		requireLinked(t, v.DB, article)
	})
}

func TestBelongsToByNaturalKey(t *testing.T) {
	withArticles(t, func(t *testing.T, v variant) {
		must(t, v.Create(topicsNamed(v.rows, "go", "sql")))
		const topics = "SELECT t.name FROM articles a JOIN topics t ON t.id = a.topic_id ORDER BY a.id"
		articles := make([]Article, v.rows)
		for _, prefix := range []string{"go", "sql"} {
			for i, topic := range topicsNamed(v.rows, prefix) {
				articles[i].Topic = &topic
			}
			v.save(&articles)
			requireRows(t, v.DB, topics, listOf(v.rows, func(i int) string { return fmt.Sprint(prefix, i) })...)
		}

		articles[0].Topic = &Topic{Name: "unknown"}
		refused(t, v.DB, cascade.ErrUnsavedReference, func() *gorm.DB { return v.enable().Save(&articles) })
	})
}

func TestChildrenAreMatchedByNaturalKeyUnderTheirOwnParent(t *testing.T) {
	translations := func(text string) []Translation {
		return []Translation{{Language: "en", Text: text}, {Language: "en", Region: ptr(""), Text: text}, {Language: "en", Region: ptr("gb")}}
	}
	withArticles(t, func(t *testing.T, v variant) {
		articles := listOf(v.rows, func(int) Article { return Article{Versions: translations("old")} })
		v.save(&articles)
		var want []string
		for i, article := range articles {
			want = append(want, fmt.Sprintf("%d|NULL|new", article.Versions[0].ID), fmt.Sprintf("%d||new", article.Versions[1].ID))
			articles[i].Versions = translations("new")[:2]
			slices.Reverse(articles[i].Versions)
		}

		assert.Equal(t, 3*v.rows, v.save(&articles).RowsWritten())

		requireRows(t, v.DB, "SELECT id, region, text FROM translations ORDER BY id", want...)
		assert.Equal(t, want[0], fmt.Sprintf("%d|NULL|new", articles[0].Versions[1].ID))
		v.requireUnchanged(&articles)
	})
}

func TestNaturalKeyPassesFromARenamedChildToANewOne(t *testing.T) {
	withArticles(t, func(t *testing.T, v variant) {
		article := Article{Versions: []Translation{{Language: "en", Text: "a"}}}
		v.save(&article)
		renamed := article.Versions[0]
		renamed.Language = "de"
		article.Versions = []Translation{{Language: "en", Text: "b"}, renamed}

		v.save(&article)

		requireRows(t, v.DB, "SELECT language, text FROM translations ORDER BY id", "de|a", "en|b")
	})
}

func TestChildrenThatShareANaturalKeyMustAgree(t *testing.T) {
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		db.Migrate(&Article{}, &Translation{})
		article := Article{Versions: []Translation{{Language: "en", Text: "a"}, {Language: "en", Text: "b"}}}
		refused(t, db, cascade.ErrInvalidValue, func() *gorm.DB { return mode.Save(&article) })

		article.Versions[1].Text = "a"
		must(t, mode.Save(&article))
		requireRows(t, db, "SELECT id, text FROM translations", fmt.Sprint(article.Versions[1].ID, "|a"))
	})
}

func TestNaturalKeyThatTheDatabaseComparesWithoutCase(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		text := caseless(db)
		createTable(db, "topics", "name "+text+" UNIQUE, note text")
		createTable(db, "articles", "topic_id bigint")
		createTable(db, "translations", "article_id bigint, language "+text+", region "+text+", text text, UNIQUE (article_id, language, region)")
		db.SQL("CREATE TABLE article_topics (article_id bigint, topic_id bigint REFERENCES topics (id), PRIMARY KEY (article_id, topic_id))")
		eachVariant(t, db, articleTables, func(t *testing.T, v variant) {
			must(t, v.Create(topicsNamed(v.rows, "go")))
			article := Article{Topics: topicsNamed(v.rows, "GO", "sql", "SQL"), Versions: []Translation{{Language: "en", Region: ptr("gb")}}}
			must(t, v.enable().Save(&article))
			assert.Equal(t, 2*v.rows, v.Count("topics"))
			requireLinked(t, v.DB, article)

			id := article.Versions[0].ID
			article.Versions = []Translation{{Language: "EN", Region: ptr("GB"), Text: "a"}}
			must(t, v.enable().Save(&article))
			requireRows(t, v.DB, "SELECT id, text FROM translations", fmt.Sprint(id, "|a"))
		})
	})
}

func TestWritersWhoAddTheSameTargetShareIt(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Article{}, &Translation{})
		articles := listOf(4, func(int) Article { return Article{Topics: topicsNamed(many, "go")} })
		slices.Reverse(articles[0].Topics)

		var writers sync.WaitGroup
		for i := range articles {
			writers.Go(func() { assert.NoError(t, enable(db).Save(&articles[i]).Error) })
		}
		writers.Wait()

		assert.Equal(t, many, db.Count("topics"))
		for _, article := range articles {
			requireLinked(t, db, article)
		}
	})
}

func TestNewTargetThatRepeatsAnotherUniqueColumnIsAnError(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Article{}, &Translation{})
		db.SQL("ALTER TABLE topics ADD COLUMN slot integer DEFAULT 1")
		db.SQL("CREATE UNIQUE INDEX one_topic ON topics (slot)")
		db.SQL("INSERT INTO topics (name) VALUES ('go')")
		before := db.Dump()

		require.Error(t, enable(db).Save(&Article{Topics: []Topic{{Name: "sql"}}}).Error)
		assert.Equal(t, before, db.Dump())
	})
}

func TestNaturalKeyOfASoftDeletedChildRevivesIt(t *testing.T) {
	type Setting struct {
		gorm.Model
		AccountID int    `gorm:"uniqueIndex:setting"`
		Name      string `gorm:"size:32;uniqueIndex:setting" cascade:"key"`
		Text      string
	}
	type Account struct {
		ID       int
		Settings []Setting
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Account{}, &Setting{})
		eachVariant(t, db, []string{"settings", "accounts"}, func(t *testing.T, v variant) {
			accounts := make([]Account, v.rows)
			for _, settings := range [][]Setting{{{Name: "a", Text: "old"}}, {}, {{Name: "a", Text: "new"}}} {
				for i := range accounts {
					accounts[i].Settings = slices.Clone(settings)
				}
				v.save(&accounts)
			}
			requireRows(t, v.DB, "SELECT text, deleted_at, COUNT(*) FROM settings GROUP BY 1, 2", fmt.Sprint("new|NULL|", v.rows))
		})
	})
}

func TestNaturalKeysCompareAsStored(t *testing.T) {
	type Rate struct {
		ID, TariffID int
		Day          time.Time `gorm:"type:date" cascade:"key"`
		Amount       float64   `gorm:"type:decimal(10,2)" cascade:"key"`
		Token        UUID      `cascade:"key"`
		Text         string
	}
	type Tariff struct {
		ID    int
		Rates []Rate
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Tariff{}, &Rate{})
		eachVariant(t, db, []string{"rates", "tariffs"}, func(t *testing.T, v variant) {
			var tariff Tariff
			for _, text := range []string{"a", "b"} {
				tariff.Rates = listOf(v.rows, func(i int) Rate {
					return Rate{Day: moments[0].AddDate(0, 0, i), Amount: 1.0 / 3, Token: UUID{1}, Text: text}
				})
				writes(t, v.DB, func() *gorm.DB { return v.enable().Save(&tariff) })
				requireRows(t, v.DB, "SELECT text, COUNT(*) FROM rates GROUP BY text", fmt.Sprint(text, "|", v.rows))
			}
		})
	})
}

func TestZeroIsANaturalKey(t *testing.T) {
	type Leaf struct {
		ID, BinderID int
		Number       int `cascade:"key"`
		Text         string
	}
	type Binder struct {
		ID     int
		Leaves []Leaf
	}
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		db.Migrate(&Binder{}, &Leaf{})
		must(t, db.Create(&Binder{ID: 1, Leaves: []Leaf{{ID: 7, Number: 0}, {ID: 8, Number: 1}}}))

		must(t, mode.Save(&Binder{ID: 1, Leaves: []Leaf{{Number: 0, Text: "x"}, {Number: 1, Text: "y"}}}))

		requireRows(t, db, "SELECT id, text FROM leafs ORDER BY id", "7|x", "8|y")
	})
}

// Hashtag respells its natural key.
type Hashtag struct {
	ID   int
	Name string `gorm:"size:8;unique" cascade:"key"`
}

func (h *Hashtag) BeforeCreate(*gorm.DB) error {
	h.Name = strings.TrimPrefix(h.Name, "#")
	return nil
}

func TestTargetThatAHookMakesEqualToAListedOneIsLinkedOnce(t *testing.T) {
	type Toot struct {
		ID       int
		Hashtags []Hashtag `gorm:"many2many:toot_hashtags"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Toot{})
		toot := Toot{Hashtags: []Hashtag{{Name: "go"}}}
		must(t, enable(db).Create(&toot))

		toot.Hashtags = []Hashtag{{Name: "#go"}, {Name: "go"}}
		must(t, enable(db).Save(&toot))

		requireRows(t, db, "SELECT name FROM hashtags JOIN toot_hashtags ON id = hashtag_id", "go")
	})
}
