package main

import (
	"encoding/json"
	"errors"
	"net/http"
	"strings"

	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
)

// A problemError is a failure as the client is told of it.
type problemError struct {
	status  int
	Message string `json:"error"`
	// Field is the place in the request, such as "lines[2]".
	Field string `json:"field,omitempty"`
}

func (p problemError) Error() string { return p.Message }

const noSuchLine = "the order has no line with this id; a new line has none"

// problemOf puts an error in the client's terms. The text of the plugin's errors is advice
// for the programmer, so only their kind and their place are used.
func problemOf(err error) problemError {
	var (
		known   problemError
		refusal *cascade.Error
		field   string
	)
	if errors.As(err, &refusal) {
		field = fieldAt(refusal.Place)
	}
	switch {
	case errors.As(err, &known):
		return known
	case errors.Is(err, cascade.ErrForeignChild):
		// Whether another order has the line is none of this client's business.
		return problemError{http.StatusUnprocessableEntity, noSuchLine, field}
	case errors.Is(err, cascade.ErrUnsavedReference):
		return problemError{http.StatusUnprocessableEntity, "this does not exist, or is no longer in use", field}
	case errors.Is(err, cascade.ErrInvalidValue):
		return problemError{http.StatusUnprocessableEntity, "this is incomplete, or contradicts another part of the order", field}
	case errors.Is(err, gorm.ErrRecordNotFound):
		return problemError{http.StatusNotFound, "there is no such order", ""}
	case errors.Is(err, cascade.ErrConflict):
		return problemError{http.StatusConflict, "the order has changed since you read it; get it again", "version"}
	case errors.Is(err, cascade.ErrTransient):
		return problemError{http.StatusServiceUnavailable, "the service is busy; try again", ""}
	default:
		return problemError{http.StatusInternalServerError, "internal error", ""}
	}
}

// fieldAt turns a path of Go fields, such as "Order.Lines[2]", into the JSON's "lines[2]".
func fieldAt(place string) string {
	_, path, _ := strings.Cut(place, ".")
	return strings.ToLower(path)
}

// undecodable explains a body that is no order. The decoder's own messages name Go types.
func undecodable(err error) problemError {
	var (
		tooLarge  *http.MaxBytesError
		wrongType *json.UnmarshalTypeError
	)
	switch name, unknown := strings.CutPrefix(err.Error(), "json: unknown field "); {
	case unknown:
		return problemError{http.StatusBadRequest, "an order has no such field", strings.Trim(name, `"`)}
	case errors.As(err, &tooLarge):
		return problemError{http.StatusRequestEntityTooLarge, "the body is too large", ""}
	case errors.As(err, &wrongType):
		return problemError{http.StatusBadRequest, "this cannot be the JSON " + wrongType.Value + " that was sent", wrongType.Field}
	default:
		return problemError{http.StatusBadRequest, "the body is not valid JSON", ""}
	}
}
