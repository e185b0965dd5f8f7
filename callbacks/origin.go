package callbacks

import (
	"reflect"
	"runtime"
	"strings"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/internal/store"
)

// origin says which of GORM's methods started a call.
//
// A statement does not show it: Select("Lines").Save looks exactly like the Updates
// that Association().Append makes, and UpdateColumns like Updates without hooks.
// Yet one may delete children and the other must not. GORM offers no callback or
// flag that tells them apart, so the call stack has to. It is read only for calls
// under a scope, and only as far as GORM's own frames reach.
type origin struct {
	// internal says that GORM makes the call for its own purposes: association
	// mode, association saving, a preload or a migration.
	internal bool
	save     bool
	columns  bool // UpdateColumn or UpdateColumns
	// batched says that the call is one batch of CreateInBatches, and atomic that
	// GORM has put the batches in one transaction.
	batched, atomic bool
}

// gormPath is "gorm.io/gorm", or whatever a build has renamed it to.
var gormPath = reflect.TypeFor[gorm.DB]().PkgPath()

var (
	rootPackage      = gormPath + "."
	callbacksPackage = gormPath + "/callbacks."
	migratorPackage  = gormPath + "/migrator."
)

func originOfCall() (o origin) {
	const skipped, depth = 3, 24
	var pcs [depth]uintptr
	frames := runtime.CallersFrames(pcs[:runtime.Callers(skipped, pcs[:])])
	inGORM := false
	for more := true; more; {
		var frame runtime.Frame
		frame, more = frames.Next()
		name, ours := strings.CutPrefix(frame.Function, rootPackage)
		switch {
		case !inGORM:
			// Other plugins may have wrapped our callback in turn.
			inGORM = ours && name == "(*processor).Execute"
		case !ours:
			o.internal = o.internal || strings.HasPrefix(frame.Function, callbacksPackage) ||
				strings.HasPrefix(frame.Function, migratorPackage) || strings.HasPrefix(frame.Function, "gorm.io/driver/")
			return o
		default:
			o.note(name)
		}
	}
	return o
}

func (o *origin) note(function string) {
	switch {
	case strings.Contains(function, "Association"):
		o.internal = true
	case function == "(*DB).Save":
		o.save = true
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
