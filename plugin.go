package cascade

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade/boundary"
	"github.com/gorm-cascade/cascade/callbacks"
	"github.com/gorm-cascade/cascade/internal/call"
	"github.com/gorm-cascade/cascade/internal/fault"
	"github.com/gorm-cascade/cascade/internal/model"
)

const (
	pluginName      = "cascade"
	defaultMaxDepth = 1000
)

// Config configures the plugin. The zero Config is valid.
type Config struct {
	// Default is the scope of calls that have none. Nil means [Stock]. It never
	// applies to association mode, preloads or migrations.
	Default Scope

	// MaxDepth is how many levels may lie beneath a root. Zero means 1000.
	MaxDepth int

	// MaxParams is how many parameters one statement may have. Zero means the limit
	// of PostgreSQL, MySQL or SQLite, and 999 for any other database.
	MaxParams int

	// Rules gives cascade tags to models that cannot be edited.
	Rules []Rule

	// Explicit makes ownership opt-in. A has-one or has-many is then inside a boundary only
	// if it says so: with own, onDelete, orphan or breakThen in its cascade tag, or with
	// GORM's constraint:OnDelete:CASCADE on either side. The others are as under break.
	// Join rows stay inside. [Describe] gives the reason for each relation.
	Explicit bool

	// OnChanges, if set, is told what each call under [Enable] or [Aggregate] wrote, a
	// [Restore] too. It runs once, after the last write and inside the transaction. Its error
	// rolls the call back. Each batch of CreateInBatches is a call.
	//
	// What it writes through tx commits with the call, is left to GORM whatever Default
	// says, and does not call it again. Tx has the call's context and Set values.
	//
	// It is not called for a [Preview], or for a call that wrote nothing. Nor does it hear of
	// what GORM writes by itself: association mode, Raw, Exec, writes with no model, and
	// updates and deletes of a model that has no primary key.
	//
	// With it, an update or delete by condition first reads the rows that it matches.
	OnChanges func(tx *gorm.DB, changes Changes) error

	// Retries is how many more times a call is made after [ErrTransient], each time after a
	// longer, random pause, and from the value as it was passed. Hooks run again. A call
	// inside the caller's transaction is never retried, nor is a batch of CreateInBatches
	// in the transaction that GORM begins for them. The context can end a pause. Zero means none.
	Retries int
}

// Rule gives one field the settings of a cascade tag. Where the field's own tag has
// the same setting, the tag wins. A rule for an embedded struct holds in every model
// that embeds it.
//
//	cascade.Rule{Model: &Order{}, Field: "Payments", Tag: "onDelete:restrict"}
type Rule struct {
	// Model is a struct of the model, or a pointer to one.
	Model any
	// Field is the name of a column's or a relation's field. For one in a named
	// embedded struct it is a dotted path.
	Field string
	// Tag is what would stand between the quotes of cascade:"...".
	Tag string
}

// Plugin is the GORM plugin. It may be registered on several databases.
//
// These are its rarer limits under [Enable] and [Aggregate]. A call that it refuses changes
// nothing.
//
// # Drivers
//
//   - Without RETURNING, the database may generate only auto-increment keys.
//   - On SQLite, rows with a generated key in a WITHOUT ROWID table must be inserted one at a
//     time.
//   - The driver glebarez/sqlite reads an empty blob as nil, so the plugin takes one for NULL.
//     It also leaves a transaction open when a deferred constraint refuses the COMMIT.
//
// # Models
//
//   - Relations may be held as values, pointers or pointers to slices.
//   - Keys may be text that the database compares without case.
//   - A key type with GormValue but no Value is refused.
//   - Rows with an optimistic lock that works through UpdateClauses are updated one by one.
//
// # Calls
//
// Structs, slices and arrays work, and so do all session settings. So do Select, Omit, Where,
// Joins, Order, Limit, Returning, Unscoped, comments and index hints.
//
//   - Other added SQL, such as WITH, FROM, HAVING or a modifier, is refused in a write that is
//     more than GORM's one statement.
//   - Children in a struct of another type than the Model are refused. So is a Create or
//     Delete of another type, []any among them.
//   - With a version, a report or [Config.OnChanges], an update by condition reads every row
//     that it matches.
//   - Table renames the root's table. With a subquery or a join in it, a write is refused, and
//     a query takes children from the model's own table.
//   - Session{NewDB: true} drops the scope.
//   - [Report] and [Preview] are refused in association mode, in a write by Raw, and in Create
//     of a map. Preview is refused in Exec.
//
// # OnConflict
//
// The upsert of the roots is GORM's own. The children of a root that it inserts or updates are
// then saved. Those of a root that it skips are not, but for new ones under [InsertTargets].
//
//   - A clause with an expression, a condition or a constraint name is refused with a version,
//     a tracker, a report, OnChanges, [VerifyTargets] or a Where.
//   - With children, such a clause needs Enable(InsertTargets()), and keys that GORM cannot
//     mix up.
//   - With OnChanges, Create of a map takes no OnConflict.
//   - An upsert that GORM sends by itself is not guarded by a tenant plugin's query conditions.
//
// # Other plugins and the log
//
//   - Plugins see the call's context and Set values. To change an update they must use
//     SetColumn.
//   - With dbresolver, loads go to a replica and every read of a write to the primary. A
//     transaction cannot span databases.
//   - Where the statements of several tables are sent as one, the log still shows one for each.
//   - On PostgreSQL, small writes that need no key from each other are sent so. The callbacks
//     before each of them run first, then the callbacks after each.
//   - A table with a trigger, a rule, row-level security, partitions or child tables is
//     written alone. So is every table under PrepareStmt or a wrapped pool.
//   - As in GORM, the root's own INSERT or SELECT is logged after those of its children.
//     Transaction control and queries of the catalogue are not logged.
type Plugin struct {
	config   Config
	resolver *boundary.Resolver
	invalid  error
}

