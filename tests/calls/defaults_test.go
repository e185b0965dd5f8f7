package calls_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"
	"gorm.io/gorm"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestWritesUnderEnable(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		t.Run("as the default", func(t *testing.T) {
			s.checkWrites(t, writes, callerOf(s.Open(withDefault(cascade.Enable())).DB, nil), appending)
		})
		t.Run("over Aggregate", func(t *testing.T) {
			s.checkWrites(t, basicWrites, callerOf(s.Open(withDefault(cascade.Aggregate())).DB, cascade.Enable()), appending)
		})
	})
}

func TestWritesUnderAggregate(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		t.Run("as the default", func(t *testing.T) {
			s.checkWrites(t, writes, callerOf(s.Open(withDefault(cascade.Aggregate())).DB, nil), comparing)
		})
		t.Run("over Disable", func(t *testing.T) {
			s.checkWrites(t, basicWrites, callerOf(s.Open(withDefault(cascade.Disable())).DB, cascade.Aggregate()), comparing)
		})
	})
}

func TestWritesUnderStockAreGORMs(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		s.compareWrites(t, s.Open(testdb.WithoutPlugin()).DB,
			callerOf(s.DB.DB, nil),
			callerOf(s.Open(withDefault(cascade.Stock())).DB, nil),
			callerOf(s.Open(withDefault(cascade.Aggregate())).DB, cascade.Stock()),
		)
	})
}

func TestWritesUnderDisableAreGORMsWithoutAssociations(t *testing.T) {
	runShop(t, func(t *testing.T, s shop) {
		rootsOnly := s.Open(testdb.WithoutPlugin()).DB
		for _, name := range []string{"gorm:save_before_associations", "gorm:save_after_associations"} {
			require.NoError(t, rootsOnly.Callback().Create().Remove(name))
			require.NoError(t, rootsOnly.Callback().Update().Remove(name))
		}
		require.NoError(t, rootsOnly.Callback().Delete().Remove("gorm:delete_before_associations"))

		s.compareWrites(t, rootsOnly,
			callerOf(s.Open(withDefault(cascade.Disable())).DB, nil),
			callerOf(s.Open(withDefault(cascade.Aggregate())).DB, cascade.Disable()),
		)
	})
}

// compareWrites checks that every write does on the callers what it does on reference.
func (s shop) compareWrites(t *testing.T, reference *gorm.DB, callers ...caller) {
	for _, w := range writes {
		t.Run(w.name, func(t *testing.T) {
			s := s.in(t)
			want := s.observe(func() *gorm.DB {
				// The cancellation ends the transaction that a panic leaves open.
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				return w.call(callerOf(reference.WithContext(ctx), nil))
			})
			if want.panic != "" {
				t.Skip("GORM itself panics")
			}
			for _, db := range callers {
				assertSame(t, want, s.observe(func() *gorm.DB { return w.call(db) }))
			}
		})
	}
}
