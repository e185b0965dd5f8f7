package rules_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

func TestHasOne(t *testing.T) {
	shops.run(t, underBoth, []shopScenario{
		{name: "nil is ignored", edit: func(s *shop) { s.A.Ext, s.A.Lines[0].Note = nil, nil }},
		{name: "the zero struct is nil", edit: func(s *shop) { s.A.Address = Address{} }},
		{name: "the zero struct is not inserted", roots: onlyC},
		{
			name:  "a pointer to the zero struct is inserted",
			edit:  func(s *shop) { s.C.Ext = &Extension{} },
			roots: onlyC,
			want:  []string{"+ extensions C|"},
		},
		{
			name:  "the first child is inserted",
			edit:  func(s *shop) { s.C.Ext, s.C.Address = &Extension{Text: "new"}, Address{City: "south"} },
			roots: onlyC,
			want:  []string{"+ extensions C|new", "+ addresses C|south"},
			then: func(t *testing.T, s *shop, _ *gorm.DB) {
				assert.NotZero(t, s.C.Ext.ID)
				assert.NotZero(t, s.C.Address.ID)
				assert.Equal(t, []int{orderC, orderC}, []int{s.C.Ext.OrderID, s.C.Address.OrderID})
			},
		},
		{
			name: "an edit is written",
			edit: func(s *shop) { s.A.Ext.Text, s.A.Address.City = "wrap", "" },
			want: []string{"~ extensions A|wrap", "~ addresses A|"},
		},
		{
			name: "no key updates the stored child",
			edit: func(s *shop) { s.A.Ext, s.A.Address = &Extension{Text: "wrap"}, Address{City: "north"} },
			want: []string{"~ extensions A|wrap"},
			then: func(t *testing.T, s *shop, _ *gorm.DB) {
				assert.Equal(t, &Extension{1001, orderA, "wrap"}, s.A.Ext)
				assert.Equal(t, Address{1001, orderA, "north"}, s.A.Address)
			},
		},
		{
			name: "no key updates the stored child of each parent",
			edit: func(s *shop) {
				for _, line := range s.A.Lines {
					line.Note = &Note{Text: "for " + line.Name}
				}
			},
			want: []string{"~ notes a|for a", "~ notes b|for b", "+ notes c|for c"},
		},
		{
			name: "another key replaces the stored child",
			edit: func(s *shop) {
				s.A.Ext, s.A.Address = &Extension{ID: unusedKey, Text: "wrap"}, Address{ID: unusedKey, City: "south"}
			},
			want: []string{"- extensions A|gift", "+ extensions A|wrap", "- addresses A|north", "+ addresses A|south"},
		},
		{
			name:  "two stored rows become one",
			given: []string{"INSERT INTO addresses (id, order_id, city) VALUES (1002, 1001, 'twin')"},
			edit:  func(s *shop) { s.A.Address = Address{ID: unusedKey, City: "south"} },
			want:  []string{"- addresses A|north", "- addresses A|twin", "+ addresses A|south"},
		},
	})
}

