// Package dialect lists what differs between the supported databases. The rest
// of the plugin asks about a trait, never about a name.
package dialect

import (
	"database/sql"

	"gorm.io/gorm"
)

// TupleSyntax is a way to match several columns against a list of tuples.
type TupleSyntax uint8

// The syntaxes, from the most portable.
const (
	OrChain        TupleSyntax = iota // (a = ? AND b = ?) OR ...
	RowList                           // (a, b) IN ((?, ?), ...)
	BoundedRowList                    // a IN (...) AND COALESCE((a, b) IN ((?, ?), ...), false)
	ValuesTable                       // (a, b) IN (SELECT * FROM (VALUES (?, ?), ...))
)

// Dialect is the traits of one database.
type Dialect struct {
	// Known is false for a database that the plugin leaves to GORM's driver.
	Known bool

	MaxParams int // parameters in a statement
	MaxBytes  int // size of a statement's parameters, with room to spare
	MaxTuples int // tuples in one condition, or 0 for as many as fit
	Tuples    TupleSyntax

	// Arrays says that a list can be bound as one parameter.
	Arrays bool
	// JSONProbe is a query that succeeds if a list can be bound as one JSON parameter.
	JSONProbe string
	// DefaultKeyword says that DEFAULT can stand for a value in INSERT and UPDATE.
	DefaultKeyword bool
	// OrderedReturning says that RETURNING follows the order of the VALUES.
	OrderedReturning bool
	// CountsChangedRows says that an UPDATE does not count rows it left as they were.
	CountsChangedRows bool
	// ConflictsOnAnyUnique says that an upsert cannot be limited to one unique index.
	ConflictsOnAnyUnique bool
	// DeletesByScan says that a DELETE may scan a small table in spite of an index,
	// and then waits for every row that another transaction has locked.
	DeletesByScan bool
	// LocksDuplicates says that an ignored duplicate stays locked for writing.
	LocksDuplicates bool
	// DigitsQuery reads a time column's digits where a result set does not show them.
	DigitsQuery string
	// ChecksKeysLast says that foreign keys are checked after a statement, not row by row.
	ChecksKeysLast bool
	// ReusesKeys says that a generated key is given out again after a rollback.
	ReusesKeys bool

	// SaveLock and DeleteLock are the strengths of the root's lock, if there is one.
	SaveLock, DeleteLock string
	// LockOf says that a lock can be limited to one table of a join.
	LockOf bool
	// Isolation is the level of the transactions that the plugin begins.
	Isolation sql.IsolationLevel
	// StaleReads says that in a caller's transaction only a locking read is
	// sure to see the latest committed rows.
	StaleReads bool

	Joint    JointSyntax
	Snapshot SnapshotKind

	storage storageRules
}

var (
	postgres = Dialect{
		Known: true, MaxParams: 65535, MaxBytes: 64 << 20,
		// The planner turns a row list into nested ORs, and recurses over them.
		MaxTuples: 1000, Tuples: RowList,
		Arrays: true, ChecksKeysLast: true, DefaultKeyword: true, OrderedReturning: true,
		// The weaker lock lets other transactions add rows that refer to the root.
		SaveLock: "NO KEY UPDATE", DeleteLock: "UPDATE", LockOf: true,
		DigitsQuery: "SELECT atttypmod FROM pg_attribute WHERE attrelid = to_regclass($1) AND attname = $2",
		Joint:       FullJoin, Snapshot: RepeatableRead,
		storage: postgresStorage,
	}
	mysql = Dialect{
		Known: true, MaxParams: 65535, MaxBytes: 3 << 20, Tuples: BoundedRowList,
		DefaultKeyword: true, OrderedReturning: true, CountsChangedRows: true, ConflictsOnAnyUnique: true,
		DeletesByScan: true, LocksDuplicates: true,
		SaveLock: "UPDATE", DeleteLock: "UPDATE",
		// REPEATABLE READ takes gap locks, on which neighbouring aggregates deadlock.
		Isolation: sql.LevelReadCommitted, StaleReads: true,
		Joint: UnionAll, Snapshot: RepeatableRead,
		storage: mysqlStorage,
	}
	sqlite = Dialect{
		Known: true, MaxParams: 32766, MaxBytes: 64 << 20, Tuples: ValuesTable,
		ReusesKeys: true, ChecksKeysLast: true,
		JSONProbe: "SELECT value ->> 0 FROM json_each('[[1]]')",
		Snapshot:  Savepoint,
		storage:   sqliteStorage,
	}
	unknown = Dialect{
		MaxParams: 999, MaxBytes: 3 << 20,
		DefaultKeyword: true, CountsChangedRows: true,
		storage: sqliteStorage,
	}
)

// Of returns the traits of the database behind db.
func Of(db *gorm.DB) *Dialect {
	switch db.Name() {
	case "postgres":
		return &postgres
	case "mysql":
		return &mysql
	case "sqlite", "sqlite3":
		return &sqlite
	default:
		return &unknown
	}
}
