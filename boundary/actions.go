package boundary

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
)

var (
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
func readActions(edge *model.Edge, rel relation, declared constraint) error {
	onDelete, orphan := rel.tag.action(tagOnDelete), rel.tag.action(tagOrphan)
	edge.FollowsKey = rel.isReferredTo() && cascadesUpdates(rel.field)

	if edge.Kind == model.ManyToMany {
		edge.OnDelete, edge.Orphan = cmp.Or(onDelete, declared.action, model.Cascade), cmp.Or(orphan, model.Delete)
		if !slices.Contains(linkActions, edge.OnDelete) {
			return fmt.Errorf("onDelete:%s has no meaning for join rows; use one of: %s", onDelete, list(linkActions))
		}
		return nil
	}

	edge.OnDelete = cmp.Or(onDelete, declared.action, model.Cascade)
	edge.Orphan = cmp.Or(orphan, defaultOrphanActions[edge.OnDelete])
	if !clears(edge.OnDelete) && !clears(edge.Orphan) {
		return nil
	}
	// GORM's own SET NULL is common on plain integer fields, so it is accepted
	// there. Our tags ask for a field that can show the NULL it is given.
	clearable := edge.Parent.Clearable()
	showsNull := slices.ContainsFunc(clearable, func(c *model.Column) bool { return c.HoldsNull })
	const remedy = "make it a nullable pointer field, or choose another behaviour"
	switch tagged := clears(onDelete) || clears(orphan); {
	case tagged && !showsNull:
		return fmt.Errorf("%s.%s cannot hold NULL; %s", edge.Child.Name, edge.Parent.From, remedy)
	case len(clearable) == 0:
		return fmt.Errorf("%s.%s cannot hold NULL, which %s asks for; %s", edge.Child.Name, edge.Parent.From, declared, remedy)
	}
	return nil
}

func clears(action model.Action) bool {
	return action == model.SetNull || action == model.ClientSetNull
}
