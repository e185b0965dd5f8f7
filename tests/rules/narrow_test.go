package rules_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
)

// A narrowing is the arguments of Select and Omit.
type narrowing struct{ selects, omits []string }

func selecting(names ...string) narrowing { return narrowing{selects: names} }
func omitting(names ...string) narrowing  { return narrowing{omits: names} }

func (n narrowing) but(names ...string) narrowing { return narrowing{n.selects, names} }

func (n narrowing) String() string { return fmt.Sprintf("Select%v Omit%v", n.selects, n.omits) }

func (n narrowing) on(db *gorm.DB) *gorm.DB {
	if n.selects != nil {
		db = db.Select(n.selects)
	}
	if n.omits != nil {
		db = db.Omit(n.omits...)
	}
	return db
}

func without(all []string, dropped ...string) []string {
	return slices.DeleteFunc(slices.Clone(all), func(row string) bool { return slices.Contains(dropped, row) })
}

func TestSelectAndOmitOnSave(t *testing.T) {
	var scenarios []shopScenario
	for _, c := range []struct {
		narrowing
		want []string
	}{
		{selecting("Total"), []string{editedOrder}},
		{selecting("name"), nil},
		{selecting("Lines"), []string{editedLine, editedNote, editedPart}},
		{selecting("total", "Tags", "Ext"), []string{editedOrder, addedLink, editedExt}},
		{selecting("Lines.Qty"), []string{editedLine}},
		{selecting("Lines.name"), nil},
		{selecting("Lines.Note"), []string{editedNote}},
		{selecting("Lines.Parts.Name", "Ext.Text"), []string{editedPart, editedExt}},
		{selecting(clause.Associations), without(editedEverywhere, editedOrder)},
		{selecting("*"), editedEverywhere},
		{selecting("Lines").but("Lines.Note"), []string{editedLine, editedPart}},
		{selecting("*").but("Lines", "Total"), []string{editedExt, addedLink}},
		{omitting("Total"), without(editedEverywhere, editedOrder)},
		{omitting("Lines"), []string{editedOrder, editedExt, addedLink}},
		{omitting("Tags", "Ext"), without(editedEverywhere, addedLink, editedExt)},
		{omitting("Lines.Qty"), without(editedEverywhere, editedLine)},
		{omitting("Lines.Parts.name", "Lines.Note"), without(editedEverywhere, editedPart, editedNote)},
		{omitting("Lines." + clause.Associations), without(editedEverywhere, editedPart, editedNote)},
		{omitting("Tags.*"), editedEverywhere},
		{omitting(clause.Associations), []string{editedOrder}},
	} {
		for method, call := range map[string]func(*gorm.DB, *shop) *gorm.DB{
			"Save":            func(db *gorm.DB, s *shop) *gorm.DB { return c.on(db).Save(&s.A) },
			"Save of a slice": func(db *gorm.DB, s *shop) *gorm.DB { return c.on(db).Save(allOrders(s)) },
			"Updates":         func(db *gorm.DB, s *shop) *gorm.DB { return c.on(db).Updates(&s.A) },
		} {
			scenarios = append(scenarios, shopScenario{name: method + "/" + c.String(), edit: editEverywhere, call: call, want: c.want})
		}
	}
	shops.run(t, underAggregate, scenarios)
}

