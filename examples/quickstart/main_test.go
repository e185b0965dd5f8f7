package main

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var write = regexp.MustCompile(`(?m)^  (INSERT|UPDATE|DELETE)(?: INTO| FROM)? \W?(\w+)`)

func TestRun(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out))

	steps := strings.Split(out.String(), "\n\n")
	require.Len(t, steps, 4)
	create, save, load, remove := steps[0], steps[1], steps[2], steps[3]

	assert.ElementsMatch(t, []string{"INSERT orders", "INSERT details", "INSERT order_tags"}, writesIn(create))
	assert.ElementsMatch(t, []string{"UPDATE details", "DELETE details", "DELETE order_tags", "INSERT order_tags"}, writesIn(save))
	assert.Contains(t, load,
		"{ID:1 Status:new Details:[{ID:1 OrderID:1 Product:tea Qty:5} {ID:2 OrderID:1 Product:cup Qty:2}] Tags:[{ID:2 Name:rush}]}")
	assert.ElementsMatch(t, []string{"DELETE details", "DELETE order_tags", "DELETE orders"}, writesIn(remove))
}

func writesIn(step string) (writes []string) {
	for _, match := range write.FindAllStringSubmatch(step, -1) {
		writes = append(writes, match[1]+" "+match[2])
	}
	return writes
}
