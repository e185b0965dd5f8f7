package boundary

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gorm-cascade/cascade/internal/model"
)

// readOrder resolves the argument of an order tag, such as "rank desc,name".
func readOrder(t *model.Table, argument string) ([]model.Sort, error) {
	var order []model.Sort
	for key := range strings.SplitSeq(argument, ",") {
		name, direction, _ := strings.Cut(strings.Join(strings.Fields(key), " "), " ")
		descending := strings.EqualFold(direction, "desc")
		c := columnNamed(t, name)
		switch {
		case c == nil:
			return nil, fmt.Errorf("order names %q, which is no column of %s; use one of: %s", name, t.Name, t.Columns)
		case !descending && direction != "" && !strings.EqualFold(direction, "asc"):
			return nil, fmt.Errorf("order has %q after %s; use asc, desc or nothing, and commas between columns", direction, name)
		case slices.ContainsFunc(order, func(s model.Sort) bool { return s.Column == c }):
			return nil, fmt.Errorf("order names %s twice; keep one", c.Name)
		}
		order = append(order, model.Sort{Column: c, Descending: descending})
	}
	return order, nil
}

// columnNamed finds a column by its name or its field's, and prefers the exact spelling.
func columnNamed(t *model.Table, name string) *model.Column {
	if field := t.LookUpField(name); field != nil {
		return t.Column(field.DBName)
	}
	for _, c := range t.Columns {
		if strings.EqualFold(name, c.DBName) || strings.EqualFold(name, fieldName(c.Field)) {
			return c
		}
	}
	return nil
}
