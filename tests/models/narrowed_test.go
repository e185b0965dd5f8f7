package models_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestQueryInTableChoosesOnlyTheRoots(t *testing.T) {
	type Genre struct {
		ID       int
		ParentID *int
		Kinds    []Genre `gorm:"foreignKey:ParentID"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Genre{})
		db.SQL("INSERT INTO genres (id, parent_id) VALUES (1, NULL), (2, 1), (3, 2), (4, 3)")
		want := []Genre{{2, ptr(1), []Genre{{3, ptr(2), []Genre{{4, ptr(3), []Genre{}}}}}}}
		tables := map[string]*gorm.DB{
			"subquery": aggregate(db).Table("(?) AS g", db.Model(&Genre{}).Where("parent_id = 1")),
			"list":     aggregate(db).Table("genres, genres AS p").Select("genres.*").Where("genres.parent_id = p.id AND p.id = 1"),
			"join":     aggregate(db).Table("genres AS g JOIN genres p ON p.id = g.parent_id").Select("g.*").Where("p.id = 1"),
		}
		for name, table := range tables {
			table = table.Session(&gorm.Session{})
			var found []Genre
			must(t, table.Find(&found))
			assert.Equal(t, want, found, name)
		}

		refused(t, db, cascade.ErrInvalidValue, func() *gorm.DB {
			return aggregate(db).Table("(?) AS g", db.Model(&Genre{})).Delete(&Genre{}, 1)
		})
	})
}

func TestForeignKeySavedWithoutItsTargetOutlastsTheNextSave(t *testing.T) {
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		db.Migrate(&Article{}, &Translation{})
		db.SQL("INSERT INTO topics (id, name) VALUES (1, 'a'), (2, 'b')")
		for _, narrowed := range []*gorm.DB{mode.Select("TopicID"), mode.Omit("Topic")} {
			article := Article{Topic: &Topic{ID: 1}}
			must(t, mode.Create(&article))

			article.TopicID = ptr(2)
			must(t, narrowed.Save(&article))
			must(t, mode.Save(&article))

			assert.Equal(t, []string{"2"}, db.Rows("SELECT topic_id FROM articles WHERE id = ?", article.ID))
		}
	})
}

func TestSelectedUpdateTimeIsAChangeByItself(t *testing.T) {
	type Lease struct {
		ID        int
		Holder    string
		UpdatedAt int64
	}
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		db.Migrate(&Lease{})
		db.SQL("INSERT INTO leases (id, holder, updated_at) VALUES (1, 'a', 1)")

		must(t, mode.Select("UpdatedAt").Updates(&Lease{ID: 1, UpdatedAt: 1}))
		must(t, mode.Save(&Lease{ID: 1, Holder: "a", UpdatedAt: 2}))
		requireRows(t, db, "SELECT updated_at FROM leases", "1")

		must(t, mode.Select("UpdatedAt").Updates(&Lease{ID: 1, UpdatedAt: 2}))
		requireRows(t, db, "SELECT updated_at FROM leases", "9")
	}, testdb.WithGORM(gorm.Config{NowFunc: func() time.Time { return time.Unix(9, 0) }}))
}
