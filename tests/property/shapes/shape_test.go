package shapes_test

import (
	"reflect"
	"strings"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// An action is what the delete of a parent does to its children.
type action string

const (
	cascades  action = "CASCADE"
	setsNull  action = "SET NULL"
	restricts action = "RESTRICT"
)

// A side is where an action is declared.
type side string

const (
	inTag      side = "tag"
	onRelation side = "constraint of the relation"
	onChild    side = "constraint of the belongs-to"
)

type rule struct {
	outside     bool
	action      action
	side        side
	keepOrphans bool
}

// A shape is one meaning of the models' relations.
type shape struct {
	rules                       map[string]rule // by the children's table
	lobby, ownsAddress          bool
	orderedRooms, orderedLabels bool
	keepLabels                  bool
	explicit                    bool
	maxParams                   int
}

func drawShape(d dice) shape {
	s := shape{
		rules:       map[string]rule{},
		ownsAddress: d.chance("own", 2), orderedRooms: d.chance("ordered rooms", 2), orderedLabels: d.chance("ordered labels", 2),
		keepLabels: d.chance("keep labels", 4), explicit: d.chance("explicit", 3), maxParams: oneOf(d, "parameters", 0, 0, 16),
	}
	for _, rel := range relations {
		r := rule{outside: d.chance(rel.table+" outside", 7), action: cascades, side: inTag}
		switch {
		case rel.back == "":
		case r.outside:
			r.action = oneOf(d, "action", cascades, restricts)
		default:
			r.action = oneOf(d, "action", cascades, cascades, cascades, cascades, setsNull, setsNull, restricts)
			r.side, r.keepOrphans = oneOf(d, "side", inTag, onRelation, onChild), d.chance("keep orphans", 8)
		}
		s.rules[rel.table] = r
	}
	r := s.rules["rooms"]
	s.orderedRooms = s.orderedRooms && !r.outside
	s.lobby = !r.outside && r.action == cascades && !r.keepOrphans && d.chance("lobby", 3)
	return s
}

// tag spells a rule for a cascade tag.
func (r rule) tag(explicit bool) string {
	var settings []string
	switch {
	case r.outside && r.action == restricts:
		return "break;onDelete:restrict"
	case r.outside && !explicit:
		return "break"
	case r.outside:
		return ""
	case r.side == inTag:
		settings = append(settings, "onDelete:"+strings.ReplaceAll(string(r.action), " ", ""))
	case explicit && r.action != cascades:
		settings = append(settings, "own")
	}
	if r.keepOrphans {
		settings = append(settings, "orphan:keep")
	}
	return strings.Join(settings, ";")
}

func (s shape) config() cascade.Config {
	config := cascade.Config{Explicit: s.explicit, MaxParams: s.maxParams}
	tag := func(wanted bool, model any, field, tag string) {
		if wanted && tag != "" {
			config.Rules = append(config.Rules, cascade.Rule{Model: model, Field: field, Tag: tag})
		}
	}
	for _, rel := range relations {
		tag(true, rel.owner, rel.field, s.rules[rel.table].tag(s.explicit))
	}
	tag(true, &Site{}, "Lobby", rule{outside: !s.lobby, action: cascades, side: inTag}.tag(false))
	tag(s.ownsAddress, &Site{}, "Address", "own")
	tag(s.keepLabels, &Site{}, "Labels", "orphan:keep")
	tag(s.orderedRooms, &Room{}, "Place", "position:Site.Rooms")
	tag(s.orderedLabels, &Labelling{}, "Place", "position")
	return config
}

// open returns a handle whose models have the shape, for the tenant us.
func (s shape) open(d dice, db *testdb.DB) *testdb.DB {
	shaped := db.Open(testdb.WithConfig(s.config()), testdb.WithGORM(gorm.Config{Logger: logger.Discard}))
	require.NoError(d, shaped.Use(trial.Tenants{}))
	require.NoError(d, shaped.SetupJoinTable(&Site{}, "Labels", &Labelling{}))

	// A struct's tags are fixed, but each handle parses them into a schema of its own.
	for _, rel := range relations {
		r, model, field := s.rules[rel.table], rel.owner, rel.field
		if r.side == inTag {
			continue
		}
		if r.side == onChild {
			model, field = rel.child, rel.back
		}
		parsed := &gorm.Statement{DB: shaped.DB}
		require.NoError(d, parsed.Parse(model))
		parsed.Schema.FieldsByName[field].Tag = reflect.StructTag(`gorm:"constraint:OnDelete:` + r.action + `"`)
	}
	shaped.DB = shaped.WithContext(trial.AsTenant(d.Context(), us))
	return shaped
}
