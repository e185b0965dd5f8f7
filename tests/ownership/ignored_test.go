package ownership_test

import (
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Farm has a relation for each way in which a row can leave.
type Farm struct {
	ID        uint
	Name      string
	Fields    []Field
	Barns     []Barn
	Dogs      []Dog  `cascade:"onDelete:setNull"`
	Crops     []Crop `gorm:"many2many:farm_crops"`
	DeletedAt gorm.DeletedAt
}

type Field struct {
	ID     uint
	FarmID uint
	Name   string
}

type Barn struct {
	ID        uint
	FarmID    uint
	DeletedAt gorm.DeletedAt
}

type Dog struct {
	ID     uint
	FarmID *uint
}

type Crop struct {
	ID   uint
	Name string
}

var farms = []any{&Crop{}, &Farm{}, &Field{}, &Barn{}, &Dog{}}

func farm(t *trial.T) *Farm {
	t.Helper()
	t.Seed(&Farm{Name: "old", Fields: []Field{{Name: "a"}, {Name: "b"}}, Barns: []Barn{{}}, Dogs: []Dog{{}}, Crops: []Crop{{}}})
	return trial.Load[Farm](t)
}

// ignore has a trigger skip one kind of statement on a table until the case ends.
func ignore(t *trial.T, verb, table string) {
	t.Helper()
	ignoreRows(t, verb, table, "1 = 1")
}

func ignoreRows(t *trial.T, verb, table, condition string) {
	t.Helper()
	if t.DB.Name == testdb.SQLite {
		t.DB.SQL(fmt.Sprintf("CREATE TRIGGER skip BEFORE %s ON %s WHEN %s BEGIN SELECT RAISE(IGNORE); END", verb, table, condition))
		t.Cleanup(func() { t.DB.SQL("DROP TRIGGER skip") })
		return
	}
	t.DB.SQL("CREATE FUNCTION skip() RETURNS trigger AS 'BEGIN RETURN NULL; END' LANGUAGE plpgsql")
	t.DB.SQL(fmt.Sprintf("CREATE TRIGGER skip BEFORE %s ON %s FOR EACH ROW WHEN (%s) EXECUTE FUNCTION skip()", verb, table, condition))
	t.Cleanup(func() { t.DB.SQL("DROP FUNCTION skip CASCADE") })
}

func TestAStatementThatATriggerSkipsFailsTheCall(t *testing.T) {
	cases := []struct {
		name, verb, table string
		ways              []trial.Way
		call              trial.Verb
		edit              func(*Farm)
	}{
		{"an orphan", "DELETE", "fields", trial.Aggregate, trial.Save, func(f *Farm) { f.Fields = f.Fields[:1] }},
		{"all children", "DELETE", "fields", trial.Aggregate, trial.Save, func(f *Farm) { f.Fields = []Field{} }},
		{"a soft-deleted orphan", "UPDATE", "barns", trial.Aggregate, trial.Save, func(f *Farm) { f.Barns = []Barn{} }},
		{"a detached orphan", "UPDATE", "dogs", trial.Aggregate, trial.Save, func(f *Farm) { f.Dogs = []Dog{} }},
		{"a link", "DELETE", "farm_crops", trial.Both, trial.Save, func(f *Farm) { f.Crops = []Crop{} }},
		{"an edited child", "UPDATE", "fields", trial.Both, trial.Save, func(f *Farm) { f.Fields[0].Name = "x" }},
		{"edited children", "UPDATE", "fields", trial.Both, trial.Save, func(f *Farm) { f.Fields[0].Name, f.Fields[1].Name = "x", "y" }},
		{"an edited root", "UPDATE", "farms", trial.Both, trial.Save, func(f *Farm) { f.Fields[0].Name = "x" }},
		{"a new child", "INSERT", "fields", trial.Both, trial.Save, func(f *Farm) { f.Fields = append(f.Fields, Field{}) }},
		{"a new child with a key", "INSERT", "fields", trial.Both, trial.Save, func(f *Farm) { f.Fields = append(f.Fields, Field{ID: 9000}) }},
		{"a deleted root", "DELETE", "farms", trial.Both, trial.Purge, func(*Farm) {}},
		{"a soft-deleted root", "UPDATE", "farms", trial.Both, trial.Delete, func(*Farm) {}},
	}
	trial.Run(t, farms, func(t *trial.T) {
		if t.DB.Name == testdb.MySQL {
			t.Skip("a trigger cannot skip a row")
		}
		for _, c := range cases {
			t.Each(c.ways, c.name, func(t *trial.T) {
				f := farm(t)
				ignore(t, c.verb, c.table)
				f.Name = "new"
				c.edit(f)
				t.Refuses(nil, c.call, f)
			})
		}
		for name, verb := range map[string]trial.Verb{"deleted": trial.Purge, "soft-deleted": trial.Delete} {
			t.Case("one of the children that are "+name, func(t *trial.T) {
				f := farm(t)
				t.Seed(&Barn{ID: 9000, FarmID: f.ID})
				ignoreRows(t, map[string]string{"deleted": "DELETE", "soft-deleted": "UPDATE"}[name], "barns", "OLD.id = 9000")
				t.Refuses(cascade.ErrConflict, verb, f)
			})
		}
		t.Each(trial.Both, "a restored root", func(t *trial.T) {
			f := farm(t)
			t.Do(trial.Delete, f)
			ignore(t, "UPDATE", "farms")
			t.Refuses(nil, trial.Restore, f)
		})
	}, trial.WithoutForeignKeys())
}

func TestARowThatIsAlreadyAsWantedIsNoConflict(t *testing.T) {
	ways := trial.Only(trial.Aggregate, func(w trial.Way) bool { return !w.Previewed })
	trial.Run(t, farms, func(t *trial.T) {
		t.Each(ways, "another writer made the same changes", func(t *trial.T) {
			f := farm(t)
			t.DB.SQL("UPDATE fields SET name = 'x' WHERE name = 'a'")
			t.DB.SQL("DELETE FROM fields WHERE name = 'b'")
			t.DB.SQL("DELETE FROM farm_crops")
			t.DB.SQL("UPDATE barns SET deleted_at = '2020-01-01 00:00:00'")
			t.DB.SQL("UPDATE dogs SET farm_id = NULL")
			want := t.DB.Dump()

			f.Fields[0].Name = "x"
			f.Fields, f.Crops, f.Barns, f.Dogs = f.Fields[:1], []Crop{}, []Barn{}, []Dog{}
			t.Settles(f)
			require.Equal(t, want, t.DB.Dump())
		})
	})
}

// underPolicies returns t as a role that row-level security allows only these commands on a table.
func underPolicies(t *trial.T, role *testdb.DB, table string, commands ...string) *trial.T {
	t.Helper()
	t.DB.SQL("ALTER TABLE " + table + " ENABLE ROW LEVEL SECURITY")
	t.Cleanup(func() { t.DB.SQL("ALTER TABLE " + table + " DISABLE ROW LEVEL SECURITY") })
	for _, command := range commands {
		t.DB.SQL(fmt.Sprintf("CREATE POLICY may_%s ON %s FOR %[1]s USING (true)", command, table))
		t.Cleanup(func() { t.DB.SQL(fmt.Sprintf("DROP POLICY may_%s ON %s", command, table)) })
	}
	return t.Through(role.DB)
}

func TestRowLevelSecurity(t *testing.T) {
	trial.Run(t, nil, func(t *trial.T) {
		if t.DB.Schema == "public" {
			t.Skip("a pooler keeps no role for its clients")
		}
		t.DB.Migrate(farms...)
		name := t.DB.Schema + "_role"
		t.DB.SQL("CREATE ROLE " + name)
		t.Cleanup(func() { t.DB.SQL("DROP OWNED BY " + name + "; DROP ROLE " + name) })
		for _, objects := range []string{"SCHEMA", "ALL TABLES IN SCHEMA", "ALL SEQUENCES IN SCHEMA"} {
			t.DB.SQL(fmt.Sprintf("GRANT ALL ON %s %s TO %s", objects, t.DB.Schema, name))
		}
		role := t.DB.Open(testdb.WithPostgresDriver(func(c *pgx.ConnConfig) { c.RuntimeParams["role"] = name }))

		t.Each(trial.Aggregate, "an orphan that may not be deleted", func(t *trial.T) {
			f := farm(t)
			f.Name, f.Fields = "new", f.Fields[:1]
			underPolicies(t, role, "fields", "SELECT", "UPDATE").Refuses(nil, trial.Save, f)
		})
		t.Each(trial.Both, "a child that may not be updated", func(t *trial.T) {
			f := farm(t)
			f.Name, f.Fields[0].Name = "new", "x"
			underPolicies(t, role, "fields", "SELECT").Refuses(nil, trial.Save, f)
		})
		t.Each(trial.Both, "a root that may not be deleted keeps its children", func(t *trial.T) {
			f := farm(t)
			underPolicies(t, role, "farms", "SELECT", "UPDATE").Refuses(nil, trial.Purge, f)
		})
		for name, verb := range map[string]trial.Verb{"Save": trial.Save, "Updates": trial.Updates, "Delete": trial.Purge} {
			t.Each(trial.Both, "a root that may not be locked is not missing in "+name, func(t *trial.T) {
				f := farm(t)
				f.Name, f.Fields[0].Name = "new", "x"
				as := underPolicies(t, role, "farms", "SELECT")
				var err error
				sent := t.DB.Record(func() { err = as.Refuses(nil, verb, f) })
				require.NotErrorIs(t, err, gorm.ErrRecordNotFound)
				require.NotErrorIs(t, err, cascade.ErrForeignChild)
				require.NotContains(t, sent.Summary(), "INSERT farms")
			})
		}
	}, testdb.Needs(testdb.Schemas))
}