func TestSelectAndOmitOnNewRows(t *testing.T) {
	create := func(n narrowing) func(*gorm.DB, *shop) *gorm.DB {
		return func(db *gorm.DB, _ *shop) *gorm.DB { return n.on(db).Create(ptr(newOrder())) }
	}
	shops.run(t, underBoth, []shopScenario{
		{
			name: "selected columns bring the foreign key along",
			call: create(selecting("Name", "Lines.Name", "Comments.Text")),
			want: []string{"+ orders N|NULL|NULL", "+ order_lines N|m|NULL", "+ order_lines N|n|NULL", "+ comments N|on N"},
		},
		{
			name: "omitted relations are not inserted",
			call: create(omitting("Ext", "Lines.Tags", "Lines.Comments")),
			want: without(insertedWithNewOrder, "+ extensions N|new", "+ line_tags m|sql", "+ comments n|on n"),
		},
		{
			name: "a move holds although other columns are selected",
			edit: func(s *shop) { s.A.Lines, s.C.Lines = s.A.Lines[1:], s.A.Lines[:1] },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Select("Lines.Qty").Save(allOrders(s)) },
			want: []string{"~ order_lines C|a|1"},
		},
		{
			name: "an omitted relation is not judged",
			edit: func(s *shop) { s.A.Customer, s.A.Lines = &Customer{}, []*Line{nil} },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Omit("Customer", "Lines").Save(&s.A) },
		},
		{
			name: "omitted targets are linked but not inserted",
			edit: func(s *shop) { s.A.Tags = []Tag{{Name: "web"}} },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Omit("Tags.*").Save(&s.A) },
			err:  cascade.ErrUnsavedReference, place: "Order.Tags[0]",
		},
	})
}

func TestSelectAndOmitOnOrphans(t *testing.T) {
	emptied := func(s *shop) { s.A.Lines, s.A.Tags = s.A.Lines[:1], []Tag{} }
	shops.run(t, underAggregate, []shopScenario{
		{
			name: "Select saves that one collection",
			edit: emptied,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Select("Lines").Save(&s.A) },
			want: slices.Concat(goneWithLineB, goneWithLineC),
		},
		{
			name: "an omitted collection has none",
			edit: emptied,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Omit("Lines", "Tags").Save(&s.A) },
		},
		{
			name: "an orphan takes along what Select did not name",
			edit: emptied,
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Select("Lines.Qty").Save(&s.A) },
			want: slices.Concat(goneWithLineB, goneWithLineC),
		},
	})
}

func TestSelectAndOmitOnDelete(t *testing.T) {
	// Comments alone have no foreign key, and so can outlive their owners.
	remove := func(n narrowing) func(*gorm.DB, *shop) *gorm.DB {
		return func(db *gorm.DB, s *shop) *gorm.DB { return n.on(db).Delete(&s.A) }
	}
	sparing := func(comments ...string) []string {
		rows := slices.Clone(goneWithOrderA)
		for _, text := range comments {
			rows[slices.Index(rows, "- comments "+text+"|on "+text)] = "~ comments NULL|on " + text
		}
		return rows
	}
	shops.run(t, underBoth, []shopScenario{
		{name: "Omit spares a relation", call: remove(omitting("Comments")), want: sparing("A"), rewrites: -1},
		{name: "Omit spares a dotted path", call: remove(omitting("Lines.Comments")), want: sparing("a", "b"), rewrites: -2},
		{
			name: "Select spares the others",
			call: remove(selecting("Ext", "Address", "Tags", "Lines.Note", "Lines.Parts", "Lines.Tags")),
			want: sparing("A", "a", "b"), rewrites: -3,
		},
		{name: "the foreign key guards what is spared", call: remove(omitting("Lines.Note")), err: gorm.ErrForeignKeyViolated},
	})
}

func TestUnknownNames(t *testing.T) {
	var scenarios []shopScenario
	for place, n := range map[string]narrowing{
		"Order.Line":       omitting("Line"),
		"Order.Totals":     selecting("Totals"),
		"Order.Lines.Part": omitting("Lines.Part"),
	} {
		for method, call := range map[string]func(*gorm.DB, *shop) *gorm.DB{
			"Save":   func(db *gorm.DB, s *shop) *gorm.DB { return n.on(db).Save(&s.A) },
			"Delete": func(db *gorm.DB, s *shop) *gorm.DB { return n.on(db).Delete(&s.A) },
		} {
			scenarios = append(scenarios, shopScenario{
				name: method + "/" + n.String(), edit: editEverywhere, call: call, err: cascade.ErrInvalidModel, place: place,
				then: func(t *testing.T, _ *shop, result *gorm.DB) { assert.ErrorContains(t, result.Error, "use one of") },
			})
		}
	}
	shops.run(t, underAggregate, scenarios)
}
