package main

import (
	"context"
	"fmt"
	"net/http"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

type api struct{ db *gorm.DB }

func newAPI(db *gorm.DB) http.Handler {
	a := api{db}
	mux := http.NewServeMux()
	mux.Handle("POST /orders", endpoint{a.create, http.StatusCreated})
	mux.Handle("GET /orders/{id}", endpoint{a.get, http.StatusOK})
	mux.Handle("PUT /orders/{id}", endpoint{a.put, http.StatusOK})
	mux.Handle("DELETE /orders/{id}", endpoint{a.delete, http.StatusNoContent})
	mux.Handle("GET /orders/{id}/audit", endpoint{a.audit, http.StatusOK})
	return mux
}

func (a api) create(r *http.Request) (any, error) {
	order, err := decodeOrder(r)
	if err != nil {
		return nil, err
	}
	order.ID, order.Version = 0, 0
	if err := a.write(r.Context(), order, (*repository).Insert); err != nil {
		return nil, err
	}
	return a.load(r.Context(), order.ID)
}

func (a api) get(r *http.Request) (any, error) {
	id, err := positive("id", r.PathValue("id"))
	if err != nil {
		return nil, err
	}
	return a.load(r.Context(), id)
}

// put saves the body as it comes. JSON decodes an absent list to nil, which the
// plugin ignores, and [] to an empty slice, which removes the stored rows.
func (a api) put(r *http.Request) (any, error) {
	order, err := decodeOrder(r)
	if err != nil {
		return nil, err
	}
	if order.ID, err = positive("id", r.PathValue("id")); err != nil {
		return nil, err
	}
	if order.Version <= 0 {
		return nil, fmt.Errorf("%w: send the version that you last read", errBadRequest)
	}
	// Unlike Save, Update never creates an order that is not there.
	if err := a.write(r.Context(), order, (*repository).Update); err != nil {
		return nil, err
	}
	return a.load(r.Context(), order.ID)
}

func (a api) delete(r *http.Request) (any, error) {
	id, err := positive("id", r.PathValue("id"))
	if err != nil {
		return nil, err
	}
	version, err := positive("version", r.URL.Query().Get("version"))
	if err != nil {
		return nil, err
	}
	return nil, a.write(r.Context(), &Order{ID: id, Version: version}, (*repository).Delete)
}

func (a api) audit(r *http.Request) (any, error) {
	id, err := positive("id", r.PathValue("id"))
	if err != nil {
		return nil, err
	}
	return gorm.G[AuditEntry](a.db).Where("order_id = ?", id).Order("id").Find(r.Context())
}

func (a api) load(ctx context.Context, id int64) (Order, error) {
	return gorm.G[Order](a.db, cascade.Aggregate()).Where("id = ?", id).First(ctx)
}

type repository = cascade.Repository[Order]

// write applies a verb to the order and records what it wrote, in one
// transaction, so that the trail has neither more nor less than what happened.
func (a api) write(ctx context.Context, order *Order, verb func(*repository, context.Context, ...*Order) error) error {
	return a.db.WithContext(ctx).Transaction(func(tx *gorm.DB) error {
		var changes cascade.Changes
		orders := cascade.NewRepository[Order](tx, cascade.Report(&changes))
		if err := verb(orders, ctx, order); err != nil {
			return err
		}
		if changes.Len() == 0 {
			return nil
		}
		return tx.Create(&AuditEntry{OrderID: order.ID, Changes: changes}).Error
	})
}
