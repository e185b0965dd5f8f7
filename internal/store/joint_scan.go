package store

import (
	"database/sql"
	"errors"
	"slices"

	"github.com/gorm-cascade/cascade/internal/dialect"
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// receive sends the joint statement and deals its rows out to the parts.
func (j *joint) receive(text *sqlText) (done bool) {
	rows, err := j.openRead(j.call.Statement, j.kind(), text.String(), text.vars, j.columnAt)
	if err != nil {
		return j.fail(err)
	}
	defer rows.Close()
	r := &jointRows{Rows: rows}
	if done = j.split(r) && j.linksHold(r); done && j.root != nil {
		done = j.scanRoots(r)
	}
	// The rest is for the other parts.
	for more := done; more; {
		more = r.nextRoot()
	}
	if err := errors.Join(rows.Err(), rows.Close()); err != nil {
		return j.fail(err)
	}
	return done && !r.unfit
}

// columnAt returns the column at some place in the result of a union, or nil for the part's number.
func (j *joint) columnAt(i int, _ string) *model.Column {
	i--
	for _, p := range j.all() {
		if 0 <= i && i < len(p.fetched()) {
			return p.fetched()[i]
		}
		i -= len(p.fetched())
	}
	return nil
}

// keepsTypes reports whether a union gives fields what their own tables would. It turns an
// unsigned integer into a decimal, which only a field of a plain number is sure not to notice.
func (j *joint) keepsTypes(types []*sql.ColumnType) bool {
	for i, column := range types {
		if _, scale, _ := column.DecimalSize(); scale == 0 && column.DatabaseTypeName() == "DECIMAL" {
			if c := j.columnAt(i, ""); c != nil && !c.IsInteger() && c.Plain != value.Bool {
				return false
			}
		}
	}
	return true
}

// jointRows is the result of a joint statement.
type jointRows struct {
	*sql.Rows
	windows []*window // by the number of the part
	current *window
	// unfit says that some value did not fit its field. An ordinary query will say where.
	unfit bool
}

// errOtherPart stops the scan of a row at its first column.
var errOtherPart = errors.New("the row is of another part")

// partCell receives the number of a row's part.
type partCell struct{ rows *jointRows }

// Scan implements sql.Scanner.
func (cell partCell) Scan(src any) error {
	number, err := convert(src, value.OfInt)
	if w := cell.rows.windows[number.Int()]; err == nil && w != cell.rows.current {
		cell.rows.current = w
		return errOtherPart
	}
	return err
}

// nextRoot gives rows to their parts until it meets a root's. A part's rows come together,
// so each row is first taken to be of the same part as the last.
func (r *jointRows) nextRoot() bool {
	for !r.unfit && r.Next() {
		err := r.current.take()
		if errors.Is(err, errOtherPart) {
			err = r.current.take()
		}
		if r.unfit = err != nil; !r.unfit && r.current == r.windows[0] {
			return true
		}
	}
	return false
}

// window is the columns of one part, as a result of their own. It implements gorm.Rows.
type window struct {
	rows   *jointRows
	names  []string
	types  []*sql.ColumnType
	offset int
	dests  []any // for the whole row
	// take reads the current row into the part.
	take func() error
}

func (w *window) Columns() ([]string, error)              { return w.names, nil }
func (w *window) ColumnTypes() ([]*sql.ColumnType, error) { return w.types, nil }
func (w *window) Next() bool                              { return w.rows.nextRoot() }
func (w *window) Err() error                              { return nil }
func (w *window) Close() error                            { return nil }

func (w *window) Scan(dests ...any) error {
	copy(w.dests[w.offset:], dests)
	return w.rows.Scan(w.dests...)
}

// split gives each part its window on the result.
func (j *joint) split(r *jointRows) bool {
	types, err := r.ColumnTypes()
	if err != nil || j.Dialect.Joint == dialect.UnionAll && !j.keepsTypes(types) {
		return false
	}
	padding := slices.Repeat([]any{new(any)}, len(types))
	padding[0] = partCell{r}
	r.windows = make([]*window, len(j.parts)+1)
	offset := 1
	for _, p := range j.all() {
		w := &window{rows: r, dests: slices.Clone(padding)}
		if j.Dialect.Joint == dialect.UnionAll {
			w.names = p.fetched().Names()
		} else {
			offset++
			for i := offset; i < len(types) && types[i].Name() != partColumn; i++ {
				w.names = append(w.names, types[i].Name())
			}
		}
		w.offset, w.types = offset, types[offset:offset+len(w.names)]
		offset += len(w.names)
		if p.number == 0 {
			// GORM scans the root's rows itself, once we know them for such.
			w.take = func() error { return r.Scan(padding...) }
		} else if w.take, err = j.taker(p.Branch, w); err != nil {
			return false
		}
		r.windows[p.number], r.current = w, w
	}
	return offset == len(types)
}

func (j *joint) taker(b *Branch, w *window) (func() error, error) {
	sc := j.scannerFor(b.Table, w.names)
	err := j.seeResult(sc.columns, w)
	if b.AsStructs {
		return func() error { return sc.appendStruct(w, b.structs, b.Keys.Len()) }, err
	}
	row := make([]value.Value, len(b.Table.Columns))
	b.values.Grow(b.Expect, len(row))
	return func() error {
		err := sc.scanValues(w, row)
		if err == nil {
			b.values.Add(row...)
		}
		return err
	}, err
}

// linksHold checks what links could not know: that both ends are of one type. Between
// text and citext, say, the database compares in another way than with a parameter.
func (j *joint) linksHold(r *jointRows) bool {
	for _, p := range j.parts {
		for i, c := range p.Columns {
			if p.above != nil && !c.IsInteger() && r.windows[p.number].typeOf(c.DBName) != r.windows[p.above.number].typeOf(p.Above[i].DBName) {
				return false
			}
		}
	}
	return true
}

func (w *window) typeOf(column string) string {
	i := slices.Index(w.names, column)
	if i < 0 {
		return ""
	}
	if name := w.types[i].DatabaseTypeName(); name != "VARCHAR" {
		return name
	}
	return "TEXT"
}
