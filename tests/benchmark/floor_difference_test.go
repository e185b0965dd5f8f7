package benchmark

import "slices"

// A difference is what the floor has to write. It covers what the model's use
// allows: an extension comes and goes with its parent, and lines do not move.
type difference struct {
	changedOrders []Order

	newExts, changedExts []*OrderExt

	newLines, changedLines []*OrderLine
	goneLines              []int64
	changedLineExts        []*LineExt

	newLinks, goneLinks []link
}

type link struct{ orderID, tagID int64 }

func (d *difference) compare(before, after *Order) {
	if before.Number != after.Number || before.Status != after.Status || before.Total != after.Total {
		d.changedOrders = append(d.changedOrders, *after)
	}
	d.compareChildren(before, after)
}

func (d *difference) compareChildren(before, after *Order) {
	switch {
	case after.Ext == nil:
	case before.Ext == nil:
		after.Ext.OrderID = after.ID
		d.newExts = append(d.newExts, after.Ext)
	case *before.Ext != *after.Ext:
		d.changedExts = append(d.changedExts, after.Ext)
	}
	d.compareLines(before, after)
	d.newLinks = appendMissing(d.newLinks, after.ID, after.Tags, before.Tags)
	d.goneLinks = appendMissing(d.goneLinks, after.ID, before.Tags, after.Tags)
}

func (d *difference) compareLines(before, after *Order) {
	unmatched := make(map[int64]*OrderLine, len(before.Lines))
	for i := range before.Lines {
		unmatched[before.Lines[i].ID] = &before.Lines[i]
	}
	for i := range after.Lines {
		line := &after.Lines[i]
		old, stored := unmatched[line.ID]
		if !stored {
			line.OrderID = after.ID
			d.newLines = append(d.newLines, line)
			continue
		}
		delete(unmatched, line.ID)
		if old.SKU != line.SKU || old.Qty != line.Qty || old.Price != line.Price {
			d.changedLines = append(d.changedLines, line)
		}
		if *old.Ext != *line.Ext {
			d.changedLineExts = append(d.changedLineExts, line.Ext)
		}
	}
	for id := range unmatched {
		d.goneLines = append(d.goneLines, id)
	}
}

// appendMissing adds a link for each of tags that others lacks.
func appendMissing(links []link, orderID int64, tags, others []Tag) []link {
	for _, tag := range tags {
		if !slices.ContainsFunc(others, func(other Tag) bool { return other.ID == tag.ID }) {
			links = append(links, link{orderID, tag.ID})
		}
	}
	return links
}

func (f floor) write(d *difference) {
	f.writeDeletes(d)
	f.writeUpdates(d)
	f.writeInserts(d)
}

func (f floor) writeDeletes(d *difference) {
	if len(d.goneLines) > 0 {
		in, args := f.in(d.goneLines)
		f.exec("DELETE FROM line_exts WHERE line_id"+in, args)
		f.exec("DELETE FROM order_lines WHERE id"+in, args)
	}
	f.deleteRows("order_tags", linkColumns(d.goneLinks)...)
}

func (f floor) writeUpdates(d *difference) {
	f.updateRows("orders", orderIDs(d.changedOrders), orderColumns(d.changedOrders)...)
	f.updateRows("order_exts", each(d.changedExts, func(e *OrderExt) int64 { return e.ID }),
		texts("note", each(d.changedExts, func(e *OrderExt) string { return e.Note })))
	f.updateRows("order_lines", each(d.changedLines, func(l *OrderLine) int64 { return l.ID }),
		lineColumns(d.changedLines)...)
	f.updateRows("line_exts", each(d.changedLineExts, func(e *LineExt) int64 { return e.ID }),
		texts("note", each(d.changedLineExts, func(e *LineExt) string { return e.Note })))
}

func (f floor) writeInserts(d *difference) {
	for i, id := range f.insertRows("order_exts",
		integers("order_id", each(d.newExts, func(e *OrderExt) int64 { return e.OrderID })),
		texts("note", each(d.newExts, func(e *OrderExt) string { return e.Note }))) {
		d.newExts[i].ID = id
	}

	parents := integers("order_id", each(d.newLines, func(l *OrderLine) int64 { return l.OrderID }))
	lineIDs := f.insertRows("order_lines", append(lineColumns(d.newLines), parents)...)
	for i, id := range f.insertRows("line_exts", integers("line_id", lineIDs),
		texts("note", each(d.newLines, func(l *OrderLine) string { return l.Ext.Note }))) {
		line := d.newLines[i]
		line.ID, line.Ext.LineID, line.Ext.ID = lineIDs[i], lineIDs[i], id
	}

	if len(d.newLinks) > 0 {
		f.exec(f.insertion("order_tags", linkColumns(d.newLinks)))
	}
}

func orderColumns(orders []Order) []column {
	return []column{
		texts("number", each(orders, func(o Order) string { return o.Number })),
		texts("status", each(orders, func(o Order) string { return o.Status })),
		integers("total", each(orders, func(o Order) int64 { return o.Total })),
	}
}

func lineColumns(lines []*OrderLine) []column {
	return []column{
		texts("sku", each(lines, func(l *OrderLine) string { return l.SKU })),
		integers("qty", each(lines, func(l *OrderLine) int64 { return l.Qty })),
		integers("price", each(lines, func(l *OrderLine) int64 { return l.Price })),
	}
}

func linkColumns(links []link) []column {
	return []column{
		integers("order_id", each(links, func(l link) int64 { return l.orderID })),
		integers("tag_id", each(links, func(l link) int64 { return l.tagID })),
	}
}

// each returns one field of every row.
func each[R, V any](rows []R, field func(R) V) []V {
	values := make([]V, len(rows))
	for i, row := range rows {
		values[i] = field(row)
	}
	return values
}
