package repository_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// golden returns a file of testdata.
func golden(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	require.NoError(t, err)
	return string(text)
}

func TestDescribe(t *testing.T) {
	cases := map[string]struct {
		model    any
		boundary string
	}{
		"included":  {&Shop{}, "full"},
		"cut_short": {&Shop{}, "summary"},
		"soft_tree": {&Post{}, ""},
		"versions":  {&Cart{}, ""},
		"array":     {&JSONPlaylist{}, "full"},
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db = closed(t, db)
		for name, c := range cases {
			t.Run(name, func(t *testing.T) {
				description, err := cascade.Describe(db.DB, c.model, cascade.Boundary(c.boundary))
				require.NoError(t, err)
				assert.Equal(t, golden(t, name+".txt"), description.String())
				assert.Equal(t, golden(t, name+".mmd"), description.Mermaid())
			})
		}
	})
}

func TestDescribeShowsEachDeleteBehaviour(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		for tag, want := range map[string]string{
			"":                             "onDelete:cascade, orphan:delete",
			"onDelete:setNull":             "onDelete:setNull, orphan:setNull",
			"onDelete:clientSetNull":       "onDelete:clientSetNull, orphan:setNull",
			"onDelete:setDefault":          "onDelete:setDefault, orphan:setDefault",
			"ONDELETE:RESTRICT":            "onDelete:restrict, orphan:restrict",
			"onDelete:noAction":            "onDelete:noAction, orphan:delete",
			"onDelete:cascade;orphan:keep": "onDelete:cascade, orphan:keep",
		} {
			ruled := db.Open(testdb.WithConfig(cascade.Config{Rules: []cascade.Rule{{Model: &Reply{}, Field: "Answers", Tag: tag}}}))
			description, err := cascade.Describe(ruled.DB, &Reply{})
			require.NoError(t, err)
			assert.Contains(t, description.String(), want)
			assert.Contains(t, description.Mermaid(), want)
		}
	})
}
