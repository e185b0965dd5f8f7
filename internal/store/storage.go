package store

import (
	"github.com/gorm-cascade/cascade/internal/model"
	"github.com/gorm-cascade/cascade/internal/value"
)

// Storage returns what a column of this call's tables is known to do to values.
func (s *Session) Storage(c *model.Column) value.Storage { return c.Storage() }

// Comparer returns a Comparer that follows what the call's reads show of its columns.
func (s *Session) Comparer() model.Comparer {
	return model.Comparer{Ctx: s.Context(), Storage: s.Storage}
}
