package benchmark

import (
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// plugin does each workload in one call under Aggregate.
type plugin struct{ db *gorm.DB }

func (p plugin) insert(orders []Order) error {
	return p.db.Scopes(cascade.Aggregate()).Create(&orders).Error
}

func (p plugin) save(order *Order) error {
	return p.db.Scopes(cascade.Aggregate()).Save(order).Error
}

func (p plugin) track(order *Order) (func() error, error) {
	track := cascade.Track(cascade.NewTracker())
	err := cascade.NewRepository[Order](p.db, track).Attach(order)
	return func() error { return p.saveTracked(order, track) }, err
}

func (p plugin) saveTracked(order *Order, track cascade.Option) error {
	return p.db.Scopes(cascade.Aggregate(track)).Save(order).Error
}

func (p plugin) relink(orders []Order) error {
	return p.db.Scopes(cascade.Aggregate()).Save(&orders).Error
}

func (p plugin) delete(status string) error {
	return p.db.Scopes(cascade.Aggregate()).Delete(&Order{}, "status = ?", status).Error
}

func (p plugin) load(status string) ([]Order, error) {
	var orders []Order
	err := p.db.Scopes(cascade.Aggregate()).Order("id").Find(&orders, "status = ?", status).Error
	return orders, err
}

func (p plugin) deleteByID(id int64) error {
	return p.db.Scopes(cascade.Aggregate()).Delete(&Order{}, id).Error
}

func (p plugin) loadByID(id int64) ([]Order, error) {
	var order Order
	err := p.db.Scopes(cascade.Aggregate()).First(&order, id).Error
	return []Order{order}, err
}
