package main

import (
	"context"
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
	mux.Handle("GET /outbox", endpoint{a.outbox, http.StatusOK})
	mux.Handle("DELETE /outbox/{id}", endpoint{a.acknowledge, http.StatusNoContent})
	return mux
}

func (a api) create(r *http.Request) (any, error) {
	order, err := decodeOrder(r)
	if err != nil {
		return nil, err
	}
	order.ID, order.Version = 0, 0
	if err := a.orders().Insert(r.Context(), order); err != nil {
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
		return nil, problemError{http.StatusBadRequest, "send the version that you last read", "version"}
	}
	// Unlike Save, Update never creates an order that is not there.
	if err := a.orders().Update(r.Context(), order); err != nil {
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
	return nil, a.orders().Delete(r.Context(), &Order{ID: id, Version: version})
}

func (a api) load(ctx context.Context, id int64) (Order, error) {
	return gorm.G[Order](a.db, cascade.Aggregate()).Where("id = ?", id).First(ctx)
}

// orders returns a Repository for one request. A body may name any row, so what it
// newly refers to is verified.
func (a api) orders() *cascade.Repository[Order] {
	return cascade.NewRepository[Order](a.db, cascade.VerifyTargets())
}