func TestNilHasOneUnderAggregate(t *testing.T) {
	deleteNil := []cascade.Option{cascade.DeleteNilHasOne()}
	shops.run(t, underAggregate, []shopScenario{
		{
			name:    "DeleteNilHasOne removes the child",
			options: deleteNil,
			edit:    func(s *shop) { s.A.Ext, s.A.Address, s.A.Lines[1].Note = nil, Address{}, nil },
			want:    []string{"- extensions A|gift", "- addresses A|north", "- notes b|nb"},
		},
		{
			name:    "DeleteNilHasOne does not reach beneath a nil list",
			options: deleteNil,
			edit:    func(s *shop) { s.A.Lines = nil },
		},
		{
			name:    "DeleteNilHasOne spares an omitted relation",
			options: deleteNil,
			edit:    func(s *shop) { s.A.Ext, s.A.Lines[0].Note = nil, nil },
			call:    func(db *gorm.DB, s *shop) *gorm.DB { return db.Omit("Ext", "Lines.Note").Save(&s.A) },
		},
		{
			name:    "DeleteNilHasOne spares a relation that a map does not name",
			options: deleteNil,
			call: func(db *gorm.DB, _ *shop) *gorm.DB {
				return db.Model(&Order{ID: orderA}).Updates(map[string]any{"Total": 11, "Tags": []Tag{{ID: tagGo}}})
			},
			want: []string{editedOrder, "- order_tags A|sql"},
		},
		{
			name:    "DeleteNilHasOne holds for Updates of a value that names its own row",
			options: deleteNil,
			edit:    func(s *shop) { s.A.Ext = nil },
			call:    func(db *gorm.DB, s *shop) *gorm.DB { return db.Updates(&s.A) },
			want:    []string{"- extensions A|gift"},
		},
		{
			name: "a child that the snapshot holds is removed",
			scoped: func(db *gorm.DB, options ...cascade.Option) *gorm.DB {
				db, track := db.Session(&gorm.Session{}), cascade.Track(cascade.NewTracker())
				var order Order
				if loaded := db.Scopes(cascade.Aggregate(track)).First(&order, orderA); loaded.Error != nil {
					return loaded
				}
				order.Ext = nil
				return db.Scopes(cascade.Aggregate(append(options, track)...)).Save(&order)
			},
			want: []string{"- extensions A|gift"},
		},
		{
			name:    "DeleteNilHasOne removes a child that a map sets to nil",
			options: deleteNil,
			call:    func(db *gorm.DB, _ *shop) *gorm.DB { return db.Model(&Order{ID: orderA}).Update("Ext", nil) },
			want:    []string{"- extensions A|gift"},
		},
		{
			name:    "DeleteNilHasOne spares what Updates passes over as zero",
			options: deleteNil,
			call:    func(db *gorm.DB, s *shop) *gorm.DB { return db.Model(&s.A).Updates(Order{Total: 11}) },
			want:    []string{editedOrder},
		},
	})
}

func TestHasMany(t *testing.T) {
	shops.run(t, underBoth, []shopScenario{
		{name: "an unchanged value writes nothing", roots: allOrders},
		{name: "nil is ignored", edit: func(s *shop) { s.A.Lines, s.A.Comments = nil, nil }},
		{name: "the order of the list does not matter", edit: func(s *shop) { slices.Reverse(s.A.Lines) }},
		{name: "edits are written at every level", edit: editEverywhere, want: editedEverywhere},
		{
			name: "zero values are written",
			edit: func(s *shop) { s.A.Total, s.A.Lines[0].Qty, s.A.Lines[0].Parts[0].Name = 0, 0, "" },
			want: []string{"~ orders A|0|c1", "~ order_lines A|a|0", "~ parts a|"},
		},
		{
			name:  "the first children are inserted",
			edit:  func(s *shop) { s.C.Lines = newOrder().Lines },
			roots: onlyC,
			want: []string{
				"+ order_lines C|m|0", "+ notes m|nm", "+ parts m|m1", "+ line_tags m|sql",
				"+ order_lines C|n|0", "+ comments n|on n",
			},
		},
		{
			name: "a key without a row is inserted as it is",
			edit: func(s *shop) {
				s.A.Lines = append(s.A.Lines, &Line{Name: "d"}, &Line{ID: unusedKey, Name: "e", Parts: []Part{{Name: "e1"}}})
			},
			want: []string{"+ order_lines A|d|0", "+ order_lines A|e|0", "+ parts e|e1"},
			then: func(t *testing.T, s *shop, _ *gorm.DB) {
				assert.Equal(t, unusedKey, s.A.Lines[4].ID)
				assert.Equal(t, ptr(unusedKey), s.A.Lines[4].Parts[0].LineID)
			},
		},
		{
			name: "the place decides the foreign key",
			edit: func(s *shop) {
				s.A.Lines[0].OrderID, s.A.Lines[1].OrderID = 0, orderB
				s.A.Lines = append(s.A.Lines, &Line{Name: "d", OrderID: orderB})
				s.A.Comments[0].OwnerType = "order_lines"
			},
			want: []string{"+ order_lines A|d|0"},
			then: func(t *testing.T, s *shop, _ *gorm.DB) {
				for _, line := range s.A.Lines {
					assert.Equal(t, orderA, line.OrderID, line.Name)
				}
			},
		},
		{
			name: "equal new children are rows of their own",
			edit: func(s *shop) { s.A.Lines[2].Parts = []Part{{Name: "same"}, {Name: "same"}} },
			want: []string{"+ parts c|same", "+ parts c|same"},
		},
		{
			name:  "of several roots only the changed ones are written",
			edit:  func(s *shop) { s.B.Lines[0].Qty, s.C.Total = 5, 31 },
			roots: allOrders,
			want:  []string{"~ order_lines B|x|5", "~ orders C|31|NULL"},
		},
	})
}

