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
// The cascade struct tag holds settings separated by semicolons. Case does not matter, and
// an unknown or misplaced setting is [ErrInvalidModel]. [Config.Rules] gives the same
// settings in code.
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
//
// The sections below are for look-up. The rare cases of a save are under [Scope], and the
// limits of drivers, models and clauses under [Plugin].
//
// # Boundaries in detail
//
//   - GORM parses some relations as a has-one or has-many that lead from a column which is
//     not unique to the other model's key. Such a belongs-to in disguise is outside.
//     [Describe] says so, and own overrules it.
//   - An owned belongs-to is deleted and restored with its owner. A key or foreign key that
//     names a row which the owner does not hold is [ErrForeignChild]. A column update that
//     clears the foreign key leaves the row without an owner.
//   - What include and array load is only read. An included belongs-to loads what it includes
//     in turn. In a cycle, a target that is met again gets no relations of its own.
//   - An array's rows are loaded if it is tagged include, in the order of the array.
//   - The tag order takes columns or fields, and has no effect on saves.
//
// # Natural keys in detail
//
//   - A root is looked for by its natural key only in [Repository.Sync].
//   - With a unique index on the key, two callers who add the same target at once share one
//     row. New targets are inserted in the order of the key, so that they do not deadlock.
//   - The key is read before hooks run, so normalise it before you save. If a hook respells
//     it, a child is inserted anew, and a stored target's link is replaced.
//   - A foreign key in the key may be left to its target, which may have only a natural key too.
//     If that target is of a table inside the boundary and has no primary key, the row is new.
//   - Beneath a stored target, a child that is matched by its natural key is updated.
//   - The key may be zero. The first such child in a list matches the stored row.
//   - A child with no key of any kind is matched by content, so an edit is a delete and an
//     insert. Give it a key if its table has columns that the struct lacks.
//
// # Positions in detail
//
//   - Loads sort by position, and then by key.
//   - A model that is the child of several relations names one: "position:Playlist.Tracks".
//   - In a list that is a part of the collection, put new rows last. Otherwise a second save
//     moves them to their place in the slice.
//   - If the numbers in such a part are tied, a new order puts the listed rows last.
//   - If the unique index covers soft-deleted rows, those keep their numbers. The live ones
//     are numbered around them.
//   - The number of statements does not grow with the list, if the column has room for twice
//     its length.
//
// # Delete rules in detail
//
//   - The set of roots is fixed before anything is written. GORM's ErrMissingWhereClause
//     guard holds.
//   - A delete reads keys at most, unless hooks or a report need the rows. A hook gets the
//     stored row. A root's hook gets your own struct, if that holds more than a key.
//   - GORM's constraint:OnDelete: is read on the relation, or else on the child's belongs-to.
//     It selects setNull, setDefault, restrict or noAction.
//   - A many2many takes cascade, restrict or noAction, for its join rows.
//   - The null rules need a nullable column. In a cascade tag they also need a field that can
//     hold NULL, such as a pointer.
//   - Restrict refuses before any write. It ignores a child that the call deletes by another
//     path, and still holds for a relation that break or Omit leaves out.
//   - Rows that noAction leaves to the database are in no report. With ON DELETE CASCADE
//     throughout, a delete is one statement.
//   - A read-only relation (gorm:"->") is left out, unless it has an onDelete tag.
//   - Two parents may share the value of a references column. A child that a live one still
//     refers to is not deleted with the other.
//   - A soft delete follows the relations that cascade, also through models that have no
//     soft-delete field.
//   - An Unscoped save deletes its orphans for good. Soft-deleted children that it does not
//     list stay.
//   - A row may lose one parent while the value still lists it under another. It stays, and
//     that foreign key becomes NULL, or under setDefault the constant in its default: tag.
//     Failing that, the save is [ErrInvalidValue].
//   - If a trigger or row-level security keeps a row that was to go, the call fails.
package cascade
