// Package released_test holds the plugin to what its last release left in users' databases.
//
// The files in testdata were written by that release. To make them for a new one, run
// scripts/api.sh record and, with all servers up, go test ./tests/released -record.
package released_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

var record = flag.Bool("record", false, "write the fixtures instead of reading them")

type Folder struct {
	ID        uint
	DeletedAt gorm.DeletedAt
	Shelves   []Shelf
	Files     []File
}

// Shelf has no soft-delete field, so a delete passes through it.
type Shelf struct {
	ID       uint
	FolderID uint
	Labels   []Label
}

// Label has a coarser column than the others, where columns have a precision.
type Label struct {
	ID        uint
	ShelfID   uint
	DeletedAt gorm.DeletedAt `gorm:"precision:2"`
}

type File struct {
	ID        uint
	FolderID  uint
	DeletedAt gorm.DeletedAt
}

var tables = []struct{ name, numbers string }{
	{"folders", "id"}, {"shelves", "id, folder_id"}, {"labels", "id, shelf_id"}, {"files", "id, folder_id"},
}

// deleteFolders deletes file 1 and label 1, then their folder and another, all in one tick of a
// clock that is not in UTC. Folder 3 stays.
func deleteFolders(t *testing.T, db *testdb.DB) {
	for id := uint(1); id <= 3; id++ {
		first, second := 2*id-1, 2*id
		require.NoError(t, db.Create(&Folder{
			ID: id, Files: []File{{ID: first}, {ID: second}}, Shelves: []Shelf{{ID: id, Labels: []Label{{ID: first}, {ID: second}}}},
		}).Error)
	}
	now := time.Date(2024, 2, 29, 23, 59, 59, 120_000_000, time.FixedZone("", 2*60*60))
	stopped := db.Scopes(cascade.Aggregate()).Session(&gorm.Session{NowFunc: func() time.Time { return now }})
	require.NoError(t, stopped.Delete(&File{ID: 1}).Error)
	require.NoError(t, stopped.Delete(&Label{ID: 1}).Error)
	require.NoError(t, stopped.Delete(&Folder{ID: 1}).Error)
	now = now.Add(3_456_789)
	require.NoError(t, stopped.Delete(&Folder{ID: 2}).Error)
}

// dump returns an INSERT for each row, with the marks in the database's own spelling.
func dump(db *testdb.DB) string {
	var script strings.Builder
	for _, table := range tables {
		columns, read, marked := table.numbers, table.numbers, table.name != "shelves"
		if marked {
			columns, read = columns+", deleted_at", read+", TRIM(CAST(deleted_at AS CHAR(40)))"
		}
		for _, row := range db.Rows("SELECT " + read + " FROM " + table.name + " ORDER BY id") {
			values := strings.Split(row, "|")
			if mark := &values[len(values)-1]; marked && *mark != "NULL" {
				*mark = "'" + *mark + "'"
			}
			fmt.Fprintf(&script, "INSERT INTO %s (%s) VALUES (%s);\n", table.name, columns, strings.Join(values, ", "))
		}
	}
	return script.String()
}

func TestRestoreReadsTheReleasedMarks(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Folder{}, &Shelf{}, &Label{}, &File{})
		path := filepath.Join("testdata", "marks."+db.Name+".sql")
		if *record {
			deleteFolders(t, db)
			require.NoError(t, os.WriteFile(path, []byte(dump(db)), 0o600))
			return
		}
		fixture, err := os.ReadFile(path)
		require.NoError(t, err)
		for statement := range strings.Lines(string(fixture)) {
			db.SQL(statement)
		}
		live := func(table string) string {
			return strings.Join(db.Rows("SELECT id FROM "+table+" WHERE deleted_at IS NULL ORDER BY id"), " ")
		}
		state := func() []string { return []string{live("folders"), live("files"), live("labels")} }
		require.Equal(t, []string{"3", "5 6", "5 6"}, state())

		require.NoError(t, cascade.Restore(db.DB, &Folder{}, 1).Error)
		assert.Equal(t, []string{"1 3", "2 5 6", "2 5 6"}, state(), "what was deleted before its folder stays deleted")

		require.NoError(t, cascade.Restore(db.DB, &Folder{}, 2).Error)
		assert.Equal(t, []string{"1 2 3", "2 3 4 5 6", "2 3 4 5 6"}, state())
	})
}
