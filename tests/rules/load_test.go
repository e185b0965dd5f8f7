package rules_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/gorm-cascade/cascade"
)

func TestQueriesLoadTheBoundary(t *testing.T) {
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		// On PostgreSQL an update moves a row to the end of its table.
		s.SQL("UPDATE order_lines SET qty = qty WHERE name = 'a'")
		s.SQL("DELETE FROM order_tags WHERE order_id = 1001 AND tag_id = 1001")
		s.SQL("INSERT INTO order_tags (order_id, tag_id) VALUES (1001, 1001)")
		db, want := s.Scopes(cascade.Aggregate()).Session(&gorm.Session{}), newShop()
		all := []Order{want.A, want.B, want.C}

		repeatingJoin := "JOIN order_lines l ON l.order_id = orders.id AND l.qty < 3"
		used := Order{ID: orderC, Ext: want.A.Ext, Address: want.A.Address, Lines: want.A.Lines}

		for _, c := range []struct {
			name       string
			query      func(dest any, conds ...any) *gorm.DB
			dest, want any
		}{
			{"First", db.First, &Order{}, &want.A},
			{"Take", db.Where(orderB).Take, &Order{}, &want.B},
			{"Last", db.Last, &Order{}, &want.C},
			{"FirstOrInit", db.Where(Order{Name: "B"}).FirstOrInit, &Order{}, &want.B},
			{"FirstOrCreate", db.Where(Order{Name: "B"}).FirstOrCreate, &Order{}, &want.B},
			{"into a nil pointer", db.First, new(*Order), ptr(&want.A)},
			{"into a used struct", db.First, &used, &want.C},
			{"Find", db.Order("id").Find, &[]Order{}, &all},
			{"Find into pointers", db.Order("id DESC").Limit(2).Find, &[]*Order{}, &[]*Order{&want.C, &want.B}},
			{"Find into an array", db.Where(orderB).Find, &[2]Order{}, &[2]Order{want.B}},
			{"Find of nothing", db.Where(unusedKey).Find, &[]Order{}, &[]Order{}},
			{"Find of nothing into a struct", db.Where(unusedKey).Find, &Order{}, &Order{}},
			{"Raw", db.Raw("SELECT * FROM orders ORDER BY id").Find, &[]Order{}, &all},
			{"an alias", db.Table("orders AS o").Order("o.id").Find, &[]Order{}, &all},
			{"a join that repeats the root", db.Joins(repeatingJoin).Find, &[]Order{}, &[]Order{want.A, want.A}},
		} {
			t.Run(c.name, func(t *testing.T) {
				require.NoError(t, c.query(c.dest).Error)
				assert.Equal(t, c.want, c.dest)
			})
		}

		t.Run("RowsAffected counts roots", func(t *testing.T) {
			assert.EqualValues(t, 2, db.Find(&[]Order{}, "total < 30").RowsAffected)
		})
		t.Run("a missing root", func(t *testing.T) {
			sent := s.Record(func() { assert.ErrorIs(t, db.First(&Order{}, unusedKey).Error, gorm.ErrRecordNotFound) })
			assert.Equal(t, []string{"SELECT orders"}, sent.Summary())
		})
		t.Run("FindInBatches", func(t *testing.T) {
			var batch []Order
			var batches [][]Order
			require.NoError(t, db.FindInBatches(&batch, 2, func(*gorm.DB, int) error {
				batches = append(batches, slices.Clone(batch))
				return nil
			}).Error)
			assert.Equal(t, [][]Order{all[:2], all[2:]}, batches)
		})
		t.Run("generics", func(t *testing.T) {
			orders := gorm.G[Order](s.DB.DB, cascade.Aggregate())
			first, err := orders.First(t.Context())
			require.NoError(t, err)
			assert.Equal(t, want.A, first)
			found, err := orders.Order("id").Find(t.Context())
			require.NoError(t, err)
			assert.Equal(t, all, found)
		})
		t.Run("Enable loads nothing", func(t *testing.T) {
			var order Order
			require.NoError(t, s.Scopes(cascade.Enable()).First(&order, orderB).Error)
			assert.Equal(t, Order{ID: orderB, Name: "B", Total: 20}, order)
		})
	})
}

