package ordering_test

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"log"
	"maps"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/group"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// TestMain makes the random edits repeatable. The flag -rapid.seed 0 draws fresh ones.
func TestMain(m *testing.M) {
	if err := errors.Join(flag.Set("rapid.seed", "1"), flag.Set("rapid.checks", "100"), flag.Set("rapid.nofailfile", "true")); err != nil {
		log.Fatal(err)
	}
	m.Run()
}

// joins has, for each relation, its rows x with their racks r.
var joins = map[string]string{
	"Racks": "racks x LEFT JOIN racks r ON r.code = x.ref",
	"Spots": "spots x LEFT JOIN racks r ON r.code = x.ref",
	"Rails": "rails x LEFT JOIN racks r ON r.code = x.ref",
	"Vents": "vents x LEFT JOIN racks r ON r.id = on_id",
	"Bags":  "bags x LEFT JOIN racks r ON code = rack_code",
	"Bins":  "bins x LEFT JOIN racks r ON code = rack_code",
	"Flag":  "flags x LEFT JOIN racks r ON code = rack_code",
	"Seal":  "seals x LEFT JOIN racks r ON code = rack_code",
	"Pegs":  "pegs x LEFT JOIN racks r ON r.id = rack_id",
	"Bolt":  "bolts x LEFT JOIN racks r ON r.id = rack_id",
	"Exits": "exits JOIN routes x ON x.id = route_id LEFT JOIN racks r ON code = rack_code",
	"Stops": "stops JOIN routes x ON x.id = route_id LEFT JOIN racks r ON code = rack_code",
	"Views": "views JOIN routes x ON x.id = route_id LEFT JOIN racks r ON r.id = rack_id",
}

// A run with -v tells how many saves were refused by the plugin, and how many failed otherwise.
func TestRandomEditsOfReferencesAreStoredExactlyOrNotAtAll(t *testing.T) {
	for _, actions := range []string{noActions, onDelete, onUpdate, onDelete + "," + onUpdate} {
		t.Run(actions, func(t *testing.T) {
			testdb.Run(t, func(t *testing.T, db *testdb.DB) {
				migrateDepots(t, db, actions)
				outcomes := map[string]int{}
				rapid.Check(t, func(t *rapid.T) { outcomes[editAndSave(t, db.For(t))]++ })
				t.Log(outcomes)
			})
		})
	}
}

func editAndSave(t *rapid.T, db *testdb.DB) (outcome string) {
	db.SQL("UPDATE racks SET ref = NULL")
	for _, table := range []string{"exits", "stops", "views", "spots", "rails", "vents", "bags", "nuts", "bins", "flags", "seals", "pegs", "bolts", "routes", "racks"} {
		db.SQL("DELETE FROM " + table)
	}
	options := []cascade.Option{cascade.DeleteNilHasOne()}
	if rapid.Bool().Draw(t, "tracked") {
		options = []cascade.Option{cascade.Track(cascade.NewTracker())}
	}
	e := &editor{T: t, depot: &Depot{Routes: []*Route{{Named: Named{Name: "route"}}}}}
	e.relations = slices.DeleteFunc(slices.Sorted(maps.Keys(joins)), func(string) bool { return !e.chance("relation", 6) })
	save := func() error { return db.Scopes(cascade.Aggregate(options...)).Save(e.depot).Error }
	e.edit()
	require.NoError(t, save())
	before := db.Dump()
	t.Log(e.rows())
	e.edit()
	want := e.rows()
	t.Log(want)
	for _, pointer := range e.unloaded {
		pointer.SetZero()
	}

	var err error
	sent := db.Record(func() { err = save() })
	if err != nil {
		require.Equal(t, before, db.Dump(), "%v\n%s", err, sent)
		require.NotContains(t, err.Error(), "would delete", "no listed row points at a removed one\n%s", sent)
		if errors.Is(err, cascade.ErrInvalidValue) {
			return "refused"
		}
		return "failed"
	}
	var got []string
	for relation, from := range joins {
		got = append(got, db.Rows("SELECT '"+relation+"', x.name, r.name FROM "+from)...)
	}
	got = append(got, db.Rows("SELECT 'Code', name, code FROM racks UNION ALL SELECT 'Nuts', n.name, b.name FROM nuts n LEFT JOIN bins b ON b.id = bin_id")...)
	require.Equal(t, want, slices.Sorted(slices.Values(got)), "%s", sent)
	require.Empty(t, db.Record(func() { require.NoError(t, save()) }).Writes().String(), "written again after\n%s", sent)
	return "saved"
}

