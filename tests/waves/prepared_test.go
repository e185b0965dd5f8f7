package waves_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/mattn/go-sqlite3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade"
)

// pantry is a SQLite database that counts the statements which are prepared on it.
type pantry struct {
	*gorm.DB
	t        *testing.T
	pool     *sql.DB
	path     string
	prepares atomic.Int64
}

type Shelf struct {
	ID   int64
	Name string
	Jars []Jar
}

type Jar struct {
	ID      int64
	ShelfID int64
	Jam     string
}

func newPantry(t *testing.T, connections int) *pantry {
	t.Helper()
	p := &pantry{t: t, path: filepath.Join(t.TempDir(), "test.db")}
	p.pool = sql.OpenDB(p)
	p.pool.SetMaxOpenConns(connections)
	t.Cleanup(func() { assert.NoError(t, p.pool.Close()) })
	db, err := gorm.Open(sqlite.Dialector{Conn: p.pool}, &gorm.Config{Logger: logger.Discard})
	require.NoError(t, err)
	require.NoError(t, db.Use(cascade.New(cascade.Config{Default: cascade.Aggregate()})))
	require.NoError(t, db.AutoMigrate(&Shelf{}, &Jar{}))
	p.DB = db
	return p
}

func (p *pantry) Driver() driver.Driver { return &sqlite3.SQLiteDriver{} }

func (p *pantry) Connect(context.Context) (driver.Conn, error) {
	conn, err := p.Driver().Open(p.path + "?_foreign_keys=on&_txlock=immediate&_busy_timeout=60000&_synchronous=off")
	if err != nil {
		return nil, err
	}
	return countingConn{conn.(*sqlite3.SQLiteConn), &p.prepares}, nil
}

type countingConn struct {
	*sqlite3.SQLiteConn
	prepares *atomic.Int64
}

func (c countingConn) PrepareContext(ctx context.Context, query string) (driver.Stmt, error) {
	c.prepares.Add(1)
	return c.SQLiteConn.PrepareContext(ctx, query)
}

// stock inserts that many shelves, each with one jar and in a call of its own.
func (p *pantry) stock(shelves int, jam string) {
	p.t.Helper()
	for range shelves {
		shelf := Shelf{Jars: []Jar{{Jam: jam}}}
		require.NoError(p.t, p.Create(&shelf).Error)
		require.Equal(p.t, 1, p.count("jars WHERE id = ? AND shelf_id = ? AND jam = ?", shelf.Jars[0].ID, shelf.ID, jam))
	}
}

func (p *pantry) count(from string, args ...any) (rows int) {
	p.t.Helper()
	require.NoError(p.t, p.pool.QueryRowContext(p.t.Context(), "SELECT count(*) FROM "+from, args...).Scan(&rows))
	return rows
}

func TestARepeatedWriteIsPreparedOnceAndNeedsNoSecondConnection(t *testing.T) {
	p := newPantry(t, 1)
	p.stock(2, "plum")
	require.Zero(t, p.prepares.Load())
	p.stock(5, "fig")
	require.EqualValues(t, 2, p.prepares.Load())
}

func TestAWriteWithLargeValuesIsNotKept(t *testing.T) {
	p := newPantry(t, 1)
	p.stock(5, strings.Repeat("fig", 1000))
	require.EqualValues(t, 1, p.prepares.Load(), "only that of the shelf")
}

func TestAPreparedWriteFollowsAMigration(t *testing.T) {
	p := newPantry(t, 1)
	p.stock(3, "plum")
	require.NoError(t, p.Exec(`DROP TABLE jars;
		CREATE TABLE jars (jam text CHECK (jam != 'tar'), lid text DEFAULT 'tin', shelf_id integer, id integer PRIMARY KEY)`).Error)
	p.stock(1, "fig")
	require.Equal(t, 1, p.count("jars WHERE lid = 'tin'"))

	require.ErrorContains(t, p.Create(&Shelf{Jars: []Jar{{Jam: "tar"}}}).Error, "CHECK")
	require.Equal(t, 4, p.count("shelves"))
	p.stock(1, "quince")
}

func TestAReadIsNotKeptWhateverItBeginsWith(t *testing.T) {
	p := newPantry(t, 1)
	require.NoError(t, p.Callback().Query().Before("gorm:query").Register("comment", func(db *gorm.DB) {
		commented := db.Statement.Clauses["SELECT"]
		commented.BeforeExpression = gorm.Expr("/* pantry */")
		db.Statement.Clauses["SELECT"] = commented
	}))
	shelf := Shelf{Jars: []Jar{{Jam: "fig"}}}
	for range 5 {
		require.NoError(t, p.Save(&shelf).Error)
	}
	require.Zero(t, p.prepares.Load())
}

func TestACancelledCallSaysSoHoweverItFails(t *testing.T) {
	p := newPantry(t, 1)
	ctx, cancel := context.WithCancel(t.Context())
	require.NoError(t, p.Callback().Create().Before("gorm:create").Register("cancel", func(db *gorm.DB) {
		if db.Statement.Table == "jars" {
			cancel()
			_ = db.AddError(sql.ErrTxDone)
		}
	}))
	err := p.WithContext(ctx).Create(&Shelf{Jars: []Jar{{}}}).Error
	require.ErrorIs(t, err, context.Canceled)
	require.ErrorIs(t, err, sql.ErrTxDone)
	require.Zero(t, p.count("shelves"))
}

func TestWritersShareMorePreparedWritesThanAreKept(t *testing.T) {
	const writers, kinds, repeats = 3, 30, 3
	p := newPantry(t, writers)
	var all sync.WaitGroup
	for writer := range writers {
		all.Add(1)
		go func() {
			defer all.Done()
			for i := range kinds * repeats {
				// The alias makes the text of each statement on the root another.
				db := p.Table(fmt.Sprintf("shelves AS s%d_%d", writer, i/repeats)).Session(&gorm.Session{})
				shelf := Shelf{Jars: []Jar{{Jam: "fig"}}}
				assert.NoError(t, p.Create(&shelf).Error)
				shelf.Name = "kept"
				assert.NoError(t, db.Save(&shelf).Error)
				assert.NoError(t, db.Delete(&Shelf{}, shelf.ID).Error)
				assert.NoError(t, p.Create(&Shelf{Name: "last", Jars: []Jar{{Jam: "plum"}}}).Error)
			}
		}()
	}
	all.Wait()
	require.Equal(t, writers*kinds*repeats, p.count("jars"))
	require.Equal(t, writers*kinds*repeats, p.count("jars JOIN shelves ON shelves.id = shelf_id WHERE name = 'last' AND jam = 'plum'"))
}
