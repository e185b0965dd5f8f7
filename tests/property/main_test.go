// Package property_test compares the plugin with a small in-memory model of its
// rules, over random graphs and random sequences of edits and calls.
//
// By default the run is short and has a fixed seed. For a long one with a fresh
// seed, which logs the number of steps that it took:
//
//	go test ./tests/property -v -timeout 0 -rapid.checks 1250 -rapid.seed 0
//
// A failure prints its seed and the shortest sequence found, and leaves no file.
package property_test

import (
	"flag"
	"log"
	"testing"

	"pgregory.net/rapid"

	"github.com/gorm-cascade/cascade/internal/testdb"
)

func TestMain(m *testing.M) {
	// The command line is parsed later, and so overrides these.
	defaults := map[string]string{"rapid.seed": "1", "rapid.checks": "20", "rapid.nofailfile": "true"}
	for name, value := range defaults {
		if err := flag.Set(name, value); err != nil {
			log.Fatal(err)
		}
	}
	m.Run()
}

func TestTablesFollowTheModel(t *testing.T) {
	testdb.Run(t, func(t *testing.T, db *testdb.DB) {
		rig := newRig(db)
		for _, mode := range []mode{tracked, aggregate, enable} {
			t.Run(string(mode), rapid.MakeCheck(func(t *rapid.T) {
				t.Repeat(newMachine(t, rig, mode).actions())
			}))
		}
		t.Logf("%v\nand %d saves left out, whose result the rules leave open", rig.tally, rig.open)
	})
}
