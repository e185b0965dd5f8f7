package models_test

import (
	"cmp"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A shape is one way to declare the same aggregate: a shelf that has Books with
// Pages, a Cover, and links to Tags. Every row has a Name, and a shape may leave
// out any relation but Books.
type shape struct {
	// models lists the shelf first, and parents before their children.
	models []any
	// keys gives the fields that the caller sets in the nth row, if it has them.
	keys func(n int) map[string]any
	// queries replace defaultQueries.
	queries map[string]string
	// tables replaces defaultTables.
	tables []string
	// create replaces the migration.
	create func(t *testing.T, db *testdb.DB)

	needsReturning bool // the database generates keys that are not counters
	immovable      bool // a book's identity includes its shelf
	options        []testdb.Option
}

// defaultQueries list the rows of each relation as "parent's name|name".
var defaultQueries = map[string]string{
	"":      "SELECT '', name FROM shelves",
	"Books": children("shelves", "books", "c.shelf_id = p.id"),
	"Pages": children("books", "pages", "c.book_id = p.id"),
	"Cover": children("shelves", "covers", "c.shelf_id = p.id"),
	"Tags":  links("j.shelf_id = p.id", "j.tag_id = c.id"),
}

// defaultTables lists children before their parents.
var defaultTables = []string{"shelf_tags", "tags", "covers", "pages", "books", "shelves"}

func children(parents, table, on string) string {
	return fmt.Sprintf("SELECT p.name, c.name FROM %s c LEFT JOIN %s p ON %s", table, parents, on)
}

func links(toShelf, toTag string) string {
	return fmt.Sprintf("SELECT p.name, c.name FROM shelf_tags j LEFT JOIN shelves p ON %s LEFT JOIN tags c ON %s", toShelf, toTag)
}

func (s shape) test(t *testing.T) {
	t.Parallel()
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		if s.create != nil {
			s.create(t, db)
		} else {
			db.Migrate(s.models...)
		}
		require.NoError(t, cascade.Check(db.DB, s.models...))

		tables := s.tables
		if tables == nil {
			existing := db.Dump()
			tables = slices.DeleteFunc(slices.Clone(defaultTables), func(table string) bool { _, ok := existing[table]; return !ok })
		}
		if s.needsReturning {
			eachVariantWithReturning(t, db, tables, s.live)
		} else {
			eachVariant(t, db, tables, s.live, s.options...)
		}
	}, s.options...)
}

// A life takes the shelves of one shape from their creation to their deletion.
type life struct {
	shape
	variant
	shelves reflect.Value // a pointer to a slice of pointers
	tags    []node
	made    int
}

func (s shape) live(t *testing.T, v variant) {
	l := &life{shape: s, variant: v}
	l.createShelves(t)
	l.load(t)

	l.step("edit", func(_ int, shelf node) int {
		book := shelf.children("Books")[0]
		return rename(slices.Concat([]node{shelf, book}, book.children("Pages"), shelf.children("Cover")))
	})
	l.step("add", func(_ int, shelf node) int {
		book := l.newBook(shelf)
		shelf.set("Books", append(shelf.children("Books"), book))
		return book.size() + shelf.set("Tags", l.tags) - min(2, len(l.tags))
	})
	if !l.immovable {
		l.move(t)
	}
	l.step("remove", func(_ int, shelf node) int {
		books := shelf.children("Books")
		shelf.set("Books", books[1:])
		unlinked := min(1, len(l.tags))
		shelf.set("Tags", l.tags[unlinked:])
		return books[0].size() + unlinked
	})
	l.updateUnderEnable(t)
	l.load(t)
	l.deleteShelves(t)
}

func (l *life) createShelves(t *testing.T) {
	shelfType := reflect.TypeOf(l.models[0])
	l.shelves = reflect.New(reflect.SliceOf(shelfType))
	for i := range l.rows {
		shelf := l.newRow(shelfType.Elem())
		if i == 0 && shelf.has("Tags") {
			l.tags = l.newRows(shelf, "Tags", 3)
			for _, tag := range l.tags {
				must(t, l.Create(tag.Addr().Interface()))
			}
		}
		shelf.set("Books", listOf(3, func(int) node { return l.newBook(shelf) }))
		shelf.set("Cover", l.newRows(shelf, "Cover", 1))
		shelf.set("Tags", l.tags[:min(2, len(l.tags))])
		l.shelves.Elem().Set(reflect.Append(l.shelves.Elem(), shelf.Addr()))
	}
	writes(t, l.DB, func() *gorm.DB { return l.aggregate().Create(l.shelves.Interface()) })
	l.requireStored("create")
	l.requireUnchanged(l.shelves.Interface())
}

func (l *life) newBook(shelf node) node {
	book := l.newRows(shelf, "Books", 1)[0]
	book.set("Pages", l.newRows(book, "Pages", 1))
	return book
}

func (l *life) newRows(parent node, relation string, n int) []node {
	if !parent.has(relation) {
		return nil
	}
	return listOf(n, func(int) node { return l.newRow(parent.typeOf(relation)) })
}

