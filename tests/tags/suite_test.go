package tags_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// offline returns a handle for the calls that only read models.
func offline(t *testing.T, config cascade.Config) *gorm.DB {
	t.Helper()
	return testdb.Open(t, testdb.SQLite, testdb.WithConfig(config)).DB
}

// tagged returns a Config that gives a field a tag.
func tagged(model any, field, tag string) cascade.Config {
	return cascade.Config{Rules: []cascade.Rule{{Model: model, Field: field, Tag: tag}}}
}

// roles returns what Describe says of each relation of the root, by the relation's name.
func roles(t *testing.T, db *gorm.DB, root any, options ...cascade.Option) map[string]string {
	t.Helper()
	require.NoError(t, cascade.Check(db, root))
	description, err := cascade.Describe(db, root, options...)
	require.NoError(t, err)
	found := map[string]string{}
	for line := range strings.Lines(description.String()) {
		if entry, ok := strings.CutPrefix(strings.Replace(line, "└", "├", 1), "├── "); ok {
			parts := strings.SplitN(strings.TrimSpace(entry), ": ", 3)
			found[parts[0]] = parts[2]
		}
	}
	return found
}

const owned = "inside, onDelete:cascade, orphan:delete"
