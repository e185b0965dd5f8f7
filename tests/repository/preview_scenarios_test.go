package repository_test

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

// A scenario edits a loaded root and makes one call with it. The edit may be nil.
type scenario[T any] struct {
	name string
	edit func(*T)
	call func(*gorm.DB, *T) *gorm.DB
}

func saveCall[T any](tx *gorm.DB, root *T) *gorm.DB    { return tx.Save(root) }
func createCall[T any](tx *gorm.DB, root *T) *gorm.DB  { return tx.Create(root) }
func updatesCall[T any](tx *gorm.DB, root *T) *gorm.DB { return tx.Updates(root) }
func deleteCall[T any](tx *gorm.DB, root *T) *gorm.DB  { return tx.Delete(root) }

// previewThenReport plays each scenario on a newly stored root, in both modes,
// tracked and not.
func previewThenReport[T any](t *testing.T, db *testdb.DB, store func(*testing.T) int, scenarios []scenario[T]) {
	for _, s := range scenarios {
		for name, mode := range modes {
			for kind, track := range map[string]cascade.Option{"untracked": {}, "tracked": cascade.Track(cascade.NewTracker())} {
				subtest(t, db, s.name+"/"+name+" "+kind, func(t *testing.T, db *testdb.DB) {
					root := new(T)
					require.NoError(t, db.Scopes(cascade.Aggregate(track)).First(root, store(t)).Error)
					if s.edit != nil {
						s.edit(root)
					}
					assertPreviewForetells(t, db, root, func(list cascade.Option) *gorm.DB {
						return s.call(db.Scopes(mode(track, list, cascade.Adopt())), root)
					})
				})
			}
		}
	}
}

// assertPreviewForetells makes a call with Preview and then with Report, and holds
// each list against the other and against the tables.
func assertPreviewForetells(t *testing.T, db *testdb.DB, value any, call func(list cascade.Option) *gorm.DB) {
	t.Helper()
	var previewed, reported cascade.Changes
	tablesBefore, valueBefore := db.Dump(), asJSON(t, value)

	require.Empty(t, run(t, db, func() *gorm.DB { return call(cascade.Preview(&previewed)) }).Writes())
	require.Equal(t, valueBefore, asJSON(t, value), "a preview leaves the value alone")
	for _, c := range previewed {
		assertRowHolds(t, db, c, c.Before)
	}

	require.NoError(t, call(cascade.Report(&reported)).Error)
	var left, arrived []string
	for _, c := range reported {
		assertRowHolds(t, db, c, c.After)
		if c.Op != cascade.OpInsert {
			left = append(left, c.Table)
		}
		if c.Op != cascade.OpDelete {
			arrived = append(arrived, c.Table)
		}
	}
	tablesAfter := db.Dump(slices.Collect(maps.Keys(tablesBefore))...)
	assert.ElementsMatch(t, tablesOfRowsOnlyIn(tablesBefore, tablesAfter), left, "each written row is listed once:\n%s", reported)
	assert.ElementsMatch(t, tablesOfRowsOnlyIn(tablesAfter, tablesBefore), arrived, "each written row is listed once:\n%s", reported)

	assert.Equal(t, withoutGeneratedKeys(reported, previewed).String(), previewed.String())
}

func asJSON(t *testing.T, value any) string {
	t.Helper()
	text, err := json.Marshal(value)
	require.NoError(t, err)
	return string(text)
}

// assertRowHolds checks that the change's row has these values now, if there are any.
func assertRowHolds(t *testing.T, db *testdb.DB, c cascade.Change, values map[string]any) {
	t.Helper()
	if values == nil {
		return
	}
	wanted := maps.Clone(c.Key)
	maps.Copy(wanted, values)
	var rows int64
	require.NoError(t, db.Table(c.Table).Where(wanted).Count(&rows).Error)
	assert.EqualValues(t, 1, rows, "no row is as listed in: %s", c)
}

// tablesOfRowsOnlyIn names a table once for each row of it that the other dump lacks.
func tablesOfRowsOnlyIn(dump, other map[string][]string) (tables []string) {
	for table, rows := range dump {
		for _, row := range rows {
			if _, found := slices.BinarySearch(other[table], row); !found {
				tables = append(tables, table)
			}
		}
	}
	return tables
}

