package rules_test

import (
	"database/sql"
	"database/sql/driver"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// Ledger and Entry have the columns that GORM or the database fills in.
type Ledger struct {
	ID        int
	Name      string
	CreatedAt time.Time
	UpdatedAt time.Time
	DeletedAt gorm.DeletedAt
	Entries   []Entry
}

type Entry struct {
	ID        int
	LedgerID  int
	Name      string
	Active    bool `gorm:"default:true"`
	Points    int  `gorm:"default:(6 * 7)"`
	CreatedAt time.Time
	UpdatedAt time.Time
	DeletedAt gorm.DeletedAt
}

type ledgerScenario = scenario[Ledger]

// The rows were stored on one day, and the calls are made on the next.
var (
	day1 = time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	day2 = day1.AddDate(0, 0, 1)

	onDay2 = testdb.WithGORM(gorm.Config{NowFunc: func() time.Time { return day2 }})
)

// stamped appends the days on which a live row was created and updated.
func stamped(row string, created, updated time.Time) string {
	return fmt.Sprintf("%s|%s|%s|NULL", row, created.Format(time.DateTime), updated.Format(time.DateTime))
}

var ledgers = fixture[Ledger]{
	models: []any{&Ledger{}, &Entry{}},
	views: []view{
		{"ledgers", "SELECT id, name, created_at, updated_at, deleted_at FROM ledgers"},
		{"entries", "SELECT id, name, active, points, created_at, updated_at, deleted_at FROM entries"},
	},
	value: func() *Ledger {
		return &Ledger{ID: 1001, Name: "L", CreatedAt: day1, UpdatedAt: day1, Entries: []Entry{
			{ID: 1001, LedgerID: 1001, Name: "a", Active: true, Points: 1, CreatedAt: day1, UpdatedAt: day1},
			{ID: 1002, LedgerID: 1001, Name: "b", Active: true, Points: 2, CreatedAt: day1, UpdatedAt: day1},
		}}
	},
	store: func(db *gorm.DB, l *Ledger) error { return db.Create(l).Error },
	root:  func(l *Ledger) any { return l },
}

func TestTimestamps(t *testing.T) {
	ledgers.run(t, underBoth, []ledgerScenario{
		{name: "an unchanged save moves none", then: func(t *testing.T, l *Ledger, _ *gorm.DB) { assert.Equal(t, ledgers.value(), l) }},
		{name: "an unchanged Updates moves none", call: func(db *gorm.DB, l *Ledger) *gorm.DB { return db.Updates(l) }},
		{
			name: "a value without them is unchanged",
			edit: func(l *Ledger) {
				l.CreatedAt, l.UpdatedAt = time.Time{}, time.Time{}
				l.Entries[0].CreatedAt, l.Entries[0].UpdatedAt = time.Time{}, time.Time{}
			},
		},
		{
			name: "a changed child moves only its own",
			edit: func(l *Ledger) { l.Entries[0].Name = "c" },
			want: []string{stamped("~ entries c|1|1", day1, day2)},
			then: func(t *testing.T, l *Ledger, _ *gorm.DB) {
				assert.Equal(t, []time.Time{day1, day2, day1}, []time.Time{l.UpdatedAt, l.Entries[0].UpdatedAt, l.Entries[1].UpdatedAt})
			},
		},
		{
			name: "the time of creation is never overwritten",
			edit: func(l *Ledger) {
				l.Name, l.CreatedAt = "M", day2
				l.Entries[0].Name, l.Entries[0].CreatedAt = "c", time.Time{}
			},
			want: []string{stamped("~ ledgers M", day1, day2), stamped("~ entries c|1|1", day1, day2)},
		},
		{
			name: "a failed call puts them back",
			edit: func(l *Ledger) { l.Name, l.Entries = "M", append(l.Entries, Entry{Name: "c"}, Entry{ID: 1003}) },
			given: []string{
				"INSERT INTO ledgers (id) VALUES (1002)",
				"INSERT INTO entries (id, ledger_id) VALUES (1003, 1002)",
			},
			err: cascade.ErrForeignChild,
		},
	}, onDay2)
}

func TestDefaults(t *testing.T) {
	ledgers.run(t, underBoth, []ledgerScenario{
		{
			name: "a stored row takes zero values",
			edit: func(l *Ledger) { l.Entries[0].Active, l.Entries[0].Points = false, 0 },
			want: []string{stamped("~ entries a|0|0", day1, day2)},
		},
		{
			name: "new rows read them back", noPreview: "the database adds a default",
			edit: func(l *Ledger) {
				l.Entries = append(l.Entries, Entry{Name: "c"}, Entry{Name: "d", Points: 4}, Entry{ID: unusedKey, Name: "e"})
			},
			want: []string{
				stamped("+ entries c|1|42", day2, day2), stamped("+ entries d|1|4", day2, day2), stamped("+ entries e|1|42", day2, day2),
			},
			then: func(t *testing.T, l *Ledger, _ *gorm.DB) {
				c, d, e := l.Entries[2], l.Entries[3], l.Entries[4]
				assert.Equal(t, []int{42, 4, 42}, []int{c.Points, d.Points, e.Points})
				assert.True(t, c.Active)
				assert.Less(t, c.ID, d.ID, "keys follow the slice")
			},
		},
	}, onDay2)
}

func TestSoftDeletedRows(t *testing.T) {
	rootDeleted := []string{"UPDATE ledgers SET deleted_at = created_at"}
	childDeleted := []string{"UPDATE entries SET deleted_at = created_at WHERE name = 'b'"}
	rename := func(l *Ledger) { l.Entries[0].Name = "c" }
	ledgers.run(t, underBoth, []ledgerScenario{
		{name: "Save does not reach a deleted root", given: rootDeleted, edit: rename, err: gorm.ErrRecordNotFound, place: "Ledger"},
		{
			name: "Updates does not reach a deleted root", given: rootDeleted, edit: rename,
			call: func(db *gorm.DB, l *Ledger) *gorm.DB { return db.Updates(l) },
			then: affects[Ledger](0),
		},
		{name: "a listed child is revived", given: childDeleted, want: []string{stamped("~ entries b|1|2", day1, day2)}},
		{name: "a child left out stays as it is", given: childDeleted, edit: func(l *Ledger) { l.Entries = l.Entries[:1] }},
		{
			name: "another root's deleted child is foreign",
			given: []string{
				"INSERT INTO ledgers (id) VALUES (1002)",
				"UPDATE entries SET ledger_id = 1002, deleted_at = created_at WHERE name = 'b'",
			},
			err: cascade.ErrForeignChild, place: "Ledger.Entries[1]",
		},
	}, onDay2)
}

func TestUnchangedSaveBurnsNoKey(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Ledger{}, &Entry{})
		create := func() []Ledger {
			created := []Ledger{{Entries: []Entry{{Name: "a"}}}}
			require.NoError(t, db.Scopes(cascade.Enable()).Create(&created).Error)
			return created
		}
		first := create()
		for _, m := range underBoth {
			sent := db.Record(func() {
				require.NoError(t, db.Scopes(m.scope()).Save(&first).Error)
				require.NoError(t, db.Scopes(m.scope()).Save(&first[0]).Error)
			})
			assert.Empty(t, sent.Writes().String())
		}
		create()
		assert.Equal(t, []string{"1|1", "2|2"}, db.Rows("SELECT ledger_id, id FROM entries ORDER BY id"))
	})
}

