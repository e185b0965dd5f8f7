package dialect

// JointSyntax is a way to return the rows of several queries from one statement, each
// in columns of its own, so that they keep their types.
type JointSyntax uint8

// The syntaxes.
const (
	Apart    JointSyntax = iota // none, or no round trip to save
	FullJoin                    // WITH a AS (...), b AS (...) SELECT * FROM a FULL JOIN b ON false
	UnionAll                    // (SELECT a.x, NULL FROM a) UNION ALL (SELECT NULL, b.y FROM b)
)

// SnapshotKind is a way to have several queries see one committed state, without locks.
type SnapshotKind uint8

// The kinds.
const (
	NoSnapshot     SnapshotKind = iota
	RepeatableRead              // a transaction at that level
	// Savepoint is one set outside any transaction. Unlike BEGIN, the driver cannot be
	// told to take the write lock with it.
	Savepoint
)
