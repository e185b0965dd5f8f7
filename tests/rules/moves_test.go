package rules_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

func TestMoves(t *testing.T) {
	shops.run(t, underBoth, []shopScenario{
		{
			name: "between loaded parents",
			edit: func(s *shop) {
				a, c := s.A.Lines[0], s.A.Lines[2]
				a.Parts, c.Parts = a.Parts[:1], a.Parts[1:]
			},
			want: []string{"~ parts c|a2"},
			then: func(t *testing.T, s *shop, _ *gorm.DB) {
				assert.Equal(t, []Part{{1002, ptr(lineC), "a2"}}, s.A.Lines[2].Parts)
			},
		},
		{
			name: "with an edit",
			edit: func(s *shop) { s.A.Lines[1].Parts, s.A.Lines[2].Parts = []Part{}, []Part{{ID: 1003, Name: "c1"}} },
			want: []string{"~ parts c|c1"},
		},
		{
			name: "out of a list that is not loaded",
			edit: func(s *shop) { s.A.Lines[0].Parts, s.A.Lines[2].Parts = nil, s.A.Lines[0].Parts[1:] },
			want: []string{"~ parts c|a2"},
		},
		{
			name: "under a new parent",
			edit: func(s *shop) {
				b := s.A.Lines[1]
				s.A.Lines = append(s.A.Lines, &Line{Name: "d", Parts: b.Parts, Note: b.Note})
				b.Parts, b.Note = []Part{}, nil
			},
			want: []string{"+ order_lines A|d|0", "~ parts d|b1", "~ notes d|nb"},
		},
		{
			name:  "across roots, with descendants",
			edit:  func(s *shop) { s.A.Lines, s.C.Lines = s.A.Lines[1:], s.A.Lines[:1] },
			roots: allOrders,
			want:  []string{"~ order_lines C|a|1"},
		},
		{
			name: "across roots, with descendants that are not loaded",
			edit: func(s *shop) {
				s.A.Lines, s.C.Lines = s.A.Lines[1:], []*Line{{ID: lineA, Name: "a", Qty: 1}}
			},
			roots: allOrders,
			want:  []string{"~ order_lines C|a|1"},
		},
		{
			name: "across roots, with edited descendants",
			edit: func(s *shop) {
				s.A.Lines[0].Parts[0].Name = "a9"
				s.A.Lines[0].Note = &Note{Text: "edited"}
				s.A.Lines, s.C.Lines = nil, s.A.Lines[:1]
			},
			roots: allOrders,
			want:  []string{"~ order_lines C|a|1", editedPart, editedNote},
		},
		{
			name:  "out of a root of which nothing is loaded",
			edit:  func(s *shop) { s.A.Lines[2].Parts, s.B.Lines = s.B.Lines[0].Parts, nil },
			roots: allOrders,
			want:  []string{"~ parts c|x1"},
		},
		{
			name:  "under a new root",
			edit:  func(s *shop) { s.B.Lines, s.C = []*Line{}, Order{Name: "N", Lines: s.B.Lines} },
			roots: allOrders,
			want:  []string{"+ orders N|0|NULL", "~ order_lines N|x|4"},
		},
		{
			name:  "two parents exchange their children",
			edit:  func(s *shop) { s.A.Lines[0], s.B.Lines[0] = s.B.Lines[0], s.A.Lines[0] },
			roots: allOrders,
			want:  []string{"~ order_lines B|a|1", "~ order_lines A|x|4"},
		},
		{
			name: "between owner types that have the same key",
			edit: func(s *shop) { s.A.Comments, s.A.Lines[0].Comments = s.A.Lines[0].Comments, s.A.Comments },
			want: []string{"~ comments A|on a", "~ comments a|on A"},
		},
		{
			name: "a has-one takes the place of another",
			edit: func(s *shop) { s.A.Lines[0].Note, s.A.Lines[1].Note = nil, s.A.Lines[0].Note },
			want: []string{"- notes b|nb", "~ notes b|na"},
		},
		{
			name: "has-ones shift along",
			edit: func(s *shop) {
				a, b, c := s.A.Lines[0], s.A.Lines[1], s.A.Lines[2]
				a.Note, b.Note, c.Note = nil, a.Note, b.Note
			},
			want: []string{"~ notes b|na", "~ notes c|nb"},
		},
		{
			name: "a keyless has-one does not claim the row that moves away",
			edit: func(s *shop) { s.A.Lines[0].Note, s.A.Lines[2].Note = &Note{Text: "new"}, s.A.Lines[0].Note },
			want: []string{"+ notes a|new", "~ notes c|na"},
		},
		{
			name:  "two parents exchange their has-ones",
			given: []string{"INSERT INTO addresses (id, order_id, city) VALUES (1002, 1002, 'south')"},
			edit:  func(s *shop) { s.A.Address, s.B.Address = Address{1002, orderB, "south"}, s.A.Address },
			roots: allOrders,
			want:  []string{"~ addresses A|south", "~ addresses B|north"},
		},
		{
			name: "a row and its child move to different parents",
			edit: func(s *shop) {
				x := s.B.Lines[0]
				s.A.Lines[2].Parts, x.Parts = x.Parts, nil
				s.B.Lines, s.C.Lines = []*Line{}, []*Line{x}
			},
			roots: allOrders,
			want:  []string{"~ order_lines C|x|4", "~ parts c|x1"},
		},
	})
}