// withoutGeneratedKeys zeroes the keys of inserted rows, and the references to
// them, wherever the preview could not know them.
func withoutGeneratedKeys(reported, previewed cascade.Changes) cascade.Changes {
	generated := map[any]bool{}
	for _, c := range reported {
		if id, ok := c.Key["id"]; ok && c.Op == cascade.OpInsert {
			generated[id] = true
		}
	}
	hide := func(known, foretold map[string]any) {
		for column, value := range foretold {
			if strings.HasSuffix(column, "id") && value == int64(0) && generated[known[column]] {
				known[column] = value
			}
		}
	}
	for i := range min(len(reported), len(previewed)) {
		hide(reported[i].Key, previewed[i].Key)
		hide(reported[i].After, previewed[i].After)
	}
	return reported
}

func TestPreviewOfOrders(t *testing.T) {
	editAll := func(o *Order) {
		o.State, o.Invoice.Amount, o.Tags = "paid", 20, []Tag{{ID: 2}, {ID: 3}}
		o.Lines = []Line{{Product: "c", Notes: o.Lines[0].Notes}, o.Lines[1]}
		o.Lines[1].Qty = 0
	}
	withOrders(t, func(t *testing.T, db *testdb.DB) {
		scenarios := []scenario[Order]{
			{"unchanged", nil, saveCall[Order]},
			{"Create", func(o *Order) { *o = *newOrder() }, createCall[Order]},
			{"new root", func(o *Order) { *o = *newOrder() }, saveCall[Order]},
			{"many edits", editAll, saveCall[Order]},
			{"Updates", editAll, updatesCall[Order]},
			{"Select", editAll, func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Select("Lines").Save(o) }},
			{"Omit", editAll, func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Omit("Tags", "Lines.Qty").Save(o) }},
			{"new and stored", editAll, func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Save([]*Order{newOrder(), o}) }},
			{"keyless has-one", func(o *Order) { o.Invoice = &Invoice{Amount: 20} }, saveCall[Order]},
			{"adoption", func(o *Order) { o.Lines = append(o.Lines, seed(t, db, newOrder()).Lines[0]) }, saveCall[Order]},
			{"upsert", editAll, func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Clauses(clause.OnConflict{UpdateAll: true}).Create(o) }},
			{"Update", nil, func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Model(o).Update("state", "paid") }},
			{"UpdateColumn", nil, func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Model(o).UpdateColumn("state", "paid") }},
			{"Updates of Model", nil, func(tx *gorm.DB, o *Order) *gorm.DB {
				return tx.Model(o).Updates(Order{State: "paid", Comments: []Comment{{Body: "x"}}})
			}},
			{"Updates(map) with a relation", nil, func(tx *gorm.DB, o *Order) *gorm.DB {
				return tx.Model(o).Updates(map[string]any{"State": "paid", "Comments": []Comment{{Body: "x"}}})
			}},
			{"Update by condition", nil, func(tx *gorm.DB, o *Order) *gorm.DB {
				return tx.Model(&Order{}).Where("id = ?", o.ID).Update("state", "paid")
			}},
			{"Delete", nil, deleteCall[Order]},
			{"Delete by key", nil, func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Delete(&Order{}, o.ID) }},
			{"Delete of nothing", nil, func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Where("state = 'lost'").Delete(o) }},
			{"Delete of many", func(*Order) { seed(t, db, newOrder()) }, func(tx *gorm.DB, o *Order) *gorm.DB { return tx.Where("id >= ?", o.ID).Delete(&Order{}) }},
		}
		for _, edit := range orderEdits {
			scenarios = append(scenarios, scenario[Order]{edit.name, edit.apply, saveCall[Order]})
		}
		previewThenReport(t, db, func(t *testing.T) int { return seed(t, db, newOrder()).ID }, scenarios)
	})
}

