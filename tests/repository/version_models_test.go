package repository_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestRuleForAnEmbeddedStructHoldsInTheModel(t *testing.T) {
	type Base struct{ ID, Revision int }
	type Memo struct {
		Base
		Body string
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Memo{})
		require.NoError(t, cascade.Check(db.DB, &Memo{}))
		db.SQL("INSERT INTO memos (id, revision, body) VALUES (1, 2, 'theirs')")

		err := db.Scopes(cascade.Aggregate()).Save(&Memo{Base{1, 1}, "ours"}).Error

		assert.ErrorIs(t, err, cascade.ErrConflict)
		assert.Equal(t, []string{"2|theirs"}, db.Rows("SELECT revision, body FROM memos"))
	}, testdb.WithConfig(cascade.Config{Rules: []cascade.Rule{{Model: &Base{}, Field: "Revision", Tag: "version"}}}))
}

func TestAdoptRaisesTheTopOfTheFormerTree(t *testing.T) {
	type Branch struct {
		ID       int
		ParentID *int
		Version  int      `cascade:"version"`
		Twigs    []Branch `gorm:"foreignKey:ParentID"`
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Branch{})
		db.SQL("INSERT INTO branches (id, parent_id, version) VALUES (1, NULL, 1), (2, 1, 1), (3, 2, 1), (4, NULL, 1), (5, NULL, 1)")

		adopter := Branch{ID: 4, Version: 1, Twigs: []Branch{{ID: 3, Version: 1}, {ID: 5, Version: 1}}}
		require.NoError(t, db.Scopes(cascade.Aggregate(cascade.Adopt())).Save(&adopter).Error)

		assert.Equal(t, []string{"1|NULL|2", "2|1|1", "3|4|2", "4|NULL|2", "5|4|2"}, db.Rows("SELECT id, parent_id, version FROM branches ORDER BY id"))
	})
}