func TestHasManyUnderEnable(t *testing.T) {
	shops.run(t, underEnable, []shopScenario{
		{name: "empty does nothing", edit: func(s *shop) { s.A.Lines, s.A.Comments = []*Line{}, []Comment{} }},
		{
			name: "children left out stay",
			edit: func(s *shop) {
				s.A.Lines[0].Qty = 9
				s.A.Lines[0].Parts = []Part{{Name: "a3"}}
				s.A.Lines = []*Line{s.A.Lines[0], {Name: "d"}}
			},
			want: []string{editedLine, "+ parts a|a3", "+ order_lines A|d|0"},
		},
		{
			name:    "DeleteNilHasOne has no say",
			options: []cascade.Option{cascade.DeleteNilHasOne()},
			edit:    func(s *shop) { s.A.Ext = nil },
		},
	})
}

func TestHasManyUnderAggregate(t *testing.T) {
	shops.run(t, underAggregate, []shopScenario{
		{
			name: "empty removes all children and their descendants",
			edit: func(s *shop) { s.A.Lines = []*Line{} },
			want: slices.Concat(goneWithLineA, goneWithLineB, goneWithLineC),
		},
		{
			name: "a list inserts, updates and removes by key",
			edit: func(s *shop) {
				s.A.Lines[0].Qty = 9
				s.A.Lines[1] = &Line{Name: "d"}
			},
			want: slices.Concat(goneWithLineB, []string{editedLine, "+ order_lines A|d|0"}),
		},
		{
			name: "nil is decided for each parent",
			edit: func(s *shop) { s.A.Lines[0].Parts, s.A.Lines[1].Parts = nil, []Part{} },
			want: []string{"- parts b|b1"},
		},
		{
			name:  "nil is decided for each root",
			edit:  func(s *shop) { s.A.Lines, s.B.Lines = nil, []*Line{} },
			roots: allOrders,
			want:  []string{"- order_lines B|x|4", "- parts x|x1"},
		},
		{
			name: "an owner of another type with the same key keeps its children",
			edit: func(s *shop) { s.A.Comments = []Comment{} },
			want: []string{"- comments A|on A"},
		},
		{
			name:  "a list claims to be the whole collection",
			given: []string{"INSERT INTO order_lines (id, order_id, name, qty) VALUES (1005, 1001, 'late', 5)"},
			want:  []string{"- order_lines A|late|5"},
		},
	})
}

