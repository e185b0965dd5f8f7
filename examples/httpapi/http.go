package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"net/http"
	"strconv"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

const maxBodyBytes = 1 << 20

var errBadRequest = errors.New("bad request")

// An endpoint sends what its function returns as JSON.
type endpoint struct {
	handle  func(*http.Request) (any, error)
	success int
}

func (e endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxBodyBytes)
	status := e.success
	body, err := e.handle(r)
	if err != nil {
		if status = statusOf(err); status == http.StatusInternalServerError {
			log.Printf("%s: %v", r.Pattern, err)
			err = errors.New("internal error")
		}
		body = map[string]string{"error": err.Error()}
	}

	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	if body == nil {
		return
	}
	if err := json.NewEncoder(w).Encode(body); err != nil {
		log.Printf("%s: %v", r.Pattern, err)
	}
}

func statusOf(err error) int {
	switch {
	case errors.Is(err, errBadRequest):
		return http.StatusBadRequest
	case errors.Is(err, gorm.ErrRecordNotFound):
		return http.StatusNotFound
	case errors.Is(err, cascade.ErrConflict):
		return http.StatusConflict
	case errors.Is(err, cascade.ErrForeignChild),
		errors.Is(err, cascade.ErrUnsavedReference),
		errors.Is(err, cascade.ErrInvalidValue):
		return http.StatusUnprocessableEntity
	default:
		return http.StatusInternalServerError
	}
}

func decodeOrder(r *http.Request) (*Order, error) {
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields() // or a misspelled list would pass for an absent one
	var order Order
	if err := decoder.Decode(&order); err != nil {
		return nil, fmt.Errorf("%w: %w", errBadRequest, err)
	}
	return &order, nil
}

func positive(name, text string) (int64, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || n <= 0 {
		return 0, fmt.Errorf("%w: %s must be a positive integer", errBadRequest, name)
	}
	return n, nil
}
