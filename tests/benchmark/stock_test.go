package benchmark

import "gorm.io/gorm"

// stock uses GORM's own association features, on a handle without the plugin,
// as someone who knows them well would: it never writes a tag, reads only keys
// before a delete, and removes what an edit left out by condition.
type stock struct{ db *gorm.DB }

func (s stock) insert(orders []Order) error {
	return s.db.Omit("Tags.*").Create(&orders).Error
}

func (s stock) save(order *Order) error {
	return s.db.Transaction(func(tx *gorm.DB) error {
		// This comes first because its update of the root takes the lock.
		if err := upsertAll(tx, order); err != nil {
			return err
		}

		const leftOut = "order_id = ? AND id NOT IN ?"
		lineIDs := each(order.Lines, func(l OrderLine) int64 { return l.ID })
		var orphans []OrderLine
		if err := tx.Select("id").Find(&orphans, leftOut, order.ID, lineIDs).Error; err != nil {
			return err
		}
		if err := deleteLines(tx, orphans); err != nil {
			return err
		}

		tagIDs := each(order.Tags, func(t Tag) int64 { return t.ID })
		return tx.Exec("DELETE FROM order_tags WHERE order_id = ? AND tag_id NOT IN ?", order.ID, tagIDs).Error
	})
}

// track has nothing to remember with, but is spared the search for orphans.
func (s stock) track(order *Order) (func() error, error) {
	return func() error { return upsertAll(s.db, order) }, nil
}

// relink goes order by order, because Replace on a slice keeps a stale link to
// any tag that another order of the slice still has.
func (s stock) relink(orders []Order) error {
	return s.db.Transaction(func(tx *gorm.DB) error {
		for i := range orders {
			if err := tx.Model(&orders[i]).Omit("Tags.*").Association("Tags").Replace(orders[i].Tags); err != nil {
				return err
			}
		}
		return nil
	})
}

// delete reads the keys first, because GORM deletes the associations of loaded
// values only, and only one level deep.
func (s stock) delete(status string) error {
	return s.db.Transaction(func(tx *gorm.DB) error {
		var orders []Order
		if err := tx.Select("id").Find(&orders, "status = ?", status).Error; err != nil {
			return err
		}
		return deleteOrders(tx, orders)
	})
}

func (s stock) deleteByID(id int64) error {
	return s.db.Transaction(func(tx *gorm.DB) error { return deleteOrders(tx, []Order{{ID: id}}) })
}

func (s stock) load(status string) ([]Order, error) {
	var orders []Order
	err := s.preloading().Order("id").Find(&orders, "status = ?", status).Error
	return orders, err
}

func (s stock) loadByID(id int64) ([]Order, error) {
	var order Order
	err := s.preloading().First(&order, id).Error
	return []Order{order}, err
}

func (s stock) preloading() *gorm.DB {
	byID := func(db *gorm.DB) *gorm.DB { return db.Order("id") }
	return s.db.Preload("Ext").Preload("Lines", byID).Preload("Lines.Ext").Preload("Tags", byID)
}

// upsertAll avoids Save, which does everything twice on MySQL when the root's
// own row has not changed.
func upsertAll(db *gorm.DB, order *Order) error {
	return db.Session(&gorm.Session{FullSaveAssociations: true}).Select("*").Omit("Tags.*").Updates(order).Error
}

func deleteOrders(tx *gorm.DB, orders []Order) error {
	var lines []OrderLine
	if err := tx.Select("id").Find(&lines, "order_id IN ?", orderIDs(orders)).Error; err != nil {
		return err
	}
	if err := deleteLines(tx, lines); err != nil {
		return err
	}
	return tx.Select("Ext", "Tags").Delete(&orders).Error
}

func deleteLines(tx *gorm.DB, lines []OrderLine) error {
	if len(lines) == 0 {
		return nil
	}
	return tx.Select("Ext").Delete(&lines).Error
}