func TestMovesUnderEnable(t *testing.T) {
	shops.run(t, underEnable, []shopScenario{{
		name: "out of a parent that is left out",
		edit: func(s *shop) { s.A.Lines[2].Parts, s.A.Lines = s.A.Lines[1].Parts, s.A.Lines[2:] },
		want: []string{"~ parts c|b1"},
	}})
}

func TestMovesUnderAggregate(t *testing.T) {
	goneWithoutPart := []string{"- order_lines A|b|2", "- notes b|nb", "- line_tags b|go", "- comments b|on b"}
	shops.run(t, underAggregate, []shopScenario{
		{
			name: "out of a removed parent",
			edit: func(s *shop) {
				s.A.Lines[2].Parts = s.A.Lines[1].Parts
				s.A.Lines = slices.Delete(s.A.Lines, 1, 2)
			},
			want: append([]string{"~ parts c|b1"}, goneWithoutPart...),
		},
		{
			name: "out of a removed parent, under a new one",
			edit: func(s *shop) { s.A.Lines[1] = &Line{Name: "d", Parts: s.A.Lines[1].Parts} },
			want: append([]string{"+ order_lines A|d|0", "~ parts d|b1"}, goneWithoutPart...),
			// The part waits at NULL while its old line goes and the new one comes.
			rewrites: 1,
		},
		{
			name: "out of a removed parent, under a new one, with a NOT NULL foreign key",
			edit: func(s *shop) { s.A.Lines[1] = &Line{Name: "d", Note: s.A.Lines[1].Note} },
			want: []string{
				"+ order_lines A|d|0", "~ notes d|nb",
				"- order_lines A|b|2", "- parts b|b1", "- line_tags b|go", "- comments b|on b",
			},
		},
		{
			name: "a moved row loses the children that it leaves out",
			edit: func(s *shop) {
				s.A.Lines[0].Parts = s.A.Lines[0].Parts[:1]
				s.A.Lines, s.C.Lines = nil, s.A.Lines[:1]
			},
			roots: allOrders,
			want:  []string{"~ order_lines C|a|1", "- parts a|a2"},
		},
		{
			name:    "a moved has-one is no orphan",
			options: []cascade.Option{cascade.DeleteNilHasOne()},
			edit:    func(s *shop) { s.A.Ext, s.C.Ext = nil, s.A.Ext },
			roots:   allOrders,
			want:    []string{"~ extensions C|gift"},
		},
		{
			name:    "a row that Adopt brings in loses the children that it leaves out",
			options: []cascade.Option{cascade.Adopt()},
			edit:    func(s *shop) { s.A.Lines = append(s.A.Lines, &Line{ID: lineX, Name: "x", Qty: 4, Parts: []Part{}}) },
			want:    []string{"~ order_lines A|x|4", "- parts x|x1"},
		},
		{
			name: "a foreign key field alone moves nothing",
			edit: func(s *shop) { s.A.Lines[0].Parts[0].LineID = ptr(lineC) },
		},
	})
}

