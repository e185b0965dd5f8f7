// Generate writes package query, which the tests of this module use.
package main

import (
	"gorm.io/gen"

	"github.com/gorm-cascade/cascade/tests/gen/model"
)

func main() {
	generator := gen.NewGenerator(gen.Config{OutPath: "query"})
	generator.ApplyBasic(model.Order{})
	generator.Execute()
}
