package models_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// withCells runs test on a new sheet whose cells have the fields of F. The
// columns, if any, replace those that the tags describe.
func withCells[F any](t *testing.T, columns dialects, test func(t *testing.T, v variant, sheet *Sheet[F])) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		if columns == nil {
			db.Migrate(&Sheet[F]{}, &Cell[F]{})
		} else {
			createTable(db, "sheets", columns.of(t, db))
			createTable(db, "cells", "sheet_id bigint REFERENCES sheets (id), "+columns.of(t, db))
		}
		eachVariant(t, db, []string{"cells", "sheets"}, func(t *testing.T, v variant) {
			test(t, v, &Sheet[F]{Cells: make([]Cell[F], v.rows)})
		})
	})
}

// edit changes the fields of each cell.
func (s *Sheet[F]) edit(change func(i int, fields *F)) {
	for i := range s.Cells {
		change(i, &s.Cells[i].Fields)
	}
}

// reload replaces the sheet with the stored one.
func (s *Sheet[F]) reload(v variant) {
	*s = Sheet[F]{}
	must(v.t, v.aggregate().First(s))
}

// requireCells expects the columns of the cells to repeat a pattern.
func requireCells(v variant, columns string, pattern ...string) {
	v.t.Helper()
	requireRows(v.t, v.DB, "SELECT "+columns+" FROM cells ORDER BY id", listOf(v.rows, func(i int) string { return pattern[i%len(pattern)] })...)
}

func TestDefaultsApplyToNewRowsOnly(t *testing.T) {
	type defaults struct {
		Word     string `gorm:"size:8;default:a"`
		Flag     *bool  `gorm:"default:true"`
		Computed int    `gorm:"default:(1+1)"`
		Absent   string `gorm:"size:8;default:null"`
	}
	const columns = "word, flag, computed, absent"
	withCells(t, nil, func(t *testing.T, v variant, sheet *Sheet[defaults]) {
		set := defaults{"b", ptr(false), 5, "c"}
		for i := 1; i < v.rows; i += 2 {
			sheet.Cells[i].Fields = set
		}
		v.save(sheet)
		requireCells(v, columns, "a|1|2|NULL", "b|0|5|c")
		for i, cell := range sheet.Cells {
			assert.Equal(t, []defaults{{"a", ptr(true), 2, ""}, set}[i%2], cell.Fields)
		}
		v.requireUnchanged(sheet)

		sheet.edit(func(_ int, f *defaults) { *f = defaults{} })
		v.save(sheet)
		requireCells(v, columns, "|NULL|0|NULL", "|NULL|0|")
	})
}

func TestFieldPermissions(t *testing.T) {
	type permitted struct {
		Once     string `gorm:"<-:create"`
		Later    string `gorm:"<-:update"`
		Never    string `gorm:"<-:false"`
		Hidden   string `gorm:"->:false;<-"`
		Ignored  string `gorm:"-"`
		Ordinary string
	}
	const columns = "once, later, never, hidden"
	withCells(t, nil, func(t *testing.T, v variant, sheet *Sheet[permitted]) {
		sheet.edit(func(_ int, f *permitted) { *f = permitted{"a", "a", "a", "a", "a", "a"} })
		v.save(sheet)
		requireCells(v, columns, "a|NULL|NULL|a")

		// The value has not changed, but its update-only field is not stored yet.
		v.save(sheet)
		requireCells(v, columns, "a|a|NULL|a")

		sheet.edit(func(_ int, f *permitted) { *f = permitted{"b", "b", "b", "b", "b", "b"} })
		v.save(sheet)
		requireCells(v, columns, "a|b|NULL|b")

		sheet.reload(v)
		assert.Equal(t, permitted{Once: "a", Later: "b", Ordinary: "b"}, sheet.Cells[1].Fields)
		sheet.edit(func(_ int, f *permitted) { f.Once, f.Never, f.Ignored = "c", "c", "c" })
		v.requireUnchanged(sheet)

		sheet.edit(func(_ int, f *permitted) { f.Ordinary = "c" })
		v.save(sheet)
		requireCells(v, columns, "a|b|NULL|b")
	})
}

