package trial

import (
	"encoding/json"
	"reflect"
	"strings"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A Verb is a call that writes a value.
type Verb func(db *gorm.DB, value any) *gorm.DB

// The plain verbs.
var (
	Create  Verb = (*gorm.DB).Create
	Save    Verb = (*gorm.DB).Save
	Updates Verb = (*gorm.DB).Updates
	Delete  Verb = func(db *gorm.DB, value any) *gorm.DB { return db.Delete(value) }
	Purge   Verb = func(db *gorm.DB, value any) *gorm.DB { return db.Unscoped().Delete(value) }
	Restore Verb = func(db *gorm.DB, value any) *gorm.DB { return cascade.Restore(db, value) }
)

// Selecting returns the verb with a Select.
func (v Verb) Selecting(names ...string) Verb {
	return func(db *gorm.DB, value any) *gorm.DB { return v(db.Select(names), value) }
}

// Omitting returns the verb with an Omit.
func (v Verb) Omitting(names ...string) Verb {
	return func(db *gorm.DB, value any) *gorm.DB { return v(db.Omit(names...), value) }
}

// A Write is a call that takes further options.
type Write func(opts ...cascade.Option) error

func (t *T) write(verb Verb, value any) Write {
	return func(opts ...cascade.Option) error { return verb(t.Scoped(opts...), value).Error }
}

// Do makes a call that has to succeed, and returns its statements.
func (t *T) Do(verb Verb, value any) testdb.Statements {
	t.Helper()
	return t.Succeeds(value, t.write(verb, value))
}

// Create is Do with that verb.
func (t *T) Create(value any) testdb.Statements {
	t.Helper()
	return t.Do(Create, value)
}

// Save is Do with that verb.
func (t *T) Save(value any) testdb.Statements {
	t.Helper()
	return t.Do(Save, value)
}

// Settles saves a value, and requires that saving it again writes nothing. It returns the
// statements of the first save.
func (t *T) Settles(value any) testdb.Statements {
	t.Helper()
	sent := t.Save(value)
	t.Unchanged(value)
	return sent
}

// Unchanged requires that saving a value writes nothing.
func (t *T) Unchanged(value any) {
	t.Helper()
	require.Empty(t, t.Save(value).Writes().String(), "an unchanged value was written")
}

// Refuses requires that a call fails with want, or with any error if that is nil, and changes
// no row. It returns the error.
func (t *T) Refuses(want error, verb Verb, value any) error {
	t.Helper()
	return t.Fails(want, t.write(verb, value))
}

// Fails is Refuses for any write.
func (t *T) Fails(want error, write Write) error {
	t.Helper()
	var reported cascade.Changes
	var opts []cascade.Option
	if t.Previewed {
		opts = append(opts, cascade.Report(&reported))
	}
	before := t.DB.Dump()
	var err error
	sent := t.DB.Record(func() { err = write(opts...) })
	require.Error(t, err, "%.4000s", sent)
	if want != nil {
		require.ErrorIs(t, err, want, "%.4000s", sent)
	}
	require.Equal(t, before, t.DB.Dump(), "a call that failed changed rows")
	require.Empty(t, reported, "a call that failed has a report")
	return err
}

// Succeeds is Do for any write of value.
func (t *T) Succeeds(value any, write Write) testdb.Statements {
	t.Helper()
	send := func(opts ...cascade.Option) testdb.Statements {
		t.Helper()
		var err error
		sent := t.DB.Record(func() { err = write(opts...) })
		require.NoError(t, err, "%.4000s", sent)
		return sent
	}
	if !t.Previewed {
		return send()
	}

	var previewed, reported cascade.Changes
	rows, given := t.DB.Dump(), contents(value)
	require.Empty(t, send(cascade.Preview(&previewed)).Writes().String(), "a preview wrote")
	require.Equal(t, given, contents(value), "a preview changed the value")
	sent := send(cascade.Report(&reported))
	t.requireAccounted(reported, rows, t.DB.Dump())
	testdb.RequireForeseen(t, previewed, reported, isClockOrUnset)
	return sent
}

// contents spells out a value with all that it points at. A cycle has no spelling.
func contents(value any) string {
	text, _ := json.Marshal(value)
	return string(text)
}

func isClockOrUnset(column string, foreseen any) bool {
	return foreseen == nil || reflect.ValueOf(foreseen).IsZero() || strings.HasSuffix(column, "ted_at")
}

// requireAccounted checks that a report has one change for each row that is not as it was, and
// so none for a temporary value.
func (t *T) requireAccounted(reported cascade.Changes, before, after map[string][]string) {
	t.Helper()
	type tally struct{ left, arrived int }
	listed, happened := map[string]tally{}, map[string]tally{}
	for _, change := range reported {
		n := listed[change.Table]
		if change.Op != cascade.OpInsert {
			n.left++
		}
		if change.Op != cascade.OpDelete {
			n.arrived++
		}
		listed[change.Table] = n
	}
	for table := range before {
		if n := (tally{surplus(before[table], after[table]), surplus(after[table], before[table])}); n != (tally{}) {
			happened[table] = n
		}
	}
	require.Equal(t, happened, listed, "the report does not account for the rows:\n%v", reported)
}

// surplus counts the rows that others lacks.
func surplus(rows, others []string) (n int) {
	spare := map[string]int{}
	for _, row := range others {
		spare[row]++
	}
	for _, row := range rows {
		if spare[row]--; spare[row] < 0 {
			n++
		}
	}
	return n
}

// Steady requires that a call takes as many statements for many rows as for a few.
func (t *T) Steady(ways []Way, name string, call func(t *T, rows int) testdb.Statements) {
	t.Each(ways, name, func(t *T) {
		few := call(t, 10).Summary()
		t.empty()
		require.ElementsMatch(t, few, call(t.afresh(), 60).Summary())
	})
}