func TestForeignChildren(t *testing.T) {
	var scenarios []shopScenario
	for _, c := range []struct {
		name, place string
		edit        func(*shop)
		adopted     []string
	}{
		{
			"another root's child", "Order.Lines[3]",
			func(s *shop) { s.A.Lines = append(s.A.Lines, s.B.Lines[0]) },
			[]string{"~ order_lines A|x|4"},
		},
		{
			"a child with a forged foreign key", "Order.Lines[3]",
			func(s *shop) { s.A.Lines = append(s.A.Lines, &Line{ID: lineX, OrderID: orderA, Name: "x", Qty: 7}) },
			[]string{"~ order_lines A|x|7"},
		},
		{
			"another root's grandchild", "Order.Lines[2].Parts[0]",
			func(s *shop) { s.A.Lines[2].Parts = s.B.Lines[0].Parts },
			[]string{"~ parts c|x1"},
		},
		{
			"nobody's child", "Order.Lines[2].Parts[0]",
			func(s *shop) { s.A.Lines[2].Parts = []Part{{ID: loosePart, Name: "loose"}} },
			[]string{"~ parts c|loose"},
		},
		{
			"another root's has-one", "Order.Ext",
			func(s *shop) { s.A.Ext = s.B.Ext },
			[]string{"- extensions A|gift", "~ extensions A|rush"},
		},
		{
			"a stored child of a new root", "Order.Lines[0]",
			func(s *shop) { s.A = Order{Name: "N", Lines: s.B.Lines} },
			[]string{"+ orders N|0|NULL", "~ order_lines N|x|4"},
		},
		{
			// Line b, the comment's owner, has the same key as order B.
			"the child of another owner type", "Order.Comments[0]",
			func(s *shop) { s.B.Comments = s.A.Lines[1].Comments; s.A = s.B },
			[]string{"~ comments B|on b"},
		},
	} {
		scenarios = append(scenarios,
			shopScenario{name: c.name + " is refused", edit: c.edit, err: cascade.ErrForeignChild, place: c.place},
			shopScenario{name: c.name + " is adopted", edit: c.edit, options: []cascade.Option{cascade.Adopt()}, want: c.adopted},
		)
	}
	shops.run(t, underBoth, append(scenarios,
		shopScenario{
			name: "Create refuses",
			edit: func(s *shop) { s.C = Order{Name: "N", Lines: s.B.Lines} },
			call: func(db *gorm.DB, s *shop) *gorm.DB { return db.Create(&s.C) },
			err:  cascade.ErrForeignChild, place: "Order.Lines[0]",
		},
		shopScenario{
			name: "Updates refuses",
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Updates(&Order{ID: orderC, Lines: []*Line{{ID: lineX, Qty: 7}}})
			},
			err: cascade.ErrForeignChild, place: "Order.Lines[0]",
		},
		shopScenario{
			name:  "the error names the root in a slice",
			edit:  func(s *shop) { s.C.Lines = []*Line{{Name: "d", Parts: []Part{{Name: "d1"}, {ID: loosePart}}}} },
			roots: allOrders,
			err:   cascade.ErrForeignChild, place: "Order[2].Lines[0].Parts[1]",
			then: func(t *testing.T, _ *shop, result *gorm.DB) {
				assert.ErrorContains(t, result.Error, "Adopt()", "the remedy")
			},
		},
	))
}
