package cascade

import (
	"sync"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
)

// Option adjusts [Enable], [Aggregate] or a [Repository]. Of two options that set
// the same thing, the later wins. The zero Option does nothing.
type Option struct{ apply func(*call.Options) }

func resolve(mode call.Mode, options []Option) *call.Options {
	resolved := &call.Options{Mode: mode}
	for _, option := range options {
		if option.apply != nil {
			option.apply(resolved)
		}
	}
	return resolved
}

// Boundary selects a named boundary, in which the break, breakThen and include tags
// that carry the name apply. Case does not matter, and "" is the default boundary.
// A name that no model reachable from the root declares is [ErrInvalidModel].
func Boundary(name string) Option {
	return Option{func(o *call.Options) { o.Boundary = name }}
}

// Track keeps a snapshot of each root that the call loads or saves, and compares a
// save with the root's snapshot instead of with the database. Only what the caller
// changed is then written, and rows that the snapshot never held are never removed.
func Track(tracker *Tracker) Option {
	if tracker == nil {
		return invalidOption("Track", "the Tracker is nil; make one with NewTracker")
	}
	return Option{func(o *call.Options) { o.Tracker = &tracker.snapshots }}
}

// Adopt lets a save take over a stored child that belongs to another aggregate, or
// to none, and raises the version of its former root. Without it such a child is
// [ErrForeignChild]. Do not use it on values from outside the program: it lets them name
// any row of the table.
func Adopt() Option {
	return Option{func(o *call.Options) { o.Adopt = true }}
}

// DeleteNilHasOne makes an untracked [Aggregate] save take a nil has-one to mean
// "remove the stored child" rather than "not loaded".
func DeleteNilHasOne() Option {
	return Option{func(o *call.Options) { o.DeleteNilHasOne = true }}
}

// InsertTargets makes a save insert the belongs-to and many2many targets that have no key
// or no row. Each is inserted once, with its own relations under the rules of [Enable], to
// any depth.
//
// A stored target is updated only under GORM's FullSaveAssociations, or if Select names its
// columns. New rows that hang on it are inserted, a second has-one included, as GORM does.
//
// # The drop-in default
//
// In [Enable], together with [KeepLinks], it makes the default for programs written for
// plain GORM. An update then inserts what is new in the relations of its Model, and leaves
// their stored rows alone. Select(clause.Associations).Delete leaves out relations that are
// outside the boundary.
//
// The main differences from GORM are listed in docs/migrating.md. In these rarer cases GORM
// drops part of what a call says, and the plugin carries it out or refuses:
//
//   - Model(&user).Updates(User{Pets: pets}) saves the pets. GORM ignores them.
//   - A changed foreign key is written while its old target is loaded. GORM puts the old key
//     back.
//   - Save of a slice writes a zero in a default: field to a stored row. GORM writes the
//     default.
//   - Select("Company") without "CompanyID" links the company. GORM inserts it unlinked.
//   - A dotted path in Select is followed. GORM ignores it on a delete, or without its
//     relation.
//   - Select("Pets").Delete by condition or id deletes the pets. GORM leaves them.
//   - One new struct that is the target of two roots is inserted once. GORM inserts it twice.
//   - A new target whose unique value is taken fails the save. GORM links to key 0. Tag the
//     column cascade:"key" to link the stored row.
//   - If a hook adds a condition that the row fails, nothing is written. Save, Updates(&row)
//     and Delete then return [ErrConflict]. GORM skips the row, but writes its children.
//   - A hook that changes the table of a stored row, or the Omit of a delete, is
//     [ErrInvalidValue]. GORM follows it. Say it on the call or in a scope.
func InsertTargets() Option {
	return Option{func(o *call.Options) { o.InsertTargets = true }}
}

// KeepLinks makes many2many lists only add links: a save removes none, even for an empty
// list. The tag orphan:keep says the same of one relation.
func KeepLinks() Option {
	return Option{func(o *call.Options) { o.KeepLinks = true }}
}

// VerifyTargets makes a save check every belongs-to or many2many target that it newly
// points at, by struct or by foreign key field. The target must be a live row that a query
// of its model finds with the call's context and Set values, so that a tenant plugin
// decides; otherwise the save is [ErrUnsavedReference]. Use it on request bodies, and on
// schemas without foreign keys.
//
// It costs one query for each target table. Its limits:
//
//   - Links that are already stored are not checked.
//   - It checks only declared relations, and none under break or in association mode.
//   - A key with no row passes under [InsertTargets], which inserts it.
//   - A row that the same call deletes passes.
//   - A foreign key that it cannot check is [ErrInvalidValue]: one in an SQL expression, or in
//     Create of a map.
func VerifyTargets() Option {
	return Option{func(o *call.Options) { o.VerifyTargets = true }}
}

// Report sets *changes to the rows that each save, delete or restore wrote, when it
// ends. After a failed call it is empty. Queries leave it alone.
func Report(changes *Changes) Option { return reportTo("Report", changes, false) }

// Preview sets *changes to what [Report] would. It reads, but writes nothing, runs no hook,
// and leaves the value and the tracker as they were. It cannot know what the database, a hook
// or a field's own clauses would generate: such keys show as zero. Nor can it foresee a
// constraint's error.
func Preview(changes *Changes) Option { return reportTo("Preview", changes, true) }

func reportTo(name string, changes *Changes, preview bool) Option {
	if changes == nil {
		return invalidOption(name, "the pointer is nil; pass the address of a Changes variable")
	}
	var mu sync.Mutex // the scope may be shared
	report := func(recorded []call.Change) {
		converted := changesOf(recorded)
		mu.Lock()
		defer mu.Unlock()
		*changes = converted
	}
	// A later Report must not turn a preview into a write.
	return Option{func(o *call.Options) { o.Report, o.Preview = report, o.Preview || preview }}
}

func invalidOption(name, problem string) Option {
	return Option{func(o *call.Options) { o.Invalid = fault.At(ErrInvalidValue, name, "%s", problem) }}
}
