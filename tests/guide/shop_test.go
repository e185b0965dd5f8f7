package guide_test

import (
	"context"
	"database/sql"
	"time"

	"gorm.io/driver/sqlite"
	"gorm.io/gorm"
	"gorm.io/gorm/logger"

	"github.com/gorm-cascade/cascade"
)

var ctx = context.Background()

// shop returns the database that the guide describes, with the plugin.
func shop() *gorm.DB {
	db := plainShop()
	check(db.Use(cascade.New()))
	return db
}

func plainShop() *gorm.DB {
	noon := func() time.Time { return time.Date(2030, 1, 2, 12, 0, 0, 0, time.UTC) }
	printer := &writePrinter{}
	pool := sql.OpenDB(printer)
	pool.SetMaxOpenConns(1) // a second connection would have a database of its own
	db, err := gorm.Open(sqlite.New(sqlite.Config{Conn: pool}), &gorm.Config{Logger: logger.Discard, NowFunc: noon})
	check(err)

	check(db.AutoMigrate(&Customer{}, &Tag{}, &Order{}, &Line{}))
	check(db.Exec(`
		CREATE TABLE audit (entry TEXT);
		INSERT INTO customers (id, tenant_id) VALUES (1, 1), (2, 2);
		INSERT INTO tags (id, name, source) VALUES (1, 'gift', 'staff'), (2, 'rush', 'staff'), (3, 'eco', 'feed'), (4, 'sale', 'feed');
		INSERT INTO orders (id, status, version, customer_id) VALUES (1, 'new', 1, 1);
		INSERT INTO lines (id, order_id, sku, qty, position) VALUES (1, 1, 'tea', 1, 0), (2, 1, 'cup', 2, 1);
		INSERT INTO order_tags (order_id, tag_id) VALUES (1, 1)`).Error)
	printer.on = true
	return db
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
