package guide_test

import (
	"context"
	"database/sql/driver"
	"fmt"
	"strings"

	"github.com/mattn/go-sqlite3"
	"gorm.io/gorm/logger"
)

// writePrinter connects to an in-memory database, and prints the statements that write. It
// listens at the driver because GORM's log shows a root's statement last, whenever it was sent.
type writePrinter struct{ on bool }

func (*writePrinter) Driver() driver.Driver { return &sqlite3.SQLiteDriver{} }

func (p *writePrinter) Connect(context.Context) (driver.Conn, error) {
	conn, err := p.Driver().Open(":memory:?_foreign_keys=on")
	if err != nil {
		return nil, err
	}
	return printingConn{conn.(*sqlite3.SQLiteConn), p}, nil
}

func (p *writePrinter) print(query string, args []driver.NamedValue) {
	verb, _, _ := strings.Cut(query, " ")
	if !p.on || (verb != "INSERT" && verb != "UPDATE" && verb != "DELETE") {
		return
	}
	values := make([]any, len(args))
	for i, arg := range args {
		values[i] = arg.Value
	}
	fmt.Println(logger.ExplainSQL(strings.ReplaceAll(query, "`", ""), nil, "'", values...))
}

type printingConn struct {
	*sqlite3.SQLiteConn
	printer *writePrinter
}

func (c printingConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	c.printer.print(query, args)
	return c.SQLiteConn.ExecContext(ctx, query, args)
}

func (c printingConn) QueryContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Rows, error) {
	c.printer.print(query, args)
	return c.SQLiteConn.QueryContext(ctx, query, args)
}
