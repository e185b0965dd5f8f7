package safety_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Folder struct {
	ID        int64
	ParentID  *int64 `gorm:"index"`
	Name      string
	DeletedAt gorm.DeletedAt
	Children  []Folder `gorm:"foreignKey:ParentID"`
}

// chain returns a new root with that many levels beneath it.
func chain(depth int) *Folder {
	folders := make([]Folder, depth+1)
	for i := range depth {
		folders[i].Children = folders[i+1 : i+2]
	}
	return &folders[0]
}

func TestMaxDepth(t *testing.T) {
	const limit = 4
	byKey := func(root *Folder) *Folder { return &Folder{ID: root.ID} }
	tests := []struct {
		name    string
		deleted bool // the stored chain is soft-deleted
		call    func(db *gorm.DB, stored *Folder, depth int) *gorm.DB
	}{
		{name: "create", call: func(db *gorm.DB, _ *Folder, depth int) *gorm.DB { return db.Create(chain(depth)) }},
		{name: "save", call: func(db *gorm.DB, stored *Folder, _ int) *gorm.DB {
			stored.Name = "edited"
			return db.Save(stored)
		}},
		{name: "save that orphans the chain", call: func(db *gorm.DB, stored *Folder, _ int) *gorm.DB {
			return db.Save(&Folder{ID: stored.ID, Children: []Folder{}})
		}},
		{name: "load", call: func(db *gorm.DB, stored *Folder, _ int) *gorm.DB { return db.First(byKey(stored)) }},
		{name: "soft delete", call: func(db *gorm.DB, stored *Folder, _ int) *gorm.DB { return softDelete(db, byKey(stored)) }},
		{name: "hard delete", call: func(db *gorm.DB, stored *Folder, _ int) *gorm.DB { return hardDelete(db, byKey(stored)) }},
		{name: "restore", deleted: true, call: func(db *gorm.DB, stored *Folder, _ int) *gorm.DB { return restore(db, byKey(stored)) }},
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Folder{})
		limited := db.Open(testdb.WithConfig(cascade.Config{MaxDepth: limit}))
		for _, test := range tests {
			t.Run(test.name, func(t *testing.T) {
				for _, depth := range []int{limit, limit + 1, 10 * limit} {
					stored := chain(depth)
					require.NoError(t, db.Scopes(aggregate).Create(stored).Error)
					if test.deleted {
						require.NoError(t, db.Scopes(aggregate).Delete(byKey(stored)).Error)
					}

					var err error
					sent := limited.Record(func() { err = test.call(limited.Scopes(aggregate), stored, depth).Error })

					if depth == limit {
						assert.NoError(t, err)
						continue
					}
					assert.ErrorIs(t, err, cascade.ErrTooDeep, "depth %d", depth)
					assert.ErrorContains(t, err, "MaxDepth", "depth %d", depth)
					assert.Empty(t, sent.Writes().Summary(), "depth %d", depth)
					assert.LessOrEqual(t, len(sent), 2*(limit+2), "at depth %d it reads on past the limit", depth)
				}
			})
		}
	})
}

func TestDefaultMaxDepth(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Folder{})
		for _, depth := range []int{1001, 200_000} {
			sent := db.Record(func() {
				err := db.Scopes(enable).Save(chain(depth)).Error
				require.ErrorIs(t, err, cascade.ErrTooDeep)
				assert.Less(t, len(err.Error()), 500, "the message is fit for a log")
			})
			assert.Empty(t, sent.Summary())
		}

		root := chain(1000)
		require.NoError(t, db.Scopes(enable).Save(root).Error)
		assert.Equal(t, 1001, db.Count("folders"))
		require.NoError(t, hardDelete(db.Scopes(enable), root).Error)
		assert.Zero(t, db.Count("folders"))
	})
}
