package safety_test

import (
	"fmt"
	"math"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// bulkRows is enough for every form in which a long list travels.
const bulkRows = 250

type pallet struct {
	ID     int64
	Crates []crate
}

type crate struct {
	ID       int64
	PalletID int64
	Label    string
	Weight   int64
}

func fullPallet(labels ...string) pallet {
	var p pallet
	for i := range bulkRows {
		p.Crates = append(p.Crates, crate{Label: labels[i%len(labels)] + strconv.Itoa(i), Weight: math.MaxInt64 - int64(i)})
	}
	return p
}

// assertCratesStored checks that each struct has the key of the row with its values.
func assertCratesStored(t *testing.T, db *testdb.DB, p pallet) {
	t.Helper()
	for _, c := range p.Crates {
		found := db.Rows("SELECT id FROM crates WHERE pallet_id = ? AND label = ? AND weight = ?", p.ID, c.Label, c.Weight)
		require.Equal(t, []string{fmt.Sprint(c.ID)}, found, "%q", c.Label)
	}
}

// assertOnlyEditIsWritten saves p unchanged, and then with one crate edited.
func assertOnlyEditIsWritten(t *testing.T, db *testdb.DB, p pallet) {
	t.Helper()
	save := func() { require.NoError(t, db.Scopes(cascade.Aggregate()).Save(&p).Error) }
	// The second time, the plugin has seen the table and may read it another way.
	for range 2 {
		assert.Empty(t, db.Record(save).Writes())
	}
	p.Crates[bulkRows-1].Label += "!"
	assert.EqualValues(t, 1, db.Record(save).RowsWritten())
	assertCratesStored(t, db, p)
}

func TestLongListsKeepTextAndNumbers(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		db.Migrate(&pallet{}, &crate{})
		p := fullPallet(`"`, `\`, `\"`, `\u0041`, "\n\t\r\b\f\x01\x7f", `["a",1]`, `{"a":null}`, "null", "?$1", "'", "語\u2028🙂", "/")
		require.NoError(t, db.Scopes(cascade.Aggregate()).Create(&p).Error)
		assertCratesStored(t, db, p)
		assertOnlyEditIsWritten(t, db, p)
	})
}

func TestLongListsOnALooselyTypedDatabase(t *testing.T) {
	const createCrates = "CREATE TABLE crates (id integer PRIMARY KEY, pallet_id integer REFERENCES pallets(id), label text, weight integer)"
	for name, tc := range map[string]struct {
		schema []string
		labels []string
		spoil  string
	}{
		"a trigger inserts between the rows": {schema: []string{createCrates,
			"CREATE TRIGGER spacer AFTER INSERT ON crates WHEN NEW.pallet_id IS NOT NULL BEGIN INSERT INTO crates (label) VALUES ('spacer'); END"}},
		"the key is not the rowid": {schema: []string{
			"CREATE TABLE crates (id bigint PRIMARY KEY DEFAULT (abs(random())), pallet_id integer REFERENCES pallets(id), label text, weight integer)"}},
		"text is not UTF-8, or has a NUL": {schema: []string{createCrates}, labels: []string{"\xff\"", "a\x00b"}},
		"a text column holds a blob":      {schema: []string{createCrates}, spoil: "UPDATE crates SET label = CAST(label AS blob) WHERE id = 250"},
	} {
		t.Run(name, func(t *testing.T) {
			testdb.Run(t, func(t *testing.T, db *testdb.DB) {
				db.SQL("CREATE TABLE pallets (id integer PRIMARY KEY)")
				for _, statement := range tc.schema {
					db.SQL(statement)
				}
				p := fullPallet(append(tc.labels, "crate")...)
				require.NoError(t, db.Scopes(cascade.Aggregate()).Create(&p).Error)
				assertCratesStored(t, db, p)
				if tc.spoil != "" {
					db.SQL(tc.spoil)
				}
				assertOnlyEditIsWritten(t, db, p)
			}, testdb.Needs(testdb.LooseTypes))
		})
	}
}