func TestComputedFields(t *testing.T) {
	type computed struct {
		N     int
		Twice int `gorm:"->"`
		// Rank has no column: only a query with a Select of its own fills it.
		Rank int `gorm:"->;-:migration"`
	}
	withCells(t, everywhere("n integer, twice integer GENERATED ALWAYS AS (2 * n) STORED"), func(t *testing.T, v variant, sheet *Sheet[computed]) {
		sheet.edit(func(_ int, f *computed) { *f = computed{1, 9, 9} })
		v.save(sheet)
		requireCells(v, "n, twice", "1|2")
		v.requireUnchanged(sheet)

		sheet.reload(v)
		assert.Equal(t, computed{N: 1, Twice: 2}, sheet.Cells[1].Fields)
		sheet.edit(func(i int, f *computed) { f.N = 2 + i%2 })
		v.save(sheet)
		requireCells(v, "n, twice", "2|4", "3|6")
		v.requireUnchanged(sheet)

		var changes cascade.Changes
		must(t, v.Scopes(cascade.Aggregate(cascade.Report(&changes))).Delete(sheet))
		assert.Len(t, changes, 1+v.rows)
	})
}

func TestNullInPlainFieldsStaysNull(t *testing.T) {
	type plain struct {
		Word   string
		Number int
		Ratio  float64
		Flag   bool
		Moment time.Time
		Level  Level `gorm:"type:varchar(10)"`
		Token  UUID
		List   []string `gorm:"serializer:json"`
		Other  int
	}
	withCells(t, nil, func(t *testing.T, v variant, sheet *Sheet[plain]) {
		v.SQL("INSERT INTO sheets (id) VALUES (1)")
		for range v.rows {
			v.SQL("INSERT INTO cells (sheet_id) VALUES (1)")
		}
		sheet.reload(v)
		v.requireUnchanged(sheet)

		sheet.edit(func(i int, f *plain) { f.Other = 1 + i%2 })
		v.save(sheet)
		const nulls = "|NULL|NULL|NULL|NULL|NULL|NULL|NULL|NULL"
		requireCells(v, "other, word, number, ratio, flag, moment, level, token, list", "1"+nulls, "2"+nulls)
	})
}

func TestColumnsThatTheModelLacksAreKept(t *testing.T) {
	withCells(t, everywhere("v integer, extra varchar(8) NOT NULL DEFAULT 'a'"), func(t *testing.T, v variant, sheet *Sheet[field[int]]) {
		v.save(sheet)
		requireCells(v, "v, extra", "0|a")
		v.SQL("UPDATE cells SET extra = 'b'")

		sheet.reload(v)
		sheet.edit(func(i int, f *field[int]) { f.V = 1 + i%2 })
		v.save(sheet)
		requireCells(v, "v, extra", "1|b", "2|b")
	})
}

func TestValueTooLongForItsColumnIsNotCut(t *testing.T) {
	withCells(t, dialects{testdb.Postgres: "v varchar(3)", testdb.MySQL: "v varchar(3)"}, func(t *testing.T, v variant, sheet *Sheet[field[string]]) {
		for _, stored := range []int{0, v.rows} {
			sheet.edit(func(i int, f *field[string]) { f.V = fmt.Sprint("abc", i) })
			require.ErrorContains(t, v.aggregate().Save(sheet).Error, "too long")
			assert.Equal(t, stored, v.Count("cells"))

			sheet.edit(func(_ int, f *field[string]) { f.V = "abc" })
			v.save(sheet)
		}
	})
}

func TestFailingValuerFailsTheSave(t *testing.T) {
	withCells(t, everywhere("v varchar(10)"), func(t *testing.T, v variant, sheet *Sheet[field[Level]]) {
		for range 2 { // as a new row, then as a stored one
			sheet.edit(func(_ int, f *field[Level]) { f.V = 1 })
			sheet.Cells[1].Fields.V = Level(len(levels))
			before := v.Dump()
			require.ErrorContains(t, v.aggregate().Save(sheet).Error, errNoSuchLevel.Error())
			require.Equal(t, before, v.Dump())

			sheet.edit(func(_ int, f *field[Level]) { f.V = 0 })
			v.save(sheet)
		}
	})
}