var _ gorm.Plugin = (*Plugin)(nil)

// New returns the plugin, for db.Use. It takes at most one Config. Until a scope or
// [Config.Default] asks for it, the plugin changes nothing.
func New(config ...Config) *Plugin {
	p := &Plugin{}
	if len(config) > 0 {
		p.config = config[0]
	}
	rules, err := readRules(p.config.Rules)
	if p.config.Explicit {
		rules = append(rules, model.ExplicitOwnership)
	}
	p.resolver, p.invalid = boundary.NewResolver(rules), err
	if len(config) > 1 {
		p.invalid = fault.At(ErrInvalidValue, "New", "got %d Configs; pass one", len(config))
	}
	if p.config.MaxDepth < 0 || p.config.MaxParams < 0 || p.config.Retries < 0 {
		p.invalid = fault.At(ErrInvalidValue, "Config", "MaxDepth, MaxParams and Retries cannot be negative; use 0 for the default")
	}
	return p
}

func readRules(rules []Rule) ([]model.Rule, error) {
	read := make([]model.Rule, len(rules))
	for i, rule := range rules {
		t := reflect.TypeOf(rule.Model)
		for t != nil && t.Kind() == reflect.Pointer {
			t = t.Elem()
		}
		if t == nil || t.Kind() != reflect.Struct {
			return nil, fault.At(ErrInvalidModel, fmt.Sprintf("Config.Rules[%d]", i), "Model is %T; pass a struct, such as &Order{}", rule.Model)
		}
		read[i] = model.Rule{Model: t, Field: rule.Field, Tag: rule.Tag}
	}
	return read, nil
}

// Name implements gorm.Plugin.
func (*Plugin) Name() string { return pluginName }

// Initialize implements gorm.Plugin. It is called by db.Use.
func (p *Plugin) Initialize(db *gorm.DB) error {
	if p == nil || p.resolver == nil {
		return errors.New("cascade: the plugin was not made by New; use db.Use(cascade.New())")
	}
	if p.invalid != nil {
		return p.invalid
	}
	settings := call.Settings{MaxDepth: cmp.Or(p.config.MaxDepth, defaultMaxDepth), MaxParams: p.config.MaxParams, Retries: p.config.Retries}
	if listen := p.config.OnChanges; listen != nil {
		settings.OnChanges = func(tx *gorm.DB, recorded []call.Change) error { return listen(tx, changesOf(recorded)) }
	}
	if p.config.Default != nil {
		var err error
		if settings.Default, err = p.defaultOptions(db); err != nil {
			return err
		}
	}
	return callbacks.Register(db, p.resolver, settings)
}

// defaultOptions runs the default scope on a session of its own to see what it asks for.
func (p *Plugin) defaultOptions(db *gorm.DB) (*call.Options, error) {
	probe := db.Session(&gorm.Session{NewDB: true})
	probe.Plugins = map[string]gorm.Plugin{pluginName: p}
	options := callbacks.Options(p.config.Default(probe))
	if options == nil {
		return nil, fault.At(ErrInvalidValue, "Config.Default", "it is none of the plugin's scopes; use Enable, Aggregate, Disable or Stock")
	}
	return options, options.Invalid
}

var errNotRegistered = errors.New("cascade: the plugin is not registered on this database; call db.Use(cascade.New()) first")

func pluginOf(db *gorm.DB) (*Plugin, error) {
	if db == nil {
		return nil, fault.At(ErrInvalidValue, "db", "it is nil; pass the result of gorm.Open")
	}
	if p, ok := db.Plugins[pluginName].(*Plugin); ok {
		return p, nil
	}
	return nil, errNotRegistered
}
