package ordering_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gorm-cascade/cascade"
	"github.com/gorm-cascade/cascade/internal/testdb"
	"github.com/gorm-cascade/cascade/tests/internal/trial"
)

// A Curve's samples have no key, and no column that compares exactly.
type Curve struct {
	ID      uint
	Samples []Sample
}

type Sample struct {
	CurveID uint `gorm:"index"`
	X, Y    float64
}

func newCurve(samples int) *Curve {
	c := &Curve{}
	for i := range samples {
		c.Samples = append(c.Samples, Sample{X: float64(i) / 4, Y: 1.5})
	}
	return c
}

func TestKeylessFloatsMatchInAnyOrder(t *testing.T) {
	trial.Run(t, []any{&Curve{}, &Sample{}}, func(t *trial.T) {
		t.Each([]trial.Way{{}, {Tracked: true}}, "reversed", func(t *trial.T) {
			c := newCurve(20)
			t.Create(c)
			slices.Reverse(c.Samples)
			t.Unchanged(c)

			c.Samples[0].Y = 2.5
			t.Settles(c)
			require.Equal(t, 20, t.DB.Count("samples"))
			t.Want("SELECT x FROM samples WHERE y > 2", "4.75")
		})
	})
}

// The time for each row stays the same as the list grows.
func BenchmarkKeylessMatch(b *testing.B) {
	for _, name := range testdb.Names(b) {
		for _, samples := range []int{250, 8000} {
			b.Run(fmt.Sprint(name, "/", samples), func(b *testing.B) {
				db := testdb.Open(b, name)
				db.Migrate(&Curve{}, &Sample{})
				c := newCurve(samples)
				require.NoError(b, db.Scopes(cascade.Aggregate()).Create(c).Error)
				slices.Reverse(c.Samples)
				for b.Loop() {
					require.NoError(b, db.Scopes(cascade.Aggregate()).Save(c).Error)
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*samples), "ns/row")
			})
		}
	}
}
