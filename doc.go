// Package cascade is a GORM plugin that saves, loads and deletes object graphs by
// explicit rules, on PostgreSQL, SQLite and MySQL or MariaDB.
//
// # Getting started
//
// Register the plugin once. It changes nothing until a call asks for it with a scope:
//
//	db.Use(cascade.New())
//
//	db.Scopes(cascade.Aggregate()).First(&order, 1)    // load the whole
//	db.Scopes(cascade.Aggregate()).Save(&order)        // write the difference
//	db.Scopes(cascade.Aggregate()).Delete(&Order{}, 1) // delete the whole
//
// The whole is the root's boundary: its has-one and has-many children to any depth,
// and the join rows of its many2many relations. Rows that it only points at are
// outside. [Describe] prints a boundary, and [Check] finds faulty tags at start-up.
//
// A write is one transaction. It sends only the rows and columns that changed, in a
// number of statements that grows with tables and depth but not with rows. If it
// fails, no row has changed and the same value can be saved again.
//
// # Choosing the rules
//
//   - [Enable] adds and edits children, and never removes one from a has-many.
//   - [Aggregate] makes the stored rows equal to the value.
//   - A [Repository], or the [Track] option, writes what the caller changed since the
//     value was loaded, and leaves other writers' work alone.
//
// Under all of them a nil slice means "not loaded", and an empty one "none". Save a
// request's body with [VerifyTargets], so that it cannot link rows that the caller may
// not see.
//
// # Existing programs
//
// Under this default a program written for plain GORM keeps its calls. The main differences
// are that edits of stored children are written, deletes cascade, and another parent's child
// is refused. [Config.Explicit] limits that to the relations that ask for it.
//
//	cascade.Config{Default: cascade.Enable(cascade.InsertTargets(), cascade.KeepLinks())}
//
// # Lists and copies
//
// The tag position keeps the order of a slice. [Repository.Sync] makes a set of stored
// roots equal to a list, and [Clone] copies an aggregate.
//
// # Deleting and restoring
//
// Delete works from what the database holds, children first. If the root has a
// soft-delete field, it marks the descendants instead, and [Restore] revives exactly
// those.
//
// # Seeing what happens
//
// [Report] lists the rows that a call wrote, and [Preview] those that it would write.
// [Config.OnChanges] hears of every call inside its transaction, for audit logs and outboxes.
//
// # Tags
//
// The cascade struct tag holds settings separated by semicolons. [Config.Rules] gives
// the same settings in code.
//
//	key            column: part of a natural key, which matches rows that have no primary key yet
//	version        integer column: an optimistic lock, on a root for the whole aggregate
//	position       integer column of a child or join model: the order of the slice
//	secret         column: redacted in reports, previews and errors
//	order:columns  sorts the loads of a has-many or many2many, as in "order:rank desc,name"
//	own            the relation is inside the boundary, even a belongs-to
//	onDelete:rule  cascade, setNull, clientSetNull, setDefault, restrict or noAction
//	orphan:rule    delete, setNull, keep or restrict
//	break          the relation is outside the boundary
//	breakThen      the relation is inside, and nothing beneath it is
//	include        also load a belongs-to target, or the boundary of a many2many target
//	array:Field    on a gorm:"-" slice: the rows whose keys are in that array column
//
// The settings break, breakThen and include may list the names of the boundaries in
// which they hold, as in "break:summary,list"; see [Boundary].
//
// # Concurrent use
//
// A [Plugin], [Scope], [Option], [Tracker] and [Repository] are safe for concurrent
// use. A value is not: a save writes keys and versions into it.
//
// Saves of one aggregate take turns, and a load shows one committed state. [Config.Retries]
// repeats a call that fails with [ErrTransient].
package cascade
