package store

import (
	"cmp"
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade/internal/dialect"
	"github.com/gorm-cascade/cascade/internal/model"
)

// partColumn is the first column of a joint result, which numbers the part that a row is of.
// In a full join, a column of that name also comes before each part's own.
const partColumn = "cascade_part"

// partClauses are those that a part may have.
var partClauses = []string{"SELECT", "FROM", "WHERE", "ORDER BY"}

// addClauses adds some clauses of a part's statement.
func (t *sqlText) addClauses(p *part, names ...string) {
	var text string
	text, t.vars = render(p.db.Statement, t.vars, names...)
	t.add(text)
}

// render builds some clauses, with parameters that follow vars.
func render(stmt *gorm.Statement, vars []any, names ...string) (string, []any) {
	restart(stmt, vars)
	stmt.Build(names...)
	return stmt.SQL.String(), stmt.Vars
}

func (p *part) name() string { return "cascade_" + strconv.Itoa(p.number) }

// all returns the parts, the root's among them.
func (j *joint) all() []*part {
	if j.root == nil {
		return j.parts
	}
	return append([]*part{&j.root.part}, j.parts...)
}

func (j *joint) compose() *sqlText {
	const bytesEach = 384
	j.composing = true
	defer func() { j.composing = false }()
	text := &sqlText{}
	text.Grow(bytesEach * (len(j.parts) + 1))
	if j.root != nil {
		text.vars = slices.Clone(j.call.Statement.Vars)
	}
	if j.Dialect.Joint == dialect.FullJoin {
		j.composeFullJoin(text)
	} else {
		j.composeUnion(text)
	}
	return text
}

// composeFullJoin joins the parts on a condition that never holds, which gives the rows of
// each in their order, beside NULLs.
func (j *joint) composeFullJoin(text *sqlText) {
	parts := j.all()
	each := func(first, between string, add func(p *part, name string)) {
		for _, p := range parts {
			text.add(first)
			add(p, p.name())
			first = between
		}
	}
	each("WITH ", "), ", func(p *part, name string) {
		text.add(name, " AS (")
		if p.number == 0 {
			text.add(j.root.sql, "\n") // it may end in a comment
		} else {
			text.addClauses(p, partClauses...)
		}
		if p.TooMany > 0 {
			text.add(" LIMIT ", strconv.Itoa(p.TooMany))
		}
	})
	each(") SELECT COALESCE(", ",", func(_ *part, name string) { text.add(name, ".", partColumn) })
	each("),", ",", func(_ *part, name string) { text.add(name, ".*") })
	each(" FROM ", " FULL JOIN ", func(p *part, name string) {
		// The planner prices this join as a product, and might spend longer compiling the
		// statement than running it. A condition that it cannot see through lowers its guess.
		number := strconv.Itoa(p.number)
		text.add("(SELECT * FROM (SELECT ", number, " AS ", partColumn, ", * FROM ", name, " OFFSET 0) AS ", name, " WHERE ", partColumn, " = ", number, ") AS ", name)
		if p != parts[0] {
			text.add(" ON false")
		}
	})
}

// composeUnion pads each part's own select list. A derived table would go through a temporary
// one, on disk if it has a text column, and could come out in another order.
func (j *joint) composeUnion(text *sqlText) {
	parts := j.all()
	for i, p := range parts {
		if i > 0 {
			text.add(" UNION ALL ")
		}
		text.add("(SELECT ", strconv.Itoa(p.number))
		for _, other := range parts {
			if other == p {
				text.add(",")
				listColumns(&text.Builder, p.db.Statement, p.fetched())
			} else {
				text.add(strings.Repeat(",NULL", len(other.fetched())))
			}
		}
		if p.number == 0 {
			text.add(" ", strings.TrimPrefix(j.root.sql, selectAll), "\n)") // it may end in a comment
			continue
		}
		text.add(" ")
		text.addClauses(p, partClauses[1:]...)
		if len(p.Order) > 0 || p.TooMany > 0 {
			// Without a limit, the order of a union's member is ignored.
			text.add(" LIMIT ", strconv.FormatInt(cmp.Or(int64(p.TooMany), math.MaxInt64), 10))
		}
		if j.LockReads {
			text.add(" ")
			text.addClauses(p, "FOR")
		}
		text.add(")")
	}
}

