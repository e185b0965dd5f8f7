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
	OrChain     TupleSyntax = iota // a = ? AND b IN (?, ?) OR ...
	ParentsList                    // the same, or else a IN (?, ?) AND COALESCE((a, b) IN ((?, ?), ...), false)
	RowList                        // (a, b) IN ((?, ?), ...)
	ValuesTable                    // (a, b) IN (SELECT * FROM (VALUES (?, ?), ...))
)

// InsertID says which of the keys that an INSERT generates is its "last insert id".
type InsertID uint8

// The possibilities.
const (
	NoInsertID InsertID = iota
	FirstKey
	LastKey
)

// Dialect is the traits of one database.
type Dialect struct {
	// Known is false for a database that the plugin leaves to GORM's driver.
	Known bool

	MaxParams int // parameters in a statement
	MaxBytes  int // size of a statement's parameters, with room to spare
	MaxTuples int // tuples in a RowList, or terms in an OrChain
	Tuples    TupleSyntax

	// Arrays says that a list can be bound as one parameter.
	Arrays bool
	// JSONTables are the functions that may unpack a list which is bound as JSON, the fastest first.
	JSONTables []string
	// DefaultKeyword says that DEFAULT can stand for a value in INSERT and UPDATE.
	DefaultKeyword bool
	// OrderedReturning says that RETURNING follows the order of the VALUES.
	OrderedReturning bool
	// CountsChangedRows says that an UPDATE does not count rows it left as they were.
	CountsChangedRows bool
	// ConflictsOnAnyUnique says that an upsert cannot be limited to one unique index.
	ConflictsOnAnyUnique bool
	// CoercesCases says that a CASE converts its branches, the column among them, to the type of a parameter.
	CoercesCases bool
	// DeletesByScan says that a DELETE may scan a small table in spite of an index,
	// and then waits for every row that another transaction has locked.
	DeletesByScan bool
	// LocksDuplicates says that an ignored duplicate stays locked for writing.
	LocksDuplicates bool
	// InsertID is how generated keys are known without RETURNING, and StepQuery reads
	// the distance between them, where that is a setting.
	InsertID  InsertID
	StepQuery string
	// TypesQuery reads the table, name and type of each column of an array of tables.
	// It takes no privilege, and shows the digits of a time, which a result set does not.
	TypesQuery string
	// TimeProbe is a query that returns a time as a column without zone or fraction keeps it.
	TimeProbe string
	// FixesResults says that a prepared SELECT * fails once its table has gained a column.
	FixesResults bool
	// PreparesFirst says that parameters cost a statement one more round trip.
	PreparesFirst bool
	// CompilesEach says that the driver compiles a statement each time, unless it is prepared.
	CompilesEach bool
	// MergeSurvey is set where several writes can go as one statement. It is an expression that
	// gives a 1 for each table, of the array in place of its %s, whose writes act the same there.
	MergeSurvey string
	// ChecksKeysLast says that foreign keys are checked after a statement, not row by row.
	ChecksKeysLast bool
	// IndexesAllRows says that the condition of a partial index is dropped from its tag.
	IndexesAllRows bool
	// AbortsOnError says that a transaction takes no statement after one that has failed.
	AbortsOnError bool
	// KeysOptional says that foreign keys are enforced only if the connection asks for that.
	KeysOptional bool
	// ReusesKeys says that a generated key is given out again after a rollback.
	ReusesKeys bool

	// SaveLock and DeleteLock are the strengths of the root's lock, if there is one.
	SaveLock, DeleteLock string
	// LockOf says that a lock can be limited to one table of a join.
	LockOf bool
	// LockHidesRows is a condition on the name of a table: a locking read may miss rows of it that a
	// plain one finds.
	LockHidesRows string
	// TriggersQuery says whether the database has any trigger.
	TriggersQuery string
	// TurnQuery takes a lock on a number until the transaction ends.
	TurnQuery string
	// Isolation is the level of the transactions that the plugin begins.
	Isolation sql.IsolationLevel
	// StaleReads says that in a caller's transaction only a locking read is
	// sure to see the latest committed rows.
	StaleReads bool
	// Galera says that the server may be a node of such a cluster.
	Galera bool

	Joint    JointSyntax
	Snapshot SnapshotKind

	storage storageRules
}

