package values_test

import (
	"fmt"
	"testing"

	driver "github.com/go-sql-driver/mysql"
	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

// requireOwnKeys inserts lists of every length, and checks that each struct gets the key of its row.
func (s suite) requireOwnKeys() {
	for _, n := range rowCounts {
		sheet := sheetOf[int]()
		for i := range n {
			sheet.Cells = append(sheet.Cells, Cell[int]{V: i})
		}
		s.ok(s.aggregate().Create(sheet))
		var want []string
		for _, cell := range sheet.Cells {
			want = append(want, itoa(cell.ID))
		}
		s.want(fmt.Sprint("SELECT id FROM cells WHERE sheet_id = ", sheet.ID, " ORDER BY v"), want...)
	}
}

func TestGeneratedKeysFollowTheServersStep(t *testing.T) {
	step := testdb.WithMySQLDriver(func(c *driver.Config) { c.Params = map[string]string{"auto_increment_increment": "3"} })
	on(t, mysql, func(s suite) {
		s.createSheets("int")
		s.requireOwnKeys()
	}, step, testdb.WithoutReturning())
}

func TestGeneratedKeysThatDoNotCountUp(t *testing.T) {
	for name, cause := range map[string]string{
		"past the largest rowid": "INSERT INTO cells (id) VALUES (9223372036854775807)",
		"a trigger adds rows":    "CREATE TRIGGER shadow AFTER INSERT ON cells WHEN NEW.sheet_id > 0 BEGIN INSERT INTO cells (sheet_id) VALUES (0); END",
	} {
		t.Run(name, func(t *testing.T) {
			on(t, sqlite, func(s suite) {
				s.createSheets("int")
				s.ddl(cause)
				s.inEveryMode(suite.requireOwnKeys)
			})
		})
	}
}

func TestAGeneratedKeyThatIsNotTheRowID(t *testing.T) {
	on(t, sqlite, func(s suite) {
		s.createSheets("int")
		s.ddl("DROP TABLE cells", "CREATE TABLE cells (id bigint PRIMARY KEY DEFAULT (abs(random())), sheet_id bigint, v int, note text)")
		s.requireOwnKeys()
	})
}

func TestGeneratedKeysBesideATemporaryTrigger(t *testing.T) {
	on(t, sqlite, func(s suite) {
		s.createSheets("int")
		s.Pool.SetMaxOpenConns(1) // the trigger belongs to its connection
		s.ok(s.Exec("CREATE TEMP TRIGGER shadow AFTER INSERT ON cells WHEN NEW.sheet_id > 0 BEGIN INSERT INTO cells (sheet_id) VALUES (0); END"))
		s.requireOwnKeys()
	})
}

func TestChildrenFollowAKeyThatATriggerReplaces(t *testing.T) {
	on(t, servers, func(s suite) {
		s.createSheets("int")
		if s.Name == testdb.MySQL {
			s.ddl("CREATE TRIGGER shift BEFORE INSERT ON sheets FOR EACH ROW SET NEW.id = NEW.id + 100")
		} else {
			s.createTrigger("BEFORE INSERT ON sheets", "NEW.id = NEW.id + 100; RETURN NEW;")
		}
		sheet := sheetOf(1)
		sheet.ID = 7
		s.ok(s.aggregate().Create(sheet))
		require.EqualValues(t, 107, sheet.ID)
		s.want("SELECT sheet_id FROM cells", "107")
	})
}

// createTrigger gives a table of PostgreSQL's a trigger for each row.
func (s suite) createTrigger(event, body string) {
	s.ddl("CREATE FUNCTION fire() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "+body+" END $$",
		"CREATE TRIGGER fire "+event+" FOR EACH ROW EXECUTE FUNCTION fire()")
}

func TestRootWhoseKeyIsNeverRead(t *testing.T) {
	type Sheet struct {
		ID   int64 `gorm:"->:false;<-:create"`
		Name string
	}
	on(t, all, func(s suite) {
		s.createSheets("int")
		s.ok(s.aggregate().Create(&Sheet{Name: "blind"}))
		s.want("SELECT id, name FROM sheets", "1|blind")
	})
}
