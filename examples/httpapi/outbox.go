package main

import (
	"net/http"
	"time"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// Event holds the rows that one request wrote. It waits in the outbox until a consumer
// acknowledges it, and then stays as its order's audit trail, even after the order has gone.
type Event struct {
	ID             int64           `json:"id"`
	OrderID        int64           `json:"order" gorm:"index"`
	CreatedAt      time.Time       `json:"at"`
	Changes        cascade.Changes `json:"changes" gorm:"serializer:json"`
	AcknowledgedAt *time.Time      `json:"-" gorm:"index"`
}

// TableName implements GORM's Tabler.
func (Event) TableName() string { return "outbox" }

// recordEvent is the plugin's OnChanges. It writes in the request's transaction, so the
// outbox has neither more nor less than what happened. A request writes one order.
func recordEvent(tx *gorm.DB, changes cascade.Changes) error {
	orderID, _ := changes[0].Root["id"].(int64)
	return tx.Create(&Event{OrderID: orderID, Changes: changes}).Error
}

func (a api) outbox(r *http.Request) (any, error) {
	const pageSize = 100
	return gorm.G[Event](a.db).Where("acknowledged_at IS NULL").Order("id").Limit(pageSize).Find(r.Context())
}

// acknowledge may be repeated, since a consumer cannot know whether its last try arrived.
func (a api) acknowledge(r *http.Request) (any, error) {
	id, err := positive("id", r.PathValue("id"))
	if err != nil {
		return nil, err
	}
	_, err = gorm.G[Event](a.db).Where("id = ? AND acknowledged_at IS NULL", id).Update(r.Context(), "acknowledged_at", time.Now())
	return nil, err
}

func (a api) audit(r *http.Request) (any, error) {
	id, err := positive("id", r.PathValue("id"))
	if err != nil {
		return nil, err
	}
	return gorm.G[Event](a.db).Where("order_id = ?", id).Order("id").Find(r.Context())
}
