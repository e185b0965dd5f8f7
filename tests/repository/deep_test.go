package repository_test

import (
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

type Folder struct {
	ID    int
	Files []*File
}

// File has only columns whose memory a shallow copy would share.
type File struct {
	ID       int
	FolderID int
	Data     []byte
	Raw      json.RawMessage
	Meta     map[string]any `gorm:"serializer:json"`
	Words    []string       `gorm:"serializer:json"`
	Counts   map[string]int `gorm:"serializer:gob;type:bytes"`
	Labels   Labels         `gorm:"type:text"`
	Buffer   Buffer         `gorm:"type:bytes"`
	Size     *int
	Seen     *time.Time
	Owner    *Owner `gorm:"embedded;embeddedPrefix:owner_"`
}

type Owner struct{ Name string }

// Labels encodes itself.
type Labels map[string]string

func (l Labels) Value() (driver.Value, error) {
	text, err := json.Marshal(l)
	return string(text), err
}

func (l *Labels) Scan(src any) error { return json.Unmarshal(fmt.Appendf(nil, "%s", src), l) }

// Buffer hands the driver its own memory.
type Buffer struct{ bytes []byte }

func (b Buffer) Value() (driver.Value, error) { return b.bytes, nil }

func (b *Buffer) Scan(src any) error {
	b.bytes = fmt.Appendf(nil, "%s", src)
	return nil
}

func newFolder() *Folder {
	size, seen := 1, time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC)
	return &Folder{Files: []*File{{
		Data: []byte("abc"), Raw: json.RawMessage(`[1]`), Words: []string{"a"},
		Meta:   map[string]any{"inner": map[string]any{"k": "a"}},
		Counts: map[string]int{"a": 1, "b": 2, "c": 3, "d": 4}, Labels: Labels{"k": "a"}, Buffer: Buffer{[]byte("abc")},
		Size: &size, Seen: &seen, Owner: &Owner{Name: "a"},
	}}}
}

func TestEditsInPlaceAreSeen(t *testing.T) {
	edits := []struct {
		column, want string
		apply        func(*File)
	}{
		{"data", "xbc", func(f *File) { f.Data[0] = 'x' }},
		{"raw", "[2]", func(f *File) { f.Raw[1] = '2' }},
		{"meta", `{"inner":{"k":"x"}}`, func(f *File) { f.Meta["inner"].(map[string]any)["k"] = "x" }},
		{"words", `["x"]`, func(f *File) { f.Words[0] = "x" }},
		{"labels", `{}`, func(f *File) { delete(f.Labels, "k") }},
		{"buffer", "xbc", func(f *File) { f.Buffer.bytes[0] = 'x' }},
		{"size", "2", func(f *File) { *f.Size = 2 }},
		{"seen", "2020-01-02 04:04:05", func(f *File) { *f.Seen = f.Seen.Add(time.Hour) }},
		{"owner_name", "x", func(f *File) { f.Owner.Name = "x" }},
	}
	sources := map[string]func(*testing.T, *testdb.DB, *cascade.Repository[Folder]) *Folder{
		"loaded": func(t *testing.T, db *testdb.DB, repo *cascade.Repository[Folder]) *Folder {
			return load(t, repo, seed(t, db, newFolder()).ID)
		},
		"inserted": func(t *testing.T, _ *testdb.DB, repo *cascade.Repository[Folder]) *Folder {
			folder := newFolder()
			require.NoError(t, repo.Insert(t.Context(), folder))
			return folder
		},
		"attached": func(t *testing.T, db *testdb.DB, repo *cascade.Repository[Folder]) *Folder {
			folder := seed(t, db, newFolder())
			require.NoError(t, repo.Attach(folder))
			return folder
		},
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Folder{}, &File{})
		for name, source := range sources {
			subtest(t, db, name, func(t *testing.T, db *testdb.DB) {
				var changes cascade.Changes
				repo := cascade.NewRepository[Folder](db.DB, cascade.Report(&changes))
				folder := source(t, db, repo)
				file := folder.Files[0]
				require.Empty(t, save(t, db, repo, folder))

				for _, edit := range edits {
					edit.apply(file)
					save(t, db, repo, folder)
					assert.Equal(t, []string{edit.want}, db.Rows(`SELECT "`+edit.column+`" FROM files WHERE id = ?`, file.ID))
					require.Len(t, changes, 1, edit.column)
					assert.Len(t, changes[0].After, 1, "only %s: %s", edit.column, changes)
				}

				// Gob writes a map in a new order each time, so its bytes say little.
				file.Counts["a"] = 9
				save(t, db, repo, folder)
				var stored File
				require.NoError(t, db.First(&stored, file.ID).Error)
				assert.Equal(t, file.Counts, stored.Counts)
			})
		}
	})
}

func TestReportSharesNoMemoryWithValueOrSnapshot(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Folder{}, &File{})
		var changes cascade.Changes
		repo, folder := cascade.NewRepository[Folder](db.DB), newFolder()
		save(t, db, repo.With(cascade.Report(&changes)), folder)

		changes[1].After["data"].([]byte)[0] = 'x'
		assert.Equal(t, []byte("abc"), folder.Files[0].Data)
		assert.Empty(t, save(t, db, repo, folder))
	})
}
