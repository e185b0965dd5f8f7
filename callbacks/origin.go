package callbacks

import (
	"reflect"
	"runtime"
	"slices"
	"strings"
	"sync"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/store"
)

// origin says which of GORM's methods started a call.
//
// A statement does not always show it: Select("Lines").Save looks exactly like the Updates
// that Association().Append makes, and UpdateColumns like Updates without hooks. Yet one may
// delete children and the other must not. So the origin has three sources, in this order:
// the mark that an earlier attempt left on the statement; the frames of GORM's own just above
// the chain; and GORM's marks on the statement. If none can tell, the call is refused.
type origin struct {
	// internal says that GORM makes the call for its own purposes: association
	// mode, association saving, a preload or a migration.
	internal      bool
	save          bool
	columns       bool // UpdateColumn or UpdateColumns
	firstOrCreate bool
	// batched says that the call is one batch of CreateInBatches, and atomic that
	// GORM has put the batches in one transaction.
	batched, atomic bool
	// hidden says that none of GORM's methods is running the chain.
	hidden bool
	// dest is the call's value, by which it is told from a later call on the statement.
	dest any
}

// markOrigin is a callback under a name of its own, so that no other plugin has wrapped it
// or moved it to another goroutine: its caller is GORM.
func (r *registry) markOrigin(db *gorm.DB) {
	stmt := db.Statement
	state := stateOf(stmt)
	if _, own := state.(*store.Step); own {
		return
	}
	if _, options, _ := r.resolve(state); options == nil {
		return
	}
	s := scopeOf(stmt)
	if s.origin != nil {
		if sameValue(s.origin.dest, stmt.Dest) {
			return
		}
		s.intent = call.AsCalled
	}
	from := originOfCall()
	if from.hidden {
		_, associated := stmt.Settings.Load("gorm:saved_association_map")
		_, savesList := stmt.Settings.Load(store.SavesListSetting)
		_, upserts := stmt.Clauses["ON CONFLICT"]
		from.internal, from.save = upserts && associated, upserts && savesList
	}
	from.dest, s.origin = stmt.Dest, &from
	s.putOn(db)
}

// marksTellUpdate reports whether an update means the same whichever method made it. A map
// does. With a struct, Save selects, UpdateColumns skips hooks, and association mode selects
// its relation unless it saves all of them.
func marksTellUpdate(stmt *gorm.Statement) bool {
	if indirect(reflect.ValueOf(stmt.Dest)).Kind() == reflect.Map {
		return true
	}
	return !stmt.SkipHooks && !stmt.FullSaveAssociations && (len(stmt.Selects) == 0 || slices.Equal(stmt.Selects, []string{"*"}))
}

func (w *write) hiddenOrigin() error {
	return fault.At(fault.ErrInvalidValue, w.Tree.Root.Name, "other code than GORM's runs the callbacks, so there is no telling which method was called; make the call through that method, or use the Stock scope")
}

// gormPath is "gorm.io/gorm", or whatever a build has renamed it to.
var gormPath = reflect.TypeFor[gorm.DB]().PkgPath()

var (
	rootPackage      = gormPath + "."
	callbacksPackage = gormPath + "/callbacks."
	migratorPackage  = gormPath + "/migrator."
)

// usualDepth is enough frames to leave GORM's, for all but its own inner calls.
const usualDepth = 10

// origins maps the top of a stack to its origin, since naming frames takes longer than finding them.
var origins sync.Map

// originOfCall reads the stack from the innermost chain outwards, as far as GORM's own
// frames reach.
func originOfCall() origin {
	const skipped = 2
	var top [usualDepth]uintptr
	runtime.Callers(skipped, top[:])
	if known, ok := origins.Load(top); ok {
		return known.(origin)
	}
	for pcs := make([]uintptr, usualDepth); ; pcs = make([]uintptr, 4*len(pcs)) {
		n := runtime.Callers(skipped, pcs)
		if o, complete := originIn(runtime.CallersFrames(pcs[:n])); complete || n < len(pcs) {
			if len(pcs) == usualDepth {
				origins.Store(top, o)
			}
			return o
		}
	}
}

func originIn(frames *runtime.Frames) (o origin, complete bool) {
	o.hidden = true
	inChain := false
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		switch name, inGORM := strings.CutPrefix(frame.Function, rootPackage); {
		case !inChain:
			inChain = inGORM && name == "(*processor).Execute"
		case inGORM:
			o.hidden = false
			o.note(name)
		default:
			o.internal = o.internal || strings.HasPrefix(frame.Function, callbacksPackage) ||
				strings.HasPrefix(frame.Function, migratorPackage) || strings.HasPrefix(frame.Function, "gorm.io/driver/")
			return o, true
		}
	}
	return o, false
}

func (o *origin) note(function string) {
	switch {
	case strings.Contains(function, "Association"):
		o.internal = true
	case function == "(*DB).Save":
		o.save = true
	case function == "(*DB).FirstOrCreate":
		o.firstOrCreate = true
	case strings.HasPrefix(function, "(*DB).UpdateColumn"):
		o.columns = true
	case strings.HasPrefix(function, "(*DB).CreateInBatches."):
		o.batched = true
	case function == "(*DB).Transaction":
		o.atomic = o.batched
	}
}

// handlerOf notes whether a callback is still GORM's own.
func handlerOf(send func(*gorm.DB)) store.Handler {
	if send == nil {
		return store.Handler{}
	}
	name := runtime.FuncForPC(reflect.ValueOf(send).Pointer()).Name()
	return store.Handler{Send: send, Stock: strings.HasPrefix(name, callbacksPackage)}
}
