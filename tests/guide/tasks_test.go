package guide_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

func Example_create() {
	db := shop()

	order := Order{Status: "new", CustomerID: 1, Lines: []Line{{SKU: "pot", Qty: 1}}, Tags: []Tag{{Name: "rush"}}}
	check(db.Scopes(cascade.Aggregate()).Create(&order).Error)

	var loaded Order
	check(db.Scopes(cascade.Aggregate()).First(&loaded, order.ID).Error)
	fmt.Println("-- loaded", loaded.Lines[0].SKU, loaded.Tags[0].Name)
	// Output:
	// INSERT INTO orders (status,version,customer_id,deleted_at) VALUES ('new',1,1,NULL) RETURNING id
	// INSERT INTO lines (order_id,sku,qty,position,deleted_at) VALUES (2,'pot',1,0,NULL) RETURNING id
	// INSERT INTO order_tags (order_id,tag_id) VALUES (2,2)
	// -- loaded pot rush
}

func Example_put() {
	db := shop()

	body := `{"Status": "paid", "Version": 1, "CustomerID": 1,
		"Lines": [{"ID": 1, "SKU": "tea", "Qty": 5}, {"SKU": "pot", "Qty": 1}]}`
	var order Order
	check(json.Unmarshal([]byte(body), &order))
	order.ID = 1 // from the URL

	put := cascade.Aggregate(cascade.VerifyTargets())
	check(db.Scopes(put).Omit("DeletedAt", "Lines.DeletedAt").Save(&order).Error)
	// Output:
	// UPDATE lines SET deleted_at='2030-01-02 12:00:00' WHERE lines.id = 2 AND lines.deleted_at IS NULL
	// UPDATE orders SET status='paid',version=2 WHERE orders.id = 1 AND orders.deleted_at IS NULL
	// UPDATE lines SET qty=5 WHERE lines.id = 1 AND lines.deleted_at IS NULL
	// INSERT INTO lines (order_id,sku,qty,position) VALUES (1,'pot',1,1) RETURNING id
}

func Example_unitOfWork() {
	db := shop()

	orders := cascade.NewRepository[Order](db)
	order, err := orders.First(ctx, 1)
	check(err)

	order.Lines[1].Qty++
	order.Tags = append(order.Tags, Tag{ID: 2})
	check(orders.Save(ctx, order))
	// Output:
	// UPDATE orders SET version=2 WHERE orders.id = 1 AND orders.deleted_at IS NULL
	// UPDATE lines SET qty=3 WHERE lines.id = 2 AND lines.order_id = 1 AND lines.deleted_at IS NULL
	// INSERT INTO order_tags (order_id,tag_id) VALUES (1,2)
}

func Example_reorder() {
	orders := cascade.NewRepository[Order](shop())

	order, err := orders.First(ctx, 1)
	check(err)

	slices.Reverse(order.Lines)
	check(orders.Save(ctx, order))
	// Output:
	// UPDATE orders SET version=2 WHERE orders.id = 1 AND orders.deleted_at IS NULL
	// UPDATE lines SET position=CASE lines.id WHEN 2 THEN 0 WHEN 1 THEN 1 ELSE lines.position END WHERE (lines.id,lines.order_id) IN (SELECT * FROM (VALUES (2,1),(1,1))) AND lines.deleted_at IS NULL
}

func Example_feed() {
	db := shop()

	feed := []*Tag{{Name: "eco", Source: "feed"}, {Name: "vegan", Source: "feed"}} // stored: eco, sale
	check(cascade.NewRepository[Tag](db).Sync(ctx, feed, "source = ?", "feed"))
	// Output:
	// DELETE FROM tags WHERE tags.id = 4
	// INSERT INTO tags (name,source) VALUES ('vegan','feed') RETURNING id
}

func Example_restore() {
	db := shop()

	check(db.Scopes(cascade.Aggregate()).Delete(&Order{}, 1).Error)
	check(cascade.Restore(db, &Order{}, 1).Error)
	// Output:
	// UPDATE lines SET deleted_at='2030-01-02 12:00:00' WHERE lines.order_id = 1 AND lines.deleted_at IS NULL
	// UPDATE orders SET deleted_at='2030-01-02 12:00:00' WHERE orders.id = 1 AND orders.deleted_at IS NULL
	// UPDATE orders SET deleted_at=NULL WHERE orders.id = 1
	// UPDATE lines SET deleted_at=NULL WHERE lines.id IN (1,2)
}

func Example_audit() {
	db := plainShop()

	check(db.Use(cascade.New(cascade.Config{OnChanges: func(tx *gorm.DB, changes cascade.Changes) error {
		return tx.Exec("INSERT INTO audit (entry) VALUES (?)", changes[len(changes)-1].String()).Error
	}})))

	order := Order{ID: 1, Lines: []Line{{ID: 2, Qty: 3}}}
	check(db.Scopes(cascade.Enable()).Updates(&order).Error)
	// Output:
	// UPDATE orders SET version=2 WHERE orders.id = 1 AND orders.deleted_at IS NULL
	// UPDATE lines SET qty=3 WHERE lines.id = 2 AND lines.deleted_at IS NULL
	// INSERT INTO audit (entry) VALUES ('~ update lines(id=2) at Order.Lines[0]: qty 2 -> 3')
}

func Example_tenants() {
	db := shop()

	// This stands for your tenant plugin.
	check(db.Callback().Query().Before("gorm:query").Register("tenant", func(tx *gorm.DB) {
		if tenant, ok := tx.Get("tenant"); ok && tx.Statement.Table == "customers" {
			tx.Statement.Where("tenant_id = ?", tenant)
		}
	}))

	order := Order{Status: "new", CustomerID: 2} // a customer of tenant 2
	err := db.Set("tenant", 1).Scopes(cascade.Aggregate(cascade.VerifyTargets())).Create(&order).Error

	var refusal *cascade.Error
	if errors.As(err, &refusal) {
		fmt.Println("-- refused:", refusal.Place)
	}
	// Output:
	// -- refused: Order.Customer
}

func Example_cluster() {
	db := plainShop()

	check(db.Use(cascade.New(cascade.Config{Retries: 5})))

	mine, theirs := Order{ID: 1, Version: 1, Status: "paid"}, Order{ID: 1, Version: 1, Status: "void"}
	check(db.Scopes(cascade.Aggregate()).Updates(&theirs).Error)
	err := db.Scopes(cascade.Aggregate()).Updates(&mine).Error
	fmt.Println("-- conflict:", errors.Is(err, cascade.ErrConflict))
	// Output:
	// UPDATE orders SET status='void',version=2 WHERE orders.id = 1 AND orders.deleted_at IS NULL
	// -- conflict: true
}