func TestManyToMany(t *testing.T) {
	shops.run(t, underBoth, []shopScenario{
		{name: "nil is ignored", edit: func(s *shop) { s.A.Tags, s.A.Lines[1].Tags = nil, nil }},
		{
			name: "empty removes this parent's links",
			edit: func(s *shop) { s.A.Tags = []Tag{} },
			want: []string{"- order_tags A|go", "- order_tags A|sql"},
		},
		{
			name: "a list adds and removes the difference",
			edit: func(s *shop) { s.A.Tags = []Tag{{ID: tagORM}, {ID: tagSQL}} },
			want: []string{"- order_tags A|go", "+ order_tags A|orm"},
		},
		{
			name: "links of children are compared too",
			edit: func(s *shop) { s.A.Lines[0].Tags, s.A.Lines[1].Tags = s.A.Lines[1].Tags, []*Tag{{ID: tagSQL}} },
			want: []string{"+ line_tags a|go", "- line_tags b|go", "+ line_tags b|sql"},
		},
		{
			name:  "each root has its own difference",
			edit:  func(s *shop) { s.A.Tags, s.B.Tags, s.C.Tags = s.A.Tags[:1], s.A.Tags[1:], nil },
			roots: allOrders,
			want:  []string{"- order_tags A|sql", "- order_tags B|go", "+ order_tags B|sql"},
		},
		{
			name: "a stored target is never written",
			edit: func(s *shop) {
				s.A.Tags[0].Name, s.A.Tags[0].Aliases = "renamed", []Alias{{Name: "new"}}
				s.A.Tags = append(s.A.Tags, Tag{ID: tagORM, Name: "renamed"})
			},
			want: []string{addedLink},
		},
	})
}

func TestNewTargetsUnderEnable(t *testing.T) {
	shops.run(t, underEnable, []shopScenario{
		{
			name: "a target without a key or a row is inserted",
			edit: func(s *shop) { s.A.Tags = append(s.A.Tags, Tag{Name: "web"}, Tag{ID: unusedKey, Name: "db"}) },
			want: []string{"+ tags web", "+ tags db", "+ order_tags A|web", "+ order_tags A|db"},
		},
		{
			name: "its relations are not followed",
			edit: func(s *shop) { s.A.Tags = append(s.A.Tags, Tag{Name: "web", Aliases: []Alias{{Name: "www"}}}) },
			want: []string{"+ tags web", "+ order_tags A|web"},
		},
		{
			name: "a shared pointer is inserted once",
			edit: func(s *shop) {
				web := &Tag{Name: "web"}
				s.A.Lines[0].Tags, s.B.Lines[0].Tags = []*Tag{web, web}, []*Tag{web}
			},
			roots: allOrders,
			want:  []string{"+ tags web", "+ line_tags a|web", "+ line_tags x|web"},
		},
		{
			name: "a shared key is inserted once, through any relation",
			edit: func(s *shop) {
				web := Tag{ID: unusedKey, Name: "web"}
				s.A.Lines[0].Tags, s.B.Tags, s.C.Tags = []*Tag{&web}, append(s.B.Tags, web), []Tag{web}
			},
			roots: allOrders,
			want:  []string{"+ tags web", "+ line_tags a|web", "+ order_tags B|web", "+ order_tags C|web"},
		},
		{
			name: "a shared slice is inserted once",
			edit: func(s *shop) {
				tags := []Tag{{Name: "web"}}
				s.B.Tags, s.C.Tags = tags, tags
			},
			roots: allOrders,
			want:  []string{"+ tags web", "- order_tags B|go", "+ order_tags B|web", "+ order_tags C|web"},
		},
	})
}

func TestNewTargetsUnderAggregate(t *testing.T) {
	shops.run(t, underAggregate, []shopScenario{
		{
			name: "a target without a key is refused",
			edit: func(s *shop) {
				editEverywhere(s)
				s.A.Lines[1].Tags = append(s.A.Lines[1].Tags, &Tag{Name: "web"})
			},
			err: cascade.ErrUnsavedReference, place: "Order.Lines[1].Tags[1]",
		},
		{
			name: "a target without a row is not inserted",
			edit: func(s *shop) { s.A.Tags = []Tag{{ID: unusedKey, Name: "web"}} },
			err:  gorm.ErrForeignKeyViolated,
		},
	})
}
