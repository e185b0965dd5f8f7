package boundary

import (
	"slices"

	"github.com/gorm-cascade/cascade/internal/model"
)

// deleteOrder groups tables that refer to each other, and puts each group before
// the groups that it refers to.
func deleteOrder(inside []*model.Node, references []model.Reference) []model.Component {
	var tables []*model.Table
	reaches := map[*model.Table][]*model.Table{}
	for _, node := range inside {
		if reaches[node.Table] == nil {
			tables = append(tables, node.Table)
			reaches[node.Table] = reachable(node.Table, references)
		}
	}
	// A table reaches more than any table that it refers to one way.
	slices.SortStableFunc(tables, func(a, b *model.Table) int { return len(reaches[b]) - len(reaches[a]) })

	var order []model.Component
	for len(tables) > 0 {
		var component model.Component
		for _, t := range reaches[tables[0]] {
			if slices.Contains(reaches[t], tables[0]) {
				component.Tables = append(component.Tables, t)
			}
		}
		within := func(t *model.Table) bool { return slices.Contains(component.Tables, t) }
		for _, ref := range references {
			if within(ref.Holder) && within(ref.Referenced) {
				component.Cycle = append(component.Cycle, ref)
			}
		}
		order = append(order, component)
		tables = slices.DeleteFunc(tables, within)
	}
	return order
}

// reachable returns from and the tables that it refers to, directly or not.
func reachable(from *model.Table, references []model.Reference) []*model.Table {
	found := []*model.Table{from}
	for i := 0; i < len(found); i++ {
		for _, ref := range references {
			if ref.Holder == found[i] && !slices.Contains(found, ref.Referenced) {
				found = append(found, ref.Referenced)
			}
		}
	}
	return found
}
