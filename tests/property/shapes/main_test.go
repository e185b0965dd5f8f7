// Package shapes_test compares the plugin with a small in-memory model, as its parent package
// does, but draws the rules of the models and the spelling of each call too. Beside the roots
// that the calls name stand another aggregate and another tenant's, which must never change.
//
// By default the run is short and has a fixed seed. For a long one with a fresh seed:
//
//	go test ./tests/property/shapes -v -timeout 0 -rapid.checks 2000 -rapid.seed 0
package shapes_test

import (
	"flag"
	"log"
	"testing"

	"pgregory.net/rapid"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestMain(m *testing.M) {
	// The command line is parsed later, and so overrides these.
	for name, value := range map[string]string{"rapid.seed": "1", "rapid.checks": "40", "rapid.nofailfile": "true"} {
		if err := flag.Set(name, value); err != nil {
			log.Fatal(err)
		}
	}
	m.Run()
}

func TestEveryShapeFollowsTheModel(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		if err := db.SetupJoinTable(&Site{}, "Labels", &Labelling{}); err != nil {
			t.Fatal(err)
		}
		db.Migrate(models...)
		outcomes := map[string]int{}
		rapid.Check(t, func(t *rapid.T) {
			m := newMachine(t, db.For(t))
			for range 1 + m.below("steps", 8) {
				outcomes[m.step()]++
			}
		})
		t.Log(outcomes)
	})
}

// dice draws evenly, where rapid's own generators favour the ends of a range.
type dice struct{ *rapid.T }

func (d dice) below(label string, n int) int {
	return rapid.Custom(func(t *rapid.T) (drawn int) {
		for _, bit := range rapid.SliceOfN(rapid.Bool(), 8, 8).Draw(t, "bits") {
			if drawn *= 2; bit {
				drawn++
			}
		}
		return drawn * n / 256
	}).Draw(d.T, label)
}

// chance is true once in n times, and shrinks to false.
func (d dice) chance(label string, n int) bool { return d.below(label, n) == n-1 }

func oneOf[T any](d dice, label string, choices ...T) T { return choices[d.below(label, len(choices))] }
