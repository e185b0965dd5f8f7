package rules_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

var update = flag.Bool("update", false, "rewrite the golden files in testdata")

// TestGoldenSQL pins the SQL of typical calls, so that a reviewer sees each change to
// it. After an intended one, run with every database at hand:
//
//	go test ./tests/rules -run TestGoldenSQL -update
func TestGoldenSQL(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		if db.Name == testdb.MySQL && !strings.Contains(db.Rows("SELECT VERSION()")[0], "MariaDB") {
			t.Skip("the file holds MariaDB's SQL, which has RETURNING")
		}
		db.Migrate(shops.models...)
		db.SQL("INSERT INTO tags (id, name) VALUES (1001, 'go'), (1002, 'sql')")
		aggregate := db.Scopes(cascade.Aggregate()).Session(&gorm.Session{})

		var got strings.Builder
		step := func(title string, call func() *gorm.DB) {
			sent := db.Record(func() { require.NoError(t, call().Error, title) })
			fmt.Fprintf(&got, "-- %s\n%s\n\n", title, sent)
		}

		order := newOrder()
		step("create", func() *gorm.DB { return aggregate.Create(&order) })
		step("load", func() *gorm.DB { return aggregate.First(&Order{}, order.ID) })

		order.Total = 2
		order.Tags = []Tag{{ID: tagSQL}}
		order.Lines[0].Note.Text = "edited"
		order.Lines[1] = &Line{Name: "o"}
		step("edit", func() *gorm.DB { return aggregate.Save(&order) })

		// The keys are given because MariaDB may skip some between statements.
		large := Order{ID: 100, Name: "large"}
		for id := 101; id <= 140; id++ {
			large.Lines = append(large.Lines, &Line{ID: id, Name: strconv.Itoa(id)})
		}
		require.NoError(t, aggregate.Create(&large).Error)
		for i, line := range large.Lines {
			line.Qty = i + 1
		}
		large.Lines[0].Name = "first"
		step("large edit", func() *gorm.DB { return aggregate.Save(&large) })

		step("delete", func() *gorm.DB { return aggregate.Delete(&Order{}, order.ID) })

		path, text := filepath.Join("testdata", db.Name+".sql"), strings.TrimSuffix(got.String(), "\n")
		if *update {
			require.NoError(t, os.WriteFile(path, []byte(text), 0o644))
		}
		want, err := os.ReadFile(path)
		require.NoError(t, err)
		assert.Equal(t, string(want), text, "if the change is intended, run with -update")
	})
}