func TestAutomaticTimes(t *testing.T) {
	type stamped struct {
		N         int
		CreatedAt time.Time
		UpdatedAt *time.Time
		Born      int64 `gorm:"autoCreateTime"`
		Touched   int64 `gorm:"autoUpdateTime:milli"`
	}
	const columns = "created_at, born, updated_at, touched"
	at := func(second int64) *gorm.Session {
		return &gorm.Session{NowFunc: func() time.Time { return time.Unix(second, 0).In(east) }}
	}
	withCells(t, nil, func(t *testing.T, v variant, sheet *Sheet[stamped]) {
		const created = "1970-01-01 00:00:01|1|"
		must(t, v.aggregate().Session(at(1)).Save(sheet))
		requireCells(v, columns, created+"1970-01-01 00:00:01|1000")

		// Values that come from a form have no times.
		sheet.edit(func(i int, f *stamped) { *f = stamped{N: i % 2} })
		must(t, v.aggregate().Session(at(2)).Save(sheet))
		requireCells(v, columns, created+"1970-01-01 00:00:01|1000", created+"1970-01-01 00:00:02|2000")
		assert.EqualValues(t, 2000, sheet.Cells[1].Fields.Touched)
		v.requireUnchanged(sheet)
	})
}

func TestEmbeddedPointer(t *testing.T) {
	type Size struct{ Width, Height int }
	type sized struct {
		Size *Size `gorm:"embedded;embeddedPrefix:size_"`
	}
	withCells(t, nil, func(t *testing.T, v variant, sheet *Sheet[sized]) {
		for turn, want := range [][]string{{"1|0", "NULL|NULL"}, {"NULL|NULL", "1|0"}} {
			sheet.edit(func(i int, f *sized) { f.Size = []*Size{{Width: 1}, nil}[(i+turn)%2] })
			v.save(sheet)
			requireCells(v, "size_width, size_height", want...)
			assert.Nil(t, sheet.Cells[1-turn].Fields.Size)
			v.requireUnchanged(sheet)

			sheet.reload(v)
			v.requireUnchanged(sheet)
		}
	})
}

func TestEditsInPlaceAreSeen(t *testing.T) {
	type shared struct {
		Bytes  []byte
		Number *int
		Price  Decimal  `gorm:"type:decimal(10,2)"`
		List   []string `gorm:"serializer:json"`
	}
	withCells(t, nil, func(t *testing.T, v variant, sheet *Sheet[shared]) {
		sheet.edit(func(_ int, f *shared) { *f = shared{[]byte("a"), ptr(1), decimal("1"), []string{"a"}} })
		v.save(sheet)

		sheet.edit(func(_ int, f *shared) {
			f.Bytes[0], *f.Number, f.List[0] = 'b', 2, "b"
			f.Price.rat.SetInt64(2)
		})
		v.save(sheet)
		requireCells(v, "bytes, number, price, list", `b|2|2|["b"]`)
	})
}

func TestDayAndTimeHeldAsText(t *testing.T) {
	type Shift struct {
		ID    int
		Day   string `gorm:"type:date"`
		Start string `gorm:"type:time(0)"`
	}
	inBothModes(t, func(t *testing.T, db *testdb.DB, mode *gorm.DB) {
		db.Migrate(&Shift{})
		shift := Shift{Day: "2001-01-02", Start: "09:00:00"}
		must(t, mode.Create(&shift))
		assert.Empty(t, writes(t, db, func() *gorm.DB { return mode.Save(&shift) }))

		shift.Start = "09:00"
		must(t, mode.Save(&shift))

		shift.Day = "2001-01-03"
		must(t, mode.Save(&shift))
		requireRows(t, db, "SELECT id FROM shifts WHERE day = '2001-01-03'", "1")
	})
}
