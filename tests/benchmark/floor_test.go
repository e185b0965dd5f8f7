package benchmark

import "database/sql"

// floor is what the work costs in hand-written SQL for this one model: one
// statement for each table and kind of change, has-ones joined into the read of
// their parent, statements prepared once, and no reflection.
type floor struct{ *connection }

func (f floor) insert(orders []Order) error {
	return f.transaction(func() {
		ids := f.insertRows("orders", orderColumns(orders)...)
		var d difference
		for i := range orders {
			orders[i].ID = ids[i]
			d.compareChildren(&Order{}, &orders[i])
		}
		f.write(&d)
	})
}

func (f floor) save(order *Order) error {
	return f.saveAll([]Order{*order}) // the copy shares its children, so they get their keys
}

func (f floor) relink(orders []Order) error {
	return f.saveAll(orders)
}

// saveAll locks the roots, reads the relations that the orders carry, and
// writes the difference. The lock is a statement of its own, since rows joined
// to it could be from before the wait.
func (f floor) saveAll(orders []Order) error {
	return f.transaction(func() {
		ids := orderIDs(orders)
		stored := f.lockOrders(ids)
		if orders[0].Ext != nil {
			f.readExts(stored, ids)
		}
		if orders[0].Lines != nil {
			f.readLines(stored, ids)
		}
		if orders[0].Tags != nil {
			f.readLinks(stored, ids)
		}

		var d difference
		for i := range orders {
			if f.err == nil {
				d.compare(stored[orders[i].ID], &orders[i])
			}
		}
		f.write(&d)
	})
}

// track compares with a copy, and so neither reads nor locks.
func (f floor) track(order *Order) (func() error, error) {
	before := order.clone()
	return func() error {
		var d difference
		d.compare(&before, order)
		return f.transaction(func() { f.write(&d) })
	}, nil
}

func (f floor) delete(status string) error { return f.deleteWhere("status", status) }

func (f floor) deleteByID(id int64) error { return f.deleteWhere("id", id) }

func (f floor) deleteWhere(column string, equals any) error {
	return f.transaction(func() {
		var ids []int64
		var id int64
		f.query("SELECT id FROM orders WHERE "+column+" = "+f.param(1)+f.forUpdate(), []any{equals},
			[]any{&id}, func() { ids = append(ids, id) })
		if len(ids) == 0 {
			return
		}

		in, args := f.in(ids)
		if f.isMySQL() { // which would run the subquery for every row of the table
			f.exec("DELETE e FROM order_lines l JOIN line_exts e ON e.line_id = l.id WHERE l.order_id"+in, args)
		} else {
			f.exec("DELETE FROM line_exts WHERE line_id IN (SELECT id FROM order_lines WHERE order_id"+in+")", args)
		}
		f.exec("DELETE FROM order_lines WHERE order_id"+in, args)
		f.exec("DELETE FROM order_exts WHERE order_id"+in, args)
		f.exec("DELETE FROM order_tags WHERE order_id"+in, args)
		f.exec("DELETE FROM orders WHERE id"+in, args)
	})
}

func (f floor) load(status string) ([]Order, error) { return f.loadWhere("status", status) }

func (f floor) loadByID(id int64) ([]Order, error) { return f.loadWhere("id", id) }

func (f floor) loadWhere(column string, equals any) ([]Order, error) {
	var orders []Order
	var order Order
	var ext joinedExt
	f.query(`SELECT o.id, o.number, o.status, o.total, e.id, e.note
		FROM orders o LEFT JOIN order_exts e ON e.order_id = o.id WHERE o.`+column+" = "+f.param(1)+" ORDER BY o.id",
		[]any{equals}, []any{&order.ID, &order.Number, &order.Status, &order.Total, &ext.id, &ext.note}, func() {
			order.Ext = nil
			if ext.id.Valid {
				order.Ext = &OrderExt{ID: ext.id.Int64, OrderID: order.ID, Note: ext.note.String}
			}
			orders = append(orders, order)
		})

	byID := make(map[int64]*Order, len(orders))
	for i := range orders {
		byID[orders[i].ID] = &orders[i]
	}
	ids := orderIDs(orders)
	f.readLines(byID, ids)
	f.readTags(byID, ids)
	return orders, f.takeError()
}

// joinedExt receives an extension from an outer join.
type joinedExt struct {
	id   sql.NullInt64
	note sql.NullString
}

func (f floor) lockOrders(ids []int64) map[int64]*Order {
	in, args := f.in(ids)
	orders := make(map[int64]*Order, len(ids))
	var order Order
	f.query("SELECT id, number, status, total FROM orders WHERE id"+in+" ORDER BY id"+f.forUpdate(), args,
		[]any{&order.ID, &order.Number, &order.Status, &order.Total}, func() { orders[order.ID] = copyOf(&order) })
	return orders
}

func (f floor) readExts(orders map[int64]*Order, ids []int64) {
	in, args := f.in(ids)
	var ext OrderExt
	f.query("SELECT id, order_id, note FROM order_exts WHERE order_id"+in, args,
		[]any{&ext.ID, &ext.OrderID, &ext.Note}, func() { orders[ext.OrderID].Ext = copyOf(&ext) })
}

func (f floor) readLines(orders map[int64]*Order, ids []int64) {
	in, args := f.in(ids)
	var line OrderLine
	var ext joinedExt
	f.query(`SELECT l.id, l.order_id, l.sku, l.qty, l.price, e.id, e.note
		FROM order_lines l LEFT JOIN line_exts e ON e.line_id = l.id WHERE l.order_id`+in+" ORDER BY l.order_id, l.id",
		args, []any{&line.ID, &line.OrderID, &line.SKU, &line.Qty, &line.Price, &ext.id, &ext.note}, func() {
			line.Ext = nil
			if ext.id.Valid {
				line.Ext = &LineExt{ID: ext.id.Int64, LineID: line.ID, Note: ext.note.String}
			}
			order := orders[line.OrderID]
			order.Lines = append(order.Lines, line)
		})
}

// readLinks gives the orders tags that have only a key.
func (f floor) readLinks(orders map[int64]*Order, ids []int64) {
	in, args := f.in(ids)
	var l link
	f.query("SELECT order_id, tag_id FROM order_tags WHERE order_id"+in, args, []any{&l.orderID, &l.tagID}, func() {
		order := orders[l.orderID]
		order.Tags = append(order.Tags, Tag{ID: l.tagID})
	})
}

func (f floor) readTags(orders map[int64]*Order, ids []int64) {
	in, args := f.in(ids)
	var orderID int64
	var tag Tag
	f.query(`SELECT l.order_id, t.id, t.name
		FROM order_tags l JOIN tags t ON t.id = l.tag_id WHERE l.order_id`+in+" ORDER BY l.order_id, l.tag_id",
		args, []any{&orderID, &tag.ID, &tag.Name}, func() {
			order := orders[orderID]
			order.Tags = append(order.Tags, tag)
		})
}

func orderIDs(orders []Order) []int64 {
	return each(orders, func(o Order) int64 { return o.ID })
}
