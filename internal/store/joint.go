package store

import (
	"database/sql"
	"errors"
	"reflect"
	"slices"
	"strings"
	"time"

	"gorm.io/gorm"
	"gorm.io/gorm/callbacks"

	"github.com/gorm-cascade/cascade/internal/dialect"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// A joint read sends the queries of several tables as one statement, which is one round
// trip and shows one state of the database.
//
// Each query still passes through GORM's callbacks. The chains are nested: where one would
// send its statement the next begins, and the innermost sends them all, with whatever
// conditions other plugins have added. On the way out each statement is given its rows, and
// the SQL that would have read them alone.
//
// It is only ever a shortcut. Whatever it cannot do, it leaves unread for ordinary queries.

// Beyond these sizes, a joint read costs more than the round trips that it saves: every row
// has a NULL for each column of the other tables.
const (
	maxJointParts   = 16
	maxJointColumns = 256
	maxJointKeys    = 1000
)

// refusalLasts is how long a joint read that could not be done is not tried again.
const refusalLasts = time.Minute

// errWithdrawn ends a query that was not sent, so that no cache takes it to have no rows.
var errWithdrawn = errors.New("cascade: this query could not share a statement, and is sent again by itself")

type joint struct {
	*Session
	root  *rootPart // or nil
	parts []*part   // level by level
	// composing says that the queries are being written for the joint statement.
	composing bool
	done      bool
	// fatal is an error after which the transaction must not go on.
	fatal error
	// passing says that what kept this read from being done need not keep the next.
	passing bool
}

// jointKind tells apart, well enough, the joint reads that a program repeats.
type jointKind struct {
	root, first *model.Table
	parts       int
}

func (j *joint) kind() jointKind {
	kind := jointKind{first: j.parts[0].Table, parts: len(j.parts)}
	if j.root != nil {
		kind.root = j.root.Table
	}
	return kind
}

// part is one table's share of a joint read.
type part struct {
	*Branch
	number int
	above  *part // nil if the keys are known beforehand
	db     *gorm.DB
}

// ReadAhead reads the branches of some rows, and as much of what is beneath them as it can,
// in one statement.
func (s *Session) ReadAhead(above Source, branches Branches) error {
	if above.Len > maxJointKeys || !s.Joins() || s.wasLarge() {
		return nil
	}
	for _, b := range branches {
		b.takeKeys(above, value.NamesNoRow)
	}
	return s.ReadTogether(branches)
}

// ReadTogether is ReadAhead for branches that have been asked for their keys.
func (s *Session) ReadTogether(branches Branches) error {
	if !s.Joins() {
		return nil
	}
	j := &joint{Session: s}
	j.add(nil, slices.DeleteFunc(slices.Clone(branches), func(b *Branch) bool { return b.Keys.Len() == 0 || b.Keys.Len() > maxJointKeys }))
	j.spread()
	if len(j.parts) > 1 {
		j.run()
	}
	return j.fatal
}

// Joins reports whether the call can make joint reads at all. A pool of another plugin's
// may route or rewrite each statement by its one table.
func (s *Session) Joins() bool {
	if s.Dialect.Joint == dialect.Apart || s.driver.MaxParams != 0 || len(s.vetoes) > 0 {
		return false
	}
	switch unwrapped(s.call.Statement.ConnPool).(type) {
	case *sql.DB, *sql.Conn, *sql.Tx:
		return true
	default:
		return false
	}
}

// add makes parts of branches, and reports whether all of them fit.
func (j *joint) add(above *part, branches Branches) (all bool) {
	all = true
	for _, b := range branches {
		if b.Fetch != nil {
			b.Fetch = b.Fetch.With(b.Columns...)
		}
		if len(j.parts) == maxJointParts || j.width()+len(b.fetched()) > maxJointColumns || above != nil && !j.links(above, b) {
			all = false
			continue
		}
		p := &part{Branch: b, number: len(j.parts) + 1, above: above}
		j.parts = append(j.parts, p)
		if p.isLinks() {
			all = j.add(p, p.Beneath) && all
		}
	}
	return all
}

// spread adds what is beneath the parts, and reports whether all of it fits.
func (j *joint) spread() (all bool) {
	all = true
	for i := 0; i < len(j.parts); i++ { //nolint:intrange // the parts grow
		if p := j.parts[i]; !p.isLinks() {
			all = j.add(p, p.Beneath) && all
		}
	}
	return all
}

// isLinks reports whether b is of join rows, whose targets are on their own level.
func (b *Branch) isLinks() bool {
	return b.Edge.Kind == model.ManyToMany && b.Table == b.Edge.Child.Table
}

func (j *joint) width() (columns int) {
	for _, p := range j.parts {
		columns += len(p.fetched())
	}
	return columns
}

// links reports whether the database can compare the columns of b with those above, and
// will find what it finds for the same keys as parameters. That is sure only of integers.
// Other columns may differ in type or collation, which PostgreSQL's result or error shows;
// but an error would end a transaction.
func (j *joint) links(above *part, b *Branch) bool {
	if j.LockReads {
		return false // a subquery would not lock
	}
	for i, c := range b.Columns {
		other := b.Above[i]
		alike := c.IndirectFieldType == other.IndirectFieldType && c.Serializer == nil && other.Serializer == nil
		checked := alike && j.Dialect.Joint == dialect.FullJoin && TransactionOf(j.call) == nil
		if !above.fetched().Has(other) || !checked && (!c.IsInteger() || !other.IsInteger()) {
			return false
		}
	}
	return true
}

// run leaves either all parts read or none.
func (j *joint) run() {
	if at, ok := j.driver.refused.Load(j.kind()); ok && time.Since(at.(time.Time)) < refusalLasts {
		return
	}
	j.nest(len(j.parts))
	if j.done {
		// Only now, since a plugin's callback may have sorted the rows, or taken some away.
		for _, p := range j.parts {
			if p.IsRead() && p.err == nil {
				p.groups, p.err = p.grouping.sort(j.rowsOf(p.Branch))
			}
		}
		return
	}
	for _, p := range j.parts {
		p.grouping = nil
		if j.fatal == nil && p.err != nil && !errors.Is(p.err, errWithdrawn) {
			j.veto(p.Table, p.err)
		}
	}
	if j.fatal == nil && !j.passing {
		j.driver.refused.Store(j.kind(), time.Now())
	}
}

// veto keeps the error with which a callback stopped a part, until the table's rows are needed.
func (j *joint) veto(t *model.Table, err error) {
	if j.vetoes == nil {
		j.vetoes = map[*model.Table]error{}
	}
	j.vetoes[t], j.passing = err, true
}

// nest runs the callbacks of the first n parts, the first innermost so that it is logged first.
func (j *joint) nest(n int) {
	if n == 0 {
		j.done = j.send()
		return
	}
	p := j.parts[n-1]
	dest := reflect.New(reflect.SliceOf(p.Table.ModelType))
	p.structs = dest.Elem()
	db := j.step(p.Table, p.Unscoped, func(db *gorm.DB, handler Handler) {
		p.db = db
		if handler.Stock && j.admits(p) {
			j.nest(n - 1)
		}
		j.conclude(p)
	})
	where := conditionsOn(p.Filter, func(stmt *gorm.Statement) { j.match(stmt, p) })
	j.shape(db.Statement, &p.Query, append(where, grouped(p.Where)...))
	db.Statement.Dest = dest.Interface()
	p.err = db.Callback().Query().Execute(db).Error
}

// admits completes the clauses of a query, and reports whether other plugins have left
// it fit to be a part: they may have added conditions, joins and sort keys.
func (j *joint) admits(p *part) bool {
	db, stmt := p.db, p.db.Statement
	if stmt.SQL.Len() > 0 || !sameDatabase(j.call.Statement, stmt) {
		return false
	}
	addError(db, j.nameColumns(stmt, &p.Query))
	names := stmt.BuildClauses
	stmt.BuildClauses = nil
	callbacks.BuildQuerySQL(db)
	stmt.BuildClauses = names
	for _, name := range names {
		c, present := stmt.Clauses[name]
		hinted := c.BeforeExpression != nil || c.AfterNameExpression != nil || c.AfterExpression != nil || c.Builder != nil
		if present && (name == "SELECT" && hinted || !slices.Contains(partClauses, name) && (name != "FOR" || !j.LockReads)) {
			return false
		}
	}
	// A union writes the select list itself.
	_, ours := stmt.Clauses["SELECT"].Expression.(*selectList)
	return db.Error == nil && (ours || j.Dialect.Joint != dialect.UnionAll)
}

// conclude leaves a part's statement as if it had been sent alone, or never.
func (j *joint) conclude(p *part) {
	stmt := p.db.Statement
	restart(stmt, nil)
	switch {
	case j.done && p.grouping != nil && p.Keys.Len() > 0:
		stmt.Build(stmt.BuildClauses...)
		p.db.RowsAffected = int64(j.rowsOf(p.Branch).Len)
	case j.fatal != nil && j.root == nil && p.number == 1:
		stmt.Build(stmt.BuildClauses...)
		addError(p.db, j.fatal)
		j.fatal = p.db.Error
	case (!j.done || p.grouping == nil) && p.db.Error == nil:
		p.db.Error = errWithdrawn
	}
}

// send reads all parts, and reports whether it could.
func (j *joint) send() bool {
	text := j.compose()
	if len(text.vars) > j.maxParams || slices.ContainsFunc(j.parts, func(p *part) bool { return p.db.Error != nil }) {
		return false
	}
	if !j.receive(text) {
		return false
	}
	for _, p := range j.parts {
		switch {
		case p.above == nil:
		case p.above.number == 0:
			p.takeKeys(j.root.found, value.AnyNull)
		case p.above.IsRead():
			p.takeKeys(j.rowsOf(p.above.Branch), value.AnyNull)
		default:
			continue // the part above had too many rows
		}
		j.accept(p.Branch)
	}
	return true
}

// fail notes an error of the database's. Outside a transaction the ordinary queries can
// try again, and will name the table at fault if they fail too.
func (j *joint) fail(err error) (done bool) {
	const malformed = "42" // the class of SQLSTATEs for syntax, names and types
	for _, p := range j.parts {
		j.noteFailedRead(p.db.Statement, p.Table, err)
	}
	j.passing = !j.lacksColumn(err) && !strings.HasPrefix(fault.SQLState(err), malformed)
	if TransactionOf(j.call) != nil && !j.lacksColumn(err) {
		j.fatal = err
	}
	return false
}