// lacksColumn recognises the one failure that a union adds to those of its parts, and that
// leaves a transaction as it was: it names every column, and a table may lack one.
func (j *joint) lacksColumn(err error) bool {
	return j.Dialect.Joint == dialect.UnionAll && strings.Contains(err.Error(), "Error 1054")
}

// match writes the condition on a part's keys.
func (j *joint) match(stmt *gorm.Statement, p *part) {
	switch {
	case j.composing && p.above != nil && j.Dialect.Joint == dialect.FullJoin:
		j.matchNamedPart(stmt, p)
	case j.composing && p.above != nil:
		j.matchRepeatedPart(stmt, p)
	case p.Keys.Len() == 0:
		write(stmt, "1 = 0")
	case !j.composing && j.matchesArrays(p.Filter):
		// This is only shown, so the server need not be asked how it would plan it.
		matchArrays(stmt, p.Columns, p.Keys)
	default:
		match, _ := j.matcher(p.Filter)
		match(stmt, p.Columns, p.Keys)
	}
}

// matchNamedPart passes the keys through arrays, which the planner takes for ten rows. Were
// it to expect one row, it might scan the table for each.
func (j *joint) matchNamedPart(stmt *gorm.Statement, p *part) {
	writeKeys := func(c *model.Column) {
		write(stmt, "ARRAY(SELECT ")
		stmt.WriteQuoted(clause.Column{Table: p.above.name(), Name: c.DBName})
		write(stmt, " FROM "+p.above.name()+")")
	}
	// ANY is the cheapest form, but without an index it searches the array for every row.
	oneKey := p.above.number == 0 && j.call.Statement.ReflectValue.Kind() == reflect.Struct
	if len(p.Columns) == 1 && (oneKey || leadsIndex(p.Columns[0])) {
		writeColumns(stmt, p.Columns)
		write(stmt, " = ANY(")
		writeKeys(p.Above[0])
		write(stmt, ")")
		return
	}

	write(stmt, "EXISTS (SELECT FROM unnest(")
	for i, c := range p.Above {
		separate(stmt, i, ",")
		writeKeys(c)
	}
	write(stmt, ") AS cascade_keys(")
	for i := range p.Above {
		separate(stmt, i, ",")
		write(stmt, "k"+strconv.Itoa(i))
	}
	write(stmt, ") WHERE ")
	for i, c := range p.Columns {
		separate(stmt, i, " AND ")
		writeColumn(stmt, c)
		write(stmt, " = cascade_keys.k"+strconv.Itoa(i))
	}
	write(stmt, ")")
}

// leadsIndex reports whether the model declares an index that is sure to begin with c.
func leadsIndex(c *model.Column) bool {
	// A setting without a name has itself as its value.
	unnamed := func(setting string) bool { return c.TagSettings[setting] == setting }
	return c.PrimaryKey && c == c.Table.Key[0] || c.Unique || unnamed("INDEX") || unnamed("UNIQUEINDEX")
}

// matchRepeatedPart repeats the query above as a subquery; of the root's, only its key.
func (j *joint) matchRepeatedPart(stmt *gorm.Statement, p *part) {
	above := p.above.db.Statement
	writeColumns(stmt, p.Columns)
	write(stmt, " IN (SELECT ")
	listColumns(&stmt.SQL, above, p.Above)
	write(stmt, " ")
	if p.above.number == 0 {
		table := above.Quote(above.Table)
		if above.TableExpr != nil {
			table = above.TableExpr.SQL
		}
		write(stmt, "FROM "+table+" WHERE ")
		listColumns(&stmt.SQL, above, p.above.Table.Key)
		write(stmt, " = ")
		bind(stmt, j.root.key.Driver())
	} else {
		var text string
		text, stmt.Vars = render(above, stmt.Vars, "FROM", "WHERE")
		write(stmt, text)
	}
	write(stmt, ")")
}