func TestShapingALoad(t *testing.T) {
	eachLine := func(o *Order, edit func(*Line)) {
		for _, line := range o.Lines {
			edit(line)
		}
	}
	descending := func(db *gorm.DB) *gorm.DB { return db.Order("id DESC") }
	cases := []struct {
		name  string
		query func(*gorm.DB) *gorm.DB
		want  func(*Order) // turns the whole of order A into what is expected
	}{
		{
			"Preload with a condition",
			func(db *gorm.DB) *gorm.DB { return db.Preload("Lines", "qty >= ?", 2) },
			func(o *Order) { o.Lines = o.Lines[1:] },
		},
		{
			"Preload that matches nothing",
			func(db *gorm.DB) *gorm.DB { return db.Preload("Lines", "qty > ?", 9).Preload("Ext", "text = ''") },
			func(o *Order) { o.Lines, o.Ext = []*Line{}, nil },
		},
		{
			"Preload with an order",
			func(db *gorm.DB) *gorm.DB { return db.Preload("Lines", descending).Preload("Tags", descending) },
			func(o *Order) { slices.Reverse(o.Lines); slices.Reverse(o.Tags) },
		},
		{
			"Preload of a dotted path",
			func(db *gorm.DB) *gorm.DB { return db.Preload("Lines.Parts", "name <> ?", "a1") },
			func(o *Order) { o.Lines[0].Parts = o.Lines[0].Parts[1:] },
		},
		{
			"Preload at two levels",
			func(db *gorm.DB) *gorm.DB { return db.Preload("Lines", "qty = 1").Preload("Lines.Parts", descending) },
			func(o *Order) { o.Lines = o.Lines[:1]; slices.Reverse(o.Lines[0].Parts) },
		},
		{
			"Preload within a Preload",
			func(db *gorm.DB) *gorm.DB {
				return db.Preload("Lines", func(db *gorm.DB) *gorm.DB { return db.Order("id").Preload("Parts", "name <> 'a1'") })
			},
			func(o *Order) { o.Lines[0].Parts = o.Lines[0].Parts[1:] },
		},
		{
			"Preload of filtered targets",
			func(db *gorm.DB) *gorm.DB { return db.Preload("Tags", "name = ?", "sql") },
			func(o *Order) { o.Tags = o.Tags[1:] },
		},
		{
			"Preload beyond the boundary",
			func(db *gorm.DB) *gorm.DB { return db.Preload("Customer").Preload("Tags.Aliases") },
			func(o *Order) {
				o.Customer = &Customer{customer1, "c1"}
				o.Tags[0].Aliases, o.Tags[1].Aliases = []Alias{{1001, tagGo, "golang"}}, []Alias{}
			},
		},
		{
			"Preload of all associations",
			func(db *gorm.DB) *gorm.DB { return db.Preload(clause.Associations) },
			func(o *Order) { o.Customer = &Customer{customer1, "c1"} },
		},
		{
			"Joins",
			func(db *gorm.DB) *gorm.DB { return db.Joins("Customer").Joins("Ext") },
			func(o *Order) { o.Customer = &Customer{customer1, "c1"} },
		},
		{
			"Omit of relations",
			func(db *gorm.DB) *gorm.DB { return db.Omit("Lines", "Ext", "Tags") },
			func(o *Order) { o.Lines, o.Ext, o.Tags = nil, nil, nil },
		},
		{
			"Omit of dotted paths",
			func(db *gorm.DB) *gorm.DB { return db.Omit("Lines.Parts", "Lines.Qty", "Total") },
			func(o *Order) { o.Total = 0; eachLine(o, func(l *Line) { l.Parts, l.Qty = nil, 0 }) },
		},
		{
			"Omit beneath a Preload",
			func(db *gorm.DB) *gorm.DB { return db.Preload("Lines", "qty = 1").Omit("Lines.Note") },
			func(o *Order) { o.Lines = o.Lines[:1]; o.Lines[0].Note = nil },
		},
		{
			"Omit of all associations",
			func(db *gorm.DB) *gorm.DB { return db.Omit(clause.Associations) },
			func(o *Order) { *o = Order{ID: o.ID, Name: o.Name, Total: o.Total, CustomerID: o.CustomerID} },
		},
		{
			"Select of columns and a relation",
			func(db *gorm.DB) *gorm.DB { return db.Select("ID", "Name", "Lines") },
			func(o *Order) { *o = Order{ID: o.ID, Name: o.Name, Lines: o.Lines} },
		},
		{
			"Select of a dotted path",
			func(db *gorm.DB) *gorm.DB { return db.Select("ID", "Lines.Name") },
			func(o *Order) {
				*o = Order{ID: o.ID, Lines: o.Lines}
				eachLine(o, func(l *Line) { *l = Line{ID: l.ID, OrderID: l.OrderID, Name: l.Name} })
			},
		},
		{"Select of everything", func(db *gorm.DB) *gorm.DB { return db.Select("orders.*") }, func(*Order) {}},
	}
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		for _, c := range cases {
			t.Run(c.name, func(t *testing.T) {
				want := newShop().A
				c.want(&want)
				// The second run shows that the first left the shared query as it was.
				query := c.query(s.Scopes(cascade.Aggregate())).Session(&gorm.Session{})
				for range 2 {
					var got Order
					require.NoError(t, query.First(&got, orderA).Error)
					assert.Equal(t, want, got)
				}
			})
		}
		t.Run("a root without its key has no collections", func(t *testing.T) {
			// Empty ones would tell a later save to remove the stored rows.
			var got Order
			require.NoError(t, s.Scopes(cascade.Aggregate()).Select("name").First(&got, orderA).Error)
			assert.Equal(t, Order{Name: "A"}, got)
		})
		t.Run("a misspelt Preload", func(t *testing.T) {
			err := s.Scopes(cascade.Aggregate()).Preload("Lines.Part").First(&Order{}).Error
			assert.ErrorIs(t, err, gorm.ErrUnsupportedRelation)
		})
	})
}