func TestPreviewOfPosts(t *testing.T) {
	withBlog(t, func(t *testing.T, db *testdb.DB) {
		remove := func(value any) { require.NoError(t, db.Scopes(cascade.Aggregate()).Delete(value).Error) }
		removeReplyThenPost := func(p *Post) { remove(&Reply{ID: p.Replies[1].ID}); remove(p) }
		previewThenReport(t, db, func(t *testing.T) int { return seed(t, db, newPost()).ID }, []scenario[Post]{
			{"Create", func(p *Post) { *p = *newPost() }, createCall[Post]},
			{"defaults and timestamps", func(p *Post) { *p = Post{Replies: []Reply{{}}} }, saveCall[Post]},
			{"timestamps move", func(p *Post) { p.Title, p.Replies[0].Answers[0].Body = "x", "x" }, saveCall[Post]},
			{"belongs-to", func(p *Post) { p.Author = &Author{ID: 2} }, saveCall[Post]},
			{"belongs-to cleared", func(p *Post) { p.AuthorID = nil }, saveCall[Post]},
			{"soft orphan", func(p *Post) { p.Replies = p.Replies[1:] }, saveCall[Post]},
			{"orphan set to NULL", func(p *Post) { p.Photos = []Photo{} }, saveCall[Post]},
			{"polymorphic", func(p *Post) { p.Badges = []Badge{{Name: "b"}} }, saveCall[Post]},
			{"natural key", func(p *Post) { p.Topics = []Topic{{Name: "sql"}} }, saveCall[Post]},
			{"moved down the tree", func(p *Post) {
				p.Replies[0].Answers, p.Replies[1].Answers = []Reply{}, p.Replies[0].Answers
			}, saveCall[Post]},
			{"revived child", func(p *Post) { remove(&Reply{ID: p.Replies[1].ID}) }, saveCall[Post]},
			{"soft delete", nil, deleteCall[Post]},
			{"hard delete", nil, func(tx *gorm.DB, p *Post) *gorm.DB { return tx.Unscoped().Delete(p) }},
			{"purge", removeReplyThenPost, func(tx *gorm.DB, p *Post) *gorm.DB { return tx.Unscoped().Delete(p) }},
			{"Restore", removeReplyThenPost, func(tx *gorm.DB, p *Post) *gorm.DB { return cascade.Restore(tx, p) }},
			{"Restore by key", removeReplyThenPost, func(tx *gorm.DB, p *Post) *gorm.DB { return cascade.Restore(tx, &Post{}, p.ID) }},
			{"Restore of a live root", nil, func(tx *gorm.DB, p *Post) *gorm.DB { return cascade.Restore(tx, p) }},
		})

		subtest(t, db, "new target that two roots share", func(t *testing.T, db *testdb.DB) {
			posts := []Post{{Topics: []Topic{{Name: "new"}, {Name: "go"}}}, {Topics: []Topic{{Name: "new"}, {Name: "newer"}}}}
			assertPreviewForetells(t, db, &posts, func(list cascade.Option) *gorm.DB { return db.Scopes(cascade.Enable(list)).Save(&posts) })
		})
	})
}

func TestPreviewOfCarts(t *testing.T) {
	withCarts(t, func(t *testing.T, db *testdb.DB) {
		store := func(t *testing.T) *Cart { return createCart(t, db.Scopes(cascade.Aggregate())) }
		scenarios := []scenario[Cart]{
			{"new root", func(c *Cart) { *c = Cart{Items: []Item{{}}} }, saveCall[Cart]},
			{"child removed", func(c *Cart) { c.Items = c.Items[1:] }, saveCall[Cart]},
			{"adoption", func(c *Cart) { c.Items = append(c.Items, store(t).Items[0]) }, saveCall[Cart]},
			{"Update", nil, func(tx *gorm.DB, c *Cart) *gorm.DB { return tx.Model(c).Update("name", "x") }},
			{"Delete", nil, deleteCall[Cart]},
		}
		for _, edit := range cartEdits {
			scenarios = append(scenarios, scenario[Cart]{edit.name, edit.apply, saveCall[Cart]})
		}
		previewThenReport(t, db, func(t *testing.T) int { return store(t).ID }, scenarios)
	})
}