// An editor changes a Depot in some of its relations, and leaves a value that the schema allows.
type editor struct {
	*rapid.T
	depot     *Depot
	relations []string
	names     int
	// unloaded holds the pointers that stay as they are, and are left to their foreign keys.
	unloaded []reflect.Value
}

// chance is true once in n times, and shrinks to false. Only rapid's booleans are drawn evenly.
func (e *editor) chance(label string, n int) bool {
	drawn := 0
	for _, bit := range rapid.SliceOfN(rapid.Bool(), 6, 6).Draw(e.T, label) {
		if drawn *= 2; bit {
			drawn++
		}
	}
	return drawn*n/64 == n-1
}

// givenKey counts down, to stay clear of the keys that the database generates.
var givenKey uint = 1 << 30

// named gives a row a name that no other has had, and maybe a new row its key.
func (e *editor) named(row reflect.Value) reflect.Value {
	e.names++
	named := row.Elem().FieldByName("Named").Addr().Interface().(*Named)
	if named.Name += fmt.Sprint("n", e.names); named.ID == 0 && e.chance("keyed", 4) {
		givenKey--
		named.ID = givenKey
	}
	return row
}

func (e *editor) edit() {
	d, old := e.depot, map[string][]tie{}
	for _, relation := range e.relations {
		old[relation] = e.ties(relation)
	}
	d.Racks = slices.DeleteFunc(d.Racks, func(*Rack) bool { return e.chance("delete", 4) })
	for len(d.Racks) < 2 || len(d.Racks) < 4 && e.chance("add", 3) {
		d.Racks = append(d.Racks, e.named(reflect.ValueOf(&Rack{})).Interface().(*Rack))
	}
	d.Racks = rapid.Permutation(d.Racks).Draw(e.T, "racks")
	for _, relation := range e.relations {
		e.retie(relation, old[relation])
	}
	e.passNuts(old["Bins"])
	renamed := slices.DeleteFunc(slices.Clone(d.Racks), func(r *Rack) bool { return r.Code != "" && !e.chance("rename", 2) })
	free := slices.DeleteFunc(rapid.Permutation([]string{"a", "b", "c", "d"}).Draw(e.T, "codes"), func(code string) bool {
		return slices.ContainsFunc(d.Racks, func(r *Rack) bool { return r.Code == code && !slices.Contains(renamed, r) })
	})
	for i, r := range renamed {
		r.Code = free[i]
	}
}

// A tie is a row, and the rack that it refers to.
type tie struct {
	row  reflect.Value
	rack *Rack
}

func field(row any, name string) reflect.Value { return reflect.ValueOf(row).Elem().FieldByName(name) }

// ties lists those of a relation, whose field may be in the racks, the depot or its route.
func (e *editor) ties(relation string) (all []tie) {
	held := func(owner any) (rows []reflect.Value) {
		if f := field(owner, relation); f.Kind() == reflect.Pointer && !f.IsNil() {
			rows = append(rows, reflect.ValueOf(f.Interface()))
		} else if f.Kind() == reflect.Slice {
			for i := range f.Len() {
				rows = append(rows, reflect.ValueOf(f.Index(i).Interface()))
			}
		}
		return rows
	}
	for _, r := range e.depot.Racks {
		for _, row := range held(r) {
			all = append(all, tie{row, r})
		}
	}
	for _, row := range held(e.depot) {
		all = append(all, tie{row, field(row.Interface(), "On").Interface().(*Rack)})
	}
	for _, r := range held(e.depot.Routes[0]) {
		all = append(all, tie{reflect.ValueOf(e.depot.Routes[0]), r.Interface().(*Rack)})
	}
	return all
}

