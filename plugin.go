package cascade

import (
	"cmp"
	"errors"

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

// Plugin is the GORM plugin. It may be registered on several databases.
//
// These are its rarer limits under [Enable] and [Aggregate]. A call that it refuses changes
// nothing.
//
// # Drivers
//
//   - Without RETURNING, the database may generate only auto-increment keys.
//   - On SQLite, the first 128 small writes that calls repeat in transactions of their own stay
//     prepared until the pool is closed.
//   - On SQLite, rows with a generated key in a WITHOUT ROWID table must be inserted one at a
//     time.
//   - The driver glebarez/sqlite reads an empty blob as nil, so the plugin takes one for NULL.
//     It also leaves a transaction open when a deferred constraint refuses the COMMIT.
//
// # Models
//
//   - Relations may be held as values, pointers or pointers to slices.
//   - Keys may be text that the database compares without case.
//   - A root without a primary key can be created and queried. Its updates and deletes are
//     GORM's own.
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
// then saved. Those of a root that it skips are not. But the drop-in default inserts the new
// ones as GORM does, if the root has no version and the call no condition.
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
//     before each of them run first, then the callbacks after each. So the former see the
//     tables without those writes, and must not take a lock that only the latter release.
//   - A plugin's Select or Omit has no effect on the query of a relation. A SELECT clause has.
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