// postgresTypes gives a domain's base type, as a result set does, and one name to all enums.
const postgresTypes = `SELECT name, attname, CASE WHEN typtype = 'e' THEN 'enum'
ELSE format_type(COALESCE(NULLIF(typbasetype, 0), atttypid), GREATEST(atttypmod, typtypmod)) END
FROM unnest(CAST($1 AS text[])) AS name
JOIN pg_catalog.pg_attribute ON attrelid = to_regclass(name) AND attnum > 0
JOIN pg_catalog.pg_type ON pg_type.oid = atttypid`

// postgresSurvey rules out what would notice that a WITH runs its triggers last and reads from
// one snapshot, and rules, which it refuses. The inner SELECT makes the plan fit any array.
const postgresSurvey = `pg_catalog.array_to_string(ARRAY(SELECT (
SELECT count(*) FROM pg_catalog.pg_class AS class WHERE class.oid = to_regclass(cascade_table)
AND relkind = 'r' AND NOT (relhasrules OR relrowsecurity OR relhassubclass)
AND NOT EXISTS (SELECT FROM pg_catalog.pg_trigger WHERE tgrelid = class.oid AND NOT tgisinternal)
) FROM unnest((SELECT CAST(%s AS text[]))) AS cascade_table), '')`

var (
	postgres = Dialect{
		Known: true, MaxParams: 65535, MaxBytes: 64 << 20,
		// The planner turns a row list into nested ORs, and recurses over them.
		MaxTuples: 1000, Tuples: RowList,
		Arrays: true, ChecksKeysLast: true, DefaultKeyword: true, OrderedReturning: true,
		// The weaker lock lets other transactions add rows that refer to the root.
		SaveLock: "NO KEY UPDATE", DeleteLock: "UPDATE", LockOf: true, LockHidesRows: "row_security_active(to_regclass(?))", AbortsOnError: true,
		TurnQuery:  "SELECT pg_advisory_xact_lock(hashtext('cascade' || coalesce(current_schema(), '')), $1)",
		TypesQuery: postgresTypes, TimeProbe: "SELECT CAST($1 AS timestamp(0))", FixesResults: true,
		Joint: FullJoin, Snapshot: RepeatableRead, MergeSurvey: postgresSurvey,
		storage: postgresStorage,
	}
	mysql = Dialect{
		Known: true, MaxParams: 65535, MaxBytes: 3 << 20,
		// A row list takes quadratic time, and MariaDB compares its text without regard to character sets.
		MaxTuples: 2000, Tuples: ParentsList,
		InsertID: FirstKey, StepQuery: "SELECT @@auto_increment_increment",
		TimeProbe: "SELECT CAST(? AS DATETIME)", PreparesFirst: true,
		DefaultKeyword: true, OrderedReturning: true, CountsChangedRows: true, ConflictsOnAnyUnique: true,
		CoercesCases: true, DeletesByScan: true, LocksDuplicates: true, IndexesAllRows: true,
		SaveLock: "UPDATE", DeleteLock: "UPDATE",
		// REPEATABLE READ takes gap locks, on which neighbouring aggregates deadlock.
		Isolation: sql.LevelReadCommitted, StaleReads: true, Galera: true,
		Joint: UnionAll, Snapshot: RepeatableRead,
		storage: mysqlStorage,
	}
	sqlite = Dialect{
		Known: true, MaxParams: 32766, MaxBytes: 64 << 20, Tuples: ValuesTable,
		ReusesKeys: true, KeysOptional: true, CompilesEach: true,
		TriggersQuery:  "SELECT EXISTS (SELECT 1 FROM sqlite_master WHERE type = 'trigger')",
		ChecksKeysLast: true, InsertID: LastKey,
		// The first, which newer versions have, does not turn each tuple into text again.
		JSONTables: []string{"jsonb_each", "json_each"},
		Snapshot:   Savepoint,
		storage:    sqliteStorage,
	}
	unknown = Dialect{
		MaxParams: 999, MaxBytes: 3 << 20, MaxTuples: 500,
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