func TestOtherQueriesAreUnaffected(t *testing.T) {
	type summary struct {
		ID   int
		Name string
	}
	orders := func(db *gorm.DB) *gorm.DB { return db.Model(&Order{}).Order("id") }
	queries := map[string]func(*gorm.DB) (any, error){
		"Count":                   into(func(db *gorm.DB, n *int64) *gorm.DB { return db.Model(&Order{}).Count(n) }),
		"Count of a loaded model": into(func(db *gorm.DB, n *int64) *gorm.DB { return db.Model(&newShop().A).Distinct("name").Count(n) }),
		"Pluck":                   into(func(db *gorm.DB, ids *[]int) *gorm.DB { return orders(db).Pluck("id", ids) }),
		"Scan into another type":  into(func(db *gorm.DB, s *[]summary) *gorm.DB { return orders(db).Scan(s) }),
		"Scan of a sum":           into(func(db *gorm.DB, n *int) *gorm.DB { return db.Model(&Order{}).Select("SUM(total)").Scan(n) }),
		"Find into another type":  into(func(db *gorm.DB, s *[]summary) *gorm.DB { return orders(db).Find(s) }),
		"Find into maps":          into(func(db *gorm.DB, m *[]map[string]any) *gorm.DB { return orders(db).Find(m) }),
		"a table without model":   into(func(db *gorm.DB, m *map[string]any) *gorm.DB { return db.Table("orders").Order("id").Take(m) }),
	}
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		for name, query := range queries {
			t.Run(name, func(t *testing.T) {
				run := func(db *gorm.DB) (result any, sql string) {
					sent := s.Record(func() {
						var err error
						result, err = query(db)
						require.NoError(t, err)
					})
					return result, sent.String()
				}
				want, wantSQL := run(s.stock.DB)
				got, gotSQL := run(s.Scopes(cascade.Aggregate()))
				assert.Equal(t, want, got)
				assert.Equal(t, wantSQL, gotSQL)
			})
		}
	})
}

// into gives a query a fresh destination each time, and returns it.
func into[T any](query func(*gorm.DB, *T) *gorm.DB) func(*gorm.DB) (any, error) {
	return func(db *gorm.DB) (any, error) {
		dest := new(T)
		return dest, query(db, dest).Error
	}
}

func TestSaveReadsOnlyWhatTheValueCarries(t *testing.T) {
	shops.open(t, func(t *testing.T, s *stage[shop]) {
		order := Order{ID: orderB, Name: "B", Total: 20, Lines: []*Line{{ID: lineX, Name: "x", Qty: 4}}}
		sent := s.Record(func() { require.NoError(t, s.Scopes(cascade.Aggregate()).Save(&order).Error) })
		assert.Equal(t, []string{"SELECT orders", "SELECT order_lines"}, sent.Summary())
	})
}

func TestSavingAFilteredPreload(t *testing.T) {
	reload := func(load, save func(...cascade.Option) cascade.Scope) func(*gorm.DB, ...cascade.Option) *gorm.DB {
		return func(db *gorm.DB, options ...cascade.Option) *gorm.DB {
			db = db.Session(&gorm.Session{})
			var order Order
			if loaded := db.Scopes(load()).Preload("Lines", "qty < 3").First(&order, orderA); loaded.Error != nil {
				return loaded
			}
			order.Lines[0].Qty = 9
			return db.Scopes(save(options...)).Save(&order)
		}
	}
	track := cascade.Track(cascade.NewTracker())
	tracked := func(options ...cascade.Option) cascade.Scope { return cascade.Aggregate(append(options, track)...) }
	shops.run(t, underAggregate, []shopScenario{
		{
			name:   "untracked, it removes the hidden rows",
			scoped: reload(cascade.Aggregate, cascade.Aggregate),
			want:   append([]string{editedLine}, goneWithLineC...),
		},
		{name: "Enable keeps them", scoped: reload(cascade.Aggregate, cascade.Enable), want: []string{editedLine}},
		{name: "a tracker keeps them", scoped: reload(tracked, tracked), want: []string{editedLine}},
	})
}
