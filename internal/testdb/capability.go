package testdb

// A Capability is something that only some databases can do. Tests ask for one
// instead of naming a database, which says why they leave the others out.
type Capability string

// The capabilities, with the databases that have them.
const (
	RowLocks            Capability = "row locks"             // PostgreSQL, MySQL: FOR UPDATE, and several writers at once
	Arrays              Capability = "array columns"         // PostgreSQL
	Schemas             Capability = "schemas"               // PostgreSQL
	Partitions          Capability = "partitioned tables"    // PostgreSQL; MySQL's cannot have foreign keys
	DeferredConstraints Capability = "deferred constraints"  // PostgreSQL, SQLite
	PartialIndexes      Capability = "partial indexes"       // PostgreSQL, SQLite
	LastInsertID        Capability = "a last insert id"      // MySQL, SQLite: generated keys without RETURNING
	CaselessText        Capability = "caseless text"         // MySQL: its default collation ignores case
	PreparedStatements  Capability = "prepared statements"   // all but PgBouncer: gorm.Config.PrepareStmt
	KillConnection      Capability = "connections to be cut" // PostgreSQL, MySQL: the server can end a session
	LooseTypes          Capability = "loose types"           // SQLite: any column takes any value
	RefusedCommits      Capability = "refused commits"       // PostgreSQL, SQLite with cgo: a COMMIT that fails ends its transaction
	EmptyBytes          Capability = "empty bytes"           // all but SQLite without cgo: they are not read as nil
)