func (l *life) newRow(model reflect.Type) node {
	l.made++
	row := node{reflect.New(model).Elem()}
	row.field("Name").SetString(fmt.Sprintf("%s %03d", model.Name(), l.made))
	if l.keys != nil {
		for name, key := range l.keys(l.made) {
			if row.has(name) {
				row.field(name).Set(reflect.ValueOf(key))
			}
		}
	}
	return row
}

func rename(rows []node) int {
	for _, row := range rows {
		row.field("Name").SetString(row.name() + "+")
	}
	return len(rows)
}

// step changes each shelf, and saves them all. The change returns the number of
// rows that it takes.
func (l *life) step(name string, change func(i int, shelf node) int) {
	rows := 0
	for i, shelf := range nodesIn(l.shelves) {
		rows += change(i, shelf)
	}
	sent := l.save(l.shelves.Interface())
	l.requireStored(name)
	require.Equal(l.t, rows, sent.RowsWritten(), "%s:\n%s", name, sent)
	l.requireUnchanged(l.shelves.Interface())
}

// load goes on with the stored shelves, which must have the keys of those in memory.
func (l *life) load(t *testing.T) {
	loaded := reflect.New(l.shelves.Type().Elem())
	must(t, l.aggregate().Find(loaded.Interface()))
	describe := func(_, row node) string { return fmt.Sprint(row.name(), l.keyOf(row)) }
	require.Equal(t, outline(l.shelves, describe), outline(loaded, describe))
	l.shelves = loaded
	l.requireStored("load")
	l.requireUnchanged(loaded.Interface())
}

func (l *life) schemaOf(row node) *schema.Schema {
	stmt := gorm.Statement{DB: l.DB.DB}
	require.NoError(l.t, stmt.Parse(row.Addr().Interface()))
	return stmt.Schema
}

func (l *life) keyOf(row node) (key []any) {
	for _, field := range l.schemaOf(row).PrimaryFields {
		part := reflect.Indirect(field.ReflectValueOf(l.t.Context(), row.Value)).Interface()
		if moment, ok := part.(time.Time); ok {
			part = moment.Unix()
		}
		key = append(key, part)
	}
	return key
}

// move hands a book of each shelf to the next, which only a save of both may do.
func (l *life) move(t *testing.T) {
	shelves := nodesIn(l.shelves)
	moving := listOf(l.rows, func(i int) node { return shelves[(i+1)%l.rows].children("Books")[0].clone() })

	taker := shelves[0].clone()
	taker.set("Books", append(taker.children("Books"), moving[0].clone()))
	require.ErrorIs(t, aggregate(l.DB).Save(taker.Addr().Interface()).Error, cascade.ErrForeignChild)
	l.requireStored("a refused move")

	l.step("move", func(i int, shelf node) int {
		shelf.set("Books", append(shelf.children("Books")[1:], moving[i]))
		return 1
	})
}

func (l *life) updateUnderEnable(t *testing.T) {
	shelf := nodesIn(l.shelves)[0]
	books := shelf.children("Books")
	rename(books[:1])
	shelf.set("Books", append(books, l.newBook(shelf)))
	writes(t, l.DB, func() *gorm.DB { return l.enable().Updates(shelf.Addr().Interface()) })
	l.requireStored("Updates")
}

func (l *life) deleteShelves(t *testing.T) {
	first := nodesIn(l.shelves)[0]
	must(t, l.aggregate().Delete(first.Addr().Interface()))
	l.shelves.Elem().Set(l.shelves.Elem().Slice(1, l.rows))
	l.requireStored("delete by value")

	// A new shelf brings the number back to where lists become arrays.
	shelf := l.newRow(first.Type())
	shelf.set("Books", []node{l.newBook(shelf)})
	l.shelves.Elem().Set(reflect.Append(l.shelves.Elem(), shelf.Addr()))
	l.save(l.shelves.Interface())
	l.requireStored("new and stored shelves")

	result := l.aggregate().Not(map[string]any{l.schemaOf(first).LookUpField("Name").DBName: ""}).Delete(reflect.New(first.Type()).Interface())
	must(t, result)
	assert.EqualValues(t, l.rows, result.RowsAffected)
	l.shelves.Elem().SetLen(0)
	l.requireStored("delete by condition")
}

// requireStored compares the tables with the shelves in memory.
func (l *life) requireStored(step string) {
	want := outline(l.shelves, func(parent, row node) string { return parent.name() + "|" + row.name() })
	for _, relation := range slices.Sorted(maps.Keys(defaultQueries)) {
		if !l.declares(relation) {
			continue
		}
		got := l.Rows(cmp.Or(l.queries[relation], defaultQueries[relation]))
		slices.Sort(got)
		require.Equal(l.t, strings.Join(want[relation], "\n"), strings.Join(got, "\n"), "%s after %s", relation, step)
	}
}

func (l *life) declares(relation string) bool {
	return relation == "" || slices.ContainsFunc(l.models, func(model any) bool { return node{reflect.ValueOf(model).Elem()}.has(relation) })
}
