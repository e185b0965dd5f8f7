package main

import (
	"encoding/json"
	"log"
	"net/http"
	"strconv"
)

const maxBodyBytes = 1 << 20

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
		problem := problemOf(err)
		if status, body = problem.status, problem; status >= http.StatusInternalServerError {
			log.Printf("%s: %v", r.Pattern, err)
		}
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

func decodeOrder(r *http.Request) (*Order, error) {
	decoder := json.NewDecoder(r.Body)
	decoder.DisallowUnknownFields() // or a misspelled list would pass for an absent one
	var order Order
	if err := decoder.Decode(&order); err != nil {
		return nil, undecodable(err)
	}
	return &order, nil
}

func positive(name, text string) (int64, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil || n <= 0 {
		return 0, problemError{http.StatusBadRequest, "this must be a positive integer", name}
	}
	return n, nil
}