// upper is stored in capitals, so that values which differ in memory are stored alike.
type upper string

func (u upper) Value() (driver.Value, error) { return strings.ToUpper(string(u)), nil }

type Survey struct {
	ID      int
	Samples []Sample
}

// Sample has columns that a database does not give back as they were sent.
type Sample struct {
	ID       int
	SurveyID int
	At       time.Time
	Price    float64 `gorm:"type:decimal(10,2)"`
	Amount   string  `gorm:"type:decimal(10,2)"`
	Ratio    float32
	Code     upper
	Remark   sql.NullString
	Data     []byte
	Document string         `gorm:"type:json"`
	Labels   map[string]int `gorm:"serializer:json"`
}

func newSample() Sample {
	return Sample{
		At:    time.Date(2020, 1, 2, 3, 4, 5, 123456789, time.FixedZone("", 2*3600)),
		Price: 1.239, Amount: "2.5", Ratio: 0.1, Code: "go", Data: []byte{0, 1},
		Document: `{"b": 1,  "a": 2}`, Labels: map[string]int{"a": 1},
	}
}

func TestOnlyChangedColumnsAreWritten(t *testing.T) {
	cases := []struct {
		name   string
		edit   func(*Sample)
		column string // empty if the stored value stays the same
	}{
		{"nothing", func(*Sample) {}, ""},
		{"another time zone", func(s *Sample) { s.At = s.At.UTC() }, ""},
		{"a trailing zero", func(s *Sample) { s.Amount = "2.50" }, ""},
		{"what a Valuer drops", func(s *Sample) { s.Code = "Go" }, ""},
		{"the text of a NULL", func(s *Sample) { s.Remark.String = "unused" }, ""},
		{"a time", func(s *Sample) { s.At = s.At.Add(time.Millisecond) }, "at"},
		{"a decimal", func(s *Sample) { s.Price += 0.01 }, "price"},
		{"a decimal as text", func(s *Sample) { s.Amount = "2.51" }, "amount"},
		{"a Valuer", func(s *Sample) { s.Code = "sql" }, "code"},
		{"NULL to empty", func(s *Sample) { s.Remark.Valid = true }, "remark"},
		{"bytes", func(s *Sample) { s.Data[1] = 2 }, "data"},
		{"JSON", func(s *Sample) { s.Document = `{"a": 2}` }, "document"},
		{"a serialized map", func(s *Sample) { s.Labels["a"] = 2 }, "labels"},
	}
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&Survey{}, &Sample{})
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) {
				survey := Survey{Samples: []Sample{newSample(), newSample()}}
				require.NoError(t, db.Scopes(cascade.Aggregate()).Create(&survey).Error)
				c.edit(&survey.Samples[1])
				written := db.Record(func() { require.NoError(t, db.Scopes(cascade.Aggregate()).Save(&survey).Error) }).Writes()
				if c.column == "" {
					assert.Empty(t, written.String())
					return
				}
				require.Equal(t, 1, written.RowsWritten(), "%s", written)
				assert.Equal(t, []string{c.column}, assignedColumns(written[0].SQL), "%s", written)
			})
		}
	})
}

var assignment = regexp.MustCompile("[`\"](\\w+)[`\"]=")

// assignedColumns returns the columns that an UPDATE of one row sets.
func assignedColumns(update string) (columns []string) {
	for _, match := range assignment.FindAllStringSubmatch(update, -1) {
		columns = append(columns, match[1])
	}
	return columns
}
