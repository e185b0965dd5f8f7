package boundary

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"gorm.io/gorm/schema"

	"github.com/gorm-cascade/cascade/internal/model"
)

var (
	constraintActions = map[string]model.Action{
		"SET NULL":    model.SetNull,
		"SET DEFAULT": model.SetDefault,
		"RESTRICT":    model.Restrict,
		"NO ACTION":   model.NoAction,
	}
	defaultOrphanActions = map[model.Action]model.Action{
		model.Cascade:       model.Delete,
		model.NoAction:      model.Delete,
		model.SetNull:       model.SetNull,
		model.ClientSetNull: model.SetNull,
		model.SetDefault:    model.SetDefault,
		model.Restrict:      model.Restrict,
	}
	linkActions = []model.Action{model.Cascade, model.Restrict, model.NoAction}
)

// readActions settles what happens to a relation's rows when they lose their parent.
func readActions(edge *model.Edge, rel relation) error {
	constraint := schema.ParseTagSetting(strings.ToUpper(rel.field.TagSettings["CONSTRAINT"]), ",")
	declared := constraintActions[strings.Join(strings.Fields(constraint["ONDELETE"]), " ")]
	onDelete, orphan := rel.tag.action(tagOnDelete), rel.tag.action(tagOrphan)
	edge.FollowsKey = strings.TrimSpace(constraint["ONUPDATE"]) == "CASCADE"

	if edge.Kind == model.ManyToMany {
		if !slices.Contains(linkActions, declared) {
			declared = ""
		}
		edge.OnDelete, edge.Orphan = cmp.Or(onDelete, declared, model.Cascade), model.Delete
		if !slices.Contains(linkActions, edge.OnDelete) {
			return fmt.Errorf("onDelete:%s has no meaning for join rows; use one of: %s", onDelete, list(linkActions))
		}
		return nil
	}

	edge.OnDelete = cmp.Or(onDelete, declared, model.Cascade)
	edge.Orphan = cmp.Or(orphan, defaultOrphanActions[edge.OnDelete])
	if !clears(edge.OnDelete) && !clears(edge.Orphan) {
		return nil
	}
	// GORM's own SET NULL is common on plain integer fields, so it is accepted
	// there. Our tags ask for a field that can show the NULL it is given.
	clearable := edge.Parent.Clearable()
	showsNull := slices.ContainsFunc(clearable, func(c *model.Column) bool { return c.HoldsNull })
	if len(clearable) == 0 || (clears(onDelete) || clears(orphan)) && !showsNull {
		return fmt.Errorf("%s.%s cannot hold NULL; make it a nullable pointer field, or choose another behaviour", edge.Child.Name, edge.Parent.From)
	}
	return nil
}

func clears(action model.Action) bool {
	return action == model.SetNull || action == model.ClientSetNull
}