// retie drops, moves, edits and adds the rows of a relation.
func (e *editor) retie(relation string, all []tie) {
	d, route := e.depot, e.depot.Routes[0]
	links := relation == "Exits" || field(route, relation).IsValid()
	for _, owner := range append([]any{d, route}, group.Map(d.Racks, func(r *Rack) any { return r })...) {
		if f := field(owner, relation); f.Kind() == reflect.Pointer {
			f.SetZero()
		} else if f.IsValid() && relation != "Racks" {
			f.Set(reflect.MakeSlice(f.Type(), 0, 0))
		}
	}
	if relation == "Racks" {
		all = group.Map(d.Racks, func(r *Rack) tie { return tie{reflect.ValueOf(r), r.On} })
	}
	for n := len(all); relation != "Racks" && len(all) < 4 && (n == 0 && len(all) < 2 || e.chance("add", 3)); {
		if f := cmp.Or(field(d, relation), field(d.Racks[0], relation)); links {
			all = append(all, tie{row: reflect.ValueOf(route)})
		} else if f.Kind() == reflect.Pointer {
			all = append(all, tie{row: e.named(reflect.New(f.Type().Elem()))})
		} else {
			all = append(all, tie{row: e.named(reflect.New(f.Type().Elem().Elem()))})
		}
	}
	free := slices.Clone(d.Racks)
	for _, x := range all {
		drop := len(free) == 0 || x.rack != nil && e.chance("drop", 5)
		if relation != "Racks" && drop {
			continue
		}
		if relation != "Racks" && !links && e.chance("edit", 4) {
			e.named(x.row)
		}
		at := slices.Index(free, x.rack)
		if at < 0 || e.chance("move", 3) {
			at = rapid.IntRange(0, len(free)-1).Draw(e.T, "to")
		}
		rack := free[at]
		f, held := field(rack, relation), x.row
		if links || f.Kind() == reflect.Pointer || relation == "Vents" {
			free = slices.Delete(free, at, at+1)
		}
		if field(route, relation).IsValid() {
			f, held = field(route, relation), reflect.ValueOf(e.target(rack))
		} else if !f.IsValid() {
			f = field(d, relation)
			field(held.Interface(), "On").Set(reflect.ValueOf(e.target(rack)))
			if rack == x.rack && e.chance("unloaded", 3) {
				e.unloaded = append(e.unloaded, field(held.Interface(), "On"))
			}
		}
		switch {
		case relation == "Racks" && drop:
			r := held.Interface().(*Rack)
			r.On, r.Ref = nil, nil
		case f.Kind() == reflect.Pointer:
			f.Set(held)
		case relation != "Racks":
			f.Set(reflect.Append(f, held))
		}
	}
}

// passNuts moves grandchildren, for which the deletes of their former parents have to wait.
func (e *editor) passNuts(former []tie) {
	bins := e.ties("Bins")
	for _, x := range bins {
		if bin := x.row.Interface().(*Bin); bin.Nuts == nil {
			bin.Nuts = []*Nut{e.named(reflect.ValueOf(&Nut{})).Interface().(*Nut)}
		}
	}
	for _, x := range former {
		if from := x.row.Interface().(*Bin); len(bins) > 0 && e.chance("pass", 2) {
			nuts, to := from.Nuts, rapid.SampledFrom(bins).Draw(e.T, "to").row.Interface().(*Bin)
			from.Nuts = []*Nut{}
			to.Nuts = append(to.Nuts, nuts...)
		}
	}
}

// target returns the rack's own struct, or a copy as a load would have given it.
func (e *editor) target(r *Rack) *Rack {
	if r.Code != "" && e.chance("copy", 4) {
		return &Rack{Named: r.Named, DepotID: r.DepotID, Code: r.Code}
	}
	return r
}

// rows spells out the value as the queries of the relations would.
func (e *editor) rows() (rows []string) {
	for relation := range joins {
		for _, x := range e.ties(relation) {
			rows = append(rows, relation+"|"+field(x.row.Interface(), "Name").String()+"|"+cmp.Or(x.rack, &Rack{Named: Named{Name: "NULL"}}).Name)
		}
	}
	for _, r := range e.depot.Racks {
		rows = append(rows, "Code|"+r.Name+"|"+r.Code)
		for _, bin := range r.Bins {
			rows = append(rows, group.Map(bin.Nuts, func(n *Nut) string { return "Nuts|" + n.Name + "|" + bin.Name })...)
		}
	}
	return slices.Sorted(slices.Values(rows))
}
